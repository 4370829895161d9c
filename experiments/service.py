"""The tables of docs/results/service.md that rank policies under each rule of service.

    python experiments/service.py             # after `amod city fetch manhattan`
    python experiments/service.py --day CITY  # Manhattan's recorded day, pooled

CITY is built from the day's trips with --travel-times, as the page shows.
"""

import argparse
import sys

from pages import DOCS, rewrite, table

import amod_gym
from amod_gym.harness import rank
from amod_gym.harness.results.measures import MEASURES

PAGE = DOCS / "results/service.md"
SEEDS = 20
POLICIES = ["do-nothing", "lp", "cvr", "cvr-graph", "zone-lp", "mpc", "learned", "planner"]
CITIES = {"Shenzhen": "AMoD-Shenzhen-v0", "Manhattan": "AMoD-Manhattan-v0"}
BOARDING = {"boarding_s": 30}
RULES = {
    "the paper's": {"boarding_s": 0},
    "boarding": BOARDING,
    "insertion": BOARDING | {"matching": "insertion"},
    "batch": BOARDING | {"matching": "batch"},
    "pooled insertion": BOARDING | {"matching": "insertion", "seats": 4},
    "pooled batch": BOARDING | {"matching": "batch", "seats": 4},
}
POOLED_DAY = {
    "replay": True,
    "fleet_size": 2000,
    "seats": 4,
    "matching": "batch",
    "detour_tolerance": 0,
    "detour_allowance_s": 300,
}
DAY_METRICS = ("completion_rate", "mean_wait_s", "mean_detour_s", "shared_share", "rebalancing_km")


def under_each_rule(cities=CITIES, rules=RULES, policies=POLICIES, seeds=SEEDS, jobs=None):
    """Tabulate each policy's cost, with its rank."""
    rows = []
    for city, env_id in cities.items():
        for name, settings in rules.items():
            print(f"{city}, {name} ...", file=sys.stderr)
            episodes = amod_gym.evaluate(policies, env_id, seeds, jobs=jobs, **settings)
            ranking = rank(episodes, "cost_s").set_index("policy").loc[policies]
            cells = [f"{row.cost_s:.0f} ({row.rank})" for row in ranking.itertuples()]
            rows.append([f"{city}, {name}", *cells])
    return table(["Cost in s (rank)", *(f"`{policy}`" for policy in policies)], rows)


def pooled_day(city, policies=POLICIES, jobs=None):
    episodes = amod_gym.evaluate(policies, "AMoD-v0", 1, jobs=jobs, city=city, **POOLED_DAY)
    rows = [
        [f"`{row['policy']}`", *(MEASURES[metric].format(row[metric]) for metric in DAY_METRICS)]
        for row in episodes.to_dict("records")
    ]
    return table(["Policy", *(MEASURES[metric].title for metric in DAY_METRICS)], rows)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--day", metavar="CITY")
    parser.add_argument("--jobs", type=int, help="default: one a core")
    given = parser.parse_args()
    try:
        if given.day:
            name, text = "day", pooled_day(given.day, jobs=given.jobs)
        else:
            name, text = "rules", under_each_rule(jobs=given.jobs)
        print(text)
        rewrite(PAGE, name, text)
    except (amod_gym.AmodError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
