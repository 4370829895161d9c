"""Every figure of docs/performance.md, beside the first release and ride-gym, in half an hour.

    pip install ride-gym==0.1.0
    python experiments/benchmarks/speed.py DATA [--only paper manhattan ...]

DATA holds manhattan/ (nodes.csv, links.csv, day.csv.gz) and fleetpy/ (nodes.csv, edges.csv,
requests.csv). The release is taken from this clone's history, and runs on the same machine.
"""

import argparse
import json
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
PAGES = runpy.run_path(str(HERE.parent / "pages.py"))
RELEASE = "8461c43"
DAY = {"replay": True, "fleet_size": 5000}
POOLED = {"matching": "batch", "seats": 4, "detour_tolerance": 0, "detour_allowance_s": 300}
BY_HOUR = np.array([3, 2, 1, 1, 1, 2, 4, 7, 9, 7, 6, 6, 6, 6, 6, 6, 7, 9, 9, 7, 6, 6, 5, 4])
FILES = {"manhattan": ("links.csv", "day.csv.gz"), "fleetpy": ("edges.csv", "requests.csv")}
NAMES = {"DoNothing": "Do-nothing", "CVRGraph": "CVR-graph", "CVRAlpha": "CVR-α", "CVRPI": "CVR-PI"}


class Version:
    """This checkout or the release, with a cache and cities of its own."""

    def __init__(self, folder, data, commit=None):
        self.folder, self.data = folder, data
        self.variables = os.environ | {"AMOD_GYM_CACHE": str(folder / "cache")}
        self.variables.pop("PYTHONDONTWRITEBYTECODE", None)  # or every start compiles its imports
        folder.mkdir(parents=True, exist_ok=True)
        if commit and not (folder / "amod_policies").exists():
            archive = ["git", "archive", commit, "amod_gym", "policies"]
            packed = subprocess.check_output(archive, cwd=HERE.parents[1])
            subprocess.run(["tar", "x"], cwd=folder, input=packed, check=True)
            (folder / "policies").rename(folder / "amod_policies")
        if commit:
            self.variables["PYTHONPATH"] = str(folder)

    def start(self, *arguments):
        command = [sys.executable, "-P", *map(str, arguments)]
        return subprocess.Popen(command, env=self.variables, stdout=subprocess.PIPE, text=True)

    def run(self, *arguments):
        with self.start(*arguments) as process:
            printed = process.communicate()[0]
        if process.returncode:
            sys.exit(f"{arguments} failed")
        return printed

    def city(self, name):
        out, files = self.folder / name, [self.data / name / n for n in ("nodes.csv", *FILES[name])]
        if not out.exists():
            flags = [
                x
                for pair in zip(("--network", "--links", "--trips"), files, strict=True)
                for x in pair
            ]
            self.run("-m", "amod_gym", "city", "build", *flags, "--out", out)
        return str(out)

    def measure(self, kind="episodes", **case):
        return json.loads(self.run(HERE / "measure.py", kind, json.dumps(case)))

    def evaluate_s(self):
        """Return the seconds from ``amod evaluate`` to its first stored episode, and to its end."""
        with tempfile.TemporaryDirectory() as out:
            started_s = time.perf_counter()
            with self.start("-m", "amod_gym", "evaluate", "--out", out) as process:
                while process.poll() is None and not Path(out, "episodes.jsonl").exists():
                    time.sleep(0.02)
                first_s = time.perf_counter() - started_s
                process.communicate()
            return first_s, time.perf_counter() - started_s


def beside(label, key, old, new, decimals=1):
    def cell(result):
        return f"{result[key]:.{decimals}f} ({result['cpu_s']:.3g} s)"

    return [
        label,
        cell(old) if old else "",
        cell(new),
        f"{new['cost'] / old['cost']:.2f}" if old else "",
    ]


def paper(release, now):
    yield ["CartPole steps a step", "Release", "Now", "Ratio"]
    for policy in ("DoNothing", "LP", "CVR", "CVRPI", "CVRAlpha", "CVRGraph"):
        case = {"policy": policy, "city": "builtin:shenzhen", "seeds": 60}
        yield beside(
            NAMES.get(policy, policy), "a_step", release.measure(**case), now.measure(**case)
        )


def manhattan(release, now):
    yield ["CartPole steps a request", "Release", "Now", "Ratio"]
    for policy in ("DoNothing", "CVR", "LP", "Planner"):
        old, new = (
            v.measure(policy=policy, city=v.city("manhattan"), **DAY) for v in (release, now)
        )
        yield beside(NAMES.get(policy, policy), "a_request", old, new)
    pooled = now.measure(
        policy="LP", city=now.city("manhattan"), **DAY | POOLED | {"fleet_size": 2000}
    )
    yield beside('LP, 2,000 four-seat vehicles, `"batch"`', "a_request", None, pooled)


