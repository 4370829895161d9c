"""Train one policy that every vehicle shares, under each multi-agent reward.

python experiments/multi_agent.py

The policy is a linear softmax over a vehicle's own observation, and starts out uniform. It learns
by REINFORCE, each vehicle from the rewards that it alone is given. Each day is played twice, and
one play is the other's baseline, which takes the day's own luck out of the returns.
"""

import argparse
import time

import numpy as np
from pages import DOCS, rewrite, table
from scipy import signal, special, stats

import amod_gym

SETTINGS = {"fleet_size": 150, "decision_period_s": 300}
FIRST_TRAINING_DAY, REPORTED_DAYS = 10_000, range(30)
ACTIONS, FEATURES, HOLD, CENTROID = 6, 26, 0, 1
DISCOUNT, STEP_SIZE, MOMENTUM, MEMORY = 0.7, 0.05, 0.9, 0.99


def play(env, weights, seed, rng):
    """Return the metrics; and by step and vehicle, the inputs, ∇ log π by logit, and rewards."""
    observations, _ = env.reset(seed=seed)
    steps = []
    while agents := env.agents:
        seen = np.array([observations[agent]["observation"] for agent in agents])
        allowed = np.array([observations[agent]["action_mask"] for agent in agents])
        inputs = np.column_stack([seen, np.ones(len(seen))])
        logits = np.where(allowed, inputs @ weights, -np.inf)
        actions = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
        observations, rewards, _, _, infos = env.step(dict(zip(agents, actions, strict=True)))
        score = np.eye(ACTIONS)[actions] - special.softmax(logits, axis=1)
        steps.append((inputs, score, [rewards[agent] for agent in agents]))
    return infos["vehicle_0"]["metrics"], *map(np.array, zip(*steps, strict=True))


def policy_gradient(env, weights, seed, rng):
    (_, *first, rewards), (_, *second, baseline) = (play(env, weights, seed, rng) for _ in range(2))
    advantage = signal.lfilter([1], [1, -DISCOUNT], (rewards - baseline)[::-1], axis=0)[::-1]
    return sum(
        np.tensordot(inputs, score * sign * advantage[..., None], axes=([0, 1], [0, 1]))
        for sign, (inputs, score) in ((1, first), (-1, second))
    )


def train(reward, days, seed):
    env, rng = amod_gym.parallel_env(reward=reward, **SETTINGS), np.random.default_rng(seed)
    weights, mean, square = np.zeros((3, FEATURES + 1, ACTIONS))
    for day in range(1, days + 1):  # Adam
        gradient = policy_gradient(env, weights, FIRST_TRAINING_DAY + seed * days + day, rng)
        mean += (1 - MOMENTUM) * (gradient - mean)
        square += (1 - MEMORY) * (gradient**2 - square)
        size = np.sqrt(square / (1 - MEMORY**day)) + 1e-12
        weights += STEP_SIZE * mean / (1 - MOMENTUM**day) / size
    return weights


def always(action):
    weights = np.zeros((FEATURES + 1, ACTIONS))
    weights[-1, action] = 1000
    return weights


def judge(weights, seeds):
    env, rng = amod_gym.parallel_env(**SETTINGS), np.random.default_rng(0)
    days = [play(env, weights, seed, rng)[0] for seed in seeds]
    return {name: np.array([day[name] for day in days]) for name in days[0]}


def row(label, metrics, nothing):
    gap_s = metrics["cost_s"] - nothing["cost_s"]
    margin_s = stats.sem(gap_s) * stats.t.ppf(0.975, len(gap_s) - 1)
    return [
        label,
        f"{metrics['cost_s'].mean():.1f}",
        f"{gap_s.mean():+.1f} ± {margin_s:.1f}" if gap_s.any() else "",
        f"{metrics['rebalancing_km'].mean():,.0f} km",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=400, help="days of training, each played twice")
    days = parser.parse_args().days
    policies = {"Do-nothing": always(HOLD), "CVR": always(CENTROID)}
    policies["Untrained"] = np.zeros((FEATURES + 1, ACTIONS))
    for reward, seed in (("own", 0), ("team", 0), ("team", 1), ("team", 2)):
        started_s = time.process_time()
        policies[f'`"{reward}"`, seed {seed}'] = train(reward, days, seed)
        print(f"{reward}, seed {seed}: {time.process_time() - started_s:.0f} s of CPU", flush=True)
    judged = {label: judge(weights, REPORTED_DAYS) for label, weights in policies.items()}
    rows = [row(label, metrics, judged["Do-nothing"]) for label, metrics in judged.items()]
    text = table(["Policy", "`cost_s`", "Gap to Do-nothing", "Driven idle"], rows)
    print(text)
    rewrite(DOCS / "guides/multi-agent.md", "learning", text)


if __name__ == "__main__":
    main()
