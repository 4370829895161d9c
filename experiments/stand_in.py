"""Set the built-in stand-in beside Shenzhen's real roads, or make it again.

    python experiments/stand_in.py compare  # summary figures, and the six policies' results
    python experiments/stand_in.py search   # the generator's seeds that come closest, best first
    python experiments/stand_in.py remake   # rewrite the shipped file; this changes all results

The first two need `amod city fetch shenzhen`. `compare` fails if results differ too much.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

import amod_gym
from amod_gym.base.errors import AmodError
from amod_gym.base.files import atomic_path
from amod_gym.city import shenzhen
from amod_gym.city.generator import stand_in

POLICIES = ["cvr-graph", "cvr", "cvr-alpha", "cvr-pi", "lp", "do-nothing"]
ALLOWED = {"completion_rate": 3, "mean_wait_s": 8, "mean_system_time_s": 8}  # points, %, %
REPORTED_SEEDS = range(30)
FITTING_SEEDS = range(1000, 1034)
CANDIDATES = 1000
FINALISTS = 8

# The real network's figure, and the miss that counts as one unit in the search.
TARGETS = {
    "street_km": (237, 4),
    "width_km": (12.8, 0.3),
    "height_km": (8.4, 0.3),
    "degree_3": (232, 12),
    "degree_4": (81, 6),
    "median_link_m": (85, 3),
    "detour": (1.21, 0.01),
    "mean_distance_km": (5.9, 0.05),
    "greatest_distance_km": (15.7, 0.4),
}


def summary(roads):
    road_m = dijkstra(roads.matrix_m())
    degrees = np.bincount(np.bincount(roads.tail), minlength=6)
    width_m, height_m = np.ptp(roads.xy_m, axis=0)
    return {
        "nodes": roads.node_count,
        "links": len(roads.tail) // 2,
        "street_km": roads.street_km,
        "width_km": width_m / 1000,
        "height_km": height_m / 1000,
        **{f"degree_{degree}": degrees[degree] for degree in range(1, 6)},
        "median_link_m": np.median(roads.length_m),
        "mean_link_m": roads.length_m.mean(),
        "detour": road_m.sum() / cdist(roads.xy_m, roads.xy_m).sum(),
        "mean_distance_km": road_m.mean() / 1000,
        "greatest_distance_km": road_m.max() / 1000,
    }


def results(city, seeds):
    episodes = amod_gym.evaluate(POLICIES, env_id="AMoD-v0", city=city, seeds=seeds, jobs=1)
    means = episodes.groupby("policy", sort=False)[list(ALLOWED)].mean()
    return means.assign(completion_rate=100 * means["completion_rate"])


def gaps(generated, real):
    """Return the differences in points of completion and per cent of time."""
    points = generated["completion_rate"] - real["completion_rate"]
    return (100 * (generated / real - 1)).assign(completion_rate=points)


def share_of_allowed(gap):
    return (gap.abs() / pd.Series(ALLOWED)).max(axis=None)


def compare():
    cities = {"real": shenzhen.fetched(), "stand-in": shenzhen.stand_in()}
    print(pd.DataFrame({name: summary(city.roads) for name, city in cities.items()}).round(2))
    real, generated = (results(city, REPORTED_SEEDS) for city in cities.values())
    gap = gaps(generated, real)
    table = pd.concat({"real": real, "stand-in": generated, "gap": gap}, axis=1)
    print("\nGaps are in points of completion and per cent of time.")
    print(table.swaplevel(axis=1)[list(ALLOWED)].round(1).to_string())
    if share_of_allowed(gap) > 1:
        sys.exit("The stand-in is further from the real roads than 3 points or 8 %.")


def is_about_the_size(roads):
    """A quick look that rules out most seeds."""
    size_km = [roads.street_km, *np.ptp(roads.xy_m, axis=0) / 1000]
    return np.allclose(size_km, [237, 12.8, 8.4], rtol=[0.025, 0.05, 0.05])


def search():
    real = results(shenzhen.fetched(), FITTING_SEEDS)
    grown = ((seed, stand_in.grow_stand_in(seed)) for seed in range(CANDIDATES))
    kept = {seed: roads for seed, roads in grown if is_about_the_size(roads)}
    table = pd.DataFrame({seed: summary(roads) for seed, roads in kept.items()}).T
    table["miss"] = sum(((table[name] - aim) / unit) ** 2 for name, (aim, unit) in TARGETS.items())
    table = table.nsmallest(FINALISTS, "miss")
    table["share_of_allowed_gap"] = [
        share_of_allowed(gaps(results(shenzhen.on_roads(kept[seed], "trial"), FITTING_SEEDS), real))
        for seed in table.index
    ]
    print(table.sort_values("share_of_allowed_gap").T.round(2).to_string())


def remake():
    with atomic_path(shenzhen.ROADS_FILE) as path:
        path.write_text(stand_in.as_json(stand_in.grow_stand_in()), encoding="utf-8")
    print(f"Wrote {shenzhen.ROADS_FILE}, fingerprint {shenzhen.stand_in_roads().fingerprint}")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = {run.__name__: run for run in (compare, search, remake)}
    parser.add_argument("command", choices=commands)
    try:
        commands[parser.parse_args().command]()
    except AmodError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
