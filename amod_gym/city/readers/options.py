"""What a user can say about their files where the files do not say it."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ...errors import AmodError, suggest
from .columns import ROLES

DIRECTIONS = ("auto", "one-way", "two-way")
LENGTH_UNITS = ("m", "km", "mi", "ft")
DATE_ORDERS = ("day-first", "month-first")


@dataclass(frozen=True)
class Options:
    """The reading options of ``build_city``, which describes them."""

    columns: Mapping[str, str]
    direction: str = "auto"
    length_unit: str | None = None
    network_crs: str | None = None
    trips_crs: str | None = None
    snap_m: float = 250.0
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        for role in self.columns:
            _check_choice("column role", role, ROLES)
        _check_choice("direction", self.direction, DIRECTIONS)
        _check_choice("length unit", self.length_unit, LENGTH_UNITS)
        _check_choice("date order", self.date_order, DATE_ORDERS)
        if self.decimal not in (None, ".", ","):
            raise AmodError(f"The decimal mark is '.' or ',', not {self.decimal!r}.")
        if not self.snap_m > 0:
            raise AmodError(f"The snapping distance must be above 0 m, not {self.snap_m}.")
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


def _check_choice(what: str, value: str | None, known: Iterable[str]) -> None:
    if value is not None and value not in known:
        raise AmodError(f"There is no {what} {value!r}. {suggest(str(value), known)}")
