"""Place trips by the zones that they name, or whose centres they give."""

import numpy as np
import pandas as pd
import shapely

from ....base.arrays import Bools, Ints
from ....base.errors import AmodError
from ...tables.table import Table, quoted
from ...zones.spreading import Spreader
from ...zones.zones import Zones, zone_keys
from .coordinates import EndsByCoordinates
from .ids import COORDINATE_ROLES, CUT_OFF, ELSEWHERE, ENDS, MISSING, ZONE_ROLES, Ends


class EndsInZones(Ends):
    """Its places are zones, which ``spreader`` turns into nodes once all rows are read."""

    def __init__(self, zones: Zones, zone_of_feature: Ints) -> None:
        self.reasons = {
            MISSING: "with no zone",
            ELSEWHERE: f"with a zone that is not in {zones.name}",
            CUT_OFF: "with an end in a zone that the roads do not enter",
        }
        self.zones = zones
        self.spreader = Spreader(
            zone_of_feature[zones.feature], zones.node, zone_of_feature.max() + 1
        )

    def on_one_node(self, origin: Ints, destination: Ints) -> Bools:
        start, end = (
            self.spreader.only_node(np.maximum(zone, 0)) for zone in (origin, destination)
        )
        same: Bools = (start == end) & (start >= 0)
        return same

    def _checked(self, zone: Ints, missing: Bools) -> Ints:
        reached = np.where(self.spreader.sizes[zone] > 0, zone, CUT_OFF)
        return np.where(missing, MISSING, np.where(zone < 0, ELSEWHERE, reached))


class EndsByZone(EndsInZones):
    roles = ZONE_ROLES

    def __init__(self, table: Table, zones: Zones, first_rows: pd.DataFrame) -> None:
        self._table = table
        keys = named_zones(first_rows, ZONE_ROLES)
        self._examples = quoted(sorted(keys)[:3])
        self._column = zones.column_for(keys, table.heading("origin_zone"))
        self.zones = zones
        if self._column is None:
            raise AmodError(self.why_elsewhere())
        zone_of_feature, self._keys = pd.factorize(zones.labels[self._column].astype(object))
        super().__init__(zones, zone_of_feature)

    def places(self, chunk: pd.DataFrame, end: str) -> Ints:
        keys = zone_keys(chunk[f"{end}_zone"])
        return self._checked(self._keys.get_indexer(keys), keys == "")

    def notes(self) -> list[str]:
        origin, destination = (self._table.heading(role) for role in ZONE_ROLES)
        other = " (--column zone_id=NAME overrules this)" * (self.zones.labels.shape[1] > 1)
        return [
            f"Took {origin!r} and {destination!r} as {self._column!r} of {self.zones.name}{other}, "
            "and spread each zone's trips evenly over its nodes."
        ]

    def why_elsewhere(self) -> str:
        return (
            f"The zones in {self._table.name}, such as {self._examples}, are not those of "
            f"{self.zones.name}, whose columns are {quoted(list(self.zones.labels))}. Check "
            "--zones, or name the trips' columns with --column origin_zone=NAME and "
            "destination_zone=NAME."
        )


class EndsByCentres(EndsInZones):
    """For coordinates that are only the centres of polygons, as Chicago publishes them."""

    roles = COORDINATE_ROLES

    def __init__(self, points: EndsByCoordinates, zones: Zones) -> None:
        super().__init__(zones, np.arange(len(zones.labels)))
        self._points, self._tree = points, shapely.STRtree(zones.polygons)

    def fits(self, chunk: pd.DataFrame) -> bool:
        """Tell whether each zone holds about one distinct point, which many trips share."""
        xy_m = np.vstack([self._points.xy_m(chunk, end) for end in ENDS])
        distinct = np.unique(xy_m[np.isfinite(xy_m).all(axis=1)], axis=0)
        if len(distinct) > len(xy_m) / 4:
            return False
        _, zone = self._tree.query(shapely.points(distinct), predicate="intersects")
        return 0 < len(zone) <= 1.5 * len(set(zone))

    def places(self, chunk: pd.DataFrame, end: str) -> Ints:
        xy_m = self._points.xy_m(chunk, end)
        missing = ~np.isfinite(xy_m.sum(axis=1))
        distinct, which = np.unique(np.nan_to_num(xy_m), axis=0, return_inverse=True)
        point, zone = self._tree.query(shapely.points(distinct), predicate="intersects")
        zone_of_point = np.full(len(distinct), -1)
        zone_of_point[point] = zone
        return self._checked(zone_of_point[which.ravel()], missing)

    def notes(self) -> list[str]:
        return [
            f"The coordinates are the centres of the zones in {self.zones.name}, so each zone's "
            "trips are spread evenly over its nodes."
        ]

    def why_elsewhere(self) -> str:
        return f"Hardly a trip has both ends in a zone of {self.zones.name}. Check --zones."


def named_zones(rows: pd.DataFrame, roles: tuple[str, ...]) -> set[str]:
    return {key for role in roles for key in pd.unique(zone_keys(rows[role]))} - {""}
