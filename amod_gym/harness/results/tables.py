"""Results in words and rounded figures, the same for the terminal and the report."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...base.values import count_of, format_settings, format_value, printable
from ..running.plan import Plan
from .measures import HEADLINE_METRICS, MEASURES, MISSING, OWN_SETTINGS, measure
from .ranking import SIGNIFICANCE, cells, compare, rank
from .run_results import Results

_LONGEST_VALUE = 100
CLAIRVOYANT_NOTE = (
    "A clairvoyant policy is told the coming requests. It is a reference, not a rival or a "
    "proven bound."
)


@dataclass
class Table:
    title: str
    header: list[str]
    name_columns: int  # how many of the first columns say which row this is
    rows: list[list[str]] = field(default_factory=list)
    apart: list[list[str]] = field(default_factory=list)  # below a rule
    notes: list[str] = field(default_factory=list)


@dataclass
class Summary:
    headline: str
    tables: list[Table]
    notes: list[str]  # on how to read them all
    cautions: list[str] = field(default_factory=list)


def marked(policy: str, clairvoyant: bool) -> str:
    return f"{policy} (clairvoyant)" if clairvoyant and "clairvoyant" not in policy else policy


def headline(plan: Plan, subject: str) -> str:
    shown = {name: brief(format_value(value)) for name, value in plan.settings.items()}
    parts = [printable(plan.city.name), format_settings(shown)]
    return ", ".join(filter(None, [*parts, count_of(len(plan.seeds), "seed"), subject]))


def brief(text: str) -> str:
    """Cut short a long value, such as a node for every vehicle."""
    return printable(text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…")


def summarise(results: Results, by: str) -> Summary:
    summary = summarise_episodes(results.episodes, by)
    summary.headline = headline(results.plan, _ranked_by(by))
    summary.cautions = list(map(str, results.cautions()))
    return summary


def summarise_episodes(episodes: pd.DataFrame, by: str) -> Summary:
    tables = ranking_tables(rank(episodes, by), compare(episodes, by), by)
    seeds = episodes["seed"].nunique()
    notes = [
        "± is a 95 % interval. Gaps are paired by seed, and p has Holm's correction over all "
        "pairs. = marks policies that cannot be told from the first of their rank."
        if seeds > 1
        else "One seed gives no intervals, and this order may be chance."
    ]
    if episodes["clairvoyant"].any():
        notes.append(CLAIRVOYANT_NOTE)
    return Summary(f"{count_of(seeds, 'seed')}, {_ranked_by(by)}", tables, notes)


def _ranked_by(by: str) -> str:
    if by in MEASURES:
        return f"ranked by {MEASURES[by].name.lower()}"
    return f"ranked by {printable(by)}, lowest first"


def ranking_tables(ranking: pd.DataFrame, comparisons: pd.DataFrame, by: str) -> list[Table]:
    """Return a table for each combination of swept settings."""
    others = [metric for metric in HEADLINE_METRICS if metric != by]
    header = ["Rank", "Policy", measure(by, [by]).title, "Gap to best", "p"]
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
    header = ["Policy", "Against", f"Gap in {measure(by, [by]).title.lower()}", "p"]
    return [
        Table(
            format_settings(cell),
            header,
            name_columns=2,
            rows=[[r["policy"], r["against"], *_gap(r, by)] for r in part.to_dict("records")],
        )
        for cell, part in cells(comparisons)
    ]


def metric_tables(ranking: pd.DataFrame, metrics: list[str]) -> list[Table]:
    """Return each policy's means, in a table for each combination of swept settings."""
    header = ["Policy", *(measure(metric, metrics).title for metric in metrics)]
    tables = []
    for cell, part in cells(ranking):
        tables.append(table := Table(format_settings(cell), header, name_columns=1))
        for row in part.to_dict("records"):
            texts = [marked(row["policy"], row["clairvoyant"])]
            texts += [_interval(row, metric) for metric in metrics]
            (table.rows if pd.notna(row["rank"]) else table.apart).append(texts)
    return tables


def _interval(row: dict[str, Any], metric: str) -> str:
    return measure(metric, [metric]).format(row[metric], row[f"{metric}_margin"])


def _gap(row: dict[str, Any], by: str) -> list[str]:
    p_value = row["p_value"]
    if math.isnan(p_value):
        verdict = ""
    elif p_value >= SIGNIFICANCE:
        verdict = f"{p_value:.2f} tie"
    else:
        verdict = "<0.001" if p_value < 0.001 else f"{p_value:.3f}"
    return [measure(by, [by]).format(row["gap"], row["gap_margin"], signed=True), verdict]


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
    if own := row.get(OWN_SETTINGS):
        verdict = "is not ranked: it " * pd.isna(row["rank"])
        notes.append(f"{policy} {verdict}brings its own {brief(own)}, in place of the run's.")
    if math.isnan(row[by]):
        why = (
            "some episodes lack it" if row["completion_rate"] > 0 else "it is a mean over no riders"
        )
        notes.append(f"{policy} is not ranked, and shows {MISSING}: {why}.")
    elif pd.isna(row["rank"]) and (seeds < most_seeds or not (own or row["clairvoyant"])):
        notes.append(f"{policy} is not ranked: it finished only {count_of(seeds, 'seed')}.")
    return notes
