"""Choose the columns that place a table's trips."""

import pandas as pd

from ....base.errors import AmodError
from ...columns import TRIP_ROLES, plain
from ...networks.network import Network
from ...options import Options
from ...tables.table import Table
from ...zones.zones import Zones, zone_keys, zones_of_network
from .coordinates import EndsByCoordinates
from .ids import COORDINATE_ROLES, NODE_ROLES, ZONE_ROLES, Ends, EndsById
from .zones import EndsByCentres, EndsByZone, named_zones


def choose_ends(table: Table, network: Network, zones: Zones | None, options: Options) -> Ends:
    """Prefer what the user named; then zones, if given; then coordinates, node ids and zones."""

    def asked(roles: tuple[str, ...]) -> bool:
        return any(options.columns.get(role) for role in roles)

    coordinates, ids = (sum(map(table.has, roles)) for roles in (COORDINATE_ROLES, NODE_ROLES))
    by_zone = any(map(table.has, ZONE_ROLES)) and not asked(COORDINATE_ROLES + NODE_ROLES)
    placed_better = coordinates == len(COORDINATE_ROLES) or ids == len(NODE_ROLES)
    if asked(ZONE_ROLES) or (by_zone and (not placed_better or (zones and table.has(*ZONE_ROLES)))):
        table.require(*ZONE_ROLES)
        return _by_zone(table, zones or zones_of_network(network), options)
    if not asked(NODE_ROLES) and coordinates / len(COORDINATE_ROLES) >= ids / len(NODE_ROLES):
        table.require(*COORDINATE_ROLES)
        points = EndsByCoordinates(table, network, options)
        centres = EndsByCentres(points, zones) if zones and zones.polygons is not None else None
        return centres if centres and centres.fits(table.first_rows()) else points
    table.require(*NODE_ROLES)
    # Columns called "start" and "end" are places here, so they are not times.
    for time_role, node_role in zip(("start_time", "end_time"), NODE_ROLES, strict=True):
        if table.positions.get(time_role) == table.positions[node_role]:
            del table.positions[time_role]
    if asked(NODE_ROLES) or "node" in plain(table.heading("origin_node")):
        return EndsById(table, network)
    if zones is None and _all_zones_of(network, table.first_rows()):
        zones = zones_of_network(network)
        table.notes.append(
            "Every place is the id of a zone (--column node_zone= takes them as nodes)."
        )
    if zones is None:
        return EndsById(table, network)
    table.positions |= {z: table.positions[n] for z, n in zip(ZONE_ROLES, NODE_ROLES, strict=True)}
    return EndsByZone(table, zones, table.first_rows())


def _all_zones_of(network: Network, rows: pd.DataFrame) -> bool:
    known = set(zone_keys(network.zone_nodes["zone"]))
    return len(known) > 1 and named_zones(rows, NODE_ROLES) <= known


def _by_zone(table: Table, zones: Zones | None, options: Options) -> Ends:
    if zones is None:
        raise AmodError(
            f"{table.name} gives zone ids ({table.heading('origin_zone')!r}) and no coordinates. "
            "Give the zones' polygons or centroids with --zones, such as NYC TLC's taxi_zones.zip. "
            "If each zone is the node of its number, pass --column origin_node=NAME and "
            "destination_node=NAME."
        )
    if not any(options.columns.get(role) for role in ZONE_ROLES):
        _take_matching_kind(table, zones)
    return EndsByZone(table, zones, table.first_rows())


def _take_matching_kind(table: Table, zones: Zones) -> None:
    """Of several kinds of zone, such as tracts and districts, take that which the zones are."""
    origins, destinations = (
        [i for i, name in enumerate(table.header) if plain(name) in TRIP_ROLES[role]]
        for role in ZONE_ROLES
    )
    if not 1 < len(origins) == len(destinations):
        return

    def matched(origin: int) -> int:
        table.positions["origin_zone"] = origin
        keys = named_zones(table.first_rows(), ("origin_zone",))
        return max(len(keys & set(zones.labels[column])) for column in zones.labels)

    kinds = zip(
        *(
            sorted(columns, key=lambda i: TRIP_ROLES[role].index(plain(table.header[i])))
            for role, columns in zip(ZONE_ROLES, (origins, destinations), strict=True)
        ),
        strict=True,
    )
    table.positions |= dict(
        zip(ZONE_ROLES, max(kinds, key=lambda kind: matched(kind[0])), strict=True)
    )
