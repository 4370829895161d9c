"""Time `amod city build` on a trip file, and on one ten times as long.

    python experiments/benchmarks/importing.py [--rows 5000000]

The trips are made up, on the built-in city, and written as a month of NYC TLC's 2015 columns.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CHUNK_ROWS = 250_000


def write_inputs(folder, row_counts):
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv
    from pyproj import Transformer

    from amod_gym.city import shenzhen

    city, rng = shenzhen.stand_in(), np.random.default_rng(0)
    roads = city.roads
    to_degrees = Transformer.from_crs(shenzhen.CRS, 4326, always_xy=True).transform
    lon, lat = to_degrees(*roads.xy_m.T)
    nodes = {"node_id": np.arange(roads.node_count), "lon": lon, "lat": lat}
    csv.write_csv(pa.table(nodes), folder / "nodes.csv")
    csv.write_csv(pa.table({"from_node": roads.tail, "to_node": roads.head}), folder / "links.csv")

    def trips(count):
        ends_m = [
            roads.xy_m[rng.choice(roads.node_count, count, p=mixture.shares(roads.xy_m))]
            + rng.normal(0, 40, (count, 2))
            for mixture in (city.demand.origins, city.demand.destinations)
        ]
        km = np.linalg.norm(ends_m[0] - ends_m[1], axis=1) * 1.2 / 1000
        start = np.datetime64("2015-01-01", "s") + rng.integers(31 * 86_400, size=count)
        columns = {
            "VendorID": rng.integers(1, 3, count),
            "tpep_pickup_datetime": start,
            "tpep_dropoff_datetime": start + (km / 20 * 3600).astype(int),
            "passenger_count": rng.integers(1, 5, count),
            "trip_distance": km.round(2),
        }
        for end, xy_m in zip(("pickup", "dropoff"), ends_m, strict=True):
            columns[f"{end}_longitude"], columns[f"{end}_latitude"] = to_degrees(*xy_m.T)
        for charge in ("fare_amount", "extra", "mta_tax", "tip_amount", "total_amount"):
            columns[charge] = (km * rng.random(count)).round(2)
        return pa.table(columns)

    for rows in row_counts:
        with csv.CSVWriter(folder / f"{rows}.csv", trips(1).schema) as writer:
            for done in range(0, rows, CHUNK_ROWS):
                writer.write(trips(min(CHUNK_ROWS, rows - done)))


def build(folder, rows):
    """Return the wall seconds, CPU seconds and peak gigabytes of one build."""
    command = [sys.executable, "-m", "amod_gym", "city", "build", "--out", f"city-{rows}"]
    command += ["--network", "nodes.csv", "--links", "links.csv", "--trips", f"{rows}.csv"]
    started = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(f"The build of {rows:,} rows failed.")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_bytes / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=5_000_000)
    most = parser.parse_args().rows
    warm_up, row_counts = 100, (most // 10, most)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # In another process, because a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write_inputs, args=(folder, (warm_up, *row_counts)))
        writer.start()
        writer.join()
        build(folder, warm_up)  # compiles routing, if this is the first run
        print(f"{'rows':>10} {'file MB':>8} {'wall s':>7} {'CPU s':>7} {'peak GB':>8}")
        cpu = []
        for rows in row_counts:
            wall_s, cpu_s, peak_gb = build(folder, rows)
            file_mb = (folder / f"{rows}.csv").stat().st_size / 1e6
            print(f"{rows:10,} {file_mb:8.0f} {wall_s:7.1f} {cpu_s:7.1f} {peak_gb:8.2f}")
            cpu.append(cpu_s)
    print(f"Ten times the rows took {cpu[1] / cpu[0]:.1f} times the CPU time.")


if __name__ == "__main__":
    main()
