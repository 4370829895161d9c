"""Why coverage control stalls in a dense fleet, and at a long control period.

    python experiments/paper/stall.py density   # a figure, on Manhattan
    python experiments/paper/stall.py period    # Fig. 10's last point, with more rounds a decision
    python experiments/paper/stall.py rest      # CVR-graph comes to rest

It needs `amod city fetch` for both cities. Tables are printed; --write puts the figure into docs/.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from reproduction.study import LOOKS

import amod_gym
from amod_gym.api import Coverage, VehicleState
from amod_gym.base.files import atomic_path
from amod_gym.base.kernels.jit import kernel
from amod_gym.base.statistics import mean_interval
from amod_gym.control.coverage.covers import new_cover
from amod_gym.control.coverage.sites import SITE
from amod_gym.envs.episodes import make_env
from amod_gym.sim.metrics import odometers_m

IMAGE = Path(__file__).parents[2] / "docs/images/coverage-stall.png"
MANHATTAN, SHENZHEN = "AMoD-Manhattan-v0", "AMoD-ShenzhenRoads-v0"
FLEETS = (60, 190, 600, 1900, 6000)
FLEET_AT_FULL_DEMAND = 6000
DENSITY_SEEDS, PERIOD_SEEDS = 3, 30
FINE_PIXEL_M = 10
STEPS_AN_HOUR = 360
LONG_PERIOD_S, ROUNDS = 300, (1, 3, 30)
COLOURS = dict(LOOKS.values()) | {"CVR, 10 m pixels": "#7fb2f0", "zone-lp": "#6a3d9a"}


def _without_riders(env_id, hours, **settings):
    return make_env(None, env_id, demand_per_hour=(0,) * hours, start_nodes="uniform", **settings)


def _drift_m(fleet_size, seed, free=False, **settings):
    """Return how far from its start the mean vehicle is after an hour with no riders."""
    env = _without_riders(MANHATTAN, 1, fleet_size=fleet_size, action_mode="targets", **settings)
    observation, _ = env.reset(seed=seed)
    scenario = env.unwrapped.scenario
    start_m = xy_m = scenario.xy_m[observation["vehicle_node"]]
    if free:  # Lloyd's rule at the vehicles' speed, with no roads and no rounding to a node
        coverage, step_m = Coverage(scenario), scenario.speed_mps(0) * 3600 / STEPS_AN_HOUR
        for _ in range(STEPS_AN_HOUR):
            gap_m = coverage.cells(xy_m).centroid_m - xy_m
            xy_m = xy_m + gap_m * step_m / np.maximum(np.hypot(*gap_m.T), step_m)[:, None]
    else:
        policy = Rounds(1, scenario.settings.coverage)
        policy.reset(env)
        for _ in range(STEPS_AN_HOUR):
            observation, *_ = env.step(policy.act(observation))
        xy_m = scenario.xy_m[observation["vehicle_node"]]
    return np.hypot(*(xy_m - start_m).T).mean()


def _served(fleet_size):
    policies = {LOOKS[name][0]: name for name in ("cvr-graph", "cvr", "do-nothing")}
    episodes = amod_gym.evaluate(
        {"zone-lp": "zone-lp"} | policies,
        MANHATTAN,
        DENSITY_SEEDS,
        jobs=1,
        fleet_size=fleet_size,
        demand_scale=fleet_size / FLEET_AT_FULL_DEMAND,
    )
    return 100 * episodes.groupby("policy", sort=False)["completion_rate"].mean()


def density(given):
    ways = {
        "Exact centroids": {"free": True, "pixel_m": FINE_PIXEL_M},
        "CVR-graph": {"coverage": "graph"},
        "CVR": {},
        "CVR, 10 m pixels": {"pixel_m": FINE_PIXEL_M},
    }
    drift_m = pd.DataFrame(
        {name: [_drift_m(size, 0, **way) for size in FLEETS] for name, way in ways.items()}, FLEETS
    )
    served = pd.DataFrame(map(_served, FLEETS), FLEETS)
    print(drift_m.round(), served.round(1), sep="\n\n")

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    for ax, lines in ((left, drift_m), (right, served)):
        for name, line in lines.items():
            ax.semilogx(line, "o-", markersize=4, label=name, color=COLOURS.get(name, "black"))
        ax.set_xticks(FLEETS, [f"{size:,}" for size in FLEETS])
        ax.minorticks_off()
        ax.set_xlabel("Vehicles on Manhattan's 4,091 nodes")
        ax.legend()
    left.set(title="An hour with no riders, from an even start", ylabel="Mean displacement, m")
    right.set(title="The evening, with demand in proportion to the fleet", ylabel="Served, %")
    if given.write:
        with atomic_path(IMAGE) as path:
            figure.savefig(path)


class Rounds(amod_gym.Policy):
    """Coverage control that takes several of Lloyd's steps on paper, and drives to the last."""

    def __init__(self, rounds, coverage):
        self.rounds, self.env_kwargs = rounds, {"action_mode": "targets", "coverage": coverage}

    def reset(self, env, seed=None):
        super().reset(env, seed)
        self.cover = new_cover(self.scenario)

    def act(self, observation):
        orders = np.full(self.scenario.settings.fleet_size, self.carry_on)
        (idle,) = (observation["vehicle_state"] == VehicleState.IDLE).nonzero()
        sites = np.zeros(len(idle), SITE)
        sites["vehicle"] = idle
        for name in ("x_m", "y_m", "node", "to_go_m"):
            sites[name] = observation[f"vehicle_{name}"][idle]
        pattern = int(self.scenario.forecast.pattern_index(int(observation["time_s"][0])))
        for _ in range(self.rounds):
            _place(self.cover, sites, pattern)
            sites["node"], sites["to_go_m"] = sites["target"], 0
            sites["x_m"], sites["y_m"] = self.scenario.xy_m[sites["target"]].T
        orders[idle] = sites["target"]
        return orders


@kernel
def _place(cover, sites, pattern):
    cover.place(sites, pattern, False)


def period(given):
    policies = {"LP": "lp"} | {
        f"{name}, rounds: {rounds}": Rounds(rounds, coverage)
        for name, coverage in (("CVR", "continuous"), ("CVR-graph", "graph"))
        for rounds in ROUNDS
    }
    episodes = amod_gym.evaluate(
        policies, SHENZHEN, PERIOD_SEEDS, jobs=1, control_period_s=LONG_PERIOD_S
    )
    for name, runs in episodes.groupby("policy", sort=False):
        time_s, margin_s = mean_interval(runs["mean_system_time_s"])
        print(f"{name}: {time_s:.1f} ± {margin_s:.1f} s, {runs['rebalancing_km'].mean():.0f} km")


def rest(given):
    for env_id in (SHENZHEN, MANHATTAN):
        env, driven_m = _without_riders(env_id, 3, fleet_size=2000, coverage="graph"), []
        env.reset(seed=0)
        for _ in range(3):
            for _ in range(STEPS_AN_HOUR):
                env.step(0)
            driven_m.append(odometers_m(env.unwrapped.sim)["rebalancing_m"])
        print(f"{env_id}: {np.mean(driven_m[2] > driven_m[1]):.2%} drive in the third hour")


def main():
    parts = {part.__name__: part for part in (density, period, rest)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--write", action="store_true", help=f"rewrite {IMAGE.name}")
    given = parser.parse_args()
    try:
        for name in given.parts:
            parts[name](given)
    except (amod_gym.AmodError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
