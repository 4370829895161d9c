"""From a user's files of trips to trips between nodes, with an account of every row."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...base.arrays import Bools, Ints
from ...base.errors import AmodError
from ...base.limits import MAX_TRIPS, check_limit
from ..networks.network import Network
from ..options import Options
from ..tables.table import TableLike
from ..tables.times import DAY_S
from ..zones.zones import Zones
from .ends.zones import EndsInZones
from .file import TYPES, Columns, Tally, TripFile
from .observed import Observed

_STRAY_DATE = "dated far from all the rest"


def read_trips(
    trips: "TableLike | Sequence[TableLike]",
    network: Network,
    options: Options,
    zones: Zones | None = None,
) -> tuple[Observed, list[str]]:
    """Return the usable trips of one file or several, and notes on how they were read."""
    files, tally = [], Tally()
    for source in _distinct(trips):
        files.append(file := TripFile(source, network, zones, options))
        tally.read += file.tally.read
        tally.dropped += file.tally.dropped
        check_limit(tally.read, MAX_TRIPS, "rows of trips or more", "Use fewer files.")
    columns = _joined(files)
    if "time_s" in columns and (stray := _stray_dates(columns["time_s"])).any():
        tally.dropped[_STRAY_DATE] = min(int(stray.sum()), tally.kept)
        columns = {name: values[~stray] for name, values in columns.items()}
    names = [file.table.name for file in files]
    name = " and ".join(names) if len(names) <= 2 else f"{len(names):,} files"
    notes = [
        f"Read {tally.read:,} rows of {name} and kept {tally.kept:,}.",
        *(f"Dropped {rows:,} {reason}." for reason, rows in tally.dropped.most_common()),
        *dict.fromkeys(note for file in files for note in file.notes),
    ]
    if counted := [file for file in files if file.counted]:
        heading = counted[0].table.heading("count")
        notes.append(
            f"By {heading!r}, the rows kept stand for {columns['count'].sum():,.0f} trips "
            "(--column count= takes each as one)."
        )
    if "count" in columns and (columns["count"] == 1).all():
        del columns["count"]
    in_zones = [file.ends.zones for file in files if isinstance(file.ends, EndsInZones)]
    observed = Observed(
        **columns,
        zones=next(iter(in_zones), None),
        duration_is_bare=all(file.when.duration_is_bare for file in files),
        distance_is_bare=any(file.distance_is_bare for file in files),
    )
    return observed, notes


def _distinct(trips: "TableLike | Sequence[TableLike]") -> Sequence[TableLike]:
    sources = trips if isinstance(trips, list | tuple) else [trips]
    if not sources:
        raise AmodError("Give one or more files of trips.")
    paths = Counter(Path(s).resolve() for s in sources if isinstance(s, str | os.PathLike))
    if twice := [path for path, times in paths.items() if times > 1]:
        raise AmodError(f"--trips names {twice[0].name} twice, which would double its trips.")
    return sources


def _joined(files: list[TripFile]) -> Columns:
    """Join the files' columns, each of which only some may have."""
    timed = [file for file in files if "time_s" in file.columns]
    if 0 < len(timed) < len(files):
        untimed = next(file for file in files if file not in timed)
        raise AmodError(
            f"{timed[0].table.name} has times but {untimed.table.name} has none. Give their "
            "columns the same names, or do without times with --column start_time=."
        )
    names = dict.fromkeys(name for file in files for name in file.columns)
    for file in files:
        rows = len(file.columns["origin"])
        for name in names.keys() - file.columns.keys():
            unsaid = {"count": 1, "pickup_s": file.columns.get("time_s")}.get(name, np.nan)
            file.columns[name] = np.full(rows, unsaid, TYPES.get(name, np.float32))
    return {name: np.concatenate([file.columns.pop(name) for file in files]) for name in names}


def _stray_dates(time_s: Ints) -> Bools:
    """Mark dates from a clock that was never set, which would stretch a replay over decades."""
    early, late = np.quantile(time_s, [0.05, 0.95], method="nearest")
    margin_s = max(30 * DAY_S, late - early)
    stray: Bools = (time_s < early - margin_s) | (time_s > late + margin_s)
    return stray
