"""Place trips on the nodes nearest their coordinates, or say why none is near."""

from collections import Counter

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ....base.arrays import Floats, Ints
from ....base.errors import AmodError
from ...networks.network import Network
from ...options import Options
from ...tables.coordinates import (
    COORDINATE_UNITS,
    GCJ02,
    WGS84,
    Projection,
    System,
    could_be_degrees,
    in_china,
    likely_system,
    named_system,
    spell_point,
)
from ...tables.table import Table
from ...tables.values import NumberReader
from .ids import COORDINATE_ROLES, ELSEWHERE, MISSING, Ends

_SAMPLE_POINTS = 4000
_JUST_OFF_M = 3000  # from the roads; a point that is farther belongs to somewhere else


class EndsByCoordinates(Ends):
    roles = COORDINATE_ROLES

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
        stated = options.trips_crs or table.crs
        self._stated = named_system(stated) if stated else None
        if self._stated and self._stated.crs and network.projection.target.crs is None:
            raise AmodError(
                f"The trips are in {self._stated.name}, but the network's coordinate system is "
                "not known. Name it with --network-crs."
            )
        self._samples: dict[str, Floats] = {}
        self._projection = network.projection
        self._off_road: Counter[complex] = Counter()
        self._ends_read = 0

    def xy_m(self, chunk: pd.DataFrame, end: str) -> Floats:
        """Return an end's points in the roads' metres, NaN where there is none."""
        roles = f"{end}_x", f"{end}_y"
        xy = np.column_stack([self._numbers[role](chunk[role]) for role in roles])
        given = np.abs(xy).max(axis=1) < 1e9
        if self._network.projection.target.crs is not None:
            given &= xy.any(axis=1)  # receivers with no fix report (0, 0)
        xy_m = np.full_like(xy, np.nan)
        if given.any():
            xy = xy[given]
            if end not in self._samples:
                self._look_at(end, xy[:: -(-len(xy) // _SAMPLE_POINTS)])
            xy_m[given] = self._projection(xy)
        return xy_m

    def places(self, chunk: pd.DataFrame, end: str) -> Ints:
        xy_m = self.xy_m(chunk, end)
        distance_m, nearest = self._nearest(xy_m)
        off_road = np.isinf(distance_m) & np.isfinite(xy_m).all(axis=1)
        self._off_road.update(dict(pd.Series(xy_m[off_road] @ [1, 1j]).value_counts().head(100)))
        self._ends_read += len(xy_m)
        nodes = np.where(np.isfinite(distance_m), nearest, ELSEWHERE)
        return np.where(np.isnan(xy_m[:, 0]), MISSING, nodes)

    def notes(self) -> list[str]:
        source, target = self._projection.source, self._projection.target
        notes = [f"Took their coordinates as {source.name}, and moved each to the nearest node."]
        notes += self._notes_on_shared_points()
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

    def _notes_on_shared_points(self) -> list[str]:
        notes = []
        for point, ends in self._off_road.most_common(5):
            gap_m = self._tree.query([point.real, point.imag])[0]
            if ends >= max(self._ends_read / 100, 5) and gap_m < _JUST_OFF_M:
                notes.append(
                    f"Warning: {ends:,} of the dropped ends share one point, {gap_m:,.0f} m from "
                    "the roads, such as a zone's centre. --zones or --snap-m "
                    f"{gap_m // 50 * 50 + 50:.0f} keeps them."
                )
        points = np.vstack(list(self._samples.values()))
        distinct = len(np.unique(points, axis=0))
        if distinct < min(len(points), self._network.roads.node_count) / 5:
            notes.append(
                f"The ends lie on only about {distinct:,} points. If those are the centres of "
                "zones, --zones spreads the trips over them."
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
            of_network, what = self._network.projection.source, f"The trips in {self._table.name}"
            source = self._stated or likely_system(sample, of_network, what)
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

    def _nearest(self, xy_m: Floats) -> tuple[Floats, Ints]:
        """Return the distance to the nearest node, infinite if out of reach, and that node."""
        on_earth = np.abs(xy_m).max(axis=1) < 1e12
        distance_m, nearest = self._tree.query(
            np.where(on_earth[:, None], xy_m, 0), distance_upper_bound=self._snap_m + 1e-6
        )
        return np.where(on_earth, distance_m, np.inf), nearest
