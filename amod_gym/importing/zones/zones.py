"""Zones, from a file of their own or from a network's nodes, and the names that trips use."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ...base.arrays import Floats, Ints
from ...base.errors import AmodError
from ...base.limits import MAX_NODES
from ..columns import ZONE_ROLES, plain
from ..networks.network import Network
from ..options import Options
from ..tables.coordinates import COORDINATE_UNITS, Projection, likely_system, named_system
from ..tables.shapes import as_shapes
from ..tables.table import Table, TableLike, quoted
from ..tables.values import NumberReader, as_text, each_distinct, id_key, id_keys
from . import areas

_ROW_NUMBERS = re.compile(r"|objectid\d*|o?g?c?fid|gid|cartodbid|index|unnamed0|row(id)?")


@dataclass(frozen=True)
class Zones:
    """Features, and the nodes of each. Features that share a name make one zone."""

    name: str
    labels: pd.DataFrame  # for each feature, the zone_key in each column that may name it
    feature: Ints  # pairs of a feature and one of its nodes
    node: Ints
    borders_m: Floats
    polygons: NDArray[Any] | None = None  # in the roads' metres
    notes: tuple[str, ...] = ()

    def column_for(self, keys: set[str], heading: str) -> str | None:
        """Return the column of labels that trips with these ``keys`` refer to."""
        matched = {column: len(keys & set(self.labels[column])) for column in self.labels}
        most = max(matched.values())
        # Row numbers match ids by chance, and often match more of them.
        ranks = {
            column: (_kinship(column, heading), count)
            for column, count in matched.items()
            if count >= max(most / 2, 1)
        }
        best = [column for column, rank in ranks.items() if rank == max(ranks.values())]
        rivals = [column for column in best if not self.labels[column].equals(self.labels[best[0]])]
        if rivals:
            raise AmodError(
                f"{heading!r} could mean {best[0]!r} or {rivals[0]!r} of {self.name}. Say which "
                "with --column zone_id=NAME."
            )
        return best[0] if best else None


def zone_keys(cells: pd.Series) -> NDArray[Any]:
    """Spell ids and names so that 004, 4.0 and 4 meet, as do "Old  Wall" and "OLD WALL"."""

    def spell(cell: str) -> str:
        return re.sub(r"^0+(?=\d+$)", "", " ".join(id_key(cell).casefold().split()))

    return each_distinct(as_text(cells), spell, object)


def zones_of_network(network: Network) -> Zones | None:
    marked = network.zone_nodes
    if marked["zone"].nunique() < 2:
        return None
    labels = pd.DataFrame({"zone_id": zone_keys(marked["zone"])})
    return _of_nodes("the network's nodes", labels, marked["node"].to_numpy(), network)


def read_zones(source: TableLike, network: Network, options: Options) -> Zones:
    """Read polygons, centroids, or a table of each node's zone."""
    table = Table(source, ZONE_ROLES, options, "the zones", "Polygon")
    placing = [table.positions[role] for role in table.positions if role != "zone_id"]
    if options.columns.get("zone_id"):
        naming = [table.positions["zone_id"]]
    else:
        naming = [i for i in range(len(table.header)) if i not in placing]
    table.positions |= {f"label {i}": i for i in naming}
    if not (table.has("zone_shape") or table.has("zone_x", "zone_y") or table.has("zone_node")):
        if placing or not table.has("zone_id"):
            table.require("zone_x", "zone_y")
        raise AmodError(
            f"{table.name} names zones but does not place them: its columns are "
            f"{quoted(table.header)}. Give --zones their polygons, or a table of their centroids."
        )
    if not naming and not table.has("zone_node"):
        raise AmodError(
            f"The zones of {table.name} have no ids or names. Give them a column of either."
        )
    rows = table.whole(MAX_NODES)
    labels = pd.DataFrame({table.header[i]: zone_keys(rows[f"label {i}"]) for i in naming})
    if not table.has("zone_shape") and table.has("zone_node") and naming:
        listed = network.listed_ids.get_indexer(id_keys(table, rows["zone_node"]))
        return _of_nodes(
            table.name, labels, np.where(listed >= 0, network.node_of_listed[listed], -1), network
        )
    if not naming:
        labels[table.heading("zone_node")] = zone_keys(rows["zone_node"])
    return _of_shapes(table, labels, _shapes_m(table, rows, network, options), network, options)


