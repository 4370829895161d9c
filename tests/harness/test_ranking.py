import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from amod_gym import AmodError
from amod_gym.base.statistics import holm, mean_interval, paired_difference
from amod_gym.harness import compare, rank
from amod_gym.harness.results.tables import ranking_tables
from amod_gym.sim.metrics import METRICS

DAYS = np.array([100.0, 300.0, 200.0, 400.0, 150.0, 250.0])  # seeds differ far more than policies
WOBBLE = np.array([1.0, -1.0, 1.0, -1.0, 1.0, -1.0])


def episodes(clairvoyant=(), **values_by_policy):
    return pd.DataFrame(
        {"policy": policy, "seed": seed, **dict.fromkeys(METRICS, value), "gridlock": False}
        | {"clairvoyant": policy in clairvoyant}
        for policy, values in values_by_policy.items()
        for seed, value in enumerate(values)
    )


def ranks(table, *by):
    return [(row["policy"], row["rank"]) for row in rank(table, *by).to_dict("records")]


@pytest.mark.parametrize("count", [2, 3, 30])
def test_intervals_and_paired_tests_agree_with_scipy(count):
    first, second = np.random.default_rng(count).normal(50, 9, (2, count))
    mean, margin = mean_interval(first)
    expected = stats.t.interval(0.95, count - 1, first.mean(), stats.sem(first))
    assert (mean - margin, mean + margin) == pytest.approx(expected)
    gap, margin, p_value = paired_difference(first, second)
    expected = stats.ttest_rel(first, second)
    assert p_value == pytest.approx(expected.pvalue)
    assert (gap - margin, gap + margin) == pytest.approx(tuple(expected.confidence_interval()))


def test_an_interval_worked_on_paper():
    # s = 2 and n = 3, and the tables give t = 4.303 for two degrees of freedom.
    assert mean_interval([1, 3, math.nan, 5]) == pytest.approx((3, 4.303 * 2 / 3**0.5), abs=1e-3)


def test_too_few_values_say_nothing():
    assert mean_interval([7]) == pytest.approx((7, math.nan), nan_ok=True)
    assert np.isnan(mean_interval([math.nan])).all()
    assert math.isnan(paired_difference([1], [2]).p_value)


def test_holm_worked_on_paper():
    # In order: 4 × 0.005, 3 × 0.01, 2 × 0.03, and 0.04 raised to the one before it.
    adjusted = holm([0.01, 0.04, math.nan, 0.03, 0.005])
    assert adjusted == pytest.approx([0.03, 0.06, math.nan, 0.06, 0.02], nan_ok=True)
    assert holm([0.7, 0.8]).tolist() == [1, 1]


def test_pairing_finds_a_gap_that_the_intervals_hide_and_a_tie_stays_a_tie():
    table = episodes(slow=DAYS + 10 - WOBBLE, best=DAYS, close=DAYS + 0.1 + WOBBLE, same=DAYS)
    assert ranks(table) == [("best", 1), ("same", 1), ("close", 1), ("slow", 4)]
    slow = rank(table).iloc[-1]
    assert slow["gap"] == pytest.approx(10)
    assert slow["gap_margin"] < 10 < slow["mean_system_time_s_margin"]


def test_the_correction_counts_every_pair():
    two = {"a": DAYS, "b": DAYS + 1.3 + WOBBLE}
    raw = stats.ttest_rel(*two.values()).pvalue
    assert 0.025 < raw < 0.05
    assert ranks(episodes(**two)) == [("a", 1), ("b", 2)]
    three = episodes(**two, c=DAYS + 1.4 + 9 * WOBBLE)
    assert ranks(three) == [("a", 1), ("b", 1), ("c", 1)]
    pairs = compare(three).set_index(["policy", "against"])
    assert pairs.loc[("b", "a"), "p_value"] == pytest.approx(3 * raw)


def test_a_tie_between_two_ranks_is_said():
    table = episodes(a=DAYS, b=DAYS + 1 + 9 * WOBBLE, c=DAYS + 2)
    (shown,) = ranking_tables(rank(table), compare(table), "mean_system_time_s")
    assert [row[0] for row in shown.rows] == ["=1", "=1", "3"]
    assert shown.notes == ["b and c cannot be told apart either."]


def test_more_completed_is_better():
    table = episodes(low=DAYS, high=DAYS + 1)
    assert ranks(table, "completion_rate") == [("high", 1), ("low", 2)]


def test_the_clairvoyant_and_the_unfinished_are_not_ranked():
    table = episodes(["seer"], seer=DAYS - 50, lucky=DAYS[:1] - 9, a=DAYS, b=DAYS + 1)
    assert ranks(table) == [("a", 1), ("b", 2), ("lucky", None), ("seer", None)]
    assert rank(table)["gap"].tolist()[2:] == [-9, -50]
    assert compare(table)[["policy", "against"]].to_numpy().tolist() == [["b", "a"]]


def test_each_combination_of_a_sweep_is_ranked_alone():
    few, many = episodes(a=DAYS, b=DAYS + 1), episodes(a=DAYS + 1, b=DAYS)
    swept = pd.concat([few.assign(fleet_size=5), many.assign(fleet_size=9)])
    assert ranks(swept) == [("a", 1), ("b", 2), ("b", 1), ("a", 2)]
    with pytest.raises(AmodError, match="twice on a seed"):
        rank(pd.concat([few, many]))
