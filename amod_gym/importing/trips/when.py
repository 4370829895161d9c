"""When trips are asked for and how long they take, from whichever columns there are."""

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Ints
from ..columns import SECONDS, plain, unit_in
from ..options import Options
from ..tables.table import Table
from ..tables.times import DAY_S, TimeReader
from ..tables.values import DurationReader

LONGEST_WAIT_S = 3600  # a request made earlier than this before its pick-up is a booking
_STEPS_S = (6 * 3600, 4 * 3600, 3 * 3600, 2 * 3600, 3600, 1800, 1200, 900, 600, 300, 60)
_TIME_ROLES = ("request_time", "start_time", "end_time", "date")


def time_step_s(time_s: Floats | Ints) -> int:
    """Return the longest usual step of which nearly all times are multiples, or else 1."""
    known = time_s[np.isfinite(time_s)][:: len(time_s) // 100_000 + 1]
    return next((step for step in _STEPS_S if len(known) and np.mean(known % step == 0) > 0.98), 1)


class WhenReader:
    """Gives ``time_s`` of the request, ``pickup_s`` if that differs, and ``duration_s``."""

    def __init__(self, table: Table, options: Options) -> None:
        _settle_roles(table, options)
        self._table = table
        self._times = {
            role: TimeReader(table, role, options) for role in _TIME_ROLES if table.has(role)
        }
        self.issue_role = next((role for role in _TIME_ROLES[:2] if table.has(role)), None)
        self.duration_is_bare = False  # a column of numbers in no stated unit
        self._by_clock: bool | None = None
        self._no_request = 0
        self._duration_notes: list[str] = []
        if table.has("duration"):
            stated_s = SECONDS.get(options.duration_unit or "") or unit_in(
                table.heading("duration"), SECONDS
            )
            self._duration = DurationReader(table, "duration", options.decimal, stated_s or 1.0)
            self.duration_is_bare, self._duration_unit_s = stated_s is None, 1.0
            if options.columns.get("duration") or options.duration_unit:
                self._by_clock = False

    def __call__(self, chunk: pd.DataFrame) -> dict[str, Floats]:
        times = {role: read(chunk[role]) for role, read in self._times.items()}
        found = self._starts_s(times)
        clock_s = None
        if "start_time" in times and "end_time" in times:
            took_s = times["end_time"] - times["start_time"]
            clock_s = np.where(times["start_time"] < 2 * DAY_S, took_s % DAY_S, took_s)
        if self._table.has("duration") and not self._by_clock:
            column_s = self._duration(chunk["duration"])
            if self._by_clock is None:
                self._choose_durations(clock_s, column_s)
            found["duration_s"] = column_s * self._duration_unit_s
        if clock_s is not None and self._by_clock is not False:
            found["duration_s"] = clock_s
        return found

    def notes(self) -> list[str]:
        if self.issue_role is None:
            return []
        table, remark = self._table, self._times[self.issue_role].remark
        notes = [
            f"Times are from {table.heading(self.issue_role)!r}{f', {remark}' if remark else ''}."
        ]
        if self._no_request:
            notes.append(
                f"{table.heading('start_time')!r} stands in for {self._no_request:,} request times "
                "that are missing, after the pick-up or over an hour before it."
            )
        if table.has("end_time") and not table.has("start_time") and not table.has("duration"):
            notes.append(
                f"The time from request to {table.heading('end_time')!r} includes the wait, so it "
                f"is no duration (--column start_time={table.heading('request_time')} makes it "
                "one)."
            )
        return notes + self._duration_notes

    def _starts_s(self, times: dict[str, Floats]) -> dict[str, Floats]:
        starts = [times[role] for role in _TIME_ROLES[:2] if role in times]
        if "date" in times:
            day_s = times["date"] // DAY_S * DAY_S
            starts = [np.where(start_s < 2 * DAY_S, day_s + start_s, start_s) for start_s in starts]
        if len(starts) < 2:
            return dict(zip(["time_s"], starts, strict=False))
        request_s, pickup_s = starts
        wait_s = np.where(
            times["start_time"] < 2 * DAY_S, (pickup_s - request_s) % DAY_S, pickup_s - request_s
        )
        usable = ((wait_s >= 0) & (wait_s <= LONGEST_WAIT_S)) | np.isnan(pickup_s)
        self._no_request += int((~usable).sum())
        time_s = np.where(usable, request_s, pickup_s)
        return {"time_s": time_s, "pickup_s": np.where(np.isnan(pickup_s), time_s, pickup_s)}

    def _choose_durations(self, clock_s: Floats | None, column_s: Floats) -> None:
        """Take end less start, unless the stamps are rounded and the column is finer."""
        self._by_clock = clock_s is not None
        if clock_s is None:
            return
        both = (clock_s >= 0) & (clock_s < DAY_S / 4) & (column_s > 0)
        if not both.any():
            self._by_clock = bool((clock_s > 0).any())
            self.duration_is_bare &= not self._by_clock
            return
        if self.duration_is_bare and clock_s[both].any():
            ratio = clock_s[both].sum() / column_s[both].sum()
            self._duration_unit_s = min(set(SECONDS.values()), key=lambda s: abs(np.log(s / ratio)))
        self.duration_is_bare = False
        step_s = time_step_s(clock_s)
        self._by_clock = step_s <= time_step_s(column_s * self._duration_unit_s)
        if not self._by_clock:
            self._duration_notes = [
                f"Durations are from {self._table.heading('duration')!r}, since the times are "
                "rounded."
            ]


def _settle_roles(table: Table, options: Options) -> None:
    positions = table.positions
    if "start_time" in options.columns and not options.columns.get("request_time"):
        positions.pop("request_time", None)  # the user has said which time counts
    elif table.has("request_time", "start_time") and "start_time" not in options.columns:
        name = plain(table.heading("start_time"))
        if name.endswith(("date", "hour", "hourofday", "日期")) or name.startswith("created"):
            del positions["start_time"]
    if table.has("date") and positions["date"] == positions.get("start_time"):
        del positions["date"]