def _of_nodes(name: str, labels: pd.DataFrame, node: Ints, network: Network) -> Zones:
    on_roads = np.flatnonzero(node >= 0)
    naming = max(labels, key=lambda column: _kinship(column, ""))
    zone_of_node = np.full(network.roads.node_count, -1)
    zone_of_node[node[on_roads]] = pd.factorize(labels[naming])[0][on_roads]
    return Zones(
        name, labels, on_roads, node[on_roads], areas.node_borders_m(zone_of_node, network.roads)
    )


def _of_shapes(
    table: Table, labels: pd.DataFrame, shapes: NDArray[Any], network: Network, options: Options
) -> Zones:
    roads, polygons = network.roads, None
    if (shapely.get_dimensions(shapes) == 2).any():
        polygons = shapely.make_valid(shapes)
        feature, node = areas.nodes_in_polygons(polygons, roads, options.snap_m)
        borders_m = areas.polygon_borders_m(polygons[np.unique(feature)], roads)
    else:
        centres_m, placed = shapely.get_coordinates(shapely.centroid(shapes), return_index=True)
        feature, node = areas.nodes_around_centroids(centres_m, roads, options.snap_m)
        feature, zone_of_node = placed[feature], np.full(roads.node_count, -1)
        zone_of_node[node[::-1]] = feature[::-1]
        borders_m = areas.node_borders_m(zone_of_node, roads)
    apart_m = shapely.distance(shapes, shapely.multipoints(roads.xy_m).envelope)
    if len(node) == 0 or np.nanmin(apart_m) > 5000:
        raise AmodError(
            f"No zone of {table.name} lies on the roads. If they are of the same city, check that "
            "longitude and latitude are not swapped, and name their system with --trips-crs."
        )
    kind = "centroids" if polygons is None else "polygons"
    read = f"Read {len(shapes):,} {kind} of {table.name}; {len(np.unique(feature)):,} have roads."
    if unplaced := shapely.is_missing(shapes).sum():
        read += f" {unplaced:,} have no shape that can be read."
    return Zones(table.name, labels, feature, node, borders_m, polygons, (read, *table.notes))


def _shapes_m(table: Table, rows: pd.DataFrame, network: Network, options: Options) -> NDArray[Any]:
    shapes: NDArray[Any] = (
        as_shapes(rows["zone_shape"]) if table.has("zone_shape") else np.full(len(rows), None)
    )
    if shapely.is_missing(shapes).all() and table.has("zone_x", "zone_y"):
        x, y = (
            NumberReader(table, role, options.decimal, COORDINATE_UNITS)(rows[role])
            for role in ("zone_x", "zone_y")
        )
        shapes = shapely.points(x, y)
        shapes[np.isnan(x + y)] = None
    xy = shapely.get_coordinates(shapes)
    if len(xy) == 0:
        raise AmodError(f"{table.name} has no shapes or coordinates that can be read.")
    of_network, stated = network.projection.source, table.crs or options.trips_crs
    system = named_system(stated) if stated else None
    if system is None or (of_network.crs is None and system.crs):
        system = likely_system(xy, of_network, f"The zones in {table.name}")
    shapes = shapely.transform(shapes, Projection(system, network.projection.target))
    shapes[~(np.abs(shapely.bounds(shapes)).max(axis=1) < 1e9)] = None
    return shapes


def _kinship(column: str, heading: str) -> int:
    """Rank a column of the zones' file by its name, for trips whose column has ``heading``."""
    name = plain(column)
    if _ROW_NUMBERS.fullmatch(name):
        return 0
    if len(name) > 2 and name in plain(heading):
        return 3
    return 2 if name in ZONE_ROLES["zone_id"] and name != "id" else 1
