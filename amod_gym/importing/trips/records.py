"""From a user's trip table to trips between nodes, with an account of every row."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import AmodError
from ...base.limits import MAX_TRIPS
from ..columns import SECONDS, TRIP_ROLES, unit_in
from ..networks.network import Network
from ..options import Options
from ..tables.table import Table, TableLike, quoted
from ..tables.times import DAY_S, TimeReader
from ..tables.values import NumberReader, as_text
from .ends import ELSEWHERE, ENDS, MISSING, EndsByCoordinates, EndsById, choose_ends

_NO_TIME = "with a time missing or unreadable"
_NO_COUNT = "with a count missing, unreadable or not above 0"
_SAME_NODE = "that start and end on one node"
_STRAY_DATE = "dated far from all the rest"


@dataclass(frozen=True)
class Observed:
    """The rows that were kept. What the table does not give is None."""

    origin: Ints
    destination: Ints
    time_s: Ints | None = None
    duration_s: Floats | None = None  # NaN where unknown
    count: Floats | None = None  # the trips that a row stands for


class _Tally:
    """Counts each dropped row under the first reason that applies to it."""

    def __init__(self) -> None:
        self.read = 0
        self.dropped: Counter[str] = Counter()
        self.examples: dict[str, str] = {}

    @property
    def kept(self) -> int:
        return self.read - self.dropped.total()

    def sift(self, chunk: pd.DataFrame, faults: list[tuple[str, Bools, list[str]]]) -> Bools:
        """Mark the rows to keep. A fault is a reason, its rows and the roles that show it."""
        self.read += len(chunk)
        keep = np.ones(len(chunk), dtype=bool)
        for reason, rows, roles in faults:
            if (hit := keep & rows).any():
                self.dropped[reason] += int(hit.sum())
                self.examples[reason] = ", ".join(map(repr, as_text(chunk[hit][roles].iloc[-1])))
                keep &= ~hit
        return keep


class _WhenReader:
    """Reads when trips start and how long they take, from whichever columns there are."""

    def __init__(self, table: Table, options: Options) -> None:
        if table.has("date") and table.positions["date"] == table.positions.get("start_time"):
            del table.positions["date"]
        roles = [role for role in ("start_time", "end_time", "date") if table.has(role)]
        self._table = table
        self._times = {role: TimeReader(table, role, options) for role in roles}
        if table.has("duration"):
            unit_s = unit_in(table.heading("duration"), SECONDS) or 1.0
            self._duration = NumberReader(table, "duration", options.decimal, SECONDS, unit_s)
            self._duration_as_clock = TimeReader(table, "duration", options)

    def __call__(self, chunk: pd.DataFrame) -> dict[str, Floats]:
        times = {role: read(chunk[role]) for role, read in self._times.items()}
        found = {}
        if "start_time" in times:
            start_s = found["time_s"] = times["start_time"]
            clock_only = start_s < 2 * DAY_S
            if "date" in times:
                day_s = times["date"] // DAY_S * DAY_S
                found["time_s"] = np.where(clock_only, day_s + start_s, start_s)
            if "end_time" in times:
                took_s = times["end_time"] - start_s
                found["duration_s"] = np.where(clock_only, took_s % DAY_S, took_s)
        if self._table.has("duration") and "duration_s" not in found:
            cells = chunk["duration"]
            is_clock = as_text(cells.head(100)).str.contains(":").any()
            found["duration_s"] = (self._duration_as_clock if is_clock else self._duration)(cells)
        return found

    def notes(self) -> list[str]:
        start = self._times.get("start_time")
        if start is None:
            return []
        remark = f", {start.remark}" if start.remark else ""
        return [f"Times are from {self._table.heading('start_time')!r}{remark}."]


def read_trips(trips: TableLike, network: Network, options: Options) -> tuple[Observed, list[str]]:
    """Return the usable trips, and notes on how they were read."""
    table = Table(trips, TRIP_ROLES, options, "the trip table")
    ends = choose_ends(table, network, options)
    when = _WhenReader(table, options)
    count = NumberReader(table, "count", options.decimal) if table.has("count") else None
    tally = _Tally()
    parts = [_read_chunk(chunk, ends, when, count, tally) for chunk in table.chunks(MAX_TRIPS)]
    columns = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    _check_enough(table, tally, ends)
    if "time_s" in columns and (stray := _stray_dates(columns["time_s"])).any():
        tally.dropped[_STRAY_DATE] = int(stray.sum())
        columns = {name: values[~stray] for name, values in columns.items()}
    notes = [
        f"Read {tally.read:,} rows of {table.name} and kept {tally.kept:,}.",
        *(f"Dropped {rows:,} {reason}." for reason, rows in tally.dropped.most_common()),
        *table.notes,
        *ends.notes(),
        *when.notes(),
    ]
    if not table.has("start_time") and table.unused():
        notes.append(
            f"Left {quoted(table.unused())} unread. If one holds times or numbers of trips, pass "
            "--column start_time=NAME or --column count=NAME."
        )
    if "count" in columns and (columns["count"] == 1).all():
        del columns["count"]
    elif "count" in columns:
        total = columns["count"].sum()
        notes.append(f"By {table.heading('count')!r}, the rows kept stand for {total:,.0f} trips.")
    return Observed(**columns), notes


def _read_chunk(
    chunk: pd.DataFrame,
    ends: EndsById | EndsByCoordinates,
    when: _WhenReader,
    count: NumberReader | None,
    tally: _Tally,
) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {end: ends.nodes(chunk, end) for end in ENDS}
    origin, destination = columns.values()
    places = [role for role in chunk if role.startswith(ENDS)]
    faults = [
        (reason, (origin == code) | (destination == code), places)
        for code, reason in ends.reasons.items()
    ]
    columns |= when(chunk)
    if "time_s" in columns:
        faults.insert(1, (_NO_TIME, np.isnan(columns["time_s"]), ["start_time"]))
    if count is not None:
        columns["count"] = count(chunk["count"])
        faults.append((_NO_COUNT, ~(columns["count"] > 0), ["count"]))
    keep = tally.sift(chunk, [*faults, (_SAME_NODE, origin == destination, places)])
    types = {"time_s": np.int64, "duration_s": np.float32, "count": np.float64}
    return {
        name: column[keep].astype(types.get(name, np.int32)) for name, column in columns.items()
    }


def _check_enough(table: Table, tally: _Tally, ends: EndsById | EndsByCoordinates) -> None:
    """Refuse a table that was misread, rather than build a city from what is left of it."""
    if tally.dropped[_NO_TIME] > tally.read / 2:
        raise AmodError(
            f"Most of {table.where('start_time')} cannot be read as a time, such as "
            f"{tally.examples[_NO_TIME]}. Write times like 2024-01-31 18:05:00, name another "
            "column with --column start_time=NAME, or do without with --column start_time=."
        )
    reason, rows = next(iter(tally.dropped.most_common()), ("", 0))
    # Zone ids or another network's ids can match some nodes by chance.
    wrong_ids = (
        isinstance(ends, EndsById) and tally.dropped[ends.reasons[ELSEWHERE]] > 0.9 * tally.read
    )
    if tally.kept >= min(10, tally.read / 100) and not wrong_ids:
        return
    if reason == ends.reasons[ELSEWHERE]:
        raise AmodError(ends.why_elsewhere())
    only_zones = reason == ends.reasons[MISSING] and table.has("origin_zone")
    hint = " Zone ids alone cannot be placed on roads." if only_zones else ""
    raise AmodError(
        f"Only {tally.kept:,} of the {tally.read:,} rows of {table.name} can be used. There are "
        f"{rows:,} {reason}, such as {tally.examples[reason]}.{hint}"
    )


def _stray_dates(time_s: Ints) -> Bools:
    """Mark dates from a clock that was never set, which would stretch a replay over decades."""
    early, late = np.quantile(time_s, [0.05, 0.95], method="nearest")
    margin_s = max(30 * DAY_S, late - early)
    stray: Bools = (time_s < early - margin_s) | (time_s > late + margin_s)
    return stray
