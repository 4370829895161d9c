"""Choose a network's reader by what its file holds."""

import os
from pathlib import Path
from typing import Any

from ....base.errors import AmodError
from ...options import Options
from ...tables.streams import file_kind
from ...tables.table import TableLike
from ...tables.xml import root_tag
from ..listing import Listing
from .graphs import read_graphml, read_networkx
from .lines import read_lines
from .matsim import read_matsim
from .node_tables import read_node_tables
from .osm import read_osm
from .sumo import read_sumo
from .tntp import net_file_beside, read_tntp

_BY_ROOT_TAG = {"graphml": read_graphml, "network": read_matsim, "net": read_sumo, "osm": read_osm}


def list_network(network: Any, links: "TableLike | None", options: Options) -> Listing:
    if hasattr(type(network), "is_directed"):
        _refuse_links("The graph", links)
        return read_networkx(network, options)
    path, kind = _path_and_kind(network)
    if path and kind in ("xml", "pbf"):
        _refuse_links(path.name, links)
        root = "osm" if kind == "pbf" else root_tag(path, options.encoding)
        if root not in _BY_ROOT_TAG:
            raise AmodError(
                f"{path.name} is XML of <{root[:40]}>, and not GraphML, OpenStreetMap, a MATSim "
                "network or a SUMO .net.xml, which SUMO's netconvert makes of nodes and edges."
            )
        return _BY_ROOT_TAG[root](path, options)
    link_path, link_kind = _path_and_kind(links)
    if link_path and link_kind == "tntp":
        return read_tntp(link_path, network, options)
    if path and kind == "tntp":
        return read_tntp(path, links, options)
    if links is not None:
        return read_node_tables(network, links, options)
    if path and (net := net_file_beside(path)):
        return read_tntp(net, path, options)
    return read_lines(network, options)


def _path_and_kind(source: object) -> tuple[Path | None, str | None]:
    if isinstance(source, str | os.PathLike):
        return Path(source), file_kind(Path(source))
    return None, None


def _refuse_links(name: str, links: object) -> None:
    if links is not None:
        raise AmodError(f"{name} has its own links. Leave --links out.")
