"""Time a step under each of the paper's policies, in steps of CartPole-v1.

    python experiments/benchmarks/step.py [--env AMoD-ShenzhenRoads-v0]

A step's cost is the mean over whole episodes, with the policy and the reset. CartPole runs
between the episodes, so that both meet the same machine.
"""

import argparse
import time

import gymnasium as gym

from amod_gym.envs.episodes import make_env, run_episode
from amod_policies import CVR, CVRPI, LP, CVRAlpha, CVRGraph, DoNothing

TARGETS = {
    "Do-nothing": (DoNothing(), 4),
    "LP": (LP(), 8),
    "CVR": (CVR(), 10),
    "CVR-α": (CVRAlpha(), 15),
    "CVR-PI": (CVRPI(), 15),
    "CVR-graph": (CVRGraph(), 15),
    "CVR-α on the graph": (CVRAlpha(coverage="graph"), "none"),
}
EPISODES = 30
CARTPOLE_STEPS = 5000


def seconds(work, *arguments):
    started_s = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started_s


def run_cartpole(env, seed):
    env.reset(seed=seed)
    for step in range(CARTPOLE_STEPS):
        if env.step(step % 2)[2]:
            env.reset()


def time_steps(env_id):
    cartpole = gym.make("CartPole-v1")
    print(f"{'policy':<19} {'episode ms':>10} {'step µs':>8} {'CartPole µs':>11} ratio  target")
    for name, (policy, target) in TARGETS.items():
        env = make_env(policy, env_id)
        run_episode(env, policy, 0)  # compiles, or loads what was compiled
        steps = len(env.unwrapped.time_series()) - 1
        episode_s = cartpole_s = 0.0
        for seed in range(EPISODES):
            episode_s += seconds(run_episode, env, policy, seed) / EPISODES
            cartpole_s += seconds(run_cartpole, cartpole, seed) / EPISODES / CARTPOLE_STEPS
        step_s = episode_s / steps
        figures = f"{episode_s * 1e3:10.0f} {step_s * 1e6:8.0f} {cartpole_s * 1e6:11.1f}"
        print(f"{name:<19} {figures} {step_s / cartpole_s:5.1f}  {target}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--env", default="AMoD-Shenzhen-v0")
    time_steps(parser.parse_args().env)


if __name__ == "__main__":
    main()
