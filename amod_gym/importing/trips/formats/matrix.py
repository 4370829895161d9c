"""Counts between places, as a square matrix or as TNTP's trips file."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....base.errors import AmodError
from ....base.limits import MAX_TRIPS, check_limit
from ...columns import TRIP_ROLES, plain
from ...options import Options
from ...tables.sources import looks_like_data
from ...tables.table import Table
from ...tables.tntp import tntp_lines, tntp_metadata
from ...tables.values import NumberReader, id_keys

_TOTALS = re.compile(r"(row|col|column|grand)?(totals?|sum)|all|合计|总计|")


def read_matrix(table: Table, options: Options) -> Table | None:
    """Return the cells of a table whose rows and columns are headed by the same places."""
    header = table.header
    filled = [i for i, name in enumerate(header) if name and not name.startswith("Unnamed: ")]
    if len(filled) < 2:
        return None
    # The rows' labels stand under a corner that is empty or a word, or else before the first name.
    for side in dict.fromkeys([max(filled[0] - 1, 0), filled[0]]):
        columns = [i for i in filled if i > side and not _TOTALS.fullmatch(plain(header[i]))]
        if len(columns) >= 2 and not looks_like_data(header[side : side + 1]):
            matrix = _cells(table, side, columns, options)
            if matrix is not None:
                return matrix
    return None


def _cells(table: Table, side: int, columns: list[int], options: Options) -> Table | None:
    labelled = table.with_roles({"origin": side})
    origins = id_keys(table, labelled.first_rows()["origin"])
    destinations = id_keys(table, pd.Series([table.header[i] for i in columns]))
    real = np.array([not _TOTALS.fullmatch(plain(origin)) for origin in origins])
    if not set(origins) & set(destinations):  # R writes X101 for a column called 101
        destinations = np.array(
            [re.sub(r"^\D+(?=\d+$)", "", name) for name in destinations], object
        )
    shared = len(set(origins[real]) & set(destinations))
    if len(set(origins[real])) < real.sum() or shared < max(min(real.sum(), len(columns)) / 2, 1):
        return None
    check_limit(
        len(origins) * len(columns), MAX_TRIPS, f"cells in {table.name}", "Use fewer zones."
    )
    cells = table.with_roles({"origin": side} | {str(i): i for i in columns}).whole(len(origins))
    cells = cells.drop(columns="origin")[real]
    numbers = table.derived(pd.DataFrame({"count": cells.to_numpy().ravel()}), {"count": "cells"})
    written = numbers.whole(MAX_TRIPS)["count"]
    count = NumberReader(numbers, "count", options.decimal)(written)
    blank = written.isna() | written.astype(str).str.strip().isin(["", "-", "."])
    rows = pd.DataFrame(
        {
            "origin_node": np.repeat(origins[real], len(columns)),
            "destination_node": np.tile(destinations, real.sum()),
            "count": count,
        }
    )[(count != 0) & ~blank.to_numpy(bool)]
    if rows.empty:
        raise AmodError(f"The matrix in {table.name} has no trips.")
    corner = plain(table.header[side])
    across = {"origin_node": "rows", "destination_node": "columns"}
    if re.fullmatch("(to|d|dest|destination)(zone|node)?(id)?(from|o|orig|origin)?", corner):
        rows[["origin_node", "destination_node"]] = rows[
            ["destination_node", "origin_node"]
        ].to_numpy()
        across = {"origin_node": "columns", "destination_node": "rows"}
    matrix = table.derived(rows, across | {"count": "cells"})
    matrix.notes = [
        *table.notes,
        f"Read {table.name} as a matrix of trips, from its {' to its '.join(across.values())}.",
    ]
    return matrix


def read_tntp_trips(path: Path, options: Options) -> Table:
    rows: list[Any] = []
    origin, total = None, 0.0
    for line in tntp_lines(path, options.encoding):
        if heading := re.match(r"(?i)origin\W*(\d+)", line):
            origin = heading[1]
        if origin is not None and not line.startswith("~"):
            pairs = re.findall(r"(\d+)[\s,]*:[\s,]*(\d*[.,]?\d+(?:[eE][-+]?\d+)?)", line)
            flows = [(origin, end, float(flow.replace(",", "."))) for end, flow in pairs]
            rows += [flow for flow in flows if flow[2]]
            total += sum(flow[2] for flow in flows)
            check_limit(len(rows), MAX_TRIPS, f"flows or more in {path.name}", "Use a part of it.")
    if not rows:
        raise AmodError(f"{path.name} has no trips: no lines such as 'Origin 1' and '2 : 100.0;'.")
    frame = pd.DataFrame(rows, columns=["origin", "destination", "flow"])
    table = Table(frame, TRIP_ROLES, Options({}), path.name)
    stated = tntp_metadata(path, options.encoding).get("total od flow")
    if stated and abs(total - stated) > 0.01 * stated + 1:
        table.notes.append(
            f"Warning: the flows in {path.name} add up to {total:,.0f}, but its <TOTAL OD FLOW> is "
            f"{stated:,}. It may be cut short."
        )
    return table
