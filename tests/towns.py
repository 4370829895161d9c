"""Small cities for tests, and ways to play an episode on them."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
from scipy.spatial import Delaunay

from amod_gym.city import City, Demand, Mixture, Roads, SpeedModel, TravelTimes, Trips

TEN_METRES_A_SECOND = SpeedModel(36.0)


def blob(x_m, y_m, spread_m):
    return Mixture([1.0], [[x_m, y_m]], [np.eye(2) * spread_m**2])


def scripted(xy_m, links, trips, *, length_m=None, two_way=True, speed=TEN_METRES_A_SECOND):
    """A city whose recorded trips are (time_s, origin, destination)."""
    roads = Roads.from_links(xy_m, links, length_m, two_way=two_way)
    everywhere = blob(*np.mean(xy_m, axis=0), 5000)
    demand = Demand(everywhere, everywhere, per_hour=(60.0,), trip_decay_m=2000.0)
    return City("scripted", roads, demand, speed, 1, Trips(*np.array(trips).T))


def street(stops_m, trips, **options):
    """One straight street with a node at each stop."""
    links = [(node, node + 1) for node in range(len(stops_m) - 1)]
    return scripted([(x_m, 0) for x_m in stops_m], links, trips, **options)


def random_town(seed, *, nodes=60, one_way=False, side_m=4000.0):
    """Crooked streets with demand to one side, small enough to congest."""
    rng = np.random.default_rng(seed)
    xy_m = rng.uniform(0, side_m, (nodes, 2)) * (1, 0.7) + 50_000
    triangles = Delaunay(xy_m).simplices
    sides = np.unique(np.sort(np.vstack([triangles[:, :2], triangles[:, 1:]])), axis=0)
    tour = np.argsort(np.arctan2(*(xy_m - xy_m.mean(axis=0)).T))
    links = np.vstack([rng.permuted(sides, axis=1), np.c_[tour, np.roll(tour, 1)]])
    straight_m = np.linalg.norm(xy_m[links[:, 0]] - xy_m[links[:, 1]], axis=1)
    length_m = straight_m * rng.uniform(1, 1.4, len(links))
    roads = Roads.from_links(
        xy_m, links, length_m, two_way=not one_way, node_ids=[f"n{n}" for n in range(nodes)]
    )
    demand = Demand(
        origins=blob(50_000 + 0.7 * side_m, 50_000 + 0.4 * side_m, side_m / 4),
        destinations=blob(50_000 + 0.4 * side_m, 50_000 + 0.3 * side_m, side_m / 3),
        per_hour=(120.0,),
        trip_decay_m=1500.0,
        od_balance=0.6,
    )
    return City("town", roads, demand, SpeedModel(36.0, 200.0), fleet_size=10)


def with_link_times(city, seed=0, *, steady=False):
    """Streets of their own speeds; unless steady, in three sets and at paces that change."""
    rng, length_m = np.random.default_rng(seed), city.roads.length_m
    link_s = length_m / rng.uniform(5, 16, (1 if steady else 3, len(length_m)))
    periods = (
        ((0,),) if steady else ((0, 700, 1500, 2000, 3300), (0, 1, 1, 2, 0), (1, 1.2, 0.7, 1, 0.9))
    )
    return replace(
        city, speed=TEN_METRES_A_SECOND, travel_times=TravelTimes.from_sets(link_s, *periods)
    )


def cheapest_first(costs_s):
    """A user's matching: the cheapest pair, then the cheapest of the rest."""
    costs_s, pairs = costs_s.copy(), []
    while np.isfinite(costs_s).any():
        rider, vehicle = np.unravel_index(costs_s.argmin(), costs_s.shape)
        pairs.append((rider, vehicle))
        costs_s[rider] = costs_s[:, vehicle] = np.inf
    return pairs


def make(city, **settings):
    return gym.make("AMoD-v0", city=city, **settings)


def start_at(city, nodes, **settings):
    """Replay a scripted city for 20 minutes with its vehicles on given nodes."""
    window = {"replay_from": "1970-01-01 00:00", "replay_until": "1970-01-01 00:20"}
    env = make(city, start_nodes=city.roads.node_ids[nodes], replay=True, **window | settings)
    env.reset(seed=0)
    return env


def finish(env, action):
    """Repeat one action to the end, and return the last info."""
    while True:
        *_, done, _, info = env.step(action)
        if done:
            return info


def play(env, policy, seed=0):
    """Run a policy for an episode, and return its metrics."""
    observation, _ = env.reset(seed=seed)
    policy.reset(env, seed=seed)
    while True:
        observation, _, done, _, info = env.step(policy.act(observation))
        if done:
            return info["metrics"]
