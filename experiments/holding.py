"""Train agents that hold vehicles, rank them on both Shenzhens, and write the tables.

    python experiments/holding.py [--out results/holding] [--jobs N] [--only NAME...]

It needs `amod city fetch shenzhen`. Agents that are already in --out are not trained again.
"""

import argparse
import json
import time
from functools import partial
from pathlib import Path

import gymnasium as gym
import torch
from pages import DOCS, rewrite, table
from stable_baselines3 import PPO

import amod_gym
from amod_gym.base.statistics import paired_difference
from amod_gym.learning import load_agent, train

STAND_IN, REAL_ROADS = "AMoD-Shenzhen-v0", "AMoD-ShenzhenRoads-v0"
HOLD_RULES = ["cvr-pi", *(f"cvr-alpha:alpha={tenths / 10:g}" for tenths in range(0, 11, 2))]
MORE_SEEDS = range(30, 330)
SLOW_DECISIONS = {"decision_period_s": 300}
TIMES = "times.json"


class AtRandom:
    def __init__(self):
        self.env_kwargs = {"action_mode": "hold_count"}

    def reset(self, env, seed=None):
        self.actions = env.action_space
        self.actions.seed(seed)

    def act(self, observation):
        return self.actions.sample()


def train_plainly(out, jobs, seed=0, steps=300_000, **settings):
    """Stable-Baselines3 as it comes: no wrapper and no tuning."""
    torch.set_num_threads(1)
    model = PPO("MlpPolicy", gym.make(STAND_IN, **settings), seed=1_000_000 + seed)
    model.save(out / "untrained.zip")
    model.learn(steps).save(out / "model.zip")


def recipe(algo, mode, seed=0):
    return f"{algo}-{mode}-{seed}", partial(train, algo=algo, action_mode=mode, seed=seed)


HOLD = dict(recipe("ppo", "hold_fraction", seed) for seed in range(3))
OTHER_HOLD = dict(
    [
        recipe("sac", "hold_fraction"),
        recipe("ppo", "hold_count"),
        recipe("dqn", "hold_count"),
    ]
)
PLAIN = {
    **{f"plain-ppo-{seed}": partial(train_plainly, seed=seed) for seed in range(3)},
    **{f"unshaped-{seed}": partial(train_plainly, seed=seed, shaping_s=0) for seed in range(3)},
    "plain-ppo-300s": partial(train_plainly, steps=100_000, **SLOW_DECISIONS),
}
UNTRAINED = {f"untrained-{seed}": f"plain-ppo-{seed}/untrained.zip" for seed in range(3)}
TRAININGS = HOLD | OTHER_HOLD | PLAIN


def train_and_time(name, out, jobs):
    if not (out / name / TIMES).exists():
        print(f"Training {name}", flush=True)
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        TRAININGS[name](out / name, jobs=jobs)
        times = {"wall_s": time.perf_counter() - wall_s, "cpu_s": time.process_time() - cpu_s}
        (out / name / TIMES).write_text(json.dumps(times))


def costs_s(env_id, out, jobs):
    """Return one row a seed and one column a policy."""
    policies = {name: name for name in HOLD_RULES}
    policies |= {name: out / name / "model.zip" for name in TRAININGS}
    policies["plain-ppo-300s"] = slow = load_agent(policies["plain-ppo-300s"])
    slow.env_kwargs |= SLOW_DECISIONS  # which a plain zip file does not record
    policies |= {name: out / file for name, file in UNTRAINED.items()} | {"random": AtRandom()}
    return by_seed(amod_gym.evaluate(policies, env_id, seeds=30, jobs=jobs))


def by_seed(episodes):
    return episodes.pivot(index="seed", columns="policy", values="cost_s")


def against_the_best(agents, rivals, places, out):
    """Tabulate agents against the rival of least mean cost in each place."""
    cities = places.values()
    best = [costs[rivals].mean().idxmin() for costs in cities]
    rows = [["Best rule", ""]]
    for costs, rival in zip(cities, best, strict=True):
        rows[0].append(f"`{rival}`, {costs[rival].mean():.1f}")
    for name in agents:
        times = out / name / TIMES
        minutes = f"{json.loads(times.read_text())['cpu_s'] / 60:.1f}" if times.exists() else ""
        rows.append([name, minutes])
        for costs, rival in zip(cities, best, strict=True):
            gap = paired_difference(costs[name], costs[rival])
            digits = 1 if gap.margin >= 0.5 else 2
            said = f"{gap.mean:+.{digits}f} ± {gap.margin:.{digits}f}"
            rows[-1].append(said.replace("-", "−"))
    return table(["Agent", "CPU minutes", *places], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("results/holding"))
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", nargs="+", choices=TRAININGS, help="train these, and stop")
    arguments = parser.parse_args()
    out, jobs = arguments.out, arguments.jobs
    if not arguments.only:
        gym.make(REAL_ROADS)  # if they are not fetched, say so before an hour of training
    for name in arguments.only or TRAININGS:
        (out / name).mkdir(parents=True, exist_ok=True)
        train_and_time(name, out, jobs)
    if arguments.only:
        return
    both = {"Stand-in": costs_s(STAND_IN, out, jobs), "Real roads": costs_s(REAL_ROADS, out, jobs)}
    holders = {name: name for name in HOLD_RULES} | {name: out / name for name in HOLD}
    longer = {"Stand-in": by_seed(amod_gym.evaluate(holders, STAND_IN, MORE_SEEDS, jobs=jobs))}
    for block, agents, rivals, places in (
        ("hold", [*HOLD, *OTHER_HOLD], HOLD_RULES, both),
        ("plain", [*PLAIN, *UNTRAINED, "random", "cvr-pi"], HOLD_RULES, both),
        ("hold-more-seeds", HOLD, HOLD_RULES, longer),
    ):
        text = against_the_best(agents, rivals, places, out)
        rewrite(DOCS / "guides/training.md", block, text)
        print(text, end="\n\n")


if __name__ == "__main__":
    main()
