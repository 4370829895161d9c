"""What each vehicle sees: itself, the clock, and its surroundings out to twice ``radius_m``."""

from enum import IntEnum

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.kernels.jit import inline_kernel, inner_kernel, kernel
from ...base.kernels.structs import Struct
from ...control.steering import partition
from ...sim.fleet import queries as fleet
from ...sim.scenario import Scenario
from ...sim.state import ASSIGNED, CARRYING, Sim
from ..summary import HALF_LOAD_PER_HOUR, RECENT_S, relative_demand
from .orders import CENTROID, FIRST_HEADING, HEADINGS, HOLD, NOWHERE, Control, heading_target

MOST_BUCKETS_ACROSS = 256
# The amounts that read as 0.5.
HALF_BUSY_S = 600.0
HALF_IDLE = 3.0
HALF_REQUESTS = 5.0


class Feature(IntEnum):
    """Positions in a vehicle's observation. A busy vehicle looks out from its drop-off."""

    CLOCK = 0
    EXPECTED_LOAD = 1
    IDLE = 2
    HELD = 3
    ASSIGNED = 4
    CARRYING = 5
    BUSY_FOR = 6
    PLACE = 7  # east and north, as are the next two
    CENTROID = 9
    TARGET = 11
    DEMAND_HERE = 13
    DEMAND_AHEAD = 14  # north, east, south and west, as are the next two
    IDLE_AHEAD = 18
    REQUESTS_AHEAD = 22


FEATURES = Feature.REQUESTS_AHEAD + HEADINGS


class Observer(Struct):
    """Tables and working memory. Vehicles are chained in buckets as wide as they can see."""

    radius_m: float
    bucket_m: float
    extent_m: Floats  # (2,)
    demand: Floats  # (patterns, nodes)
    xy_m: Floats  # (vehicles, 2) where each looks out from
    first: Ints  # (rows, columns) a vehicle in each bucket, or -1
    next: Ints  # (vehicles,) another in the same bucket, or -1


