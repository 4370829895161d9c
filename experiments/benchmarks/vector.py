"""Time batches: on one thread, on two, and against Stable-Baselines3's processes.

    python experiments/benchmarks/vector.py [--num-envs 32] [--decision-period-s 10]

Each contender plays whole days of coverage control, resets included. They take turns, so that
all meet the same machine, and each one's best day counts.
"""

import argparse
import time
from functools import partial

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import SubprocVecEnv

from amod_gym.learning import SB3VecEnv

ENV_ID = "amod_gym:AMoD-Shenzhen-v0"
ONE, TWO = "`make_vec`, one thread", "`make_vec`, two threads"
ADAPTER = "`SB3VecEnv`, two threads"
SUBPROCESSES = {f"SB3's `SubprocVecEnv`, {count} processes": count for count in (2, 8)}
TURNS = 3


def contenders(size, settings):
    native = partial(gym.make_vec, ENV_ID, size, autoreset_mode="SameStep", **settings)
    single = partial(gym.make, ENV_ID, **settings)
    return {
        ONE: native(num_threads=1),
        TWO: native(num_threads=2),
        ADAPTER: SB3VecEnv(ENV_ID, size, num_threads=2, **settings),
        "Gymnasium's `SyncVectorEnv`": gym.vector.SyncVectorEnv(
            [single] * size, autoreset_mode="SameStep"
        ),
        **{name: SubprocVecEnv([single] * count) for name, count in SUBPROCESSES.items()},
    }


def steps_per_s(envs):
    none_hold, steps, ended = np.zeros(envs.num_envs, int), 0, False
    started_s = time.perf_counter()
    while not ended:
        ended = envs.step(none_hold)[2].all()
        steps += envs.num_envs
    return steps / (time.perf_counter() - started_s)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--num-envs", type=int, default=32)
    parser.add_argument("--decision-period-s", type=int, default=10)
    arguments = parser.parse_args()
    batches = contenders(arguments.num_envs, {"decision_period_s": arguments.decision_period_s})
    rates = dict.fromkeys(batches, 0.0)
    for envs in batches.values():
        envs.reset()
    for _ in range(TURNS):
        for name, envs in batches.items():
            rates[name] = max(rates[name], steps_per_s(envs))
    for envs in batches.values():
        envs.close()
    rival = max(rates[name] for name in SUBPROCESSES)
    print("| | Steps a second | Ratio |\n|---|---|---|")
    for name, rate in rates.items():
        print(f"| {name} | {rate:,.0f} | {rate / rates[ONE]:.2f} |")
    print(f"\nTwo threads against one: {rates[TWO] / rates[ONE]:.2f} (target 1.6)")
    print(f"SB3VecEnv against SubprocVecEnv: {rates[ADAPTER] / rival:.2f} (target 1)")


if __name__ == "__main__":
    main()
