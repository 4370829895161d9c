"""MATSim's network.xml: one-way links in metres and metres a second."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from ....base.errors import AmodError
from ....base.limits import MAX_LINKS, MAX_NODES
from ...options import Options
from ...tables.xml import elements
from ..listing import Listing, add_row

# Systems that MATSim knows by names of its own. Atlantis is made up.
_SYSTEMS = {
    "atlantis": "local",
    "gk4": "EPSG:31468",
    "dhdn_gk4": "EPSG:31468",
    "ch1903_lv03": "EPSG:21781",
    "ch1903_lv03_plus": "EPSG:2056",
    "wgs84_svy21": "EPSG:3414",
}


def read_matsim(path: Path, options: Options) -> Listing:
    nodes: list[Any] = []
    links: list[Any] = []
    crs, for_others = "", 0
    for tag, element, _ in elements(path, options.encoding, ["nodes", "links"]):
        if tag == "attributes":
            crs = element.findtext("*[@name='coordinateReferenceSystem']", "").strip()
        elif tag == "node":
            add_row(nodes, [element.get(name) for name in ("id", "x", "y")], MAX_NODES, "nodes")
        elif tag == "link" and "car" not in re.split(r"[,\s]+", element.get("modes", "car")):
            for_others += 1
        elif tag == "link":
            row = [element.get(name) for name in ("id", "from", "to", "length", "freespeed")]
            add_row(links, row, MAX_LINKS, "links")
    if not nodes or not links:
        raise AmodError(
            f"{path.name} has no {'links whose modes include car' if nodes else 'nodes'}."
        )
    if utm := re.fullmatch(r"WGS84_UTM(\d\d)([NS])", crs):
        crs = f"EPSG:32{6 if utm[2] == 'N' else 7}{utm[1]}"
    columns = ["link_id", "from_node", "to_node", "length (m)", "freespeed (m/s)"]
    listing = Listing.of(
        pd.DataFrame(nodes, columns=["node_id", "x", "y"]),
        pd.DataFrame(links, columns=columns).assign(directed=True),  # MATSim ignores its oneway
        _SYSTEMS.get(crs.lower(), crs),
        options,
        path.name,
    )
    if for_others:
        listing.notes.append(f"Left out {for_others:,} links whose modes do not include car.")
    return listing
