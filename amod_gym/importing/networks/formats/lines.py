"""Streets drawn as lines: GeoJSON, a shapefile, a GeoPackage, or a table with a column of WKT."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ....base.arrays import Floats, Ints
from ....base.errors import AmodError
from ....base.limits import MAX_LINKS, check_limit
from ...columns import LINE_ROLES, node_roles, plain
from ...options import Options
from ...tables.coordinates import LOCAL, WGS84, Projection, System, metric_system
from ...tables.shapes import as_shapes
from ...tables.table import Table, TableLike
from ...tables.values import as_text, id_keys
from ..access import for_cars
from ..listing import TOO_LARGE, Listing, stated_system
from ..scale import look_like_degrees

MAX_POINTS = 50_000_000
_SAME_POINT_M, _SAME_END_M = 0.01, 0.5


def read_lines(source: TableLike, options: Options) -> Listing:
    table = Table(source, LINE_ROLES, options, "the network", "Line")
    rows = table.whole(MAX_LINKS) if table.has("link_shape") else pd.DataFrame({"link_shape": []})
    parts, row_of_part = shapely.get_parts(as_shapes(rows.pop("link_shape")), return_index=True)
    is_line = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & ~shapely.is_empty(
        parts
    )
    if not is_line.any():
        raise AmodError(
            f"{table.name} is not a graph, and holds no lines. If it is a table of nodes, give the "
            "table of links too, with --links."
        )
    notes: list[str] = []
    if others := len(rows) - len(np.unique(row_of_part[is_line])):
        notes.append(f"Left out {others:,} features of {table.name} that are no lines.")
    system = stated_system(table.crs, options, notes)
    rows = rows.iloc[row_of_part[is_line]].assign(
        part=np.flatnonzero(is_line), feature=row_of_part[is_line]
    )
    if table.has("road_class") and plain(table.heading("road_class")) == "highway":
        untagged = (as_text(rows["road_class"]) == "").to_numpy(bool)  # rivers, rails and the like
        if 0 < untagged.sum() < len(rows):
            notes.append(f"Left out {untagged.sum():,} lines with no highway tag.")
            rows = rows[~untagged]
    rows = for_cars(table, rows, notes)  # first, so that a footpath makes no junction
    lines = parts[rows.pop("part")]
    check_limit(shapely.get_num_coordinates(lines).sum(), MAX_POINTS, "points of lines", TOO_LARGE)
    xy, line = shapely.get_coordinates(lines, return_index=True)
    system = system or (WGS84 if look_like_degrees(xy) else LOCAL)
    xy_m = in_metres(xy, system)
    if not np.isfinite(xy_m).all():
        raise AmodError(
            f"{table.name} has points that are not in {system.name}. Check --network-crs."
        )
    point = _shared_points(line, xy_m)
    if named := _by_node_ids(table, rows, line, point):
        order, point, ids = named
        xy = xy[order]
    else:
        ids = None
        notes.append("Lines are joined where they share a point, and not where they only cross.")
    listing = cut_at_junctions(table, rows, line, point, xy, system, ids)
    listing.notes = notes
    return listing


def in_metres(xy: Floats, system: System) -> Floats:
    return Projection(system, metric_system(system, np.nanmedian(xy, axis=0)))(xy)


def cut_at_junctions(
    table: Table,
    rows: pd.DataFrame,
    line: Ints,
    point: Ints,
    xy: Floats,
    system: System,
    ids: Any,
) -> Listing:
    """Make links of lines. Each vertex has its ``line``, a row; its ``point``; and its ``xy``.

    ``ids`` names the points. Without it, the nodes are numbered.
    """
    moved = np.r_[True, (np.diff(point) != 0) | (np.diff(line) != 0)]
    line, point, xy = line[moved], point[moved], xy[moved]
    is_node = _is_end(line) | (np.bincount(point)[point] > 1)
    along_m = np.r_[0, np.cumsum(np.hypot(*np.diff(in_metres(xy, system), axis=0).T))]
    cuts = np.flatnonzero(is_node)
    start, end = cuts[:-1], cuts[1:]
    start, end = start[line[start] == line[end]], end[line[start] == line[end]]
    if len(start) == 0:
        raise AmodError(f"No line of {table.name} joins two places.")
    points, first = np.unique(point[cuts], return_index=True)
    names = np.arange(len(points)) if ids is None else np.asarray(ids)[points]
    links = rows.iloc[line[start]].reset_index(drop=True)
    links["from_node"], links["to_node"] = (
        names[points.searchsorted(point[e])] for e in (start, end)
    )
    links["drawn_m"] = along_m[end] - along_m[start]
    whole_m = links["drawn_m"].groupby(links.pop("feature")).transform("sum")
    links["share"] = (links["drawn_m"] / whole_m).fillna(1)  # of its feature's length and time
    nodes = pd.DataFrame({"node_id": names, "x": xy[cuts[first], 0], "y": xy[cuts[first], 1]})
    node_table = Table(nodes, node_roles(projected=False), Options({}), table.name)
    return Listing(node_table, table.derived(links), system, lengths_may_be_nominal=True)


def _is_end(line: Ints) -> Any:
    changes = np.diff(line) != 0
    return np.r_[True, changes] | np.r_[changes, True]


def _shared_points(line: Ints, xy_m: Floats) -> Ints:
    """Number the vertices so that those in one place, and ends that nearly meet, are one point."""
    _, first, point = np.unique(
        (xy_m / _SAME_POINT_M).round() @ [1, 1j], return_index=True, return_inverse=True
    )
    ends = np.unique(point[_is_end(line)])
    near = ends[KDTree(xy_m[first[ends]]).query_pairs(_SAME_END_M, output_type="ndarray")]
    touching = coo_array((np.ones(len(near)), tuple(near.T)), shape=(len(first),) * 2)
    merged: Ints = connected_components(touching, directed=False)[1][point]
    return merged


def _by_node_ids(
    table: Table, rows: pd.DataFrame, line: Ints, point: Ints
) -> tuple[Ints, Ints, Any] | None:
    """Join lines by their own columns of node ids, if those agree with the drawing.

    Return an order of the vertices in which each line runs from its from_node, their points in
    that order, and the points' ids.
    """
    if not table.has("from_node", "to_node") or rows["feature"].duplicated().any():
        return None
    keys = np.column_stack([id_keys(table, rows[role]) for role in ("from_node", "to_node")])
    ids, node = np.unique(keys.astype(str), return_inverse=True)
    node, ends = node.reshape(-1, 2), np.flatnonzero(_is_end(line)).reshape(-1, 2)
    # A node lies where most of its lines end; on a tie, where its lines say.
    votes = pd.DataFrame(
        {
            "node": np.tile(node.ravel(), 2),
            "point": np.r_[point[ends].ravel(), point[ends[:, ::-1]].ravel()],
            "weight": np.repeat([1.001, 1], node.size),
        }
    )
    ranked = votes.groupby(["node", "point"], as_index=False).sum().sort_values(["node", "weight"])
    place = ranked.drop_duplicates("node", keep="last")["point"].to_numpy()[node]
    as_drawn = (place == point[ends]).sum(axis=1)
    turned = (place == point[ends[:, ::-1]]).sum(axis=1)
    if (keys == "").any() or np.mean(np.maximum(as_drawn, turned) == 2) < 0.9:
        return None
    order = np.arange(len(line))
    order = np.where((turned > as_drawn)[line], ends.sum(axis=1)[line] - order, order)
    named = len(ids) + np.arange(len(line))  # the points between are no junctions
    named[ends] = node
    return order, named, ids
