"""Results in words and rounded figures, the same for the terminal and the report."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...base.values import format_settings, printable
from ..running.plan import Plan
from .measures import HEADLINE_METRICS, MEASURES, MISSING
from .ranking import SIGNIFICANCE, cells

CLAIRVOYANT_NOTE = (
    "A clairvoyant policy is told the coming requests. It is a reference, not a rival or a "
    "proven bound."
)
# Policies may differ in how they steer. If they differ in anything else, they face different days.
_STEERING = {
    *("action_mode", "coverage", "radius_m", "pixel_m", "zone_count", "routing"),
    *("control_period_s", "decision_period_s", "shaping_s"),
}


@dataclass
class Table:
    title: str
    header: list[str]
    name_columns: int  # how many of the first columns say which row this is
    rows: list[list[str]] = field(default_factory=list)
    apart: list[list[str]] = field(default_factory=list)  # below a rule
    notes: list[str] = field(default_factory=list)


def marked(policy: str, clairvoyant: bool) -> str:
    return f"{policy} (clairvoyant)" if clairvoyant and "clairvoyant" not in policy else policy


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def headline(plan: Plan, subject: str) -> str:
    parts = [printable(plan.runner.city.name), format_settings(plan.settings)]
    return ", ".join(filter(None, [*parts, count_of(len(plan.seeds), "seed"), subject]))


def ranking_headline(plan: Plan, by: str) -> str:
    return headline(plan, f"ranked by {MEASURES[by].name.lower()}")


def ranking_tables(ranking: pd.DataFrame, comparisons: pd.DataFrame, by: str) -> list[Table]:
    """Return a table for each combination of swept settings."""
    others = [metric for metric in HEADLINE_METRICS if metric != by]
    header = ["Rank", "Policy", MEASURES[by].title, "Gap to best", "p"]
    header += [MEASURES[metric].title for metric in others]
    tables = []
    pairs = {format_settings(cell): part for cell, part in cells(comparisons)}
    for cell, part in cells(ranking):
        table = Table(format_settings(cell), header, name_columns=2)
        ranks = part["rank"].dropna().tolist()
        for row in part.to_dict("records"):
            ranked = pd.notna(row["rank"])
            texts = [
                "=" * (ranks.count(row["rank"]) > 1) + str(row["rank"]) if ranked else "-",
                marked(row["policy"], row["clairvoyant"]),
                _interval(row, by),
                *(["", ""] if math.isnan(row["gap"]) else _gap(row, by)),
                *(_interval(row, metric) for metric in others),
            ]
            (table.rows if ranked else table.apart).append(texts)
            table.notes += _row_notes(row, by, int(part["seeds"].max()))
        if table.title in pairs:
            table.notes += _ties_across_ranks(part, pairs[table.title])
        tables.append(table)
    return tables


def comparison_tables(comparisons: pd.DataFrame, by: str) -> list[Table]:
    header = ["Policy", "Against", f"Gap in {MEASURES[by].title.lower()}", "p"]
    return [
        Table(
            format_settings(cell),
            header,
            name_columns=2,
            rows=[[r["policy"], r["against"], *_gap(r, by)] for r in part.to_dict("records")],
        )
        for cell, part in cells(comparisons)
    ]


def ranking_notes(plan: Plan) -> list[str]:
    """Return what a reader needs to know about all the tables of a run."""
    policies = plan.runner.policies.values()
    notes = [
        "± is a 95 % interval. Gaps are paired by seed, and p has Holm's correction over all "
        "pairs. = marks policies that cannot be told from the first of their rank."
        if len(plan.seeds) > 1
        else "One seed gives no intervals, and this order may be chance."
    ]
    if any(loaded.clairvoyant for loaded in policies):
        notes.append(CLAIRVOYANT_NOTE)
    resolved = plan.resolved_settings
    for loaded in policies:
        settings = resolved[loaded.label]
        own = {
            name: settings[name]
            for name in loaded.env_kwargs
            if name in settings.keys() - _STEERING
            and any(other[name] != settings[name] for other in resolved.values())
        }
        if own:
            notes.append(f"Not like for like: {loaded.label} brings its {format_settings(own)}.")
    return notes


def _interval(row: dict[str, Any], metric: str) -> str:
    return MEASURES[metric].format(row[metric], row[f"{metric}_margin"])


def _gap(row: dict[str, Any], by: str) -> list[str]:
    p_value = row["p_value"]
    if math.isnan(p_value):
        verdict = ""
    elif p_value >= SIGNIFICANCE:
        verdict = f"{p_value:.2f} tie"
    else:
        verdict = "<0.001" if p_value < 0.001 else f"{p_value:.3f}"
    return [MEASURES[by].format(row["gap"], row["gap_margin"], signed=True), verdict]


def _ties_across_ranks(ranking: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    """Ties do not chain, so two neighbours may be tied although their ranks differ."""
    ranked = ranking[ranking["rank"].notna()].to_dict("records")
    p_values = pairs.set_index(["against", "policy"])["p_value"]
    return [
        f"{above['policy']} and {below['policy']} cannot be told apart either."
        for above, below in itertools.pairwise(ranked)
        if above["rank"] != below["rank"]
        and p_values[above["policy"], below["policy"]] >= SIGNIFICANCE
    ]


def _row_notes(row: dict[str, Any], by: str, most_seeds: int) -> list[str]:
    policy, seeds = row["policy"], row["seeds"]
    notes = []
    if row["gridlocks"]:
        notes.append(
            f"{policy}: gridlock ended {row['gridlocks']} of {count_of(seeds, 'episode')}; riders "
            "not picked up by then count as cancelled."
        )
    if math.isnan(row[by]):
        notes.append(f"{policy}: {MISSING} is a mean over no riders, and cannot be ranked.")
    elif pd.isna(row["rank"]) and (seeds < most_seeds or not row["clairvoyant"]):
        notes.append(f"{policy} is not ranked: it finished only {count_of(seeds, 'seed')}.")
    return notes
