"""Open trips, in whichever form they come, as a table with a row for each trip or count."""

import os
from pathlib import Path

from ....base.errors import AmodError
from ...columns import TRIP_ROLES
from ...options import Options
from ...tables.sources import looks_like_data
from ...tables.streams import file_kind
from ...tables.table import Table, TableLike, quoted
from ..ends.ids import COORDINATE_ROLES, NODE_ROLES, ZONE_ROLES
from .gps import read_gps
from .matrix import read_matrix, read_tntp_trips
from .paths import read_paths, read_points


def open_trips(source: TableLike, options: Options) -> Table:
    if isinstance(source, str | os.PathLike) and file_kind(Path(source)) == "tntp":
        return read_tntp_trips(Path(source), options)
    table = Table(source, TRIP_ROLES, options, "the trip table")
    has_ends = any(table.has(*roles) for roles in (COORDINATE_ROLES, NODE_ROLES, ZONE_ROLES))
    one_place = not has_ends and not table.has("path") and table.has("origin_x", "origin_y")
    if one_place and not any(role.startswith("destination") for role in table.positions):
        if not table.has("occupied"):
            raise AmodError(
                f"{table.name} has one place in each row, among {quoted(table.header)}. Name the "
                "trips' ends with --column destination_x=NAME --column destination_y=NAME; or, for "
                "GPS points, the flag for a rider aboard with --column occupied=NAME."
            )
        return read_gps(table, options)
    if table.has("path") and (options.columns.get("path") or not has_ends):
        return read_paths(table)
    if not has_ends:
        matrix = read_matrix(table, options)
        if matrix is None and looks_like_data(table.header):
            table.require(*(COORDINATE_ROLES if len(table.header) > 4 else NODE_ROLES))
        return matrix or table
    for role in ("path", "vehicle", "occupied"):  # no need to read them
        table.positions.pop(role, None)
    if table.has(*NODE_ROLES) and not table.has(*COORDINATE_ROLES):
        return read_points(table) or table
    return table
