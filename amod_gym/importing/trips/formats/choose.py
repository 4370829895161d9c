"""Open trips, in whichever form they come, as a table with a row for each trip or count."""

import os
from pathlib import Path

from ...columns import TRIP_ROLES
from ...options import Options
from ...tables.streams import file_kind
from ...tables.table import Table, TableLike
from ..ends.ids import COORDINATE_ROLES, NODE_ROLES, ZONE_ROLES
from .gps import read_gps
from .matrix import read_matrix, read_tntp_trips
from .paths import read_paths, read_points


def open_trips(source: TableLike, options: Options) -> Table:
    if isinstance(source, str | os.PathLike) and file_kind(Path(source)) == "tntp":
        return read_tntp_trips(Path(source), options)
    table = Table(source, TRIP_ROLES, options, "the trip table")
    has_ends = any(table.has(*roles) for roles in (COORDINATE_ROLES, NODE_ROLES, ZONE_ROLES))
    if (
        not has_ends
        and table.has("origin_x", "origin_y", "occupied")
        and not table.has("destination_x")
    ):
        return read_gps(table, options)
    if table.has("path") and (options.columns.get("path") or not has_ends):
        return read_paths(table)
    if not has_ends:
        return read_matrix(table, options) or table
    for role in ("path", "vehicle", "occupied"):  # no need to read them
        table.positions.pop(role, None)
    if table.has(*NODE_ROLES) and not table.has(*COORDINATE_ROLES):
        return read_points(table) or table
    return table
