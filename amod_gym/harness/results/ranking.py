"""Rank the episodes that :func:`amod_gym.evaluate` returns."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import pandas as pd

from ...base.errors import AmodError
from ...base.statistics import CONFIDENCE, holm, mean_interval, paired_difference
from ...sim.settings import Settings
from .measures import DEFAULT_METRIC, MEASURES, OWN_SETTINGS, measure

SIGNIFICANCE = 1 - CONFIDENCE


def rank(episodes: pd.DataFrame, by: str = DEFAULT_METRIC) -> pd.DataFrame:
    """Return one row a policy, best first, for each combination of swept settings.

    A policy shares the ``rank`` of a better one unless their paired test, after Holm's correction,
    tells them apart. ``gap`` is the paired difference from the best, with its ``p_value``. Each
    mean's 95 % interval is ± its ``_margin``. A policy comes last and has no rank if it is
    clairvoyant, brings its own world or scoring, or lacks a seed that another has. A metric that
    some of its episodes were played without is blank. Of a wrapper's metric, lower ranks first.
    """
    _check_metric(episodes, by)
    rows = [cell | row for cell, part in cells(episodes) for row in _rank_cell(part, by)]
    return pd.DataFrame(rows).astype({"rank": "Int64"}) if rows else pd.DataFrame()


def compare(episodes: pd.DataFrame, by: str = DEFAULT_METRIC) -> pd.DataFrame:
    """Return ``policy - against`` for every pair of ranked policies, with Holm's ``p_value``."""
    _check_metric(episodes, by)
    rows = []
    for cell, part in cells(episodes):
        pairs = _test_pairs(_by_seed(part, by)[_contenders(part, by)])
        rows += [cell | {"policy": b, "against": a} | test for (a, b), test in pairs.items()]
    columns = ["policy", "against", "gap", "gap_margin", "p_value"]
    return pd.DataFrame(rows, columns=swept_columns(episodes) + columns)


def _check_metric(episodes: pd.DataFrame, by: str) -> None:
    measure(by, added_metrics(episodes))
    if len(episodes) and by not in episodes:
        raise AmodError(f"These episodes have no {by}. Play them again with rank_by={by!r}.")


def _lacks(episodes: pd.DataFrame, metric: str) -> bool:
    """Whether some episode was played without a metric, as opposed to having no rider for it."""
    blank = episodes[metric].isna()
    if measure(metric, [metric]).over_riders:
        blank &= episodes["completion_rate"] > 0
    return bool(blank.any())


def added_metrics(episodes: pd.DataFrame) -> list[str]:
    """Return the columns of numbers that are not ours."""
    ours = {"seed", "policy", OWN_SETTINGS, *MEASURES, *swept_columns(episodes)}
    return [name for name in episodes.select_dtypes("number") if name not in ours]


def swept_columns(table: pd.DataFrame) -> list[str]:
    names = {setting.name for setting in fields(Settings)}
    return [column for column in table.columns if column in names]


def cells(table: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Yield each combination of swept settings with its rows."""
    if swept := swept_columns(table):
        for values, part in table.groupby(swept, sort=False, dropna=False):
            yield dict(zip(swept, values, strict=True)), part
    elif len(table):
        yield {}, table


def _by_seed(episodes: pd.DataFrame, metric: str) -> pd.DataFrame:
    if episodes.duplicated(["policy", "seed"]).any():
        raise AmodError(
            "These episodes hold one policy twice on a seed. Give each policy its own label, and "
            "each setting that differs a column."
        )
    return episodes.pivot(index="seed", columns="policy", values=metric)


def _contenders(episodes: pd.DataFrame, by: str) -> list[str]:
    """Return the policies that can be ranked, best first."""
    groups = episodes.groupby("policy", sort=False)
    fair = ~groups["clairvoyant"].any() & (groups.size() == episodes["seed"].nunique())
    fair &= pd.Series({policy: not _lacks(part, by) for policy, part in groups})
    own = pd.Series({policy: _own_settings(part) for policy, part in groups})
    if own.nunique() > 1:  # if all bring the same, they are alike
        fair &= own == ""
    scores = groups[by].mean()[fair].dropna() * measure(by, [by]).sign
    return list(scores.sort_values(kind="stable").index)


def _own_settings(episodes: pd.DataFrame) -> str:
    return max(episodes[OWN_SETTINGS].dropna(), default="") if OWN_SETTINGS in episodes else ""


def _test_pairs(values: pd.DataFrame) -> dict[tuple[str, str], dict[str, float]]:
    """Test each column against each before it."""
    pairs = list(itertools.combinations(values.columns, 2))
    tests = [paired_difference(values[worse], values[better]) for better, worse in pairs]
    p_values = holm([test.p_value for test in tests])
    return {
        pair: {"gap": test.mean, "gap_margin": test.margin, "p_value": float(p_value)}
        for pair, test, p_value in zip(pairs, tests, p_values, strict=True)
    }


def _ranks(order: list[str], tests: dict[tuple[str, str], dict[str, float]]) -> dict[str, int]:
    """Each policy ties with the first of the group above it, or else starts a new group."""
    ranks = dict.fromkeys(order[:1], 1)
    for place, policy in enumerate(order[1:], start=2):
        above = ranks[order[place - 2]]
        test = tests[order[above - 1], policy]
        ranks[policy] = above if test["p_value"] >= SIGNIFICANCE or test["gap"] == 0 else place
    return ranks


def _rank_cell(episodes: pd.DataFrame, by: str) -> list[dict[str, Any]]:
    values, order = _by_seed(episodes, by), _contenders(episodes, by)
    tests = _test_pairs(values[order])
    ranks = _ranks(order, tests)
    metrics = [*filter(episodes.__contains__, MEASURES), *added_metrics(episodes)]
    rows = []
    for policy, part in episodes.groupby("policy", sort=False):
        row = {"rank": ranks.get(policy), "policy": policy}
        for metric in metrics:
            known = [] if _lacks(part, metric) else part[metric]
            row[metric], row[f"{metric}_margin"] = mean_interval(known)
        row |= dict.fromkeys(("gap", "gap_margin", "p_value"), math.nan)
        if policy in order[1:]:
            row |= tests[order[0], policy]
        elif order and policy != order[0] and not (_lacks(part, by) or _own_settings(part)):
            row["gap"], row["gap_margin"], _ = paired_difference(values[policy], values[order[0]])
        row["seeds"], row["gridlocks"] = len(part), int(part["gridlock"].sum())
        row["clairvoyant"] = bool(part["clairvoyant"].any())
        rows.append(row | ({OWN_SETTINGS: _own_settings(part)} if OWN_SETTINGS in part else {}))
    place = {policy: index for index, policy in enumerate(order)}
    return sorted(rows, key=lambda row: (row["clairvoyant"], place.get(row["policy"], len(order))))
