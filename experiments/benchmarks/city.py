"""Time and memory from a district to a whole city, and what a second process adds (Linux).

    python experiments/benchmarks/city.py [--only scaling whole-city sharing]

Each case is a new process with no stored tables. Its time includes generating the city, building
its tables and drawing its requests, but not compiling.
"""

import argparse
import multiprocessing
import os
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from amod_gym.city import generate_city
from amod_gym.envs.episodes import make_env, run_episode
from amod_policies import CVR, CVRGraph

POLICIES = {"CVR": CVR(), "CVR-graph": CVRGraph()}
DISTRICT_NODES = 1858
DAY = np.array([3, 2, 1, 1, 1, 2, 4, 7, 9, 7, 6, 6, 6, 6, 6, 6, 7, 9, 9, 7, 6, 6, 5, 4])
WHOLE_CITY = {"fleet_size": 5000, "demand_per_hour": 300_000 * DAY / DAY.sum()}
SPAWN = multiprocessing.get_context("spawn")


def play(nodes, policy, settings):
    started_s = time.perf_counter()
    env = make_env(policy, city=generate_city(nodes), **settings)
    set_up_s = time.perf_counter() - started_s
    metrics = run_episode(env, policy, 0)["metrics"]
    return metrics | {
        "fleet_size": env.unwrapped.settings.fleet_size,
        "set_up_s": set_up_s,
        "total_s": time.perf_counter() - started_s,
        "peak_gb": gigabytes(Path("/proc/self/status").read_text(), "VmHWM"),
        "tables_gb": table_memory_gb(),
    }


def gigabytes(text, field):
    rows = [line.split() for line in text.splitlines() if line.startswith(f"{field}:")]
    return sum(int(row[1]) for row in rows) * 1024 / 1e9


def table_memory_gb():
    """Return how much of the mapped tables this process holds alone, and shares with another."""
    mappings = Path("/proc/self/smaps").read_text().split("VmFlags")
    text = "".join(mapping for mapping in mappings if "/tables/" in mapping)
    shared_gb = gigabytes(text, "Shared_Clean") + gigabytes(text, "Shared_Dirty")
    return gigabytes(text, "Rss") - shared_gb, shared_gb


def afresh(cache, *case):
    shutil.rmtree(cache / "tables", ignore_errors=True)
    with SPAWN.Pool(1) as process:
        return process.apply(play, case)


def report(cache, nodes, settings):
    for name, policy in POLICIES.items():
        print(
            "{nodes:>7,} nodes, {fleet_size:>5,} vehicles, {requests:>7,} requests, {name:<9}: "
            "{total_s:5.1f} s, {peak_gb:.2f} GB, {completion_rate:.1%} served".format(
                nodes=nodes, name=name, **afresh(cache, nodes, policy, settings)
            )
        )


def scaling(cache):
    for times in (1, 10, 50):
        report(cache, times * DISTRICT_NODES, {})


def whole_city(cache):
    report(cache, 100_000, WHOLE_CITY)


def sharing(cache):
    shutil.rmtree(cache / "tables", ignore_errors=True)
    case = (100_000, CVRGraph(), WHOLE_CITY | {"demand_per_hour": [12_500]})
    with SPAWN.Pool(1) as first, SPAWN.Pool(1) as second:  # the first stays alive meanwhile
        for name, worker in {"first": first, "second": second}.items():
            result = worker.apply(play, case)
            own_gb, shared_gb = result["tables_gb"]
            print(
                f"The {name} worker on 100,000 nodes set up in {result['set_up_s']:.1f} s; its "
                f"tables take {own_gb:.2f} GB of its own and {shared_gb:.2f} GB shared."
            )


def main():
    parts = {"scaling": scaling, "whole-city": whole_city, "sharing": sharing}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    chosen = parser.parse_args().only
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["AMOD_GYM_CACHE"] = scratch
        for policy in POLICIES.values():
            afresh(Path(scratch), 200, policy, {})  # compiles
        for name in chosen:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
