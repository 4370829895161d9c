"""Checks on single settings. Each returns a plain value, or says what it expected."""

import math
import re
from collections.abc import Callable, Iterable
from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np

from ..base.errors import warn_ignored
from ..city.travel_times import DAY_S


class Expected(Exception):
    """Carries what a setting should have been."""


def number(low: float, high: float, *, above: bool = False) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        if _is_number(value) and low <= value <= high and not (above and value == low):
            return float(value)
        start = f"above {low:g}" if above else f"from {low:g}"
        raise Expected(f"a number {start}" + (f" up to {high:,.10g}" if high < math.inf else ""))

    return parse


def whole(low: int, high: int = 2**31 - 1) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        if _is_number(value) and low <= value <= high and value == int(value):
            return int(value)
        raise Expected(f"a whole number from {low}" + (f" to {high:,}" if high <= DAY_S else ""))

    return parse


def one_of(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if isinstance(value, str) and value in choices:
            return value
        raise Expected("one of " + ", ".join(map(repr, choices)))

    return parse


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def flag(value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise Expected("True or False")


def hourly_rates(value: Any) -> tuple[float, ...]:
    rates = list(value) if isinstance(value, Iterable) else [value]
    if rates and all(_is_number(rate) and 0 <= rate < math.inf for rate in rates):
        return tuple(map(float, rates))
    raise Expected("one rate of 0 or more for each hour, such as (600, 1200, 600)")


def hour_range(value: Any) -> tuple[int, int]:
    written = re.fullmatch(r"(\d\d?)-(\d\d?)", value) if isinstance(value, str) else None
    ends = [int(end) for end in written.groups()] if written else value
    ends = list(ends) if isinstance(ends, Iterable) else []
    if len(ends) == 2 and all(_is_number(end) and end in range(25) for end in ends):
        return int(ends[0]), int(ends[1])
    raise Expected("the whole hours of the day from and to, such as (7, 10) or '22-2'")


def moment(value: Any) -> str:
    try:
        parsed = datetime.fromisoformat(str(value))
    except ValueError:
        raise Expected("a date and time, such as '2015-01-15 07:30'") from None
    plain = parsed.replace(tzinfo=None).isoformat(" ", "seconds")
    if parsed.tzinfo is not None:
        warn_ignored(
            f"The UTC offset of {value} is ignored: replay_from and replay_until are on the city's "
            f"own clock, so this is read as {plain}. Give the local time, with no offset."
        )
    return plain


def start_nodes(value: Any) -> str | tuple[int | str, ...]:
    if isinstance(value, str) and value in ("uniform", "demand"):
        return value
    ids = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if ids and all(isinstance(one, str) or (_is_number(one) and one % 1 == 0) for one in ids):
        return tuple(str(one) if isinstance(one, str) else int(one) for one in ids)
    raise Expected("'uniform', 'demand', or one of the city's node ids for each vehicle")


def matching(value: Any) -> Any:
    named = isinstance(value, str) and (value in ("nearest", "insertion", "batch") or ":" in value)
    if named or callable(value):
        return value
    raise Expected("'nearest', 'insertion', 'batch', or a function, also as 'module:function'")
