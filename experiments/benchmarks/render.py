"""Measure the frames a second of render_mode="rgb_array", and its cost while it is not called.

    python experiments/benchmarks/render.py [--nodes 20000]

Rates are of CPU time, with a step of the simulation before each frame.
"""

import argparse
import time

import gymnasium as gym

from amod_gym.city.generator import generate_city
from amod_gym.envs.episodes import make_env, run_episode
from amod_gym.harness.loading.specs import load_policy

WANTED_FPS = 30
FRAMES = 120
START_S = 2400  # by now the fleet is at work, and many vehicles still have cells


def frames_per_s(name, city=None):
    policy = load_policy(name)
    env = make_env(policy, city=city, render_mode="rgb_array")
    observation, _ = env.reset(seed=0)
    policy.reset(env, seed=0)
    for _ in range(START_S // env.unwrapped.settings.decision_period_s):
        observation = env.step(policy.act(observation))[0]
    height, width, _ = env.render().shape  # the first frame also draws the roads
    started = time.process_time()
    for _ in range(FRAMES):
        observation = env.step(policy.act(observation))[0]
        env.render()
    rate = FRAMES / (time.process_time() - started)
    core = env.unwrapped
    print(
        f"{core.city.name:40} {core.settings.fleet_size:8,} {name:11} "
        f"{f'{width}×{height}':>8} {rate:8.0f} {rate / WANTED_FPS:8.1f}"
    )


def unused_cost():
    """Return an episode's time with a render mode that is never called, over that with none."""
    policy, best_s = load_policy("cvr"), {}
    envs = {mode: gym.make("AMoD-Shenzhen-v0", render_mode=mode) for mode in (None, "rgb_array")}
    for mode in list(envs) * 8:
        started = time.process_time()
        run_episode(envs[mode], policy, seed=0)
        best_s[mode] = min(time.process_time() - started, best_s.get(mode, float("inf")))
    return best_s["rgb_array"] / best_s[None]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--nodes", type=int, default=20_000, help="of the large city")
    large = generate_city(parser.parse_args().nodes)
    print(f"{'city':40} vehicles {'policy':11} {'pixels':>8} frames/s  over {WANTED_FPS}")
    for city in (None, large):
        for name in ("cvr", "cvr-graph", "do-nothing"):
            frames_per_s(name, city)
    print(
        f"An episode that is never drawn takes {unused_cost():.2f} times as long as with no mode."
    )


if __name__ == "__main__":
    main()
