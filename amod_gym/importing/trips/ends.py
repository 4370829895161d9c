"""Find the node at each end of a trip, from coordinates or ids, or say why none can be found."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...base.arrays import Floats, Ints
from ...base.errors import AmodError
from ..networks.network import Network
from ..options import Options
from ..tables.coordinates import (
    COORDINATE_UNITS,
    GCJ02,
    WGS84,
    Projection,
    System,
    could_be_degrees,
    in_china,
    named_system,
    spell_point,
)
from ..tables.table import Table
from ..tables.values import NumberReader, id_keys

ENDS = ("origin", "destination")
COORDINATE_ROLES = tuple(f"{end}_{axis}" for end in ENDS for axis in "xy")
NODE_ROLES = tuple(f"{end}_node" for end in ENDS)
# In place of a node number:
MISSING, ELSEWHERE, CUT_OFF = -3, -2, -1

_SAMPLE_POINTS = 4000


class EndsById:
    def __init__(self, table: Table, network: Network) -> None:
        self.reasons = {
            MISSING: "with no node id",
            ELSEWHERE: "with a node id that is not in the network",
            CUT_OFF: "with an end on a dropped node",
        }
        self._table, self._network = table, network
        self._unknown_id: str | None = None

    def nodes(self, chunk: pd.DataFrame, end: str) -> Ints:
        keys = id_keys(self._table, chunk[f"{end}_node"])
        listed = self._network.listed_ids.get_indexer(keys)
        nodes = np.where(listed >= 0, self._network.node_of_listed[listed], ELSEWHERE)
        nodes[keys == ""] = MISSING
        self._unknown_id = self._unknown_id or next(iter(keys[nodes == ELSEWHERE]), None)
        return nodes

    def notes(self) -> list[str]:
        origin, destination = (self._table.heading(role) for role in NODE_ROLES)
        return [f"Took {origin!r} and {destination!r} as the network's node ids."]

    def why_elsewhere(self) -> str:
        return (
            f"The places in {self._table.name}, such as {self._unknown_id!r}, are not node ids of "
            "this network. If they are zone ids or points, give each end a column of longitudes "
            "and one of latitudes; otherwise the trips belong to another network."
        )


class EndsByCoordinates:
    def __init__(self, table: Table, network: Network, options: Options) -> None:
        self.reasons = {
            MISSING: "with coordinates missing or unreadable",
            ELSEWHERE: f"with an end more than {options.snap_m:g} m from any node",
        }
        self._table, self._network, self._snap_m = table, network, options.snap_m
        self._tree = KDTree(network.roads.xy_m)
        self._numbers = {
            role: NumberReader(table, role, options.decimal, COORDINATE_UNITS)
            for role in COORDINATE_ROLES
        }
        self._stated = named_system(options.trips_crs) if options.trips_crs else None
        if self._stated and self._stated.crs and network.projection.target.crs is None:
            raise AmodError(
                f"The trips are in {self._stated.name}, but the network's coordinate system is "
                "not known. Name it with --network-crs."
            )
        self._samples: dict[str, Floats] = {}
        self._projection = network.projection

    def nodes(self, chunk: pd.DataFrame, end: str) -> Ints:
        roles = f"{end}_x", f"{end}_y"
        xy = np.column_stack([self._numbers[role](chunk[role]) for role in roles])
        given = np.abs(xy).max(axis=1) < 1e9
        if self._network.projection.target.crs is not None:
            given &= xy.any(axis=1)  # receivers with no fix report (0, 0)
        nodes = np.full(len(xy), MISSING)
        if given.any():
            xy = xy[given]
            if end not in self._samples:
                self._look_at(end, xy[:: -(-len(xy) // _SAMPLE_POINTS)])
            distance_m, nearest = self._nearest(self._projection(xy))
            nodes[given] = np.where(np.isfinite(distance_m), nearest, ELSEWHERE)
        return nodes

    def notes(self) -> list[str]:
        source, target = self._projection.source, self._projection.target
        notes = [f"Took their coordinates as {source.name}, and moved each to the nearest node."]
        points = np.vstack(list(self._samples.values()))
        if source in (WGS84, GCJ02) and in_china(np.median(points, axis=0)):
            other, flag = (GCJ02, "gcj02") if source == WGS84 else (WGS84, "EPSG:4326")
            as_read_m, as_other_m = (
                self._nearest(Projection(system, target)(points))[0] for system in (source, other)
            )
            both = np.isfinite(as_read_m) & np.isfinite(as_other_m)
            if both.sum() >= 50 and np.median(as_other_m[both]) < 0.8 * np.median(as_read_m[both]):
                notes.append(
                    f"Warning: the trips lie closer to the roads when read as {other.name}. If "
                    f"they are in it, build again with --trips-crs {flag}."
                )
        return notes

    def why_elsewhere(self) -> str:
        name, source, target = self._table.name, self._projection.source, self._projection.target
        centres = [np.median(sample, axis=0) for sample in self._samples.values()]
        roads_m = self._network.roads.xy_m
        centres_m = self._projection(np.array(centres))
        gaps_m = np.linalg.norm(centres_m[:, None] - roads_m, axis=2).min(axis=1)
        gap_m, centre = gaps_m.max(), centres[int(gaps_m.argmax())]
        if gap_m < 5000:
            return (
                f"Hardly a trip in {name} has both ends within {self._snap_m:g} m of a node. Raise "
                "--snap-m, or check --trips-crs (gcj02 for coordinates from Chinese maps)."
            )
        middle = Projection(target, System(source.crs))(np.median(roads_m, axis=0)[None])[0]
        gap = f", {gap_m / 1000:,.0f} km away" if np.isfinite(gap_m) else ""
        return (
            f"The trips in {name} seem to be of another city: they lie near {spell_point(centre)}, "
            f"the network near {spell_point(middle)}{gap}. If not, they were misread as "
            f"{source.name}: name their coordinate system with --trips-crs."
        )

    def _look_at(self, end: str, sample: Floats) -> None:
        """Settle the coordinate system on an end's first points, and refuse swapped ones."""
        if not self._samples:
            source = self._stated or self._likely_system(sample)
            self._projection = Projection(source, self._network.projection.target)
        self._samples[end] = sample
        near, near_if_swapped = (
            np.isfinite(self._nearest(self._projection(xy))[0]).mean()
            for xy in (sample, sample[:, ::-1])
        )
        if near < 0.05 and near_if_swapped > 10 * near:
            x, y = (self._table.heading(f"{end}_{axis}") for axis in "xy")
            what = "Latitude and longitude" if could_be_degrees(sample[0]) else "x and y"
            raise AmodError(
                f"{what} are swapped: the rows of {self._table.name} lie on the network only if "
                f"{x!r} and {y!r} change places. Swap them in the file that has them wrong, or "
                f"pass --column {end}_x={y} --column {end}_y={x}, and the same for the other end."
            )

    def _likely_system(self, sample: Floats) -> System:
        of_network = self._network.projection.source
        low, centre, high = np.quantile(sample, [0.25, 0.5, 0.75], axis=0)
        # Within a city, degrees differ only in their decimals.
        if of_network.crs is None and could_be_degrees(centre) and 0 < (high - low).max() < 1:
            raise AmodError(
                f"The trips in {self._table.name} are in degrees, but the network is in a "
                "projection that it does not name. Name it with --network-crs, such as EPSG:32650."
            )
        if of_network.crs is None or of_network.in_degrees == could_be_degrees(centre):
            return of_network
        if could_be_degrees(centre):
            return WGS84
        raise AmodError(
            f"The trips in {self._table.name} lie near {spell_point(centre)}, which is not "
            "longitude and latitude. Name their coordinate system with --trips-crs."
        )

    def _nearest(self, xy_m: Floats) -> tuple[Floats, Ints]:
        """Return the distance to the nearest node, infinite if out of reach, and that node."""
        on_earth = np.abs(xy_m).max(axis=1) < 1e12
        distance_m, nearest = self._tree.query(
            np.where(on_earth[:, None], xy_m, 0), distance_upper_bound=self._snap_m + 1e-6
        )
        return np.where(on_earth, distance_m, np.inf), nearest


