"""The arrays that one episode lives in.

Vehicles move along *cost*: metres at one speed, or hundredths of a second under link times. All
cover the same cost in a second, the *pace*. Routing counts in hundredths of that unit.
"""

from enum import IntEnum

import numpy as np

from ..base.arrays import Bools, Floats, Ints, Records
from ..base.kernels.jit import record_type
from ..base.kernels.structs import Struct
from ..city.routing.queries import Routes


class VehicleState(IntEnum):
    """The values of ``observation["vehicle_state"]`` (Fig. 2)."""

    IDLE = 0  #: It has no stops, and takes orders.
    ASSIGNED = 1  #: It drives empty to a pick-up.
    CARRYING = 2  #: It has riders aboard, or stands while they get in or out.


class RequestStatus(IntEnum):
    """The values of ``observation["request_status"]``."""

    UNISSUED = 0  #: An empty slot.
    WAITING = 1  #: Not yet matched.
    MATCHED = 2
    RIDING = 3
    DROPPED = 4
    CANCELLED = 5


IDLE, ASSIGNED, CARRYING = map(int, VehicleState)
UNISSUED, WAITING, MATCHED, RIDING, DROPPED, CANCELLED = map(int, RequestStatus)
PARKED, ROAMING, SERVING = range(3)
"""A vehicle's motion: idle with nowhere to go, idle and driving, or busy."""

NONE = -1
ROUNDING_S = 1e-6
COMPLIANCE_WINDOW_S = 300
"""Orders repeat every few seconds, so a driver makes up their mind once in this long."""

VEHICLE = record_type(
    state=np.int32,
    node=np.int32,  # its next intersection; on a leg that is driven whole, the leg's end
    via=np.int32,  # where the link that it entered last ends, and any whole leg begins
    last_node=np.int32,  # where that link begins
    link_cost=np.float64,  # that link's
    m_per_cost=np.float64,  # on the way to `node`
    # While idle
    target=np.int32,  # where it is going; `node` if it is to stop there
    order=np.int32,  # where it was told to go, whether or not the driver complies; or NONE
    freed_at=np.int32,  # the node of its last drop-off, or where it started
    held=np.bool_,  # under no order to move: the paper's "not-relocated"
    dispatched=np.bool_,  # sent to `target` from above: coverage control lets it be
    # While busy
    at_stop=np.bool_,
    first_stop=np.int32,  # of those not yet begun; or NONE
    riders=np.int32,
    link_set=np.int32,  # with which its leg was routed
    leaves_s=np.float64,  # the stop under way
    # Odometers. The last two run ahead, to `node`.
    rebalancing_m=np.float64,
    pickup_m=np.float64,
    occupied_m=np.float64,
)

STOP = record_type(
    node=np.int32,
    request=np.int32,
    boards=np.int32,  # 1 at a pick-up, -1 at a drop-off
    next=np.int32,  # or NONE
    deadline_s=np.float64,  # a drop-off's is set at the pick-up
    cost=np.int64,  # from the stop before; for the first stop, from the vehicle's `node`
    length_cm=np.int64,
)

REQUEST = record_type(
    issued_s=np.int32,
    origin=np.int32,
    destination=np.int32,
    status=np.int32,
    vehicle=np.int32,  # NONE until matched
    shared=np.bool_,
    # The direct route, found as the request is issued
    link_set=np.int32,
    trip_cost=np.int32,
    trip_m=np.float64,
    direct_s=np.float64,
    # NaN until then
    matched_s=np.float64,
    picked_up_s=np.float64,
    dropped_s=np.float64,
    cancelled_s=np.float64,
    detour_s=np.float64,
    late_s=np.float64,  # past the deadlines of both its stops
)

