"""Build Manhattan from a real day of trips: time and memory, fitted times, and zones.

    python experiments/benchmarks/importing.py FOLDER [speed] [error] [zones]

FOLDER holds nodes.csv, links.csv, day.csv.gz (NYC TLC's yellow cabs of one day, with coordinates)
and taxi_zones.zip.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

TIMES = ["tpep_pickup_datetime", "tpep_dropoff_datetime"]
FLEETS = (3000, 4000, 5000)


def write_days(data, folder):
    """Write the day once, and ten times over on successive dates."""
    day = pd.read_csv(data / "day.csv.gz", dtype=str)
    day.to_csv(folder / "1.csv", index=False)
    day.head(2000).to_csv(folder / "0.csv", index=False)
    for later in range(10):
        moved = {name: pd.to_datetime(day[name]) + pd.Timedelta(days=later) for name in TIMES}
        day.assign(**moved).to_csv(folder / "10.csv", index=False, mode="a", header=later == 0)


def timed_build(data, folder, days):
    """Return the wall seconds, CPU seconds and peak gigabytes of one build."""
    command = [sys.executable, "-m", "amod_gym", "city", "build", "--out", f"city-{days}"]
    command += ["--network", data / "nodes.csv", "--links", data / "links.csv"]
    command += ["--trips", f"{days}.csv"]
    started = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"The build of {days} days failed.")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_bytes / 1e9


def speed(data):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # In another process, because a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write_days, args=(data, folder))
        writer.start()
        writer.join()
        timed_build(data, folder, 0)  # compiles routing, if this is the first run
        print(f"{'days':>5} {'file MB':>8} {'wall s':>7} {'CPU s':>7} {'peak GB':>8}")
        for days in (1, 10):
            wall_s, cpu_s, peak_gb = timed_build(data, folder, days)
            file_mb = (folder / f"{days}.csv").stat().st_size / 1e6
            print(f"{days:5} {file_mb:8.0f} {wall_s:7.1f} {cpu_s:7.1f} {peak_gb:8.2f}")


def build(data, trips, **options):
    from amod_gym.city import build_city

    return build_city(data / "nodes.csv", trips, links=data / "links.csv", **options)


def by_zone(data, day):
    """Return the trips as TLC has published them since 2016."""
    import pyogrio.raw
    import shapely
    from pyproj import Transformer

    about, _, shapes, (ids,) = pyogrio.raw.read(data / "taxi_zones.zip", columns=["LocationID"])
    tree = shapely.STRtree(shapely.from_wkb(shapes))
    project = Transformer.from_crs(4326, about["crs"], always_xy=True).transform
    trips = day[[*TIMES, "trip_distance"]].copy()
    for end, name in {"pickup": "PULocationID", "dropoff": "DOLocationID"}.items():
        points = shapely.points(*project(day[f"{end}_longitude"], day[f"{end}_latitude"]))
        row, zone = tree.query(points, predicate="intersects")
        trips[name] = pd.Series(ids[zone], day.index[row]).groupby(level=0).first()
    return trips


def error(data):
    """Score cities on a fifth of the day that no build sees: 1 to 120 min, ends within 100 m."""
    from amod_gym.city import TravelTimes
    from amod_gym.importing.fitting.routes import trip_times_s
    from amod_gym.importing.networks.network import read_network
    from amod_gym.importing.options import Options
    from amod_gym.importing.trips.records import read_trips

    day = pd.read_csv(data / "day.csv.gz").sample(frac=1, random_state=0)
    unseen, seen = day[: len(day) // 5], day[len(day) // 5 :]
    options = Options({}, snap_m=100)
    network = read_network(data / "nodes.csv", data / "links.csv", options)
    trips, _ = read_trips(unseen, network, options)
    kept = (trips.duration_s >= 60) & (trips.duration_s <= 7200)
    ends, true_s = (trips.origin[kept], trips.destination[kept]), trips.duration_s[kept]
    print(f"{kept.sum():,} unseen trips, whose mean is {true_s.mean():.0f} s")
    cities = {
        "one speed": build(data, seen, travel_times="none"),
        **{f"{rows:,} rows": build(data, seen[:rows]) for rows in (1000, 10_000, len(seen))},
        "by zone": build(data, by_zone(data, seen), zones=data / "taxi_zones.zip"),
    }
    for name, city in cities.items():
        one_speed = TravelTimes.from_sets(3.6 * city.roads.length_m / city.speed.free_kmh)
        time_s = trip_times_s(city.roads, city.travel_times or one_speed, *ends, trips.time_s[kept])
        print(
            f"{name:>14}: error {np.abs(time_s - true_s).mean():.0f} s, mean {time_s.mean():.0f} s"
        )


def zones(data):
    """Replay the day from its true places and from its zones, each with its own fitted times."""
    import amod_gym

    day = pd.read_csv(data / "day.csv.gz")
    trips, shapes = by_zone(data, day), data / "taxi_zones.zip"
    cities = {
        "places": build(data, day),
        "zones": build(data, trips, zones=shapes),
        "no distances": build(data, trips.drop(columns="trip_distance"), zones=shapes),
    }
    served = {
        (fleet_size, name): amod_gym.evaluate(
            ["do-nothing", "cvr"],
            env_id="AMoD-v0",
            city=city,
            seeds=1,
            jobs=1,
            replay=True,
            fleet_size=fleet_size,
            control_period_s=60,
        ).set_index("policy")["completion_rate"]
        for fleet_size in FLEETS
        for name, city in cities.items()
    }
    print((100 * pd.DataFrame(served)).round(1).T)


def main():
    parts = {part.__name__: part for part in (speed, error, zones)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.folder.resolve())


if __name__ == "__main__":
    main()
