"""GraphML files and networkx graphs, as tables of nodes and links."""

import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from defusedxml.ElementTree import iterparse

from ...base.errors import AmodError
from ...base.limits import MAX_LINKS, MAX_NODES, check_limit
from ..columns import LINK_ROLES, Recogniser, node_roles
from ..options import Options
from ..tables.streams import likely_encodings, open_bytes, read_sample, reading

_TOO_LARGE = "Simplify the network or cut out a district."


class GraphTables:
    """Collects a graph, keeping only the attributes that a city needs."""

    def __init__(self, options: Options) -> None:
        self.crs: Any = None
        self._nodes: list[dict[str, Any]] = []
        self._links: list[dict[str, Any]] = []
        coordinates = {r: n for r, n in node_roles(projected=False).items() if r != "node_id"}
        self._of_nodes = Recogniser(coordinates, options.columns)
        kept = ("length", "link_id", "link_time", "link_speed")
        self._of_links = Recogniser({role: LINK_ROLES[role] for role in kept}, options.columns)

    def add_node(self, node: object, data: Mapping[Any, Any]) -> None:
        check_limit(len(self._nodes) + 1, MAX_NODES, "nodes or more", _TOO_LARGE)
        row = {str(name): value for name, value in data.items() if self._of_nodes.knows(str(name))}
        if not row and hasattr(data.get("pos"), "__iter__") and not isinstance(data["pos"], str):
            row = dict(zip("xy", data["pos"], strict=False))
        self._nodes.append({**row, "node_id": str(node)})

    def add_link(self, tail: object, head: object, data: Mapping[Any, Any], directed: bool) -> None:
        check_limit(len(self._links) + 1, MAX_LINKS, "links or more", _TOO_LARGE)
        if not directed and str(data.get("oneway")) == "True" and {"from", "to"} <= data.keys():
            tail, head, directed = data["from"], data["to"], True  # OSMnx's undirected form
        row = {str(name): value for name, value in data.items() if self._of_links.knows(str(name))}
        ends = {"from_node": str(tail), "to_node": str(head), "directed": directed}
        self._links.append(row | ends)

    def frames(self, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        if not self._nodes or not self._links:
            raise AmodError(f"{name} has no {'edges' if self._nodes else 'nodes'}.")
        nodes = pd.DataFrame(self._nodes)
        if nodes.shape[1] == 1:
            raise AmodError(
                f"The nodes of {name} have no coordinates. Give them attributes x and y, or name "
                "yours with --column node_x=NAME --column node_y=NAME."
            )
        return nodes, pd.DataFrame(self._links)


def read_networkx(graph: Any, options: Options) -> GraphTables:
    check_limit(graph.number_of_nodes(), MAX_NODES, "nodes", _TOO_LARGE)
    tables = GraphTables(options)
    tables.crs = graph.graph.get("crs")
    for node, data in graph.nodes(data=True):
        tables.add_node(node, data)
    for tail, head, data in graph.edges(data=True):
        tables.add_link(tail, head, data, graph.is_directed())
    return tables


def read_graphml(path: Path, options: Options) -> GraphTables:
    """Read element by element. networkx would hold the whole file, and expand its entities."""
    tables = GraphTables(options)
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for tag, element, graph in _elements(path, options.encoding):
        if tag == "key":
            name = names[element.get("id")] = element.get("attr.name", "")
            for default in element.iterfind("{*}default"):
                defaults.get(element.get("for"), {})[name] = default.text
        elif tag == "data":
            if names.get(element.get("key")) == "crs":
                tables.crs = element.text
        elif tag in defaults and graph is not None:
            data = defaults[tag] | {names.get(d.get("key"), ""): d.text for d in element}
            if tag == "node":
                tables.add_node(element.get("id"), data)
            else:
                usual = "false" if graph.get("edgedefault") == "undirected" else "true"
                directed = element.get("directed", usual) in ("true", "1")
                tables.add_link(element.get("source"), element.get("target"), data, directed)
    return tables


def _elements(path: Path, encoding: str | None) -> Iterator[tuple[str, Any, Any]]:
    """Yield the tag, element and graph of each child of the file or of a graph, then free it."""
    with reading(path.name), open_bytes(path) as stream:
        text = io.TextIOWrapper(stream, encoding or _xml_encoding(read_sample(path)), "replace")
        parents: list[Any] = []
        for event, element in iterparse(text, events=("start", "end")):
            if event == "start":
                if not parents and _tag(element) != "graphml":
                    raise AmodError(
                        f"{path.name} is XML but not GraphML. OSMnx turns OpenStreetMap "
                        "files into GraphML, with graph_from_xml and save_graphml."
                    )
                parents.append(element)
                continue
            parents.pop()
            if len(parents) == 1 or (parents and _tag(parents[-1]) == "graph"):
                yield _tag(element), element, parents[-1] if len(parents) > 1 else None
                parents[-1].remove(element)


def _tag(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def _xml_encoding(sample: bytes) -> str:
    # Editors change a file's encoding and leave its declaration, so the bytes are asked first.
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", sample, re.IGNORECASE)
    return declared[1].decode() if declared else likely_encodings(sample)[0]
