"""Student's t intervals, paired tests and Holm's correction. NaN means "cannot be said"."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from .arrays import Floats

CONFIDENCE = 0.95


class Interval(NamedTuple):
    mean: float
    margin: float  # half the interval's width


class Difference(NamedTuple):
    mean: float
    margin: float
    p_value: float  # two-sided, against no difference


def mean_interval(values: ArrayLike) -> Interval:
    """Return the mean of the values that are not NaN, and its margin if there are two or more."""
    mean, error, count = _standard_error(values)
    return Interval(mean, float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * error)


def paired_difference(first: ArrayLike, second: ArrayLike) -> Difference:
    """Return the paired t-test of ``first - second``, whose values match seed for seed."""
    differences = np.asarray(first, float) - np.asarray(second, float)
    mean, error, count = _standard_error(differences)
    # With no spread, the two are either identical or surely different.
    p_value = float(mean == 0) if error == 0 else 2 * float(stdtr(count - 1, -abs(mean / error)))
    return Difference(*mean_interval(differences), p_value)


def holm(p_values: ArrayLike) -> Floats:
    """Return p-values adjusted for being tested together. NaNs do not count as tests."""
    raw = np.asarray(p_values, float)
    order = np.argsort(raw)[: np.count_nonzero(~np.isnan(raw))]  # NaNs sort last
    adjusted = np.full(len(raw), np.nan)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def _standard_error(values: ArrayLike) -> tuple[float, float, int]:
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    count = len(known)
    mean = float(known.mean()) if count else math.nan
    return mean, float(known.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan, count
