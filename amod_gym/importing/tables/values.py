"""Numbers and ids, however they were typed."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from ...base.arrays import Floats
from ...base.errors import AmodError
from ..columns import SECONDS
from .table import Table

_PLAIN_NUMBER = r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TYPED_NUMBER = re.compile(
    r"(?P<before>[-+(]?) ?(?P<digits>[\d.,][\d.,' ]*?)(?P<exponent>e[-+]?\d+)?"
    r"(?P<after>[-)]?) ?°? ?(?P<unit>[^\W\d]*)"
)
_MAYBE_THOUSANDS = r"-?[1-9][0-9]{0,2}[.,][0-9]{3}(?: ?[^0-9.,eE]*)"


def as_text(cells: pd.Series) -> pd.Series:
    """Return cells as trimmed text; a missing one is empty."""
    return cells.astype("string[pyarrow]").fillna("").str.strip()


def each_distinct(cells: pd.Series, read: Callable[[Any], Any], dtype: DTypeLike) -> NDArray[Any]:
    """Call ``read`` once for each distinct cell, and return its answer for every cell."""
    codes, distinct = pd.factorize(cells)
    answers: NDArray[Any] = np.array([read(cell) for cell in distinct.tolist()], dtype=dtype)[codes]
    return answers


def tidy(text: str) -> str:
    """Undo full-width digits, no-break spaces and typographic dashes."""
    return re.sub("[−–]", "-", unicodedata.normalize("NFKC", text)).strip()


def id_keys(table: Table, cells: pd.Series) -> NDArray[Any]:
    """Return the ``id_key`` of each cell."""
    text = as_text(cells)
    if table.separator == ";":  # where the comma is decimal, the point groups thousands
        grouped = text.str.fullmatch(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+")
        text = text.mask(grouped, text.str.replace(".", "", regex=False))
    return each_distinct(text, id_key, object)


def id_key(text: str) -> str:
    """Spell an id so that 1200, 1200.0, 1.2e+03 and 1,200 meet. Other text stays as it is."""
    if text.isascii() and text.isdigit():
        return text
    text = tidy(text)
    if re.fullmatch(r"[1-9]\d{0,2}([, ]\d{3})+", text):
        return re.sub("[, ]", "", text)
    if re.fullmatch(r"-?\d{1,19}([.,]0+|([.,]\d+)?[eE]\+\d\d?)", text):
        number = Decimal(text.replace(",", "."))
        if number == int(number):
            return str(int(number))
    return text


class NumberReader:
    """Reads one column chunk by chunk, with one decimal mark. What is no number becomes NaN.

    ``units`` gives the size of each unit that may follow a number, and ``bare`` that of none.
    """

    def __init__(
        self,
        table: Table,
        role: str,
        decimal: str | None,
        units: Mapping[str, float] | None = None,
        bare: float = 1.0,
    ) -> None:
        self._where = table.where(role)
        self._usual_mark = "," if table.separator == ";" else "."
        self._mark = decimal
        self._units = {**(units or {}), "": bare}

    def __call__(self, cells: pd.Series) -> Floats:
        if pd.api.types.is_numeric_dtype(cells):
            numbers = cells.to_numpy(np.float64, na_value=np.nan) * self._units[""]
        else:
            numbers = self._from_text(as_text(cells))
        return np.where(np.isfinite(numbers), numbers, np.nan)

    def _from_text(self, text: pd.Series) -> Floats:
        self._mark = self._mark or self._find_mark(text)
        pointed = text
        if self._mark == ",":  # a point then sends the cell the slow way
            pointed = text.str.replace(".", "?", regex=False).str.replace(",", ".", regex=False)
        plain = pointed.str.fullmatch(_PLAIN_NUMBER).to_numpy(bool)
        numbers = np.empty(len(text))
        numbers[plain] = pointed[plain].astype("float64[pyarrow]").to_numpy() * self._units[""]
        numbers[~plain] = each_distinct(text[~plain], self._typed_number, np.float64)
        return numbers

    def _find_mark(self, text: pd.Series) -> str | None:
        marked = text[text.str.contains("[0-9][.,][0-9]")]
        if marked.empty:
            return None
        telling = marked[~marked.str.fullmatch(_MAYBE_THOUSANDS)].head(1000).tolist()
        if telling:
            votes = [_decimal_mark(cell) for cell in telling]
            return max(".,", key=votes.count)
        # Every one is like 1,234 or 1.234. Files with semicolons use commas, and others points.
        example = marked.iloc[0]
        all_marked = len(marked) == text.str.contains("[0-9]").sum()
        if self._usual_mark in example:
            return self._usual_mark
        if "." in example and all_marked:
            return "."
        raise AmodError(
            f"{example!r} in {self._where} could have a decimal mark or a thousands separator. "
            "Say which mark is the decimal one, with --decimal . or --decimal ,"
        )

    def _typed_number(self, text: str) -> float:
        match = _TYPED_NUMBER.fullmatch(tidy(text).casefold())
        if not match or match["unit"] not in self._units:
            return math.nan
        digits, mark = match["digits"], self._mark or "."
        if re.fullmatch(rf"\d{{1,3}}([^\d{mark}]\d{{3}})+([{mark}]\d*)?", digits):
            digits = re.sub(rf"[^\d{mark}]", "", digits)
        try:
            number = float(digits.replace(",", ".") + (match["exponent"] or ""))
        except ValueError:
            return math.nan
        negative = match["before"] in ("-", "(") or match["after"] == "-"
        return (-number if negative else number) * self._units[match["unit"]]


def _decimal_mark(number: str) -> str:
    last = max(".,", key=number.rfind)
    return last if number.count(last) == 1 else ".,".replace(last, "")


class DurationReader:
    """Reads seconds from numbers of ``bare_s`` each, or from text such as 0:04:19 or 4 min 19 s."""

    def __init__(self, table: Table, role: str, decimal: str | None, bare_s: float) -> None:
        self._numbers = NumberReader(table, role, decimal, SECONDS, bare_s)

    def __call__(self, cells: pd.Series) -> Floats:
        if pd.api.types.is_timedelta64_dtype(cells):
            seconds: Floats = cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)
            return seconds
        if pd.api.types.is_numeric_dtype(cells):
            return self._numbers(cells)
        text = as_text(cells)
        spelt = text.str.contains(r"(?i):|^p|\d ?[a-df-z]+[ ,]*\d").to_numpy(bool)
        seconds = np.empty(len(text))
        seconds[~spelt] = self._numbers(text[~spelt])
        seconds[spelt] = each_distinct(text[spelt], _spelt_duration_s, np.float64)
        return seconds


def _spelt_duration_s(text: str) -> float:
    text = tidy(text)
    if re.fullmatch(r"\d+:\d\d", text):  # minutes and seconds, as a stopwatch shows them
        minutes, seconds = text.split(":")
        return int(minutes) * 60 + int(seconds)
    try:
        return float(pd.Timedelta(re.sub(r"(?i)(min|sec|hr)s?\.?\b", r"\1", text)).total_seconds())
    except (ValueError, OverflowError):
        return math.nan
