"""From a user's network, in any of its forms, to roads."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import AmodError
from ...base.limits import MAX_LINKS, MAX_NODES
from ...city.roads import Roads
from ...city.travel_times import TravelTimes
from ..columns import LINK_ROLES, METRES, names_degrees, node_roles, unit_in
from ..options import Options
from ..tables.coordinates import (
    COORDINATE_UNITS,
    LOCAL,
    WGS84,
    Projection,
    System,
    could_be_degrees,
    metric_system,
    named_system,
    spell_point,
)
from ..tables.streams import file_kind
from ..tables.table import Table, TableLike
from ..tables.values import NumberReader, as_text, id_keys
from .beside import stated_beside
from .direction import directed_links, is_yes, largest_part, link_directions
from .graphs import read_graphml, read_networkx
from .link_times import fill_unknown, own_times_s
from .links import Links
from .periods import PeriodTimes, day_of_sets

_WIDEST_DEG = 2  # for the middle half of the nodes; wider, x and y are taken as metres
_FARTHEST_M = 1_000_000  # from the middle of the network; past it, a node is a typing error


@dataclass(frozen=True)
class Network:
    roads: Roads
    projection: Projection  # from the file's coordinates to the roads'
    listed_ids: pd.Index  # the id_key of every node in the file
    node_of_listed: Ints  # its number in the roads, or -1 if it was dropped
    notes: list[str]
    travel_times: TravelTimes | None


def read_network(network: Any, links: "TableLike | None", options: Options) -> Network:
    """Read a graph, or a node table and a link table."""
    node_table, link_table, system, usual_speed = _open_tables(network, links, options)
    notes = node_table.notes + link_table.notes
    ids, keys, xy, stop_only = _read_nodes(node_table, options)
    listed = link_table.whole(MAX_LINKS)
    rows, pairs = _known_links(link_table, listed, keys, node_table.name, notes)
    linked = np.bincount(pairs.ravel(), minlength=len(ids)) > 0
    projection = _choose_projection(node_table, xy[linked], system)
    xy_m = np.round(projection(xy), 2)
    placed = np.abs(xy_m - np.nanmedian(xy_m[linked], axis=0)).max(axis=1) < _FARTHEST_M
    if (lost := linked & ~placed).any():
        notes.append(f"Dropped {_some(ids[lost], 'node')} with no usable coordinates.")
        usable = placed[pairs].all(axis=1)
        rows, pairs = rows[usable], pairs[usable]
    if len(pairs) == 0:
        raise AmodError(f"No link joins two nodes of {node_table.name} with usable coordinates.")

    straight_m = np.linalg.norm(xy_m[pairs[:, 0]] - xy_m[pairs[:, 1]], axis=1)
    length_m = _read_lengths_m(link_table, rows, straight_m, options, notes)
    way, direction_note = link_directions(link_table, rows, pairs, options.direction)
    row, pairs = directed_links(pairs, length_m, way)
    driven = Links(row, pairs, length_m[row])
    day = None
    if not options.asks_for_times("none"):
        driven, day = _with_times(
            driven, link_table, rows, length_m, keys, usual_speed, options, notes
        )
    if stop_only.any():
        driven = driven.with_stops_as_spurs(stop_only)
        notes.append(
            f"Joined {_some(ids[stop_only], 'stop-only node')} to the roads by the shortest link "
            "alone, there and back, so that no route passes through."
        )

    kept = largest_part(driven.pairs, len(ids))
    if kept.sum() < 2:
        raise AmodError(
            f"No two nodes of {node_table.name} can reach each other along one-way links. If the "
            "streets are two-way, pass --direction two-way."
        )
    number = np.where(kept, np.cumsum(kept) - 1, -1)
    inside = kept[driven.pairs[:, 0]] & kept[driven.pairs[:, 1]]
    driven = driven[inside].best_of_parallel()
    roads = Roads.from_links(
        xy_m[kept],
        number[driven.pairs],
        driven.length_m,
        node_ids=_typed_ids(ids[kept], keys[kept]),
        crs=projection.target.name if projection.target.crs else None,
    )
    read = f"Read {len(ids):,} nodes and {len(listed):,} links, in {projection.source.name}."
    dropped = _dropped_notes(ids, linked, placed & ~kept, inside, roads)
    times = None
    if day is not None and driven.time_s is not None:
        times = TravelTimes.from_sets(driven.time_s.T, *day)
    return Network(roads, projection, keys, number, [read, direction_note, *notes, *dropped], times)


def _with_times(
    links: Links,
    table: Table,
    rows: pd.DataFrame,
    length_m: Floats,
    node_keys: pd.Index,
    usual_speed: str,
    options: Options,
    notes: list[str],
) -> tuple[Links, tuple[Ints, Ints] | None]:
    """Return the links with their sets of times, and when which set holds."""
    if options.travel_times is None:
        own_s = own_times_s(table, rows, length_m, usual_speed, options, notes)
        if own_s is None:
            return links, None
        time_s, day = own_s[links.row, None], (np.zeros(1, int), np.zeros(1, int))
    else:
        link_ids = pd.Series(id_keys(table, rows["link_id"])) if table.has("link_id") else None
        time_s, periods_s = PeriodTimes(options).on(links, link_ids, node_keys, usual_speed, notes)
        own_s = own_times_s(
            table, rows, length_m, usual_speed, replace(options, travel_time_unit=None), []
        )
        day = day_of_sets(periods_s, None if own_s is None else len(periods_s))
        if own_s is not None:
            gaps = np.full((len(links), day[1].max() + 1 - len(periods_s)), np.nan)
            time_s = np.hstack([time_s, gaps])
            if (unknown := np.isnan(time_s)).any():
                notes.append(f"Where it has none, the times in {table.name} hold.")
                time_s = np.where(unknown, own_s[links.row, None], time_s)
    return replace(links, time_s=fill_unknown(time_s, links.length_m, notes)), day


def _open_tables(
    network: Any, links: "TableLike | None", options: Options
) -> tuple[Table, Table, System | None, str]:
    names, crs = ("the node table", "the link table"), None
    stated: dict[str, str] = {}
    path = Path(network) if isinstance(network, str | os.PathLike) else None
    if hasattr(type(network), "is_directed") or (path and file_kind(path) == "xml"):
        names = (path.name if path else "the graph",) * 2
        if links is not None:
            raise AmodError(f"{names[0]} has its own links. Leave --links out.")
        graph = read_graphml(path, options) if path else read_networkx(network, options)
        (network, links), crs = graph.frames(names[0]), graph.crs
    elif links is None:
        raise AmodError(
            f"{path.name if path else 'The network'} is not GraphML or a networkx graph. If it is "
            "a table of nodes, give the table of links too, with --links."
        )
    elif path:
        stated = stated_beside(path)
        crs = stated.get("crs")
    elif hasattr(type(network), "crs"):  # a GeoDataFrame
        crs = getattr(network, "crs", None)
    crs = options.network_crs or crs
    system = named_system(crs) if crs else None
    roles = node_roles(projected=system is not None and not system.in_degrees)
    node_table = Table(network, roles, options, names[0])
    node_table.require("node_id", "node_x", "node_y")
    link_table = Table(links, LINK_ROLES, options, names[1])
    link_table.require("from_node", "to_node")
    return node_table, link_table, system, stated.get("speed", "km/h")


def _read_nodes(table: Table, options: Options) -> tuple[pd.Series, pd.Index, Floats, Bools]:
    rows = table.whole(MAX_NODES)
    ids = as_text(rows["node_id"])
    keys = id_keys(table, ids)
    x, y = (
        NumberReader(table, role, options.decimal, COORDINATE_UNITS)(rows[role])
        for role in ("node_x", "node_y")
    )
    for role, numbers in {"node_x": x, "node_y": y}.items():
        if np.isnan(numbers).mean() > 0.5:
            example = as_text(rows[role])[np.isnan(numbers)].iloc[-1]
            raise AmodError(f"Most of {table.where(role)} is not a number, such as {example!r}.")
    stop_only = is_yes(rows["stop_only"]) if table.has("stop_only") else False
    nodes = pd.DataFrame({"id": ids, "key": keys, "x": x, "y": y, "stop": stop_only})[keys != ""]
    nodes = nodes.drop_duplicates(["key", "x", "y"])
    repeated = nodes["id"][nodes["key"].duplicated()]
    if len(repeated):
        raise AmodError(
            f"Node {repeated.iloc[0]!r} is in {table.name} twice, in different places. Give each "
            "node its own id; a spreadsheet may have rounded long ones."
        )
    xy, stop_only = nodes[["x", "y"]].to_numpy(), nodes["stop"].to_numpy()
    return nodes["id"], pd.Index(nodes["key"], dtype=object), xy, stop_only


def _known_links(
    table: Table, rows: pd.DataFrame, keys: pd.Index, nodes_name: str, notes: list[str]
) -> tuple[pd.DataFrame, Ints]:
    ends = np.column_stack([id_keys(table, rows[role]) for role in ("from_node", "to_node")])
    pairs = keys.get_indexer(ends.ravel()).reshape(-1, 2)
    known = (pairs >= 0).all(axis=1)
    if not known.all():
        example = ends[pairs < 0][0]
        if known.mean() < 0.5:
            raise AmodError(
                f"Most links of {table.name} join nodes that are not in {nodes_name}, such as "
                f"{example!r}. Check that the files belong together, and which column is node_id."
            )
        notes.append(
            f"Dropped {(~known).sum():,} of the links for an end that is not in {nodes_name}, "
            f"such as {example!r}."
        )
    return rows[known], pairs[known]


def _choose_projection(table: Table, xy: Floats, system: System | None) -> Projection:
    xy = xy[np.isfinite(xy).all(axis=1)]
    if len(xy) == 0:
        raise AmodError(f"None of the linked nodes of {table.name} has coordinates.")
    low, centre, high = np.quantile(xy, [0.25, 0.5, 0.75], axis=0)
    if system is None:
        like_degrees = could_be_degrees(centre) and (high - low).max() < _WIDEST_DEG
        like_degrees &= bool((xy % 1).any())  # whole numbers are a drawing, such as a grid's
        system = WGS84 if like_degrees or names_degrees(table.heading("node_x")) else LOCAL
    if system.in_degrees and could_be_degrees(centre) and abs(centre[1]) > 90:
        x, y = table.heading("node_x"), table.heading("node_y")
        raise AmodError(
            f"Latitude and longitude are swapped in {table.name}: its nodes lie near "
            f"{spell_point(centre)}. Pass --column node_x={y} --column node_y={x}."
        )
    return Projection(system, metric_system(system, centre))


def _read_lengths_m(
    table: Table, rows: pd.DataFrame, straight_m: Floats, options: Options, notes: list[str]
) -> Floats:
    if not table.has("length"):
        notes.append("The links have no lengths, so each is as long as the straight line.")
        return straight_m
    unit_m = METRES.get(options.length_unit or "") or unit_in(table.heading("length"), METRES)
    lengths = NumberReader(table, "length", options.decimal, METRES, unit_m or 1.0)(rows["length"])
    given = lengths >= 0
    comparable = (lengths > 0) & (straight_m > 0)
    if comparable.any():
        detour = float(np.median(lengths[comparable] / straight_m[comparable]))
        if unit_m is None and not 0.7 < detour < 2.9:
            unit = _length_unit(table, detour)
            notes.append(f"Lengths are taken as {unit} (--length-unit overrules this).")
            lengths = lengths * METRES[unit]
        elif not 0.7 < detour < 2.9:
            notes.append(
                f"Warning: links are typically {detour:.3g} times as long as the straight line. "
                "Check --length-unit and --network-crs."
            )
    if not given.all():
        notes.append(f"The straight line stands in for {(~given).sum():,} unusable link lengths.")
    return np.where(given, lengths, straight_m)


def _length_unit(table: Table, detour: float) -> str:
    for unit in ("km", "mi", "ft"):
        if 0.9 < detour * METRES[unit] < 1.44:
            return unit
    raise AmodError(
        f"The lengths in {table.where('length')} are typically {detour:.3g} times the straight "
        "line in metres, which fits no usual unit. Pass --length-unit, or --network-crs if the "
        "coordinates were misread, or --column length= to use straight lines."
    )


def _typed_ids(ids: pd.Series, keys: pd.Index) -> Any:
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,18}", key) and abs(int(key)) < 2**63 for key in keys):
        return np.array([int(key) for key in keys], dtype=np.int64)
    if ids.str.len().max() > 200:  # every id is stored at the width of the longest
        raise AmodError("A node id is longer than 200 characters. Check which column is node_id.")
    return ids.to_numpy(str)


def _dropped_notes(
    ids: pd.Series, linked: Bools, outside: Bools, links_inside: Bools, roads: Roads
) -> list[str]:
    notes = []
    if not linked.all():
        notes.append(f"Dropped {_some(ids[~linked], 'node')} that no link touches.")
    if (cut_off := linked & outside).any():
        notes.append(
            f"{'Warning: d' if cut_off.sum() > roads.node_count / 2 else 'D'}ropped "
            f"{_some(ids[cut_off], 'node')} and {(~links_inside).sum():,} one-way links outside "
            "the largest part in which every node reaches every other."
        )
    if spare := links_inside.sum() - len(roads.tail):
        notes.append(f"Dropped {spare:,} loops and links with a better or equal twin.")
    return notes


def _some(ids: pd.Series, noun: str) -> str:
    if len(ids) == 1:
        return f"1 {noun} ({ids.iloc[0]!r})"
    return f"{len(ids):,} {noun}s (such as {ids.iloc[0]!r})"
