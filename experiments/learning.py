"""Train the agent for any city on three seeds, play it where it never was, and write the table.

    python experiments/learning.py --fleetpy DIR --manhattan DIR [--out results/learning]

It needs `amod city fetch shenzhen` and `manhattan`. --fleetpy is as for fleetpy.py, and
--manhattan is a city built from one day's trips. Without either, its rows are left out and the
page stays as it is. Trainings and episodes that are already in --out are not done again.
"""

import argparse
import json
import time
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
from fleetpy import read_city
from pages import DOCS, rewrite, table

from amod_gym import Policy
from amod_gym.api import PlaceAgent, ZoneFeature
from amod_gym.base.files import atomic_path
from amod_gym.base.statistics import paired_difference
from amod_gym.city import generate_city
from amod_gym.learning import load_agent, train
from amod_gym.learning.network import Layer, zone_rows
from amod_gym.learning.places.agent import PlaceNetwork
from amod_gym.learning.places.features import FEATURES
from amod_gym.learning.places.value import ACTIONS
from amod_policies import CVRGraph, LearnedV0, Planner, ZoneLP

STAND_IN, ROADS, MANHATTAN = "AMoD-Shenzhen-v0", "AMoD-ShenzhenRoads-v0", "AMoD-Manhattan-v0"
AGENTS = ("seed-0", "seed-1", "seed-2")
POOLED = {"seats": 4, "matching": "insertion", "boarding_s": 30}
HEADER = [
    "City",
    "Days",
    "`cvr-graph`",
    "`zone-lp`",
    "Rule",
    "`learned-v0`",
    "`planner`",
    "Untrained",
    "Seeds 0/1/2",
    "To baseline (%)",
    "To `planner` (%)",
    "µs",
]


class Rule(Policy):
    """The one line on the zones page."""

    def __init__(self, coverage):
        self.env_kwargs = {"action_mode": "zones", "decision_period_s": 60, "coverage": coverage}

    def act(self, observation):
        return np.clip(2 * zone_rows(observation)[:, ZoneFeature.SHORTAGE_NEARBY] - 1.4, -1, 1)


def untrained():
    """Training starts from actions of about 0."""
    return PlaceAgent(PlaceNetwork([Layer(np.zeros((ACTIONS, FEATURES)), np.zeros(ACTIONS))]))


RIVALS = {
    "cvr-graph": CVRGraph,
    "zone-lp": ZoneLP,
    "rule": partial(Rule, "continuous"),
    "rule-graph": partial(Rule, "graph"),
    "learned-v0": LearnedV0,
    "planner": Planner,
    "untrained": untrained,
}


def cities(fleetpy, manhattan):
    """Yield each row's name, days, id and settings. Training generates from seeds below 100."""

    def made_up(nodes, fleet_size, per_hour):
        city = generate_city(nodes, seed=100)
        return "AMoD-v0", {"city": city, "fleet_size": fleet_size, "demand_per_hour": per_hour}

    yield "Stand-in", 30, STAND_IN, {}
    yield "Shenzhen", 30, ROADS, {}
    yield "… 225 vehicles", 10, ROADS, {"fleet_size": 225}
    yield "… 15, sparse", 20, ROADS, {"fleet_size": 15, "demand_per_hour": (25,) * 4}
    yield "… 100, pooled", 10, ROADS, {"fleet_size": 100, **POOLED}
    yield "… batches, surge", 10, ROADS, {"matching": "batch", "surge_per_hour": 300}
    yield "… 900 s patience", 10, ROADS, {"pickup_tolerance_s": 900, "match_tolerance_s": 300}
    yield "… 150 s/km", 10, ROADS, {"distance_cost_s_per_km": 150}
    yield "Village, 3", 30, *made_up(250, 3, (10,) * 4)
    yield "Sprawl, 60", 10, *made_up(6000, 60, (60,) * 4)
    env_id, dense = made_up(1200, 1500, (8000,) * 2)
    yield "Dense, 1,500", 3, env_id, dense | {"speed_kmh": 20}
    yield "Manhattan", 5, MANHATTAN, {}
    yield "… 40, sparse", 10, MANHATTAN, {"fleet_size": 40, "demand_per_hour": (60,) * 4}
    if manhattan:
        yield (
            "… real day, 5,000",
            1,
            "AMoD-v0",
            {"city": manhattan, "replay": True, "fleet_size": 5000},
        )
    if fleetpy:
        replay = {"city": read_city(fleetpy), "replay": True}
        yield "FleetPy, 60", 10, "AMoD-v0", replay | {"fleet_size": 60}
        yield "… 40, pooled", 10, "AMoD-v0", replay | {"fleet_size": 40, **POOLED}


