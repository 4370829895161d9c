"""A log of GPS points with a flag for occupied. Each occupied spell is a trip."""

import numpy as np
import pandas as pd

from ....base.arrays import Bools, Floats
from ....base.errors import AmodError
from ....base.limits import MAX_TRIPS
from ...columns import VACANCY_NAMES, plain
from ...options import Options
from ...tables.coordinates import COORDINATE_UNITS
from ...tables.table import Table
from ...tables.values import NumberReader, as_text, each_distinct, id_key
from ..when import WhenReader

FLICKER_S = 30  # a flag that is changed for one point, and no longer than this, is noise
LONGEST_GAP_S = 3600
_FASTEST_MPS = 100
_YES = ("1", "true", "t", "yes", "y", "是")
_NO = ("0", "false", "f", "no", "n", "否")
_OCCUPIED = ("occupied", "busy", "hired", "pob", "loaded", "载客", "重车")
_VACANT = ("vacant", "free", "empty", "available", "idle", "unoccupied", "空车", "空载", "空驶")


def read_gps(table: Table, options: Options) -> Table:
    """Return trips from each spell's first occupied point to the first vacant one after it."""
    table.require("start_time")
    when = WhenReader(table, options)
    points = _read_points(table, when, options)
    read = len(points)
    points = points[points.notna().all(axis=1) & ((points["x"] != 0) | (points["y"] != 0))]
    points = points.sort_values(["vehicle", "time_s"], kind="stable")
    vehicle, time_s, xy = (points[c].to_numpy() for c in ("vehicle", "time_s", ["x", "y"]))
    # A log breaks where the vehicle changes or falls silent.
    joined = (np.diff(vehicle) == 0) & (np.diff(time_s) <= LONGEST_GAP_S)
    _check_one_vehicle(table, xy, time_s)
    occupied = _without_flickers(points["occupied"].to_numpy() == 1, time_s, joined)
    changes = np.flatnonzero(joined & (occupied[1:] != occupied[:-1])) + 1
    start, end = changes[:-1], changes[1:]
    stretch = np.r_[0, np.cumsum(~joined)]
    whole = occupied[start] & (stretch[start] == stretch[end])
    start, end = start[whole], end[whole]
    flag = table.heading("occupied")
    if len(start) == 0:
        raise AmodError(
            f"No vehicle in {table.name} goes from vacant to occupied and back, by {flag!r}. Name "
            "the right columns with --column occupied=NAME and --column vehicle=NAME."
        )
    spells = int(occupied[np.r_[True, ~joined | (occupied[1:] != occupied[:-1])]].sum())
    rows = pd.DataFrame(
        np.hstack([xy[start], xy[end]]),
        columns=["origin_x", "origin_y", "destination_x", "destination_y"],
    )
    rows["start_time"], rows["end_time"] = (
        time_s[at].astype("datetime64[s]") for at in (start, end)
    )
    trips = table.derived(rows, {f"destination_{a}": table.heading(f"origin_{a}") for a in "xy"})
    vehicles = f"each {table.heading('vehicle')!r}" if table.has("vehicle") else "one vehicle"
    trips.notes = [
        *table.notes,
        f"Read {table.name} as {read:,} GPS points, {len(points):,} of them usable. The rows are "
        f"the spells in which {vehicles} is occupied, by {flag!r} = "
        f"{int(plain(flag) not in VACANCY_NAMES)}, less {spells - len(start):,} whose start or end "
        "was not logged.",
        *when.notes(),
    ]
    return trips


def _read_points(table: Table, when: WhenReader, options: Options) -> pd.DataFrame:
    readers = {
        a: NumberReader(table, f"origin_{a}", options.decimal, COORDINATE_UNITS) for a in "xy"
    }
    vehicles: dict[str, int] = {}
    chunks = []
    for chunk in table.chunks(MAX_TRIPS):
        points = pd.DataFrame(
            {axis: read(chunk[f"origin_{axis}"]) for axis, read in readers.items()}
        )
        points["time_s"], points["occupied"] = (
            when(chunk)["time_s"],
            _flags(table, chunk["occupied"]),
        )
        names = as_text(chunk.get("vehicle", pd.Series("", chunk.index)))
        points["vehicle"] = each_distinct(
            names, lambda n: vehicles.setdefault(n, len(vehicles)), np.int32
        )
        chunks.append(points)
    return pd.concat(chunks, ignore_index=True)


def _flags(table: Table, cells: pd.Series) -> Floats:
    """Return 1 for occupied, 0 for vacant and NaN for a cell that says neither."""
    name = plain(table.heading("occupied"))
    yes = float(name not in VACANCY_NAMES)
    meanings = {**dict.fromkeys(_YES, yes), **dict.fromkeys(_NO, 1 - yes)}
    meanings |= {**dict.fromkeys(_OCCUPIED, 1.0), **dict.fromkeys(_VACANT, 0.0)}
    if name in ("occupancy", "passenger"):  # which may count riders
        meanings |= dict.fromkeys("2345678", 1.0)
    text = as_text(cells)
    flags = each_distinct(
        text, lambda cell: meanings.get(id_key(cell).casefold(), np.nan), np.float32
    )
    unknown = np.isnan(flags) & (text != "").to_numpy(bool)
    if unknown.mean() > 0.05:
        raise AmodError(
            f"{text[unknown].mode().iloc[0]!r} in {table.where('occupied')} is neither occupied "
            "nor vacant. Write 1 and 0, or name another column with --column occupied=NAME."
        )
    return flags


def _check_one_vehicle(table: Table, xy: Floats, time_s: Floats) -> None:
    """Refuse a log with no column of vehicles if it jumps about, as several mixed together do."""
    if table.has("vehicle") or len(xy) < 2:
        return
    unit_m = 100_000 if np.median(np.abs(xy)) <= 180 else 1
    step_m = unit_m * np.hypot(*np.diff(xy, axis=0).T)
    if np.mean(step_m > _FASTEST_MPS * np.maximum(np.diff(time_s), 1)) > 0.1:
        table.require("vehicle")


def _without_flickers(occupied: Bools, time_s: Floats, joined: Bools) -> Bools:
    lone = (
        (occupied[1:-1] != occupied[:-2])
        & (occupied[1:-1] != occupied[2:])
        & joined[:-1]
        & joined[1:]
    )
    flicker = np.zeros(len(occupied), bool)
    flicker[1:-1] = lone & (np.diff(time_s)[1:] <= FLICKER_S)
    return occupied ^ flicker
