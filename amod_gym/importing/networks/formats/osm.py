"""Raw OpenStreetMap, as XML or PBF. Ways come first and then their nodes, whatever the order."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....base.errors import AmodError
from ....base.limits import MAX_LINKS, check_limit
from ...columns import LINK_ROLES
from ...options import Options
from ...tables.coordinates import WGS84
from ...tables.streams import file_kind, reading
from ...tables.table import Table
from ...tables.xml import elements
from ..access import for_cars
from ..listing import TOO_LARGE, Listing, add_row, stated_system
from .lines import MAX_POINTS, cut_at_junctions

_TAGS = (
    "highway",
    "oneway",
    "junction",
    "access",
    "vehicle",
    "motor_vehicle",
    "motorcar",
    "maxspeed",
)
_ONE_WAY = ("yes", "true", "1", "-1", "reverse")

Way = tuple[int, Mapping[str, str], list[int]]
Places = dict[int, tuple[float, float]]


def read_osm(path: Path, options: Options) -> Listing:
    reader = _Pbf(path) if file_kind(path) == "pbf" else _Xml(path, options.encoding)
    ways: list[Any] = []
    points = 0
    with reading(path.name):
        for way_id, tags, refs in reader.ways():
            if "highway" in tags and tags.get("area") != "yes":
                row = {tag: tags.get(tag, "") for tag in _TAGS}
                row["oneway"] = row["oneway"] if row["oneway"] in (*_ONE_WAY, "") else "no"
                add_row(ways, row | {"link_id": way_id, "refs": refs}, MAX_LINKS, "ways")
                check_limit(points := points + len(refs), MAX_POINTS, "points or more", TOO_LARGE)
    if not ways:
        raise AmodError(f"{path.name} has no ways with a highway tag.")
    frame, notes = pd.DataFrame(ways), list[str]()
    table = Table(frame, LINK_ROLES, options, path.name)
    rows = for_cars(table, table.whole(MAX_LINKS), notes)
    refs_of_rows = frame["refs"][rows.index]
    ids, point = np.unique(
        np.concatenate(refs_of_rows.tolist()).astype(np.int64), return_inverse=True
    )
    with reading(path.name):
        places = reader.places(set(ids.tolist()))
    xy = np.array([places.get(node, (np.nan, np.nan)) for node in ids.tolist()])[point]
    # An extract's ways run on past its border: each stretch inside is a line of its own.
    inside = np.isfinite(xy).all(axis=1)
    if not inside.any():
        raise AmodError(f"{path.name} has ways but not their nodes. Export it with both.")
    way = np.repeat(np.arange(len(rows)), refs_of_rows.map(len))
    stretch = np.cumsum(np.r_[True, np.diff(way) != 0] | ~inside)[inside]
    _, first, line = np.unique(stretch, return_index=True, return_inverse=True)
    rows = rows.iloc[way[inside][first]].assign(feature=way[inside][first])
    system = stated_system(None, options, notes) or WGS84
    listing = cut_at_junctions(table, rows, line, point[inside], xy[inside], system, ids)
    listing.notes, listing.speed_unit = notes, "km/h"
    return listing


class _Xml:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path, self._encoding = path, encoding
        self._on_ways: Places = {}  # Overpass can write a way's coordinates into it

    def ways(self) -> Iterator[Way]:
        for way in self._each("way"):
            tags = {tag.get("k"): tag.get("v") for tag in way.iterfind("tag")}
            refs = [int(nd.attrib["ref"]) for nd in way.iterfind("nd")]
            if "highway" in tags:
                self._on_ways |= {int(nd.get("ref")): _place(nd) for nd in way.iterfind("nd[@lon]")}
            yield int(way.attrib["id"]), tags, refs

    def places(self, wanted: set[int]) -> Places:
        nodes = ((int(node.attrib["id"]), node) for node in self._each("node"))
        return self._on_ways | {number: _place(node) for number, node in nodes if number in wanted}

    def _each(self, wanted: str) -> Iterator[Any]:
        for tag, element, _ in elements(self._path, self._encoding):
            deleted = element.get("action") == "delete" or element.get("visible") == "false"
            if tag == wanted and not deleted:
                yield element


def _place(element: Any) -> tuple[float, float]:
    return float(element.get("lon", "nan")), float(element.get("lat", "nan"))


class _Pbf:
    def __init__(self, path: Path) -> None:
        import osmium

        self._osmium = osmium
        self._file = osmium.io.File(str(path.resolve()), "pbf")

    def ways(self) -> Iterator[Way]:
        osmium = self._osmium
        ways = osmium.FileProcessor(self._file, osmium.osm.WAY)
        for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
            yield way.id, dict(way.tags), [node.ref for node in way.nodes]

    def places(self, wanted: set[int]) -> Places:
        osmium = self._osmium
        # Not osmium's IdFilter, whose memory grows with the size of the ids.
        nodes = osmium.FileProcessor(self._file, osmium.osm.NODE)
        return {n.id: (n.lon, n.lat) for n in nodes if n.id in wanted and n.location.valid()}