def routing(release, now):
    yield ["CartPole steps a request", "Release", "Now", "Ratio"]
    for label, city, case in (
        (
            'Manhattan\'s evening, CVR, `"search"`',
            "manhattan",
            {"policy": "CVR", "routing": "search"},
        ),
        ("The same, Do-nothing", "manhattan", {"policy": "DoNothing", "routing": "search"}),
        (
            'FleetPy\'s 7,600 nodes, Do-nothing, `"auto"`',
            "fleetpy",
            {"policy": "DoNothing", "seeds": 10},
        ),
        (
            'The same, `"table"`',
            "fleetpy",
            {"policy": "DoNothing", "seeds": 10, "routing": "table"},
        ),
    ):
        both = (version.measure(city=release.city(city), **case) for version in (release, now))
        yield beside(label, "a_request", *both)
    day = {"fleet_size": 5000, "demand_per_hour": (300_000 * BY_HOUR / BY_HOUR.sum()).tolist()}
    both = []
    for version in (release, now):
        version.measure(policy="CVR", city=300, routing="search")  # compiles
        shutil.rmtree(version.folder / "cache" / "tables")
        both.append(version.measure(policy="CVR", city=100_000, **day))
    yield beside("100,000 nodes, 5,000 vehicles, a day of CVR", "a_request", *both)
    yield ["Generating that city and its tables", *(f"{s['set_up_s']:.0f} s" for s in both), ""]
    yield ["Peak memory", *(f"{side['peak_gb']:.2f} GB" for side in both), ""]


def growth(release, now):
    yield ["", "Vehicles", "Time, times", "Memory, GB"]
    for policy in ("DoNothing", "LP"):
        for rules, fleet_size in (({"matching": "nearest"}, 5000), (POOLED, 2000)):
            case = {"policy": policy, "city": now.city("manhattan"), "replay": True, **rules}
            small = now.measure(fleet_size=fleet_size // 10, replay_share=0.1, seeds=10, **case)
            large = now.measure(fleet_size=fleet_size, **case)
            yield [
                f'{NAMES.get(policy, policy)}, `"{rules["matching"]}"`',
                f"{fleet_size // 10:,} to {fleet_size:,}",
                f"{large['cost'] / small['cost']:.1f}",
                f"{small['peak_gb']:.2f} to {large['peak_gb']:.2f}",
            ]


def batches(release, now):
    yield ["Episodes a second", "One thread", "Two"]
    for label, version, rules in (
        ("Release", release, {}),
        ("Now", now, {}),
        ('Now, four seats, `"batch"`', now, POOLED | {"boarding_s": 30}),
    ):
        yield [label, *(f"{version.measure('batch', threads=n, **rules):.0f}" for n in (1, 2))]


def start(release, now):
    yield ["Seconds", "Release", "Now"]
    cold_s, warm_s = [], []
    for version in (release, now):
        shutil.rmtree(version.folder / "cache", ignore_errors=True)
        cold_s.append(version.evaluate_s()[1])
        warm_s.append(min(version.evaluate_s()[0] for _ in range(3)))
    yield ["The first `amod evaluate`, which compiles", *(f"{s:.0f}" for s in cold_s)]
    yield ["Later, to the first episode", *(f"{s:.1f}" for s in warm_s)]


def peer(release, now):
    yield ["", "Episode", "Served", "Times as long"]
    ours_s, completion, theirs_s, served = json.loads(now.run(HERE / "peer.py"))
    yield ["amod-gym, with CVR", f"{ours_s:.3f} s", f"{100 * completion:.0f} %", 1]
    yield [
        "ride-gym 0.1.0",
        f"{theirs_s:.1f} s",
        f"{100 * served:.0f} %",
        f"{theirs_s / ours_s:.0f}",
    ]


def main():
    parts = {
        part.__name__: part for part in (paper, manhattan, routing, growth, batches, start, peer)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep cities and caches")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, data = (arguments.keep or Path(scratch)).resolve(), arguments.data.resolve()
        versions = Version(folder / "release", data, RELEASE), Version(folder / "now", data)
        for name in arguments.only:
            header, *rows = parts[name](*versions)
            text = PAGES["table"](header, rows)
            print(text, end="\n\n", flush=True)
            PAGES["rewrite"](PAGES["DOCS"] / "performance.md", name, text)


if __name__ == "__main__":
    main()
