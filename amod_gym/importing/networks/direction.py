"""Which way each link of a table may be driven."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import AmodError
from ..columns import WEAK_DIRECTIONS, plain
from ..tables.table import Table
from ..tables.values import as_text, each_distinct, id_key

FORWARD, BOTH, BACKWARD, CLOSED = 1, 0, -1, 2
_YES = ["1", "true", "t", "yes", "y", "是", "wahr", "vrai"]
_NO = ["0", "false", "f", "no", "n", "否", "falsch", "faux"]
_SPELLINGS = {
    "one_way": {
        **dict.fromkeys([*_YES, "ft", "forward"], FORWARD),
        **dict.fromkeys([*_NO, "b", "tw", "both", "reversible", "alternating"], BOTH),
        **dict.fromkeys(["-1", "tf", "reverse", "backward"], BACKWARD),
        "nv": CLOSED,
    },
    "two_way": {**dict.fromkeys(_YES, BOTH), **dict.fromkeys(_NO, FORWARD)},
}
# A table that lists this share of its links both ways round is listing directions.
_LISTED_BOTH_WAYS = 0.1
# Links listed once in arbitrary directions leave many dead ends; real one-way streets leave few.
_STILL_REACHABLE = 0.95


def link_directions(
    table: Table, links: pd.DataFrame, pairs: Ints, choice: str
) -> tuple[Ints, str]:
    """Return FORWARD, BOTH, BACKWARD or CLOSED for each link, and a note that says why."""
    if choice != "auto":
        way = FORWARD if choice == "one-way" else BOTH
        return np.full(len(pairs), way), f"Links are {choice}, as asked."
    for role in filter(table.has, _SPELLINGS):
        cells, name = as_text(links[role]), plain(table.heading(role))
        if name in WEAK_DIRECTIONS and not _are_directions(cells):
            continue
        if (cells != "").any() or (name == "oneway" and table.has("road_class")):
            stated = _stated(table, role, links, pairs)
            return stated, f"Directions are as {table.name} states them."
    way, reason = _guess(pairs)
    chosen, other = ("one-way", "two-way") if way == FORWARD else ("two-way", "one-way")
    note = f"Links are taken as {chosen}: {reason} (--direction {other} overrules this)."
    return np.full(len(pairs), way), note


def directed_links(pairs: Ints, length_m: Floats, way: Ints) -> tuple[Ints, Ints]:
    """Return the row and the (from, to) of each direction that may be driven."""
    # OSMnx lists a two-way street both ways round, and each way has a time of its own.
    two_way = np.flatnonzero(way == BOTH)
    tail, head, metres = *pairs[two_way].T, length_m[two_way].round(2)
    listed = pd.MultiIndex.from_arrays([tail, head, metres])
    forward, backward = np.isin(way, (FORWARD, BOTH)), np.isin(way, (BACKWARD, BOTH))
    backward[two_way[pd.MultiIndex.from_arrays([head, tail, metres]).isin(listed)]] = False
    rows = np.r_[np.flatnonzero(forward), np.flatnonzero(backward)]
    return rows, np.vstack([pairs[forward], pairs[backward, ::-1]])


def largest_part(pairs: Ints, node_count: int, connection: str = "strong") -> Bools:
    """Mark the nodes of the largest part in which each reaches every other."""
    matrix = csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(node_count, node_count))
    _, part = connected_components(matrix, connection=connection)
    inside: Bools = part == np.bincount(part).argmax()
    return inside


def is_yes(cells: pd.Series) -> Bools:
    return each_distinct(as_text(cells), lambda cell: id_key(cell).casefold() in _YES, bool)


def _are_directions(cells: pd.Series) -> bool:
    """Tell 1, 0 and -1, or their words, from compass points, bearings and other codes."""
    found = {id_key(cell).casefold() for cell in cells.unique()}
    return found <= {"1", "0", "-1", "ft", "tf", "b", "both", "forward", "backward"}


def _stated(table: Table, role: str, links: pd.DataFrame, pairs: Ints) -> Ints:
    cells, name = as_text(links[role]), plain(table.heading(role))
    # A blank means "no" under OpenStreetMap's oneway, but GMNS's links are directed by default.
    is_gmns = name in ("directed", "dirflag")
    spellings = _SPELLINGS[role] | {"": FORWARD if is_gmns else _SPELLINGS[role]["no"]}
    is_geofabrik = table.has("road_class") and plain(table.heading("road_class")) == "fclass"
    if is_geofabrik or (cells.str.upper() == "B").any():  # from, to or both; not false and true
        spellings |= {"f": FORWARD, "t": BACKWARD}

    def read(cell: str) -> int:
        way = spellings.get(id_key(cell).casefold())
        if way is None:
            raise AmodError(
                f"{cell!r} in {table.where(role)} is not a direction. Use true and false, or "
                "overrule the column with --direction one-way or --direction two-way."
            )
        return way

    way = each_distinct(cells, read, np.int64)
    if name == "oneway":  # which OpenStreetMap implies for these
        for tag, values in {
            "junction": ("roundabout", "circular"),
            "road_class": ("motorway",),
        }.items():
            if table.has(tag):
                way[((cells == "") & as_text(links[tag]).isin(values)).to_numpy(bool)] = FORWARD
    # In GMNS itself, -1 only says that a link runs against the geometry that it shares.
    if name == "dirflag" and (against := way == BACKWARD).any():
        shares_geometry = "geometryid" in map(plain, table.header)
        if shares_geometry or _reversed_too(pairs)[against].mean() > 0.5:
            way[against] = FORWARD
    return way


def _reversed_too(pairs: Ints) -> Bools:
    node_count = int(pairs.max()) + 1
    return np.isin(pairs @ [1, node_count], pairs @ [node_count, 1])


def _guess(pairs: Ints) -> tuple[int, str]:
    node_count = int(pairs.max()) + 1
    no_loop = pairs[:, 0] != pairs[:, 1]
    both_ways = _reversed_too(pairs)[no_loop].sum() / max(no_loop.sum(), 1)
    if both_ways >= _LISTED_BOTH_WAYS:
        return FORWARD, f"{both_ways:.0%} of them are also listed the other way round"
    reachable = largest_part(pairs, node_count).sum()
    reachable /= largest_part(pairs, node_count, "weak").sum()
    if reachable >= _STILL_REACHABLE:
        return FORWARD, f"as listed, {reachable:.0%} of the nodes can reach each other"
    return BOTH, f"as listed, only {reachable:.0%} of the nodes could reach each other"
