"""One measurement for speed.py, in its own process. It uses only what the first release had."""

import json
import resource
import sys
import time

import gymnasium as gym
import numpy as np

import amod_policies
from amod_gym.city import generate_city

YARDSTICK_EVERY_S = 0.05


class Stopwatch:
    """CPU time, with steps of CartPole-v1 in between, so that both meet the same machine."""

    def __init__(self):
        self.cartpole = gym.make("CartPole-v1")
        self.cartpole.reset(seed=0)
        self.cpu_s = self.cartpole_steps = 0.0
        self.since_s, self.due_s = time.process_time(), time.perf_counter()

    def lap(self):
        lap_s, started_s = time.process_time() - self.since_s, time.process_time()
        for step in range(500):
            if self.cartpole.step(step % 2)[2]:
                self.cartpole.reset()
        self.since_s, self.due_s = time.process_time(), time.perf_counter() + YARDSTICK_EVERY_S
        self.cpu_s += lap_s
        self.cartpole_steps += lap_s / (self.since_s - started_s) * 500


def episodes(policy, city, seeds=1, **settings):
    policy = getattr(amod_policies, policy)()
    started_s = time.process_time()
    city = generate_city(city) if isinstance(city, int) else city
    env = gym.make("AMoD-v0", city=city, **settings, **policy.env_kwargs)
    play(env, policy, 0, Stopwatch(), most_steps=500)  # compiles, and builds tables
    set_up_s, watch = time.process_time() - started_s, Stopwatch()
    steps, requests = np.mean([play(env, policy, seed, watch) for seed in range(seeds)], axis=0)
    watch.lap()
    return {
        "set_up_s": set_up_s,
        "cpu_s": watch.cpu_s / seeds,
        "cost": watch.cartpole_steps / seeds,
        "a_step": watch.cartpole_steps / seeds / steps,
        "a_request": watch.cartpole_steps / seeds / requests,
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
    }


def play(env, policy, seed, watch, most_steps=sys.maxsize):
    observation, _ = env.reset(seed=seed)
    policy.reset(env, seed=seed)
    for step in range(1, most_steps):
        observation, _, done, _, info = env.step(policy.act(observation))
        if done:
            return step, info["metrics"]["requests"]
        if time.perf_counter() > watch.due_s:
            watch.lap()
    return None


def batch(threads, **settings):
    """Return the episodes a second of 32 members under coverage control: the best of three days."""
    envs = gym.make_vec("amod_gym:AMoD-Shenzhen-v0", 32, num_threads=threads, **settings)
    best = 0.0
    for seed in range(3):
        started_s = time.perf_counter()
        envs.reset(seed=32 * seed)
        while not envs.step(np.zeros(32, int))[2].all():
            pass
        best = max(best, 32 / (time.perf_counter() - started_s))
    return best


if __name__ == "__main__":
    print(
        json.dumps({"episodes": episodes, "batch": batch}[sys.argv[1]](**json.loads(sys.argv[2])))
    )
