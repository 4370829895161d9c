"""What every reader of networks returns."""

from dataclasses import dataclass, field
from typing import Any

from ...base.errors import AmodError
from ...base.limits import check_limit
from ..columns import LINK_ROLES, node_roles
from ..options import Options
from ..tables.coordinates import System, named_system
from ..tables.table import Table, TableLike

TOO_LARGE = "Simplify the network or cut out a district."


@dataclass
class Listing:
    """A network as its file lists it: two tables, and what else the file says."""

    nodes: Table
    links: Table
    system: System | None = None
    length_units: tuple[str, ...] = ()  # that the file suggests, likeliest first
    speed_unit: str | None = None
    lengths_may_be_nominal: bool = False  # and then give way to the links' shapes
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls, nodes: TableLike, links: TableLike, crs: Any, options: Options, name: str | None = None
    ) -> "Listing":
        """Find the columns of both tables. ``name`` is that of the one file they came from."""
        notes: list[str] = []
        system = stated_system(crs, options, notes)
        roles = node_roles(projected=system is not None and not system.in_degrees)
        node_table = Table(nodes, roles, options, name or "the node table", "Point")
        node_table.require("node_id", "node_x", "node_y")
        link_table = Table(links, LINK_ROLES, options, name or "the link table", "Line")
        link_table.require("from_node", "to_node")
        system = system or stated_system(node_table.crs, options, notes)
        return cls(node_table, link_table, system, notes=notes)


def stated_system(crs: Any, options: Options, notes: list[str]) -> System | None:
    """Return the system that the user names, or else the one that the file does."""
    if options.network_crs:
        return named_system(options.network_crs)
    try:
        return named_system(crs) if crs else None
    except AmodError:
        notes.append(
            f"Warning: the network's coordinate system, {str(crs)[:60]!r}, is not a known one. "
            "Name it with --network-crs."
        )
        return None


def add_row(rows: list[Any], row: Any, limit: int, what: str) -> None:
    check_limit(len(rows) + 1, limit, f"{what} or more", TOO_LARGE)
    rows.append(row)
