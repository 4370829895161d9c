"""What every way of placing trips offers, and the plainest: by the network's node ids."""

import numpy as np
import pandas as pd

from ....base.arrays import Bools, Ints
from ...networks.network import Network
from ...tables.table import Table
from ...tables.values import id_keys

ENDS = ("origin", "destination")
COORDINATE_ROLES = tuple(f"{end}_{axis}" for end in ENDS for axis in "xy")
NODE_ROLES = tuple(f"{end}_node" for end in ENDS)
ZONE_ROLES = tuple(f"{end}_zone" for end in ENDS)
# In place of a number:
MISSING, ELSEWHERE, CUT_OFF = -3, -2, -1


class Ends:
    roles: tuple[str, ...]
    reasons: dict[int, str]  # for dropping a row, by the code of one of its ends

    def places(self, chunk: pd.DataFrame, end: str) -> Ints:
        """Return the number of each row's node or zone, or a code."""
        raise NotImplementedError

    def on_one_node(self, origin: Ints, destination: Ints) -> Bools:
        same: Bools = origin == destination
        return same

    def notes(self) -> list[str]:
        raise NotImplementedError

    def why_elsewhere(self) -> str:
        """Return the message for a table whose places are nearly all ELSEWHERE."""
        raise NotImplementedError


class EndsById(Ends):
    roles = NODE_ROLES

    def __init__(self, table: Table, network: Network) -> None:
        self.reasons = {
            MISSING: "with no node id",
            ELSEWHERE: "with a node id that is not in the network",
            CUT_OFF: "with an end on a dropped node",
        }
        self._table, self._network = table, network
        self._unknown_id: str | None = None

    def places(self, chunk: pd.DataFrame, end: str) -> Ints:
        keys = id_keys(self._table, chunk[f"{end}_node"])
        listed = self._network.listed_ids.get_indexer(keys)
        nodes = np.where(listed >= 0, self._network.node_of_listed[listed], ELSEWHERE)
        nodes[keys == ""] = MISSING
        self._unknown_id = self._unknown_id or next(iter(keys[nodes == ELSEWHERE]), None)
        return nodes

    def notes(self) -> list[str]:
        origin, destination = (self._table.heading(role) for role in NODE_ROLES)
        return [f"Took {origin!r} and {destination!r} as the network's node ids."]

    def why_elsewhere(self) -> str:
        return (
            f"The places in {self._table.name}, such as {self._unknown_id!r}, are not node ids of "
            "this network. If they are zone ids, give the zones with --zones; otherwise the trips "
            "belong to another network."
        )
