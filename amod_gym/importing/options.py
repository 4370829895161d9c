"""What a user can say about their files where the files do not say it."""

import codecs
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ..base.errors import AmodError, suggest
from .columns import ROLES

DIRECTIONS = ("auto", "one-way", "two-way")
LENGTH_UNITS = ("m", "km", "mi", "ft")
TRAVEL_TIME_UNITS = ("s", "min", "h", "km/h", "mph", "m/s")
DATE_ORDERS = ("day-first", "month-first")


@dataclass(frozen=True)
class Options:
    """The options of ``build_city``, which describes them."""

    columns: Mapping[str, str]
    direction: str = "auto"
    length_unit: str | None = None
    network_crs: str | None = None
    trips_crs: str | None = None
    snap_m: float = 250.0
    hours: tuple[int, int] | None = None
    days: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    travel_times: Any = None
    travel_time_unit: str | None = None
    duration_unit: str | None = None
    time_step_s: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise AmodError("columns maps roles to names, such as {'origin_x': 'LON_A'}.")
        for role in self.columns:
            _check_choice("column role", role, ROLES)
        _check_choice("direction", self.direction, DIRECTIONS)
        _check_choice("length unit", self.length_unit, LENGTH_UNITS)
        _check_choice("date order", self.date_order, DATE_ORDERS)
        _check_choice("travel time unit", self.travel_time_unit, TRAVEL_TIME_UNITS)
        _check_choice("duration unit", self.duration_unit, ("ms", "s", "min", "h"))
        if self.time_step_s is not None and self.time_step_s not in range(1, 86_401):
            raise AmodError(
                f"The time step is 1 to 86,400 whole seconds, not {self.time_step_s!r}."
            )
        if self.decimal not in (None, ".", ","):
            raise AmodError(f"The decimal mark is '.' or ',', not {self.decimal!r}.")
        _check_positive("snapping distance in metres", self.snap_m)
        _check_positive("number of days", 1 if self.days is None else self.days)
        _check_hours(self.hours)
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise AmodError(
                f"There is no encoding {self.encoding!r}. Try utf-8, utf-16, gbk or cp1252."
            ) from None
        try:
            if self.timezone is not None:
                ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise AmodError(
                f"There is no time zone {self.timezone!r}. Use a name like Asia/Shanghai."
            ) from None

    def asks_for_times(self, word: str) -> bool:
        """Tell whether ``travel_times`` is this word, and not a table."""
        return isinstance(self.travel_times, str) and self.travel_times.lower() == word


def _check_positive(what: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise AmodError(f"The {what} must be a number above 0, not {value!r}.")


def _check_hours(hours: object) -> None:
    match hours:
        case None:
            return
        case (start, end) if start in range(24) and end in range(25):
            return
    raise AmodError(f"The hours are a start from 0 to 23 and an end from 0 to 24, not {hours!r}.")


def _check_choice(what: str, value: str | None, known: Iterable[str]) -> None:
    if value is not None and value not in known:
        raise AmodError(f"There is no {what} {value!r}. {suggest(str(value), known)}")
