"""Which nodes lie in each polygon, or nearest each centroid, and the borders between them."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree, Voronoi

from ...base.arrays import Floats, Ints
from ...city.roads import Roads

_BORDER_DETAIL = 1 / 2000  # of the city's width


def nodes_in_polygons(polygons: NDArray[Any], roads: Roads, snap_m: float) -> tuple[Ints, Ints]:
    """Return pairs of a polygon and a node. A block between streets gets the nearest node."""
    points = shapely.points(roads.xy_m)
    polygon, node = shapely.STRtree(points).query(polygons, predicate="intersects")
    empty = np.setdiff1d(np.flatnonzero(shapely.area(polygons) > 0), polygon)
    centres_m = shapely.get_coordinates(shapely.point_on_surface(polygons[empty]))
    return _with_nearest(polygon, node, empty, centres_m, roads, snap_m)


def nodes_around_centroids(centres_m: Floats, roads: Roads, snap_m: float) -> tuple[Ints, Ints]:
    """Return pairs of a centroid and a node that is nearer to it than to any other."""
    tree = KDTree(centres_m)
    distance_m, centroid = tree.query(roads.xy_m)
    # Zones may cover only part of the roads, and the outermost must not take all the rest.
    reach_m = np.maximum(tree.query(centres_m, k=[3])[0][:, 0], snap_m)
    node = np.flatnonzero(distance_m <= reach_m[centroid])
    empty = np.setdiff1d(np.arange(len(centres_m)), centroid[node])
    return _with_nearest(centroid[node], node, empty, centres_m[empty], roads, snap_m)


def _with_nearest(
    zone: Ints, node: Ints, empty: Ints, centres_m: Floats, roads: Roads, snap_m: float
) -> tuple[Ints, Ints]:
    distance_m, nearest = KDTree(roads.xy_m).query(centres_m)
    return np.r_[zone, empty[distance_m <= snap_m]], np.r_[node, nearest[distance_m <= snap_m]]


def polygon_borders_m(polygons: NDArray[Any], roads: Roads) -> Floats:
    """Return the outlines as segments, of shape (n, 2, 2)."""
    plain = shapely.simplify(polygons, np.ptp(roads.xy_m, axis=0).max() * _BORDER_DETAIL)
    return _segments_m(shapely.get_rings(shapely.get_parts(shapely.get_parts(plain))))


def node_borders_m(zone_of_node: Ints, roads: Roads) -> Floats:
    """Return the segments that lie halfway between nodes of different zones."""
    middle_m, width_m = roads.xy_m.mean(axis=0), np.ptp(roads.xy_m, axis=0).max() + 1
    xy_m = roads.xy_m - middle_m
    far_m = 10 * width_m * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])  # so that all cells close
    cells = Voronoi(np.vstack([xy_m, far_m]))
    inner = (cells.ridge_points < len(xy_m)).all(axis=1)
    one, other = zone_of_node[cells.ridge_points[inner].T]
    ridges_m = cells.vertices[np.array(cells.ridge_vertices)[inner][one != other]]
    hull = shapely.multipoints(xy_m).convex_hull.buffer(width_m / 50)
    borders_m: Floats = _segments_m(shapely.intersection(shapely.linestrings(ridges_m), hull))
    borders_m += middle_m
    return borders_m


def _segments_m(lines: NDArray[Any]) -> Floats:
    xy_m, line = shapely.get_coordinates(lines, return_index=True)
    segments_m: Floats = np.stack([xy_m[:-1], xy_m[1:]], axis=1)[line[:-1] == line[1:]]
    return segments_m
