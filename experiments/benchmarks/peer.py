"""For speed.py: an episode beside ride-gym's, on the same network and requests at 10 s steps.

Ours runs CVR. ride-gym gets nearest-vehicle matching with the same tolerances, and a rule that
costs almost nothing: once a minute, a few idle vehicles leave for a node drawn from the demand.
Neither side's route table is timed. The time of ride-gym's controller is left out of the ratio.
"""

import json
import pickle
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from amod_gym.envs.episodes import make_env, run_episode
from amod_policies import CVR

try:
    from ride_gym import RidePoolEnv
    from ride_gym.order_generator import DataFrameOrderGenerator
    from ride_gym.osmnx_network import OSMnxNetwork
except ImportError:
    sys.exit("This benchmark needs the peer: pip install ride-gym==0.1.0")

SEEDS = range(3)
SPEED_KMH = 33.0  # about the mean under the paper's congestion curve
MOVED_EACH_MINUTE = 3


def peer_network(roads):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in enumerate(roads.xy_m))
    links = zip(roads.tail.tolist(), roads.head.tolist(), roads.length_m, strict=True)
    graph.add_weighted_edges_from(links, weight="length")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "roads.gpickle"  # the only form that it reads
        path.write_bytes(pickle.dumps(graph))
        return OSMnxNetwork(str(path), speed_kmh=SPEED_KMH, cache_matrices=False)


def peer_env(core, network):
    """Return ride-gym's environment for the episode that ours has just played."""
    requests, settings = core.request_table(), core.settings
    orders = {"request_time": requests["issued_s"] / 60}
    for theirs, ours in {"origin": "origin", "dest": "destination"}.items():
        orders |= {f"{theirs}_{axis}": requests[f"{ours}_{axis}_m"] for axis in "xy"}
    return RidePoolEnv(
        area=network.bounds,
        num_drivers=settings.fleet_size,
        driver_capacity=1,
        dt=settings.control_period_s / 60,
        horizon=core.scenario.forecast.duration_s / 60,
        order_timeout=settings.match_tolerance_s / 60,
        order_generator=DataFrameOrderGenerator(pd.DataFrame(orders)),
        road_network=network,
    )


def peer_actions(env, observations, core, rng, reposition):
    network, actions = env.network, {}
    free = {
        index: driver.edge_to if driver.node_idx is None else driver.node_idx
        for index, driver in env.drivers.items()
        if not driver.task_points
    }
    for order in observations[0]["pending_orders"]:
        origin = network.snap(order["origin"])
        away_m = {index: network.node_distance(node, origin) for index, node in free.items()}
        nearest = min(away_m, key=away_m.get, default=None)
        left_min = core.settings.pickup_tolerance_s / 60 - order["waiting_time"]
        if nearest is not None and away_m[nearest] <= left_min * network.speed:
            actions[nearest] = {"orders": [order["order_id"]]}
            del free[nearest]
    if reposition:
        parked = [index for index in free if env.drivers[index].relocation_target is None]
        origin_p = core.scenario.forecast.patterns[0].origin_p
        for index in rng.permutation(parked)[:MOVED_EACH_MINUTE]:
            actions[index] = {"relocate": network.node_coord(rng.choice(len(origin_p), p=origin_p))}
    return actions


def run_peer(env, core, seed):
    """Return the seconds spent in the simulator, and the completion rate."""
    rng, controller_s, step, done = np.random.default_rng(seed), 0.0, 0, False
    started_s = time.perf_counter()
    observations, _ = env.reset(seed=seed)
    while not done:
        asked_s = time.perf_counter()
        actions = peer_actions(env, observations, core, rng, reposition=step % 6 == 0)
        controller_s += time.perf_counter() - asked_s
        observations, _, dones, _ = env.step(actions)
        step, done = step + 1, dones["__all__"]
    simulator_s = time.perf_counter() - started_s - controller_s
    served = np.mean([order.assigned_driver is not None for order in env.orders.values()])
    return simulator_s, served


def main():
    policy = CVR()
    env = make_env(policy)
    run_episode(env, policy, 0)  # compiles, or loads what was compiled
    core, rows = env.unwrapped, []
    network = peer_network(core.city.roads)
    for seed in SEEDS:
        started_s = time.perf_counter()
        completion = run_episode(env, policy, seed)["metrics"]["completion_rate"]
        ours_s = time.perf_counter() - started_s
        rows.append((ours_s, completion, *run_peer(peer_env(core, network), core, seed)))
    print(json.dumps(np.mean(rows, axis=0).tolist()))


if __name__ == "__main__":
    main()
