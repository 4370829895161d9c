"""Rank every policy on the leaderboard's scenarios, and print the tables in Markdown.

    python experiments/leaderboard.py                   # a summary, then each scenario in full
    python experiments/leaderboard.py my.module:Class   # with your own policy among them
    python experiments/leaderboard.py --write           # and put the summary into the docs

A policy is named as for `amod evaluate`.
"""

import argparse
import sys

import gymnasium as gym
from pages import DOCS, rewrite, table

import amod_gym
from amod_gym.base.values import format_settings
from amod_gym.harness import rank
from amod_gym.harness.loading.specs import PAPER_POLICIES
from amod_gym.harness.results.measures import DEFAULT_METRIC, MEASURES

PAGE = DOCS / "results/leaderboard.md"
SEEDS = 30
POLICIES = [
    *PAPER_POLICIES,
    "cvr-adaptive",
    "zone-lp",
    "mpc",
    "planner",
    "learned",
    "learned-v0",
    "clairvoyant",
]
SHENZHEN, MANHATTAN = "AMoD-Shenzhen-v0", "AMoD-Manhattan-v0"
SCENARIOS = {
    "paper": (SHENZHEN, {}),
    "large-fleet": (SHENZHEN, {"fleet_size": 225}),
    "unbalanced": (SHENZHEN, {"od_balance": 0}),
    "surge": (SHENZHEN, {"surge_per_hour": 300}),
    "noncompliant": (SHENZHEN, {"noncompliant_share": 0.5, "compliance_probability": 0.25}),
    "manhattan": (MANHATTAN, {}),
    "manhattan-pooled": (MANHATTAN, {"seats": 4, "matching": "batch"}),
}
IN_FULL = ("paper", "manhattan")
METRICS = (DEFAULT_METRIC, "completion_rate", "mean_wait_s", "rebalancing_km", "cost_s")


def name_of(row):
    return f"`{row['policy']}`" + " (not ranked)" * row["clairvoyant"]


def interval(row, metric):
    return MEASURES[metric].format(row[metric], row[f"{metric}_margin"])


def overview(rankings):
    """One row a policy, in the first scenario's order, with its rank in each scenario."""
    rows = {}
    for ranking in rankings.values():
        for row in ranking:
            place = f" ({row['rank']})" if row["rank"] else ""
            cells = rows.setdefault(row["policy"], [name_of(row)])
            cells.append(interval(row, DEFAULT_METRIC) + place)
    return table([MEASURES[DEFAULT_METRIC].title, *rankings], rows.values())


def other_metrics(scenario, ranking):
    rows = [[name_of(row), *(interval(row, metric) for metric in METRICS[1:])] for row in ranking]
    header = ["Policy", *(MEASURES[metric].title for metric in METRICS[1:])]
    return f"The other metrics, in the scenario `{scenario}`:\n\n{table(header, rows)}"


def world(scenario, shenzhen_id):
    env_id, settings = SCENARIOS[scenario]
    return shenzhen_id if env_id == SHENZHEN else env_id, settings


def summary(rankings, shenzhen_id, seeds):
    """What the page holds."""
    worlds = {name: world(name, shenzhen_id) for name in rankings}
    lines = [
        f"- {name}: `{env_id} {format_settings(settings)}".rstrip() + "`"
        for name, (env_id, settings) in worlds.items()
    ]
    full = [other_metrics(name, rankings[name]) for name in IN_FULL if name in rankings]
    return "\n\n".join([f"Seeds 0 to {seeds - 1} of:", "\n".join(lines), overview(rankings), *full])


def details(scenario, ranking):
    rows = []
    for row in ranking:
        gap = MEASURES[DEFAULT_METRIC].format(row["gap"], row["gap_margin"], signed=True)
        cells = [row["rank"] or "", name_of(row), *(interval(row, metric) for metric in METRICS)]
        rows.append([*cells, "" if row is ranking[0] else gap])
    header = ["Rank", "Policy", *(MEASURES[metric].title for metric in METRICS), "Gap to best (s)"]
    return f"### {scenario}\n\n{table(header, rows)}"


def rank_each(policies, scenarios, shenzhen_id, seeds, jobs):
    if any(SCENARIOS[name][0] == MANHATTAN for name in scenarios):
        gym.make(MANHATTAN).close()  # says at once if its roads must be fetched
    rankings = {}
    for name in scenarios:
        print(f"{name} ...", file=sys.stderr)
        env_id, settings = world(name, shenzhen_id)
        episodes = amod_gym.evaluate(policies, env_id, seeds, jobs=jobs, **settings)
        rankings[name] = rank(episodes).to_dict("records")
    return rankings


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("own", nargs="*", metavar="POLICY", help="your own, to add")
    parser.add_argument("--against", nargs="+", default=POLICIES, help="default: all built in")
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--env", default=SHENZHEN, help=f"in place of {SHENZHEN}")
    parser.add_argument("--seeds", type=int, default=SEEDS, help=f"default: {SEEDS}")
    parser.add_argument("--jobs", type=int, help="default: one a core")
    parser.add_argument("--write", action="store_true", help=f"rewrite the tables in {PAGE.name}")
    given = parser.parse_args()
    choices = ("against", "scenarios", "env", "seeds")
    if given.write and any(getattr(given, name) != parser.get_default(name) for name in choices):
        parser.error("the page holds the whole board: --write takes only policies and --jobs")
    try:
        policies = list(dict.fromkeys(given.against + given.own))
        rankings = rank_each(policies, given.scenarios, given.env, given.seeds, given.jobs)
        text = summary(rankings, given.env, given.seeds)
        print(text, *(details(*each) for each in rankings.items()), sep="\n\n")
        if given.write:
            rewrite(PAGE, "leaderboard", text)
    except (amod_gym.AmodError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