def new_observer(scenario: Scenario) -> Observer:
    radius_m, fleet_size = scenario.settings.radius_m, scenario.settings.fleet_size
    extent_m = scenario.xy_m.max(axis=0)
    bucket_m = max(2 * radius_m, float(extent_m.max()) / MOST_BUCKETS_ACROSS)
    columns, rows = (extent_m // bucket_m).astype(int) + 1
    return Observer(
        radius_m=radius_m,
        bucket_m=bucket_m,
        extent_m=extent_m,
        demand=relative_demand(scenario),
        xy_m=np.zeros((fleet_size, 2)),
        first=np.zeros((rows, columns), np.int32),
        next=np.zeros(fleet_size, np.int32),
    )


@kernel
def observe(sim: Sim, control: Control, observer: Observer, out: Floats, masks: Ints) -> None:
    """Fill (vehicles, FEATURES) observations and (vehicles, actions) masks, both given as zeros."""
    for index in range(len(out)):
        _see_self(sim, control, observer, index, out[index])
        _allow(sim, control, index, masks[index])
    sites = control.steering.sites
    for site in sites[: partition(sim, control.steering, False)]:
        _see_node(
            sim, observer, site.vehicle, site.target, out[site.vehicle, Feature.CENTROID.value :]
        )
    _see_others(sim, observer, out)


@inner_kernel
def _see_self(sim: Sim, control: Control, observer: Observer, index: int, out: Floats) -> None:
    tally, state = sim.tally[0], fleet.state(sim, index)
    outlook, node = sim.outlook[tally.period], _stand(sim, observer, index, out)
    out[Feature.CLOCK.value] = min(tally.time_s / sim.rules.duration_s, 1.0)
    load = _squash(outlook.per_hour / fleet.size(sim), HALF_LOAD_PER_HOUR)
    out[Feature.EXPECTED_LOAD.value] = load
    out[Feature.IDLE.value], out[Feature.HELD.value] = (
        fleet.is_idle(sim, index),
        fleet.is_held(sim, index),
    )
    out[Feature.ASSIGNED.value] = state == ASSIGNED
    out[Feature.CARRYING.value] = state == CARRYING
    for axis in range(2):
        from_centre_m = 2 * observer.xy_m[index, axis] - observer.extent_m[axis]
        out[Feature.PLACE.value + axis] = _clip(from_centre_m / max(observer.extent_m[axis], 1.0))
    demand = observer.demand[outlook.pattern]
    out[Feature.DEMAND_HERE.value] = _squash(demand[node], 1.0)
    for heading in range(HEADINGS):
        there = control.ahead[node, heading]
        if there != NOWHERE:
            out[Feature.DEMAND_AHEAD.value + heading] = _squash(demand[there], 1.0)


@inline_kernel
def _stand(sim: Sim, observer: Observer, index: int, out: Floats) -> int:
    """Place a vehicle's viewpoint, show where it is bound, and return its node."""
    if fleet.is_idle(sim, index):
        observer.xy_m[index, 0], observer.xy_m[index, 1] = fleet.idle_position_m(sim, index)
        _see_node(sim, observer, index, fleet.target(sim, index), out[Feature.TARGET.value :])
        return fleet.next_node(sim, index)
    node, _, busy_s = fleet.comes_free(sim, index)
    out[Feature.BUSY_FOR.value] = _squash(busy_s, HALF_BUSY_S)
    observer.xy_m[index, 0], observer.xy_m[index, 1] = sim.xy_m[node, 0], sim.xy_m[node, 1]
    return node


@inline_kernel
def _see_node(sim: Sim, observer: Observer, index: int, node: int, out: Floats) -> None:
    for axis in range(2):
        out[axis] = _clip((sim.xy_m[node, axis] - observer.xy_m[index, axis]) / observer.radius_m)


@inline_kernel
def _allow(sim: Sim, control: Control, index: int, mask: Ints) -> None:
    mask[HOLD] = 1
    if fleet.is_idle(sim, index):
        mask[CENTROID] = 1
        for action in range(FIRST_HEADING, len(mask)):
            mask[action] = heading_target(sim, control, index, action) != NOWHERE


@inner_kernel
def _see_others(sim: Sim, observer: Observer, out: Floats) -> None:
    _fill_buckets(observer)
    idle, requests = Feature.IDLE_AHEAD.value, Feature.REQUESTS_AHEAD.value
    for index in range(len(out)):
        if fleet.is_idle(sim, index):
            _count(observer, observer.xy_m[index], index, out, idle)
    tally = sim.tally[0]
    for index in range(tally.issued - 1, -1, -1):
        request = sim.requests[index]
        if request.issued_s < tally.time_s - RECENT_S:
            break
        _count(observer, sim.xy_m[request.origin], -1, out, requests)
    for seen in out:
        for heading in range(HEADINGS):
            seen[idle + heading] = _squash(seen[idle + heading], HALF_IDLE)
            seen[requests + heading] = _squash(seen[requests + heading], HALF_REQUESTS)


@inline_kernel
def _fill_buckets(observer: Observer) -> None:
    for buckets in observer.first:
        for column in range(len(buckets)):
            buckets[column] = -1
    for index in range(len(observer.next)):
        row, column = _bucket(observer, observer.xy_m[index])
        observer.next[index], observer.first[row, column] = observer.first[row, column], index


@inner_kernel
def _count(observer: Observer, at_m: Floats, itself: int, out: Floats, feature: int) -> None:
    """Add one, under the heading that it lies in, for every vehicle that can see a point."""
    row, column = _bucket(observer, at_m)
    for buckets in observer.first[max(row - 1, 0) : row + 2]:
        for first in buckets[max(column - 1, 0) : column + 2]:
            index = first
            while index >= 0:
                east_m, north_m = (
                    at_m[0] - observer.xy_m[index, 0],
                    at_m[1] - observer.xy_m[index, 1],
                )
                if index != itself and east_m**2 + north_m**2 <= 4 * observer.radius_m**2:
                    out[index, feature + _heading_of(east_m, north_m)] += 1
                index = observer.next[index]


@inline_kernel
def _bucket(observer: Observer, at_m: Floats) -> tuple[int, int]:
    rows, columns = observer.first.shape
    row, column = int(at_m[1] / observer.bucket_m), int(at_m[0] / observer.bucket_m)
    return min(row, rows - 1), min(column, columns - 1)


@inline_kernel
def _heading_of(east_m: float, north_m: float) -> int:
    if abs(north_m) >= abs(east_m):
        return 0 if north_m >= 0 else 2
    return 1 if east_m > 0 else 3


@inline_kernel
def _squash(amount: float, half: float) -> float:
    return amount / (amount + half)


@inline_kernel
def _clip(value: float) -> float:
    return min(max(value, -1.0), 1.0)
