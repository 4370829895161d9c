"""A table of link times by time of day: a column a period, or a row a link and period."""

import math
import re

import numpy as np
import pandas as pd

from ....base.arrays import Floats, Ints
from ....base.errors import AmodError
from ....base.limits import MAX_LINKS, MAX_TRIPS, check_limit
from ....city.travel_times import DAY_S
from ...columns import SECONDS, TIMES_ROLES, unit_in, words
from ...options import Options
from ...tables.table import Table, quoted
from ...tables.times import TimeReader
from ...tables.values import as_text, each_distinct, id_keys, tidy
from ..links import Links
from .measures import Measure

MAX_LINK_TIMES = 200_000_000
_CLOCK = r"(\d\d?)(?:[:h.]?(\d\d))?(?::00)? ?(?:([ap])\.?m\.?)?"
_PERIOD = re.compile(rf"(?:[01]{{7,8}}_)?\D*?{_CLOCK}(?: ?(?:[-_~]|to) ?{_CLOCK})?\D*")


def read_period(text: str) -> tuple[float, float]:
    """Return the start and end in seconds of 07:30, 7am, hour_7 or 0700_0800; NaN if not said."""
    match = _PERIOD.fullmatch(tidy(text).casefold())
    if not match or text.startswith("Unnamed:"):
        return math.nan, math.nan

    def clock_s(hours: str | None, minutes: str | None, half: str | None) -> float:
        if hours is None or int(hours) > 24 or int(minutes or 0) > 59:
            return math.nan
        hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
        return hour * 3600 + int(minutes or 0) * 60

    return clock_s(*match.groups()[:3]), clock_s(*match.groups()[3:])


