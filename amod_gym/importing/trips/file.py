"""One file of trips, read chunk by chunk."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import AmodError
from ...base.limits import MAX_TRIPS
from ..columns import METRES, unit_in
from ..networks.network import Network
from ..options import Options
from ..tables.table import TableLike
from ..tables.values import NumberReader, as_text
from ..zones.zones import Zones
from .counts import settle_count, take_plain_total
from .ends.choose import choose_ends
from .ends.ids import ELSEWHERE, ENDS, MISSING, EndsById
from .ends.zones import EndsInZones
from .formats.choose import open_trips
from .when import WhenReader

MOST_SPLIT_TRIPS = 20_000_000
_NO_TIME = "with a time missing or unreadable"
_NO_COUNT = "with a count missing, unreadable or not above 0"
_SAME_NODE = "that start and end on one node"
TYPES = {
    "time_s": np.int64,
    "pickup_s": np.int64,
    "count": np.float64,
    **dict.fromkeys(ENDS, np.int32),
}

Columns = dict[str, Any]


@dataclass
class Tally:
    """Counts each dropped row under the first reason that applies to it."""

    read: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    @property
    def kept(self) -> int:
        return self.read - self.dropped.total()

    def sift(self, chunk: pd.DataFrame, faults: list[tuple[str, Bools, Sequence[Any]]]) -> Bools:
        """Mark the rows to keep. A fault is a reason, its rows and the roles that show it."""
        self.read += len(chunk)
        keep = np.ones(len(chunk), dtype=bool)
        for reason, rows, roles in faults:
            if (hit := keep & rows).any():
                self.dropped[reason] += int(hit.sum())
                example = chunk.loc[hit, list(roles)].iloc[-1]
                self.examples[reason] = ", ".join(map(repr, as_text(example)))
                keep &= ~hit
        return keep


class TripFile:
    """Reads one file of trips."""

    def __init__(
        self, source: TableLike, network: Network, zones: Zones | None, options: Options
    ) -> None:
        table = self.table = open_trips(source, options)
        self.ends = choose_ends(table, network, zones, options)
        take_plain_total(table, options)
        self.when, self.tally = WhenReader(table, options), Tally()
        self._options = options
        self._count_notes: list[str] | None = None
        self._numbers = (
            {"count": NumberReader(table, "count", options.decimal)} if table.has("count") else {}
        )
        self.distance_is_bare = False
        if table.has("distance"):
            unit_m = unit_in(table.heading("distance"), METRES)
            self.distance_is_bare = unit_m is None
            # Only a check depends on it, so an unclear decimal mark is no reason to stop.
            mark = options.decimal or ("," if table.separator == ";" else ".")
            self._numbers["distance"] = NumberReader(table, "distance", mark, METRES, unit_m or 1.0)
        parts = [self._read_chunk(chunk) for chunk in table.chunks(MAX_TRIPS)]
        self._check_enough()
        self.columns = {
            name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])
        }
        self.counted = bool((self.columns.get("count", np.ones(1)) != 1).any())
        if self.counted:
            self._split_counts()
        if isinstance(self.ends, EndsInZones):
            self._spread_over_zones(self.ends, network.roads.xy_m)
        self.notes = [
            *table.notes,
            *self.ends.notes(),
            *self.when.notes(),
            *(self._count_notes or []),
        ]

    def _read_chunk(self, chunk: pd.DataFrame) -> Columns:
        ends = self.ends
        columns: Columns = {end: ends.places(chunk, end) for end in ENDS}
        origin, destination = columns.values()
        faults: list[tuple[str, Bools, Sequence[Any]]] = [
            (reason, (origin == code) | (destination == code), ends.roles)
            for code, reason in ends.reasons.items()
        ]
        columns |= self.when(chunk)
        if "time_s" in columns:
            faults.insert(1, (_NO_TIME, np.isnan(columns["time_s"]), [self.when.issue_role]))
        if self._count_notes is None:
            self._count_notes = settle_count(self.table, columns.get("time_s"), self._options)
        if self.table.has("count"):
            columns["count"] = self._numbers["count"](chunk["count"])
            faults.append((_NO_COUNT, ~(columns["count"] > 0), ["count"]))
        if self.table.has("distance"):
            columns["distance_m"] = self._numbers["distance"](chunk["distance"])
        keep = self.tally.sift(
            chunk, [*faults, (_SAME_NODE, ends.on_one_node(origin, destination), ends.roles)]
        )
        return {
            name: column[keep].astype(TYPES.get(name, np.float32))
            for name, column in columns.items()
        }

    def _split_counts(self) -> None:
        """Make single trips of whole counts with times, so that they can be replayed."""
        count = self.columns["count"]
        if "time_s" in self.columns and not (count % 1).any() and count.sum() <= MOST_SPLIT_TRIPS:
            rows = np.repeat(np.arange(len(count)), count.astype(np.int64))
            self._take_parts(rows, np.ones(len(rows)))

    def _spread_over_zones(self, ends: EndsInZones, xy_m: Floats) -> None:
        weighted = bool((self.columns.get("count", np.ones(1)) != 1).any())
        if weighted:
            self._take_parts(*ends.spreader.parts(*(self.columns[c] for c in (*ENDS, "count"))))
        nodes = ends.spreader.nodes(*(self.columns[end] for end in ENDS), in_turn=weighted)
        if not weighted:
            ends.spreader.bring_closer(
                (self.columns["origin"], self.columns["destination"]), nodes, xy_m
            )
        self.columns |= dict(zip(ENDS, nodes, strict=True))

    def _take_parts(self, rows: Ints, count: Floats) -> None:
        self.columns = {name: values[rows] for name, values in self.columns.items()} | {
            "count": count
        }
        if "duration_s" in self.columns:  # a row's duration is one measurement, however it is cut
            self.columns["duration_s"][1:][np.diff(rows) == 0] = np.nan

    def _check_enough(self) -> None:
        """Refuse a table that was misread, rather than build a city from what is left of it."""
        table, tally, ends = self.table, self.tally, self.ends
        if tally.dropped[_NO_TIME] > tally.read / 2:
            raise AmodError(
                f"Most of {table.where(str(self.when.issue_role))} cannot be read as a time, such "
                f"as {tally.examples[_NO_TIME]}. Write times like 2024-01-31 18:05:00, name "
                "another column with --column start_time=NAME, or do without with --column "
                "start_time=."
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
        hint = " To place them by their zone ids, pass --zones." if only_zones else ""
        raise AmodError(
            f"Only {tally.kept:,} of the {tally.read:,} rows of {table.name} can be used. There "
            f"are {rows:,} {reason}, such as {tally.examples[reason]}.{hint}"
        )
