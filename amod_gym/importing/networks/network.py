"""From a user's network, in any of its forms, to roads."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import AmodError
from ...base.limits import MAX_LINKS
from ...city.roads import Roads
from ...city.travel_times import TravelTimes
from ..options import Options
from ..tables.coordinates import Projection
from ..tables.table import Table, TableLike
from ..tables.values import id_keys
from .access import for_cars
from .direction import directed_links, largest_part, link_directions
from .formats.choose import list_network
from .links import Links
from .nodes import Nodes, read_nodes
from .scale import find_scale
from .times.given import with_given_times

_FARTHEST_M = 1_000_000  # from the middle of the network; past it, a node is a typing error


@dataclass(frozen=True)
class Network:
    roads: Roads
    projection: Projection  # from the file's coordinates to the roads'
    listed_ids: pd.Index  # the id_key of every node in the file
    node_of_listed: Ints  # its number in the roads, or -1 if it was dropped
    notes: list[str]
    travel_times: TravelTimes | None
    times_are_limits: bool  # and so say little about traffic
    zone_nodes: pd.DataFrame  # a "zone" and a "node" in each row, where the file has zones


def read_network(network: Any, links: "TableLike | None", options: Options) -> Network:
    """Read a network's file or graph, or a node table and a link table."""
    listing = list_network(network, links, options)
    table = listing.links
    notes = list(dict.fromkeys([*listing.nodes.notes, *table.notes, *listing.notes]))
    nodes, listed = read_nodes(listing.nodes, options), table.whole(MAX_LINKS)
    rows, pairs = _known_links(
        table, for_cars(table, listed, notes), nodes, listing.nodes.name, notes
    )
    scale = find_scale(listing, rows, nodes.xy, pairs, options, notes)
    xy_m = np.round(scale.projection(nodes.xy), 2)
    linked = np.bincount(pairs.ravel(), minlength=len(xy_m)) > 0
    placed = np.abs(xy_m - np.nanmedian(xy_m[linked], axis=0)).max(axis=1) < _FARTHEST_M
    if (linked & ~placed).any():
        notes.append(f"Dropped {nodes.some(linked & ~placed)} with no usable coordinates.")
    usable = placed[pairs[:, 0]] & placed[pairs[:, 1]]
    if not usable.any():
        raise AmodError(f"No link joins two nodes of {listing.nodes.name} with usable coordinates.")
    rows, pairs = rows[usable], pairs[usable]
    length_m = _or_straight_m(scale.length_m[usable], xy_m, pairs, notes)

    way, direction_note = link_directions(table, rows, pairs, options.direction)
    row, pairs = directed_links(pairs, length_m, way)
    driven = Links(row, pairs, length_m[row])
    driven, day = with_given_times(
        driven, listing, rows, nodes.keys, scale.in_miles, options, notes
    )
    if (stops := nodes.stop_only & linked).any():
        driven = driven.with_stops_as_spurs(stops)
        notes.append(
            f"Joined {nodes.some(stops, 'stop-only node')} to the roads by the shortest link "
            "alone, there and back, so that no route passes through."
        )
    kept = largest_part(driven.pairs, len(xy_m))
    if kept.sum() < 2:
        raise AmodError(
            f"No two nodes of {listing.nodes.name} can reach each other along one-way links. If "
            "the streets are two-way, pass --direction two-way."
        )
    number = np.where(kept, np.cumsum(kept) - 1, -1)
    inside = kept[driven.pairs[:, 0]] & kept[driven.pairs[:, 1]]
    driven = driven[inside].best_of_parallel()
    roads = Roads.from_links(
        xy_m[kept],
        number[driven.pairs],
        driven.length_m,
        node_ids=nodes.typed_ids(kept),
        crs=scale.projection.target.code or None,
    )
    read = f"Read {len(xy_m):,} nodes and {len(listed):,} links, in {scale.projection.source.name}."
    dropped = _dropped_notes(nodes, linked, placed & ~kept, inside, roads)
    times = None
    if driven.time_s is not None:
        times = TravelTimes.from_sets(driven.time_s.T, day.starts_s, day.link_set)
    return Network(
        roads,
        scale.projection,
        nodes.keys,
        number,
        [read, direction_note, *notes, *dropped],
        times,
        day.from_limits,
        _zone_nodes(nodes, pairs, number),
    )


def _known_links(
    table: Table, rows: pd.DataFrame, nodes: Nodes, nodes_name: str, notes: list[str]
) -> tuple[pd.DataFrame, Ints]:
    ends = np.column_stack([id_keys(table, rows[role]) for role in ("from_node", "to_node")])
    pairs = nodes.keys.get_indexer(ends.ravel()).reshape(-1, 2)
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


def _or_straight_m(length_m: Floats, xy_m: Floats, pairs: Ints, notes: list[str]) -> Floats:
    unknown = np.isnan(length_m)
    if 0 < unknown.sum() < len(unknown):
        notes.append(f"The straight line stands in for {unknown.sum():,} unusable link lengths.")
    return np.where(
        unknown, np.linalg.norm(xy_m[pairs[:, 0]] - xy_m[pairs[:, 1]], axis=1), length_m
    )


def _zone_nodes(nodes: Nodes, pairs: Ints, number: Ints) -> pd.DataFrame:
    """A zone has the nodes marked with it; in place of a centroid, those that it is linked to."""
    own = np.flatnonzero(~nodes.stop_only)
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    connectors = pairs[nodes.stop_only[pairs[:, 0]] & ~nodes.stop_only[pairs[:, 1]]]
    marked, node = np.r_[own, connectors[:, 0]], np.r_[own, connectors[:, 1]]
    found = pd.DataFrame({"zone": nodes.zone.to_numpy()[marked], "node": number[node]})
    return found[found["zone"] != ""].drop_duplicates()


def _dropped_notes(
    nodes: Nodes, linked: Bools, outside: Bools, links_inside: Bools, roads: Roads
) -> list[str]:
    notes = []
    if not linked.all():
        notes.append(f"Dropped {nodes.some(~linked)} that no road touches.")
    if (cut_off := linked & outside).any():
        many = cut_off.sum() > roads.node_count / 2
        notes.append(
            f"{'Warning: d' if many else 'D'}ropped {nodes.some(cut_off)} and "
            f"{(~links_inside).sum():,} one-way links outside the largest part in which every "
            f"node reaches every other.{' Check --direction.' * int(many)}"
        )
    if spare := links_inside.sum() - len(roads.tail):
        notes.append(f"Dropped {spare:,} loops and links with a better or equal twin.")
    return notes