TALLY = record_type(
    time_s=np.int64,
    period=np.int64,  # control periods done
    over=np.bool_,
    gridlock=np.bool_,
    failed=np.bool_,  # a user's matching function raised
    # At this moment
    traffic=np.int64,  # a row of `Sim.traffic`
    link_set=np.int64,
    pace=np.float64,
    speed_mps=np.float64,  # typical
    oldest_waiting=np.int64,  # no request before this one still waits for a match
    idle=np.int64,
    held=np.int64,
    carrying=np.int64,
    private_cars=np.int64,
    # Since the start
    issued=np.int64,
    matched=np.int64,
    picked_up=np.int64,
    dropped=np.int64,
    cancelled=np.int64,
    served_wait_s=np.float64,  # the whole waits of the riders picked up
    waiting_cost_s=np.float64,  # every second that any rider has waited
    cancel_cost_s=np.float64,  # the penalties of Eq. 17, less what those riders had waited
    detour_cost_s=np.float64,
    idle_vehicle_s=np.float64,
    occupied_vehicle_s=np.float64,  # the times at which vehicles emptied, less those of filling
    rebalancing_m=np.float64,
    active_idle_m=np.float64,
)

OUTLOOK = record_type(per_hour=np.float64, pattern=np.int64)
TRAFFIC = record_type(until_s=np.int64, link_set=np.int64, pace=np.float64, speed_mps=np.float64)
FOUND = record_type(vehicle=np.int64, away=np.float64)
LISTING = record_type(slot=np.int32, before=np.int32, after=np.int32)


class Rules(Struct):
    duration_s: int
    control_period_s: int
    periods_per_step: int
    match_retry_s: int
    match_tolerance_s: int
    pickup_tolerance_s: float
    boarding_s: float
    seats: int
    detour_tolerance: float
    detour_allowance_s: float
    diverts: bool  # busy vehicles can be matched, so they go link by link
    cancel_cost_s: float
    distance_cost_s_per_km: float
    top_speed_mps: float
    jam_vehicles: float
    base_vehicles: float  # the fleet and the background traffic


class Blocks(Struct):
    """Nodes in small blocks that lie close together, and the blocks within a pick-up's reach."""

    slot_of: Ints  # (nodes,) a block is a run of slots
    node_at: Ints  # (slots,)
    first_near: Ints  # (sets × blocks + 1,) where each block's rows of `near` start
    near: Ints  # (rows, 3) the set and block, another block, the least cost from it; nearest first


class Sim(Struct):
    # Fixed by the scenario
    rules: Rules
    routes: Routes
    blocks: Blocks
    xy_m: Floats  # (nodes, 2) from the city's south-west corner
    traffic: Records  # TRAFFIC: free-flowing, from the episode's start
    outlook: Records  # (control periods + 1,) OUTLOOK: the forecast as each period starts
    # Drawn at reset, or changing
    obeys: Bools  # (compliance windows, vehicles); no rows where all comply
    vehicles: Records  # VEHICLE
    to_go: Floats  # (vehicles,) the cost to `node`; apart, so that a second is one vector loop
    motion: Ints  # (vehicles,)
    requests: Records  # REQUEST, in order of issue
    stops: Records  # STOP: each request's two, linked into each vehicle's list
    private_to_go: Floats  # the first `tally.private_cars` are on the road
    tally: Records  # (1,) TALLY
    log: Records  # (control periods + 1,) the tally as each period starts
    # The vehicles that can be matched, by node
    listings: Records  # (vehicles,) LISTING
    first_listed: Ints  # (slots,) a vehicle, or NONE
    listed_slots: Ints  # (blocks,) as bits
    # Working memory
    found: Records  # (vehicles,) FOUND
    due: Ints  # (vehicles, padded to whole words) 1 where a vehicle needs more than a subtraction
    due_words: Ints  # the same bytes, eight at a time
    clock: Ints  # (2,) the addresses of `run_period` and of the rules
    matcher: Ints  # (2,) the addresses of the matching rule and of its memory


CHANGING = (
    *("obeys", "vehicles", "to_go", "motion", "requests", "stops", "private_to_go", "tally", "log"),
    *("listings", "first_listed", "listed_slots"),
)
"""The fields of a :class:`Sim` that a copy of an episode must carry."""
