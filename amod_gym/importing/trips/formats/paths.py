"""Trips whose ends are written as shapes: a line for each trip, or a point for each end."""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....base.errors import AmodError
from ....base.limits import MAX_TRIPS
from ...columns import plain
from ...tables.shapes import as_shapes
from ...tables.table import Table
from ..ends.ids import COORDINATE_ROLES, ENDS, NODE_ROLES

PORTO_POINT_S = 15
_PORTO_COLUMNS = {"polyline", "calltype", "missingdata"}
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?")
_ENCODED = re.compile(r"[?-~]{8,}")  # Google's polyline algorithm
_NOWHERE = (np.nan, np.nan, np.nan, np.nan, 0)


def read_paths(table: Table) -> Table:
    """Return trips from the first point of each line to its last."""
    is_porto = _PORTO_COLUMNS.issubset(map(plain, table.header)) and not table.has("duration")
    chunks = []
    for chunk in table.chunks(MAX_TRIPS):
        *ends, points = np.array([_ends(cell) for cell in _as_text(chunk.pop("path"))]).T
        chunk[list(COORDINATE_ROLES)] = np.column_stack(ends)
        if is_porto:
            chunk["duration"] = (points - 1) * PORTO_POINT_S
        chunks.append(chunk)
    rows = pd.concat(chunks, ignore_index=True)
    if rows["origin_x"].isna().all():
        raise AmodError(
            f"There are no lines in {table.where('path')}. Write each as [[lon, lat], ...] or as "
            "WKT, or give each end columns of its own."
        )
    heading = table.heading("path")
    headings = {role: f"{heading} {role[-1]}" for role in COORDINATE_ROLES}
    trips = table.derived(rows, headings | ({"duration": "duration (s)"} if is_porto else {}))
    timing = f", with a point every {PORTO_POINT_S} s as in Porto's data" * is_porto
    trips.notes = [
        *table.notes,
        f"Each trip runs from the first point of {heading!r} to the last{timing}.",
    ]
    return trips


def read_points(table: Table) -> Table | None:
    """Return trips whose ends are cells such as POINT (-87.6 41.9), if they are."""
    cells = _as_text(table.first_rows()["origin_node"].head(1000))
    if not any(re.match(r"(?i)\s*point", cell) for cell in cells):
        return None
    rows = table.whole(MAX_TRIPS)
    for end, role in zip(ENDS, NODE_ROLES, strict=True):
        rows[[f"{end}_x", f"{end}_y"]] = np.array([_ends(c)[:2] for c in _as_text(rows.pop(role))])
    return table.derived(rows)


def _as_text(cells: pd.Series) -> list[str]:
    def spell(cell: Any) -> str:
        if isinstance(cell, np.ndarray | list | tuple):
            return str([np.asarray(point).tolist() for point in cell])
        if isinstance(cell, bytes) or (isinstance(cell, str) and re.fullmatch(r"0[01]0\w+", cell)):
            cell = as_shapes(pd.Series([cell]))[0]
        return cell.wkt if isinstance(cell, shapely.Geometry) else str(cell)

    return [spell(cell) for cell in cells.tolist()]


def _ends(text: str) -> tuple[float, float, float, float, int]:
    """Return the first point and the last, and the number of points."""
    if _ENCODED.fullmatch(text):
        return _decoded_ends(text)
    text = re.sub(r"(?i)^\s*srid=\d+;", "", text)
    parting = r"[\])]\s*,?\s*[\[(]" if "[" in text else "[;|]" if re.search("[;|]", text) else ","
    if parting == "," and re.match(r"[^\d]*[\d.]+,", text):  # "x,y x,y" has it the other way
        parting = r"\s+"
    points = re.split(parting, text.strip(" ;|"))
    first, last = _NUMBER.findall(points[0]), _NUMBER.findall(points[-1])
    if len(first) < 2 or len(last) < 2:
        return _NOWHERE
    return float(first[0]), float(first[1]), float(last[0]), float(last[1]), len(points)


def _decoded_ends(text: str) -> tuple[float, float, float, float, int]:
    steps = []
    for group in re.findall(r"[_-~]{0,6}[?-^]", text):
        bits = sum((ord(character) - 63 & 31) << 5 * i for i, character in enumerate(group))
        steps.append((~(bits >> 1) if bits & 1 else bits >> 1) / 1e5)
    if len(steps) < 2 or len(steps) % 2:
        return _NOWHERE
    return steps[1], steps[0], sum(steps[1::2]), sum(steps[::2]), len(steps) // 2
