"""Whole episodes on the stored city. To pin a new or corrected one: pinned_episodes.py NAME ..."""

import sys
from collections import defaultdict
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np

import amod_gym

HERE = Path(__file__).parent
CITY = {"city": HERE / "stored" / "city", "fleet_size": 14, "decision_period_s": 60}
DRAWN = CITY | {"demand_per_hour": (130,)}
REPLAYED = CITY | {
    "replay": True,
    "replay_from": "2024-05-07 07:10",
    "replay_until": "2024-05-07 08:00",
    "replay_share": 0.6,
}
CONGESTED = {"fleet_size": 20, "demand_per_hour": (330,), "decision_period_s": 60}


class Recording(defaultdict):
    def __init__(self):
        super().__init__(list)

    def note(self, name, value):
        if isinstance(value, dict):
            for key, part in value.items():
                self.note(f"{name}.{key}", part)
        else:
            self[name].append(np.array(value))

    def note_tables(self, env):
        requests = env.request_table()
        requests["status"] = requests["status"].cat.codes
        for name, table in {"requests": requests, "series": env.time_series()}.items():
            self.note(name, {column: table[column].astype(float) for column in table})

    def arrays(self):
        return {name: np.array(values) for name, values in self.items()}


def random_action(space, rng):
    """Unlike ``space.sample``, the same in every version of Gymnasium."""
    if isinstance(space, gym.spaces.Discrete):
        return rng.choice([0, 0, 1, 3, space.n - 1])
    if isinstance(space, gym.spaces.Box):
        return rng.uniform(-1, 1, space.shape).astype(np.float32)
    carry_on = space.nvec - 1
    orders = np.minimum(rng.integers(1.3 * carry_on), carry_on - 1)
    return np.where(rng.random(space.shape) < 0.6, carry_on, orders)


def single(env_id="AMoD-v0", **settings):
    env, rng, recording = gym.make(env_id, **settings), np.random.default_rng(1), Recording()
    recording.note("observation", env.reset(seed=1)[0])
    done = False
    while not done:
        observation, reward, done, _, info = env.step(random_action(env.action_space, rng))
        for name, value in {"observation": observation, "reward": reward, "info": info}.items():
            recording.note(name, value)
    recording.note_tables(env.unwrapped)
    return recording.arrays()


def vector(**settings):
    """Two members, into their second episode."""
    env = gym.make_vec("AMoD-v0", 2, **DRAWN | {"decision_period_s": 300} | settings)
    rng, recording = np.random.default_rng(2), Recording()
    recording.note("observation", env.reset(seed=2)[0])
    for _ in range(18):
        actions = np.array([random_action(env.single_action_space, rng) for _ in range(2)])
        observation, reward, done, _, info = env.step(actions)
        recording.note("step", {"observation": observation, "reward": reward, "done": done})
        recording.note("metrics", info.get("metrics", {}))
    return recording.arrays()


def multi_agent(**settings):
    env, rng = amod_gym.parallel_env(**DRAWN | settings), np.random.default_rng(3)
    recording = Recording()
    env.reset(seed=3)
    while env.agents:
        actions = dict(zip(env.agents, rng.integers(6, size=len(env.agents)), strict=True))
        observations, rewards, *_, infos = env.step(actions)
        for key in ("observation", "action_mask"):
            recording.note(key, [seen[key] for seen in observations.values()])
        recording.note("reward", list(rewards.values()))
        recording.note("state", env.state())
    recording.note("metrics", infos["vehicle_0"]["metrics"])
    recording.note_tables(env)
    return recording.arrays()


ZONES = {"action_mode": "zones", "zone_count": 6}
TARGETS = {"action_mode": "targets"}
EPISODES = {
    "hold-count": partial(single, **DRAWN),
    "hold-fraction": partial(single, **DRAWN, action_mode="hold_fraction", control_period_s=20),
    "targets": partial(single, **DRAWN | TARGETS),
    "zones": partial(single, **DRAWN | ZONES),
    "graph-coverage": partial(single, **DRAWN, coverage="graph", radius_m=600),
    "searched-routes": partial(single, **DRAWN | TARGETS, routing="search", match_retry_s=1),
    "replay": partial(single, **REPLAYED),
    "surge": partial(single, **DRAWN, surge_per_hour=60, speed_kmh=36),
    "non-compliance": partial(single, **DRAWN | TARGETS, noncompliant_share=0.6),
    "congestion": partial(single, "AMoD-Shenzhen-v0", **CONGESTED | TARGETS),
    "vector-hold-count": vector,
    "vector-hold-fraction": partial(vector, action_mode="hold_fraction"),
    "vector-targets": partial(vector, **TARGETS),
    "vector-zones": partial(vector, **ZONES),
    "multi-agent": multi_agent,
}


def pinned_file(name):
    return HERE / "episodes" / f"{name}.npz"


if __name__ == "__main__":
    for name in sys.argv[1:]:
        np.savez_compressed(pinned_file(name), **EPISODES[name]())