def remembered(path, work):
    if not path.exists():
        result = work()
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as scratch:
            scratch.write_text(json.dumps(result))
    return json.loads(path.read_text())


def train_and_time(folder, seed):
    start_s = time.process_time()
    train(folder, any_city=True, seed=seed, jobs=1)
    return time.process_time() - start_s


def play(make_policy, days, env_id, settings):
    """Return each day's cost, and the mean CPU time of its decisions."""
    policy, played = make_policy(), {"cost_s": [], "decision_s": []}
    env = gym.make(env_id, **settings, **policy.env_kwargs).unwrapped
    for seed in range(days):
        observation, info = env.reset(seed=seed)
        policy.reset(env, seed=seed)
        times_s = []
        while "metrics" not in info:
            start_s = time.thread_time()
            action = policy.act(observation)
            times_s.append(time.thread_time() - start_s)
            observation, *_, info = env.step(action)
        played["cost_s"].append(info["metrics"]["cost_s"])
        played["decision_s"].append(np.mean(times_s))
    return played


def row(played):
    costs_s = {name: np.array(each["cost_s"]) for name, each in played.items()}
    mean_s = {name: each.mean() for name, each in costs_s.items()}

    def better(*names):
        return min(names, key=mean_s.get)

    def gap(rival):
        difference = paired_difference(costs_s[AGENTS[0]], costs_s[rival])
        mean, margin = 100 * np.array(difference[:2]) / mean_s[rival]
        return f"{mean:+.1f}".replace("-", "−") + ("" if np.isnan(margin) else f"±{margin:.1f}")

    shown = (
        "cvr-graph",
        "zone-lp",
        better("rule", "rule-graph"),
        "learned-v0",
        "planner",
        "untrained",
    )
    timed = AGENTS[0], "planner", "zone-lp"
    return [
        *(f"{mean_s[name]:.1f}" for name in shown),
        "/".join(f"{mean_s[name]:.1f}" for name in AGENTS if name in played),
        gap(better("cvr-graph", "zone-lp")),
        gap("planner"),
        "/".join(f"{1e6 * np.median(played[name]['decision_s']):.0f}" for name in timed),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("results/learning"))
    parser.add_argument("--fleetpy", type=Path)
    parser.add_argument("--manhattan", type=Path)
    parser.add_argument("--trainings", type=int, choices=(1, 2, 3), default=3)
    given = parser.parse_args()
    for env_id in (ROADS, MANHATTAN):
        gym.make(env_id)  # if it is not fetched, say so before training
    policies, rows = dict(RIVALS), []
    for seed, name in enumerate(AGENTS[: given.trainings]):
        folder = given.out / name
        cpu_s = remembered(folder / "cpu_s.json", partial(train_and_time, folder, seed))
        print(f"{name} trained in {cpu_s / 60:.1f} CPU minutes", flush=True)
        policies[name] = partial(load_agent, folder)
    for city, days, *world in cities(given.fleetpy, given.manhattan):
        folder = given.out / "".join(filter(str.isalnum, city))
        played = {
            name: remembered(folder / f"{name}.json", partial(play, policy, days, *world))
            for name, policy in policies.items()
        }
        rows.append([city, days, *row(played)])
        print(*rows[-1], sep="  ", flush=True)
    if given.fleetpy and given.manhattan and given.trainings == len(AGENTS):
        rewrite(DOCS / "guides/training.md", "cities", table(HEADER, rows))


if __name__ == "__main__":
    main()
