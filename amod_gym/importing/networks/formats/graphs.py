"""GraphML files and networkx graphs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ....base.errors import AmodError
from ....base.limits import MAX_LINKS, MAX_NODES
from ...columns import LINK_ROLES, Recogniser, node_roles
from ...options import Options
from ...tables.xml import elements, tag_of
from ..listing import Listing, add_row

_SAID_BY_THE_GRAPH = ("node_id", "from_node", "to_node", "one_way", "two_way")


class _Collector:
    """Collects a graph, keeping only the attributes that a city needs."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._nodes: list[dict[str, Any]] = []
        self._links: list[dict[str, Any]] = []
        self._of_nodes, self._of_links = (
            Recogniser(
                {r: n for r, n in roles.items() if r not in _SAID_BY_THE_GRAPH}, options.columns
            )
            for roles in (node_roles(projected=False), LINK_ROLES)
        )

    def add_node(self, node: object, data: Mapping[Any, Any]) -> None:
        row = {str(name): value for name, value in data.items() if self._of_nodes.knows(str(name))}
        if hasattr(data.get("pos"), "__iter__") and not isinstance(data["pos"], str):
            row = dict(zip("xy", data["pos"], strict=False)) | row
        add_row(self._nodes, {**row, "node_id": str(node)}, MAX_NODES, "nodes")

    def add_link(self, tail: object, head: object, data: Mapping[Any, Any], directed: bool) -> None:
        if not directed and str(data.get("oneway")) == "True" and {"from", "to"} <= data.keys():
            tail, head, directed = data["from"], data["to"], True  # OSMnx's undirected form
        row = {
            str(name): str(value) if isinstance(value, list) else value  # OSMnx's merged ways
            for name, value in data.items()
            if self._of_links.knows(str(name))
        }
        ends = {"from_node": str(tail), "to_node": str(head), "directed": directed}
        add_row(self._links, row | ends, MAX_LINKS, "links")

    def listing(self, name: str, crs: Any) -> Listing:
        if not self._nodes or not self._links:
            raise AmodError(f"{name} has no {'edges' if self._nodes else 'nodes'}.")
        nodes = pd.DataFrame(self._nodes)
        if nodes.shape[1] == 1:
            raise AmodError(
                f"The nodes of {name} have no coordinates. Give them attributes x and y, or name "
                "yours with --column node_x=NAME --column node_y=NAME."
            )
        return Listing.of(nodes, pd.DataFrame(self._links), crs, self._options, name)


def read_networkx(graph: Any, options: Options) -> Listing:
    collector = _Collector(options)
    for node, data in graph.nodes(data=True):
        collector.add_node(node, data)
    for tail, head, data in graph.edges(data=True):
        collector.add_link(tail, head, data, graph.is_directed())
    return collector.listing("the graph", graph.graph.get("crs"))


def read_graphml(path: Path, options: Options) -> Listing:
    """Read element by element. networkx would hold the whole file, and expand its entities."""
    collector, crs = _Collector(options), None
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for tag, element, graph in elements(path, options.encoding, ["graph"]):
        if tag == "key":
            name = names[element.get("id")] = element.get("attr.name", "")
            for default in element.iterfind("{*}default"):
                defaults.get(element.get("for"), {})[name] = default.text
        elif tag == "data":
            if names.get(element.get("key")) == "crs":
                crs = element.text
        elif tag in defaults and tag_of(graph) == "graph":
            data = defaults[tag] | {names.get(d.get("key"), ""): d.text for d in element}
            if tag == "node":
                collector.add_node(element.get("id"), data)
            else:
                usual = "false" if graph.get("edgedefault") == "undirected" else "true"
                directed = element.get("directed", usual) in ("true", "1")
                collector.add_link(element.get("source"), element.get("target"), data, directed)
    return collector.listing(path.name, crs)
