"""The arrays that one episode lives in."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Records
from ..base.jit import record_type
from ..city.routing.queries import Routes

IDLE, ASSIGNED, CARRYING = range(3)
"""A vehicle's state (Fig. 2)."""

UNISSUED, WAITING, MATCHED, RIDING, DROPPED, CANCELLED = range(6)
"""A request's status."""

COMPLIANCE_WINDOW_S = 300
"""Orders repeat every few seconds, so a driver makes up their mind once in this long."""

VEHICLE = record_type(
    to_go_m=np.float64,  # to `node`; one speed holds everywhere, so a busy vehicle needs no path
    link_m=np.float64,  # the length of the link that leaves `last_node`
    state=np.int32,
    node=np.int32,  # idle: its next intersection; assigned: the pick-up; carrying: the drop-off
    last_node=np.int32,  # where the last link that it entered while idle began
    via=np.int32,  # busy: the node from which it takes the shortest route to `node`
    target=np.int32,  # idle: where it is going; `node` if it is to stop there
    freed_at=np.int32,  # idle: the node of its last drop-off, or where it started
    request=np.int32,  # busy: the one it serves
    held=np.bool_,  # idle and under no order to move: the paper's "not-relocated"
    dispatched=np.bool_,  # idle and sent to `target` from above: coverage control lets it be
)

REQUEST = record_type(
    trip_m=np.float64,
    gap_m=np.float64,  # waiting: no idle vehicle is nearer than this
    picked_up_s=np.float64,  # NaN until then, as are the next three
    dropped_s=np.float64,
    matched_s=np.float64,
    cancelled_s=np.float64,
    issued_s=np.int32,
    origin=np.int32,
    destination=np.int32,
    status=np.int32,
    vehicle=np.int32,  # -1 until matched
)

TALLY = record_type(
    time_s=np.int64,
    period=np.int64,  # control periods done
    over=np.bool_,
    gridlock=np.bool_,
    speed_mps=np.float64,
    # At this moment
    oldest_waiting=np.int64,  # no request before this one still waits for a match
    idle=np.int64,
    held=np.int64,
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
    idle_vehicle_s=np.float64,
    rebalancing_m=np.float64,
    active_idle_m=np.float64,
)

RULES = record_type(
    duration_s=np.int64,
    control_period_s=np.int64,
    periods_per_step=np.int64,
    match_retry_s=np.int64,
    match_tolerance_s=np.int64,
    pickup_tolerance_s=np.float64,
    cancel_cost_s=np.float64,
    distance_cost_s_per_km=np.float64,
    free_mps=np.float64,
    jam_vehicles=np.float64,
    base_vehicles=np.float64,  # the fleet and the background traffic
)

OUTLOOK = record_type(per_hour=np.float64, pattern=np.int64)


class Sim(NamedTuple):
    # Fixed by the scenario
    rules: Records  # (1,) RULES
    routes: Routes
    xy_m: Floats  # (nodes, 2) from the city's south-west corner
    outlook: Records  # (control periods + 1,) OUTLOOK: the forecast as each period starts
    # Drawn at reset, or changing
    obeys: Bools  # (compliance windows, vehicles); no rows where all comply
    vehicles: Records  # VEHICLE
    requests: Records  # REQUEST, in order of issue
    private_to_go_m: Floats  # the first `tally.private_cars` are on the road
    tally: Records  # (1,) TALLY
    log: Records  # (control periods + 1,) the tally as each period starts
