"""The observation by zone: numbers from 0 to 1 that mean the same in any city and fleet."""

from enum import IntEnum

import numpy as np

from ..base.arrays import Floats, Record, Records
from ..base.kernels.jit import inline_kernel, inner_kernel, record_type
from ..control.zones.zoning import Zoning
from ..sim.fleet import queries as fleet
from ..sim.state import CANCELLED, WAITING, Sim

WINDOW_S = 300  # both "recent" and "soon"
ARRIVAL_WEIGHT = 0.7  # a vehicle that comes free soon covers only part of the window
SPARE_VEHICLES = 0.5  # so that an empty zone with hardly any demand does not read as starved
HALF_SIZE_M = 1000.0  # the size that reads as 0.5


class ZoneFeature(IntEnum):
    """Positions in each zone's row. A count reads as 0.5 at fleet_size / zones."""

    IDLE = 0  # vehicles that are free to be sent
    INBOUND = 1  # idle vehicles on their way here from another zone
    ARRIVING = 2  # busy vehicles that come free here within five minutes
    EXPECTED = 3  # requests in five minutes, at the rate forecast for five minutes from now
    RECENT = 4  # requests in the last five minutes
    UNSERVED = 5  # those of them that still wait for a match, or cancelled
    SHORTAGE = 6  # expected requests / (expected requests + vehicles)
    SHORTAGE_NEARBY = 7  # the same over this zone and those within a pick-up's reach
    SIZE = 8


COUNT = record_type(
    idle=np.float64,
    inbound=np.float64,
    arriving=np.float64,
    expected=np.float64,
    recent=np.float64,
    unserved=np.float64,
)
ZONE_FEATURES = len(ZoneFeature)


@inner_kernel
def summarise_zones(sim: Sim, zoning: Zoning, counts: Records, out: Floats) -> None:
    """Write one row of :class:`ZoneFeature` for each zone into the flat array ``out``."""
    _count_demand(sim, zoning, counts)
    _count_supply(sim, zoning, counts)
    fair = fleet.size(sim) / len(counts)
    for zone in range(len(counts)):
        count, row = counts[zone], out[zone * ZONE_FEATURES :]
        row[ZoneFeature.IDLE.value] = _share(count.idle, fair)
        row[ZoneFeature.INBOUND.value] = _share(count.inbound, fair)
        row[ZoneFeature.ARRIVING.value] = _share(count.arriving, fair)
        row[ZoneFeature.EXPECTED.value] = _share(count.expected, fair)
        row[ZoneFeature.RECENT.value] = _share(count.recent, fair)
        row[ZoneFeature.UNSERVED.value] = _share(count.unserved, fair)
        row[ZoneFeature.SHORTAGE.value] = _share(count.expected, _supply(count) + SPARE_VEHICLES)
        row[ZoneFeature.SHORTAGE_NEARBY.value] = _shortage_nearby(counts, zoning.nearness[zone])
        row[ZoneFeature.SIZE.value] = _share(zoning.size_m[zone], HALF_SIZE_M)


@inline_kernel
def _count_demand(sim: Sim, zoning: Zoning, counts: Records) -> None:
    tally = sim.tally[0]
    ahead = tally.period + WINDOW_S // sim.rules.control_period_s
    outlook = sim.outlook[min(ahead, len(sim.outlook) - 1)]
    for zone in range(len(counts)):
        count = counts[zone]
        count.expected = zoning.origin_p[outlook.pattern, zone] * outlook.per_hour * WINDOW_S / 3600
        count.recent = count.unserved = 0
    for index in range(tally.issued - 1, -1, -1):
        request = sim.requests[index]
        if request.issued_s < tally.time_s - WINDOW_S:
            break
        count = counts[zoning.zone_of[request.origin]]
        count.recent += 1
        count.unserved += (request.status == WAITING) | (request.status == CANCELLED)


@inline_kernel
def _count_supply(sim: Sim, zoning: Zoning, counts: Records) -> None:
    for count in counts:
        count.idle = count.inbound = count.arriving = 0
    for index in range(fleet.size(sim)):
        if not fleet.is_idle(sim, index):
            node, _, free_in_s = fleet.comes_free(sim, index)
            counts[zoning.zone_of[node]].arriving += free_in_s <= WINDOW_S
        elif fleet.is_dispatched(sim, index):
            counts[zoning.zone_of[fleet.target(sim, index)]].inbound += 1
        else:
            counts[zoning.zone_of[fleet.next_node(sim, index)]].idle += 1


@inline_kernel
def _shortage_nearby(counts: Records, nearness: Floats) -> float:
    requests, vehicles = 0.0, SPARE_VEHICLES
    for zone in range(len(counts)):
        requests += nearness[zone] * counts[zone].expected
        vehicles += nearness[zone] * _supply(counts[zone])
    return _share(requests, vehicles)


@inline_kernel
def _supply(count: Record) -> float:
    return float(count.idle + count.inbound + ARRIVAL_WEIGHT * count.arriving)


@inline_kernel
def _share(part: float, rest: float) -> float:
    return part / (part + rest)
