"""Write stored/ from made-up data. Run it with commit 8461c43 installed, whose formats it keeps."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

STORED = Path(__file__).parent / "stored"
RANK = "evaluate --city city --policies cvr lp ./agent --seeds 2 --jobs 1"
TRAIN = "train --city city --out agent --num-envs 4 --set zone_count=6"


def write_tables(folder):
    """A crooked grid with some one-way streets, and two mornings of trips that drift east."""
    rng, side, count = np.random.default_rng(0), 14, 900
    grid = np.arange(side * side).reshape(side, side)
    x_m, y_m = np.divmod(grid.ravel(), side) + rng.uniform(-0.3, 0.3, (2, grid.size))
    nodes = pd.DataFrame({"id": grid.ravel(), "x": 260 * x_m, "y": 220 * y_m})
    nodes.round(1).to_csv(folder / "nodes.csv", index=False)
    links = pd.DataFrame(
        {
            "u": np.r_[grid[:, :-1].ravel(), grid[:-1].ravel()],
            "v": np.r_[grid[:, 1:].ravel(), grid[1:].ravel()],
        }
    )
    links.assign(oneway=rng.random(len(links)) < 0.15).to_csv(folder / "links.csv", index=False)
    start_s = rng.integers(7200, size=count) + 86_400 * rng.integers(2, size=count)
    trips = {
        "start_time": pd.Timestamp("2024-05-06 07:00") + pd.to_timedelta(start_s, unit="s"),
        "duration": rng.integers(200, 400, count),
        "origin_node": rng.integers(110, size=count),
        "destination_node": rng.integers(50, grid.size, count),
    }
    pd.DataFrame(trips).to_csv(folder / "trips.csv", index=False)


def amod(command):
    subprocess.run([sys.executable, "-m", "amod_gym", *command.split()], cwd=STORED, check=True)


if __name__ == "__main__":
    shutil.rmtree(STORED, ignore_errors=True)
    STORED.mkdir()
    with tempfile.TemporaryDirectory() as tables:
        write_tables(Path(tables))
        files = f"--network {tables}/nodes.csv --links {tables}/links.csv"
        amod(f"city build {files} --trips {tables}/trips.csv --out city")
    amod(f"{TRAIN} --episodes 8")
    amod(f"{RANK} --out finished")
    shutil.copytree(STORED / "finished", STORED / "half-finished")
    journal = STORED / "half-finished" / "episodes.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[::2]))
    for made_last in ("episodes.csv", "ranking.csv", "report.html"):
        (STORED / "half-finished" / made_last).unlink()
    for unread in ("*/.lock", "finished/report.html", "agent/curve.png"):  # pictures are large
        for file in STORED.glob(unread):
            file.unlink()
