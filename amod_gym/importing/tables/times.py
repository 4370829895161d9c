"""Dates and times, as seconds since 1970 on the city's own clock."""

import math
import re
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser as date_parser

from ...base.arrays import Floats
from ...base.errors import AmodError
from ...base.limits import MAX_TRIPS
from ..columns import SECONDS, plain, unit_in
from ..options import Options
from .table import Table
from .values import NumberReader, as_text, each_distinct, tidy

DAY_S = 86_400
_EPOCH = datetime(1970, 1, 1)
_EXCEL_DAYS_TO_1970 = 25_569
_LATEST_S = 200_000_000_000
_AROUND_CLOCK = r"^(?P<before>|.*?\D)(?P<clock>\d{1,3}:\d\d(?::\d\d)?)(?:[.,]\d+)?(?P<after>.*)$"
_ZONE = re.compile(r"\s*(?:z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?(?!\S)")
_HALF_DAY = re.compile(r"(?<![a-z])([ap])\.?m\b\.?|([上下])午")
_YEAR_LAST = r"(?:^|[^-/.\d])(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)[-/.]\d\d"


class TimeReader:
    """Reads one column chunk by chunk. What is no time becomes NaN; a bare clock is on day 0."""

    def __init__(self, table: Table, role: str, options: Options) -> None:
        self.remark: str | None = None  # a guess that the user should hear of
        self._table, self._role = table, role
        self._timezone = options.timezone
        self._date_order = options.date_order
        self._numbers = NumberReader(table, role, options.decimal)
        self._number_form: str | None = None

    def __call__(self, cells: pd.Series) -> Floats:
        if pd.api.types.is_datetime64_any_dtype(cells):
            time_s = self._from_datetimes(cells)
        elif pd.api.types.is_timedelta64_dtype(cells):
            time_s = cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)
        elif pd.api.types.is_numeric_dtype(cells):
            time_s = self._from_numbers(self._numbers(cells))
        else:
            time_s = self._from_text(as_text(cells))
        return np.where(np.abs(time_s) < _LATEST_S, np.floor(time_s), np.nan)

    def _from_datetimes(self, times: pd.Series) -> Floats:
        if times.dt.tz is not None:
            if self._timezone is None:
                self.remark = f"taken in {times.dt.tz} (--timezone moves them to the city's clock)"
            times = times.dt.tz_convert(self._timezone or times.dt.tz).dt.tz_localize(None)
        return _seconds(times)

    def _from_text(self, text: pd.Series) -> Floats:
        try:  # plain ISO 8601, by far the most common, has a fast way
            return _seconds(pa.array(text.mask(text == "")).cast(pa.timestamp("us")).to_pandas())
        except pa.ArrowInvalid:
            pass
        sample = text[text != ""].head(1000)
        if sample.str.fullmatch(r"(?:[\d, ]*\.?\d+([eE]\+?\d+)?|[\d. ]+,\d+)").mean() > 0.5:
            return self._from_numbers(self._numbers(text))
        # Few dates and few clock times make up many rows, so each part is read once.
        parts = pc.extract_regex(pa.array(text), _AROUND_CLOCK)
        before, clock, after = (as_text(pc.struct_field(parts, i).to_pandas()) for i in range(3))
        around = (before + "|" + after).where(clock != "", text + "|")
        day_s, half_day, offset_s = each_distinct(around, self._read_around, np.float64).T
        clock_s = each_distinct(clock, read_clock_s, np.float64)
        clock_s = np.where(half_day >= 0, clock_s % (DAY_S / 2) + half_day * DAY_S / 2, clock_s)
        time_s: Floats = np.where(text.str.contains("[0-9\uff10-\uff19]"), day_s + clock_s, np.nan)
        zoned = np.isfinite(offset_s)
        if zoned.any() and self._timezone is None:
            self.remark = "taken as written, without their UTC offsets (--timezone applies them)"
        elif zoned.any():
            time_s[zoned] = self._from_utc(time_s[zoned] - offset_s[zoned])
        return time_s

    def _read_around(self, text: str) -> tuple[float, float, float]:
        """Read what stands before and after a clock: the day, 0 for AM or 1 for PM, the offset."""
        text = tidy(text).casefold()
        half_day = offset_s = math.nan
        if half := _HALF_DAY.search(text):
            half_day = float((half[1] or half[2]) in "p下")
            text = text.replace(half[0], "")
        before, _, after = text.partition("|")
        zone = _ZONE.match(after)
        if zone and zone[0].strip():
            offset_s = int(zone[2] or 0) * 3600 + int(zone[3] or 0) * 60
            offset_s *= -1 if zone[1] == "-" else 1
            after = after[zone.end() :]
        before = re.sub(r"(?<=\d)t$|[日_:]$", "", before.strip())
        day = re.sub(r"(?<=\d)\s*[年月]\s*", "-", f"{before} {after}").strip(" ,")
        return self._read_day_s(day) if day else 0.0, half_day, offset_s

    def _read_day_s(self, text: str) -> float:
        numeric = re.search(_YEAR_LAST, text)
        day_first = bool(numeric and numeric["a"] != numeric["b"] and self._is_day_first())
        try:
            # Two defaults show up a date with a part missing, which dateutil would fill in.
            one, other = (
                date_parser.parse(text.upper(), default=default, dayfirst=day_first, ignoretz=True)
                for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
            )
        except (ValueError, ArithmeticError):
            return math.nan
        return (one - _EPOCH).total_seconds() if one == other else math.nan

    def _is_day_first(self) -> bool:
        self._date_order = self._date_order or _find_date_order(self._table)
        return self._date_order == "day-first"

    def _from_numbers(self, numbers: Floats) -> Floats:
        if np.isnan(numbers).all():
            return numbers
        heading = self._table.heading(self._role)
        form = self._number_form = self._number_form or _number_form(numbers, heading)
        if form.startswith("%"):
            digits = pd.Series(numbers).map("{:.0f}".format)
            return _seconds(pd.to_datetime(digits, format=form, errors="coerce"))
        if form == "serial":
            self.remark = "taken as a spreadsheet's serial dates"
            return np.round((numbers - _EXCEL_DAYS_TO_1970) * DAY_S)
        if form == "elapsed":
            unit_s = unit_in(heading, SECONDS) or 1.0
            unit = {1: "seconds", 60: "minutes", 3600: "hours"}[int(unit_s)]
            self.remark = f"taken as {unit} after midnight"
            return numbers * unit_s
        if self._timezone is None:
            self.remark = "taken as Unix time, in UTC (--timezone moves them to the city's clock)"
        return self._from_utc(numbers / {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[form])

    def _from_utc(self, time_s: Floats) -> Floats:
        if self._timezone is None:
            return time_s
        in_range = np.where(np.abs(time_s) < 9e9, np.floor(time_s), np.nan)
        return self._from_datetimes(pd.Series(pd.to_datetime(in_range, unit="s", utc=True)))


def read_clock_s(clock: str) -> float:
    """Read H:MM or H:MM:SS. Hours may pass 24, as in timetables."""
    hours, minutes, seconds, *_ = [int(part or 0) for part in clock.split(":")] + [0, 0]
    return hours * 3600 + minutes * 60 + seconds if minutes < 60 and seconds <= 60 else math.nan


def _seconds(times: pd.Series) -> Floats:
    whole = times.to_numpy("datetime64[s]", na_value=np.datetime64("NaT", "s"))
    return np.where(np.isnat(whole), np.nan, whole.astype(np.int64))


def _number_form(numbers: Floats, heading: str) -> str:
    """Tell by their size what numbers in a column of times count."""
    low, middle, high = np.nanquantile(numbers, [0.02, 0.5, 0.98], method="nearest")
    for form, scale in {"%Y%m%d": 1e4, "%Y%m%d%H%M": 1e8, "%Y%m%d%H%M%S": 1e10}.items():
        if low / scale >= 1990 and high / scale < 2100:
            return form
    for form, scale in {"ns": 1e17, "us": 1e14, "ms": 1e11, "s": 1e8}.items():
        if middle >= scale:
            return form
    # Serial dates of 1990 to 2064 could be seconds, but then would all lie within half an hour.
    counts_seconds = unit_in(heading, SECONDS) or plain(heading) == "rqtime"
    like_dates = low > 32_874 and high < min(60_000, low + 1800)
    has_days = np.nanmax(numbers % 1) > 0 or "date" in plain(heading)
    return "serial" if like_dates and has_days and not counts_seconds else "elapsed"


def _find_date_order(table: Table) -> str:
    """Search the file for a date that can be read only one way."""
    roles = [role for role in ("start_time", "end_time", "date") if table.has(role)]
    example = ""
    for chunk in table.chunks(MAX_TRIPS):
        text = pd.concat([as_text(chunk[role]) for role in roles], ignore_index=True)
        dates = pc.extract_regex(pa.array(text), _YEAR_LAST)
        text, dates = text[np.asarray(dates.is_valid())], dates.drop_null()
        first, second = (np.asarray(pc.struct_field(dates, n).cast(pa.int8())) for n in "ab")
        day_first = text[(first > 12) & (first <= 31) & (second <= 12)]
        month_first = text[(second > 12) & (second <= 31) & (first <= 12)]
        if len(day_first) and len(month_first):
            raise AmodError(
                f"{table.name} has dates both ways round, such as {day_first.iloc[0]!r} and "
                f"{month_first.iloc[0]!r}. Write them all as year-month-day."
            )
        if len(day_first) or len(month_first):
            return "day-first" if len(day_first) else "month-first"
        example = example or next(iter(text[first != second]), "")
    if re.search(r"\d\.\d\d?\.\d", example):  # nobody writes the month first with points
        return "day-first"
    raise AmodError(
        f"Dates such as {example!r} in {table.name} could have the day or the month first. Say "
        "which, with --date-order day-first or --date-order month-first."
    )