def choose_ends(table: Table, network: Network, options: Options) -> EndsById | EndsByCoordinates:
    """Use coordinates if there are any, unless the user named columns of node ids."""
    coordinates, ids = (sum(map(table.has, roles)) for roles in (COORDINATE_ROLES, NODE_ROLES))
    if table.has("origin_zone") and not coordinates and not table.has(*NODE_ROLES):
        raise AmodError(
            f"{table.name} gives zone ids ({table.heading('origin_zone')!r}) and no coordinates, "
            "so its trips cannot be placed on roads. Add a longitude and a latitude for each end, "
            "such as a random point of its zone. NYC TLC files have coordinates until June 2016."
        )
    asked_for_ids = any(options.columns.get(role) for role in NODE_ROLES)
    if not asked_for_ids and coordinates / len(COORDINATE_ROLES) >= ids / len(NODE_ROLES):
        table.require(*COORDINATE_ROLES)
        return EndsByCoordinates(table, network, options)
    table.require(*NODE_ROLES)
    # Columns called "start" and "end" are places here, so they are not times.
    for time_role, node_role in zip(("start_time", "end_time"), NODE_ROLES, strict=True):
        if table.positions.get(time_role) == table.positions[node_role]:
            del table.positions[time_role]
    return EndsById(table, network)
