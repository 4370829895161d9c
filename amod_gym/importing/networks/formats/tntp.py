"""TNTP, the format of the Transportation Networks for Research: a net file and a node file."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from ....base.errors import AmodError
from ....base.limits import MAX_LINKS, MAX_NODES
from ...columns import LINK_ROLES, Recogniser, node_roles
from ...options import Options
from ...tables.streams import file_kind
from ...tables.table import TableLike
from ...tables.tntp import tntp_lines, tntp_metadata
from ...tables.values import id_keys
from ..listing import Listing, add_row

_LINK_ORDER = ["init_node", "term_node", "capacity", "length", "free_flow_time"]


def read_tntp(net: Path, nodes: "TableLike | None", options: Options) -> Listing:
    metadata = tntp_metadata(net, options.encoding)
    if "total od flow" in metadata:
        raise AmodError(
            f"{net.name} holds trips. Give it as --trips, and the net file as --network."
        )
    nodes = _node_file_beside(net) if nodes is None else nodes
    if isinstance(nodes, str | Path) and file_kind(Path(nodes)) in ("text", "tntp"):
        known = Recogniser(node_roles(projected=False), options.columns)
        nodes = _rows(Path(nodes), ["node", "x", "y"], known, MAX_NODES, options)
    # Only the free-flow time counts: the format's speed column means different things.
    known = Recogniser(
        {r: LINK_ROLES[r] for r in ("from_node", "to_node", "length", "link_time")}, options.columns
    )
    links = _rows(net, _LINK_ORDER, known, MAX_LINKS, options)
    links = links[[name for name in links if known.knows(name) and name.lower() != "b"]]  # of BPR
    if len(links) < metadata.get("number of links", 0):
        raise AmodError(
            f"{net.name} has {len(links):,} links, but its <NUMBER OF LINKS> is "
            f"{metadata['number of links']:,}. If it is not cut short, correct that line."
        )
    listing = Listing.of(nodes, links.assign(directed=True), None, options, net.name)
    rows = listing.nodes.whole(MAX_NODES)
    number = pd.to_numeric(pd.Series(id_keys(listing.nodes, rows["node_id"])), errors="coerce")
    rows["node_zone"] = number.where(number <= metadata.get("number of zones", 0))
    rows["stop_only"] = number < metadata.get("first thru node", 1)
    listing.nodes = listing.nodes.derived(rows)
    listing.lengths_may_be_nominal = True  # the format has no units, and some repeat the times
    return listing


def net_file_beside(node_file: Path) -> Path | None:
    found = _beside(node_file, "nodes?", "net")
    return found if found and file_kind(found) == "tntp" else None


def _node_file_beside(net: Path) -> Path:
    found = _beside(net, "net", "nodes?")
    if found is None:
        raise AmodError(
            f"{net.name} has no coordinates, and no node file lies beside it. Give that file as "
            f"--network, and {net.name} as --links."
        )
    return found


def _beside(path: Path, own_word: str, other_word: str) -> Path | None:
    """Find the file whose name has ``other_word`` where this one's has ``own_word``."""
    if stem := re.match(f"(?i)(.*){own_word}(?![a-z])", path.name):
        pattern = rf"(?i){re.escape(stem[1])}{other_word}(\.tntp)?(\.(txt|dat|csv|geojson))?(\.gz)?"
        return next(
            (p for p in sorted(path.parent.iterdir()) if re.fullmatch(pattern, p.name)), None
        )
    return None


def _rows(
    path: Path, order: list[str], known: Recogniser, limit: int, options: Options
) -> pd.DataFrame:
    """Read rows of numbers, under the names above them if those are known, or else in ``order``."""
    rows: list[Any] = []
    names = order
    for line in tntp_lines(path, options.encoding):
        if re.match(r"\d+(\.0*)?[\s,;]+[-+.\d]", line):
            # Commas part the cells only where nothing else does; otherwise they are decimal marks.
            cells = re.split(r"[\s;]+" if re.search(r"\d[\s;]+[-\d]", line) else r"\s*,\s*", line)
            add_row(rows, cells[: len(names)], limit, f"rows in {path.name}")
        elif not rows and not line.startswith("<"):
            cells = re.split(
                r"\s*[\t,;]\s*" if re.search("[\t,;]", line) else r"\s+", line.lstrip("~ \t,;")
            )
            if len(set(cells)) == len(cells) and known.score(cells) >= min(len(order), 4):
                names = cells
    if not rows or max(map(len, rows)) < len(order):
        raise AmodError(f"{path.name} has no rows of {', '.join(order)}.")
    return pd.DataFrame(rows, columns=names[: max(map(len, rows))])