class PeriodTimes:
    """Reads the table, and lays its times on a network's links."""

    def __init__(self, options: Options) -> None:
        self._options = options
        table = self._table = Table(options.travel_times, TIMES_ROLES, options, "the travel times")
        if table.positions.get("times_from", -1) == table.positions.get("times_period"):
            del table.positions["times_from" if table.has("times_link") else "times_period"]
        # "time" alone is the link's; beside a column of travel times or speeds it is the period.
        if table.positions.get("times_time", -1) == table.positions.get("times_period"):
            del table.positions["times_time" if table.has("times_speed") else "times_period"]
        if not table.has("times_from", "times_to"):
            table.require("times_link")
        self._period_columns = self._find_period_columns()
        self._value_roles = list(self._period_columns) or [self._find_value_role()]
        heading = table.heading(self._value_roles[0])
        is_speed = self._value_roles == ["times_speed"] or bool(
            {"speed", "kph", "kmh", "mph"} & set(words(heading))
        )
        if self._period_columns:  # the h of "7 h" is the period's, not a unit
            heading = re.sub(r"(?i)^.*\d ?(h\b|hours?\b)", "", heading)
        self._measure = Measure.of(heading, is_speed, options)

    def on(
        self,
        links: Links,
        link_ids: pd.Series | None,
        share: Floats,
        node_keys: pd.Index,
        usual_speed: str,
        notes: list[str],
    ) -> tuple[Floats, Floats]:
        """Return times (links, periods), NaN where unknown, and each period's start and end."""
        table = self._table
        rows = table.whole(MAX_LINKS if self._period_columns else MAX_TRIPS)
        by_id = table.has("times_link") and link_ids is not None
        if table.has("times_from", "times_to"):  # which, unlike an id, tell the direction
            by_id = by_id and (node_keys.get_indexer(id_keys(table, rows["times_from"])) < 0).all()
        if by_id or not table.has("times_from", "times_to"):
            row_key, link_key = self._keys_by_id(rows, links, link_ids)
        else:
            row_key, link_key = self._keys_by_ends(rows, links, node_keys)
            share = np.ones(len(links))
        known = np.isin(row_key, link_key)
        if not known.any():
            raise AmodError(
                f"No row of {table.name} names a link of the network. Check that the files "
                "belong together, and which columns are times_link, or times_from and times_to."
            )
        notes += table.notes
        if not known.all():
            notes.append(
                f"{'Warning: ' if known.mean() < 0.5 else ''}{(~known).sum():,} of the "
                f"{len(rows):,} rows of {table.name} name no link that cars may use."
            )
        values, periods_s = self._by_key_and_period(rows[known], row_key[known], len(links), notes)
        time_s, remark = self._measure.seconds(
            values.reindex(link_key).to_numpy(),
            links.length_m[:, None],
            share[:, None],
            usual_speed,
        )
        filled = ~np.isnan(time_s).all(axis=0)
        if not filled.any():
            raise AmodError(
                f"The numbers in {table.name} give no plausible speeds. Say what they are with "
                "--travel-time-unit: s, min or h for times, km/h, mph or m/s for speeds."
            )
        if not filled.all():
            notes.append(f"Left out {(~filled).sum()} periods of {table.name} that have no times.")
        periods = f" for {filled.sum()} periods" if filled.sum() > 1 else ""
        notes.append(f"Link times{periods} are from {table.name}{remark}.")
        return time_s[:, filled], periods_s[filled]

    def _find_period_columns(self) -> dict[str, tuple[float, float]]:
        table = self._table
        if table.has("times_period") and (table.has("times_time") or table.has("times_speed")):
            return {}
        keys = [table.positions.get(role) for role in ("times_link", "times_from", "times_to")]
        columns = {i: name for i, name in enumerate(table.header) if i not in keys}
        periods = {i: read_period(name) for i, name in columns.items()}
        periods = {i: period for i, period in periods.items() if not math.isnan(period[0])}
        numbered = [i for i, name in columns.items() if re.fullmatch(r"[^:]*\d+(\.0)?", name)]
        starts_s = [start_s % DAY_S for start_s, _ in periods.values()]
        if len(set(starts_s)) < len(starts_s) or (periods and set(numbered) - set(periods)):
            raise AmodError(
                f"The columns of {table.name}, {quoted(list(columns.values()))}, are not distinct "
                "times of one day. Head each with the time at which it starts, such as 07:30."
            )
        table.positions |= {f"period {i}": i for i in periods}
        return {
            f"period {i}": period
            for i, period in sorted(periods.items(), key=lambda item: item[1][0])
        }

    def _find_value_role(self) -> str:
        table = self._table
        role = "times_speed" if table.has("times_speed") else "times_time"
        role = "times_time" if table.has("times_time") else role
        if not table.has(role):
            raise AmodError(
                f"{table.name} has no column of times or speeds among {quoted(table.header)}. "
                "Head a column for each period with its start, such as 07:30, or name yours with "
                "--column times_time=NAME (or times_speed) and --column times_period=NAME."
            )
        return role

    def _keys_by_id(
        self, rows: pd.DataFrame, links: Links, link_ids: pd.Series | None
    ) -> tuple[Ints, Ints]:
        if link_ids is None:
            raise AmodError(
                f"{self._table.name} names links by {self._table.heading('times_link')!r}, but the "
                "network's links have no ids. Name their column with --column link_id=NAME, or "
                "give the times columns from_node and to_node."
            )
        codes, distinct = pd.factorize(link_ids)
        return distinct.get_indexer(id_keys(self._table, rows["times_link"])), codes[links.row]

    def _keys_by_ends(self, rows: pd.DataFrame, links: Links, nodes: pd.Index) -> tuple[Ints, Ints]:
        tail, head = (
            nodes.get_indexer(id_keys(self._table, rows[r])) for r in ("times_from", "times_to")
        )
        row_key = np.where((tail >= 0) & (head >= 0), tail * len(nodes) + head, -1)
        forward, backward = links.pairs @ [len(nodes), 1], links.pairs @ [1, len(nodes)]
        # A street that the network lists once, for both ways, may be timed once.
        two_way = np.bincount(links.row)[links.row] > 1
        return row_key, np.where(two_way & ~np.isin(forward, row_key), backward, forward)

    def _by_key_and_period(
        self, rows: pd.DataFrame, keys: Ints, link_count: int, notes: list[str]
    ) -> tuple[pd.DataFrame, Floats]:
        table, options = self._table, self._options
        values = [self._measure.read(table, r, rows[r], options) for r in self._value_roles]
        if self._period_columns:
            periods_s = np.array(list(self._period_columns.values()))
            period = np.repeat(np.arange(len(values)), len(rows))
        else:
            of_rows_s = self._periods_of_rows(rows, notes)
            _, first, period = np.unique(
                of_rows_s[:, 0] % DAY_S, return_index=True, return_inverse=True
            )
            periods_s = of_rows_s[first]
        check_limit(len(periods_s) * link_count, MAX_LINK_TIMES, "link times", "Use fewer periods.")
        cells = pd.Series(np.concatenate(values)).groupby([np.tile(keys, len(values)), period])
        if repeats := int((cells.count() > 1).sum()):
            notes.append(f"Took the mean where {table.name} repeats a link ({repeats:,} times).")
        return cells.mean().unstack(), periods_s

    def _periods_of_rows(self, rows: pd.DataFrame, notes: list[str]) -> Floats:
        table, no_end = self._table, np.full(len(rows), np.nan)
        if not table.has("times_period"):
            return np.column_stack([np.zeros(len(rows)), no_end])
        text = as_text(rows["times_period"])
        numbers = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
        if np.isfinite(numbers).all() and numbers.max() <= 2 * DAY_S:
            unit_s = self._unit_of_periods_s(text, numbers, notes)
            if unit_s:
                return np.column_stack([np.round(numbers * unit_s), no_end])
        periods_s = each_distinct(text, read_period, np.float64)
        if np.isnan(periods_s[:, 0]).any():
            start_s = TimeReader(table, "times_period", self._options)(rows["times_period"])
            periods_s = np.column_stack([start_s, no_end])
        if (unread := np.isnan(periods_s[:, 0])).any():
            raise AmodError(
                f"{text[unread].iloc[0]!r} in {table.where('times_period')} is not a time of day. "
                "Write the time at which each period starts, such as 07:30."
            )
        return periods_s

    def _unit_of_periods_s(self, text: pd.Series, numbers: Floats, notes: list[str]) -> float:
        """Return the unit of periods that are plain numbers, or 0 if they are clocks like 0730."""
        where = self._table.where("times_period")
        if stated := unit_in(self._table.heading("times_period"), SECONDS):
            return stated
        if text.str.fullmatch(r"0\d{3}").any():
            return 0
        if numbers.max() > 24 and (numbers % 60).any():
            raise AmodError(
                f"The periods in {where} run to {numbers.max():g}, so are not hours. Write the "
                "time at which each starts, such as 07:30."
            )
        unit = "hours" if numbers.max() <= 24 else "minutes" if numbers.max() < 1440 else "seconds"
        notes.append(f"Took {where} as {unit} after midnight.")
        return SECONDS[unit]


def day_of_sets(periods_s: Floats, between: int | None) -> tuple[Ints, Ints]:
    """Return when each set starts to hold, from midnight, and which it is.

    A period lasts until the next, past midnight too; or, where it has an end and there is a set
    for the time ``between`` periods, until its end.
    """
    starts_s, ends_s = (periods_s % DAY_S).T
    set_from = {} if between is None else dict.fromkeys(ends_s[~np.isnan(ends_s)], between)
    set_from |= {start_s: index for index, start_s in enumerate(starts_s)}
    set_from.setdefault(0, set_from[max(set_from)])
    changes_s = sorted(set_from)
    return np.array(changes_s, np.int64), np.array([set_from[at_s] for at_s in changes_s])
