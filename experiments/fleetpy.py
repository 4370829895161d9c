"""Play FleetPy's example network under eight sets of rules, and compare with FleetPy's results.

    python experiments/fleetpy.py DIR

DIR holds the network (nodes.csv, edges.csv, crs.info), requests.csv, start_nodes.csv, and what
FleetPy made of them: results.csv, and per_request/CONFIG_FLEET.csv.
"""

import argparse
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
from pages import DOCS, rewrite, table

from amod_gym.city import build_city
from amod_gym.envs.episodes import run_episode
from amod_policies import DoNothing

RULES = {
    "base": {},
    "link": {"speed_kmh": None},
    "board": {"boarding_s": 30},
    "busy": {"matching": "insertion"},
    "pool": {"matching": "insertion", "seats": 4},
}
SAME_WITHIN_S = 0.1
COLUMNS = {
    "served": ("Served", 0),
    "mean_wait_s": ("Wait s", 1),
    "mean_ride_s": ("Ride s", 1),
    "empty_km": ("Empty km", 0),
    "occupied_km": ("Occupied km", 0),
    "shared_share": ("Shared", 3),
}


def read_city(folder):
    return build_city(folder / "nodes.csv", folder / "requests.csv", links=folder / "edges.csv")


def play(city, folder, config, fleet_size):
    """Return our totals under FleetPy's names, and which requests went as they did there."""
    settings = {"speed_kmh": 38.4}
    for word in config.split("_"):
        settings |= RULES[word]
    env = gym.make(
        "AMoD-v0",
        city=city,
        replay=True,
        start_nodes=pd.read_csv(folder / "start_nodes.csv")["node_index"][:fleet_size],
        match_tolerance_s=1,
        **settings,
    )
    metrics = run_episode(env, DoNothing(), seed=0)["metrics"]
    ours = env.unwrapped.request_table()
    theirs = pd.read_csv(folder / "per_request" / f"{config}_{fleet_size}.csv")
    same = ours["vehicle"].fillna(-1).to_numpy() == theirs["vehicle"].fillna(-1).to_numpy()
    first_s = env.unwrapped.scenario.forecast.start_s % 86_400
    for event in ("picked_up_s", "dropped_s"):
        same &= np.isclose(ours[event] + first_s, theirs[event], 0, SAME_WITHIN_S, equal_nan=True)
    totals = {"served": ours["vehicle"].count(), "empty_km": metrics["pickup_km"]}
    return metrics | totals, same


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    city, rows = read_city(folder), []
    for theirs in pd.read_csv(folder / "results.csv").to_dict("records"):
        ours, same = play(city, folder, theirs["config"], theirs["fleet_size"])
        cells = []
        for name, (_, decimals) in COLUMNS.items():
            both = [f"{side[name]:.{decimals}f}" for side in (ours, theirs)]
            cells.append("/".join(dict.fromkeys(both)))
        rows.append([theirs["config"], theirs["fleet_size"], *cells, same.sum()])
    text = table(["Rules", "Fleet", *(title for title, _ in COLUMNS.values()), "Same"], rows)
    print(text)
    rewrite(DOCS / "results" / "service.md", "fleetpy", text)


if __name__ == "__main__":
    main()
