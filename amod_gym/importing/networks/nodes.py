"""A network's nodes, as its file lists them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...base.arrays import Bools, Floats
from ...base.errors import AmodError
from ...base.limits import MAX_NODES
from ..options import Options
from ..tables.coordinates import COORDINATE_UNITS
from ..tables.table import Table
from ..tables.values import NumberReader, as_text, id_keys
from .direction import is_yes


@dataclass(frozen=True)
class Nodes:
    ids: pd.Series  # as written
    keys: pd.Index  # their id_key
    xy: Floats
    stop_only: Bools  # no route may pass through
    zone: pd.Series  # text, empty for none

    def some(self, marked: Bools, noun: str = "node") -> str:
        """Return, say, "3 nodes (such as '17')"."""
        ids = self.ids[marked]
        if len(ids) == 1:
            return f"1 {noun} ({ids.iloc[0]!r})"
        return f"{len(ids):,} {noun}s (such as {ids.iloc[0]!r})"

    def typed_ids(self, kept: Bools) -> Any:
        """Return ids as whole numbers if they all are, or else as text."""
        ids, keys = self.ids[kept], self.keys[kept]
        if all(re.fullmatch(r"0|-?[1-9][0-9]{0,18}", k) and abs(int(k)) < 2**63 for k in keys):
            return np.array([int(key) for key in keys], dtype=np.int64)
        if ids.str.len().max() > 200:  # every id is stored at the width of the longest
            raise AmodError(
                "A node id is longer than 200 characters. Check which column is node_id."
            )
        return ids.to_numpy(str)


def read_nodes(table: Table, options: Options) -> Nodes:
    rows = table.whole(MAX_NODES)
    ids = as_text(rows["node_id"])
    nodes = pd.DataFrame({"id": ids, "key": id_keys(table, ids), "stop_only": False, "zone": ""})
    for axis in "xy":
        role = f"node_{axis}"
        nodes[axis] = NumberReader(table, role, options.decimal, COORDINATE_UNITS)(rows[role])
        if nodes[axis].isna().mean() > 0.5:
            example = as_text(rows[role])[nodes[axis].isna()].iloc[-1]
            raise AmodError(f"Most of {table.where(role)} is not a number, such as {example!r}.")
    if table.has("stop_only"):
        nodes["stop_only"] = is_yes(rows["stop_only"])
    elif table.has("node_type"):
        nodes["stop_only"] = as_text(rows["node_type"]).str.lower().str.contains("centroid")
    if table.has("node_zone"):
        nodes["zone"] = id_keys(table, rows["node_zone"])
    nodes = nodes[nodes["key"] != ""].drop_duplicates(["key", "x", "y"])
    repeated = nodes["id"][nodes["key"].duplicated()]
    if len(repeated):
        raise AmodError(
            f"Node {repeated.iloc[0]!r} is in {table.name} twice, in different places. Give each "
            "node its own id; a spreadsheet may have rounded long ones."
        )
    keys, xy = pd.Index(nodes["key"], dtype=object), nodes[["x", "y"]].to_numpy()
    return Nodes(nodes["id"], keys, xy, nodes["stop_only"].to_numpy(bool), nodes["zone"])
