"""SUMO's .net.xml: junctions, and one-way edges made of lanes."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import pandas as pd

from ....base.errors import AmodError
from ....base.limits import MAX_LINKS, MAX_NODES, check_limit
from ...options import Options
from ...tables.streams import reading
from ...tables.xml import elements
from ..listing import TOO_LARGE, Listing, add_row

_CARS = {"passenger", "all"}


class _Net:
    def __init__(self) -> None:
        self.location: dict[str, str] = {}
        self.nodes: list[Any] = []
        self.links: list[Any] = []
        self.for_others = 0
        self.inner_lane_m: dict[str, float] = {}
        self.ways_on: dict[str, list[str]] = defaultdict(
            list
        )  # an edge's lanes across its junction

    def add(self, tag: str, element: Any) -> None:
        if tag == "location":
            self.location = dict(element.attrib)
        elif tag == "junction" and element.get("type") != "internal":
            add_row(
                self.nodes, [element.get(name) for name in ("id", "x", "y")], MAX_NODES, "nodes"
            )
        elif tag == "edge":
            self._add_edge(element)
        elif element.get("via") in self.inner_lane_m and element.get("dir") != "t":  # t turns round
            self.ways_on[element.get("from")].append(element.get("via"))

    def _add_edge(self, edge: Any) -> None:
        lanes = [lane for lane in edge.iterfind("{*}lane") if _takes_cars(lane)]
        function = edge.get("function", "normal")
        if function == "internal":
            self.inner_lane_m |= {lane.get("id"): float(lane.get("length", 0)) for lane in lanes}
            check_limit(len(self.inner_lane_m), 4 * MAX_LINKS, "inner lanes or more", TOO_LARGE)
        elif function == "normal" and not lanes:
            self.for_others += 1
        elif function == "normal":
            length_m, speed_mps = (
                [float(lane.get(name, "nan")) for lane in lanes] for name in ("length", "speed")
            )
            row = [
                *(edge.get(name) for name in ("id", "from", "to")),
                fmean(length_m),
                max(speed_mps),
            ]
            add_row(self.links, row, MAX_LINKS, "links")

    def across_junction_m(self, edge: str) -> float:
        return fmean([self.inner_lane_m[lane] for lane in self.ways_on.get(edge, [])] or [0])


def read_sumo(path: Path, options: Options) -> Listing:
    net = _Net()
    with reading(path.name):
        for tag, element, _ in elements(path, options.encoding):
            net.add(tag, element)
        east_m, north_m, *_ = map(float, net.location.get("netOffset", "0,0").split(","))
    if not net.nodes or not net.links:
        raise AmodError(
            f"{path.name} has no {'edges for passenger cars' if net.nodes else 'junctions'}."
        )
    columns = ["link_id", "from_node", "to_node", "length (m)", "speed (m/s)"]
    links = pd.DataFrame(net.links, columns=columns).assign(directed=True)
    # Lanes stop short of junctions, and in a town a tenth of a route or more lies within those.
    links["length (m)"] += links["link_id"].map(net.across_junction_m)
    projection = net.location.get("projParameter", "!")
    nodes = pd.DataFrame(net.nodes, columns=["node_id", "x", "y"])
    listing = Listing.of(
        nodes, links, projection if len(projection) > 1 else "local", options, path.name
    )
    if listing.system and listing.system.crs:
        listing.system = replace(listing.system, origin=(-east_m, -north_m))
    if net.ways_on:
        listing.notes.append("Each link includes the mean way across the junction at its end.")
    if net.for_others:
        listing.notes.append(f"Left out {net.for_others:,} edges with no lane for passenger cars.")
    return listing


def _takes_cars(lane: Any) -> bool:
    if lane.get("allow"):
        return bool(_CARS & set(lane.get("allow").split()))
    return not _CARS & set(lane.get("disallow", "").split())
