"""Each vehicle's part of a control period's cost of distance.

Under link times it is read off the odometers. At one speed the ids fix another way: the fleet's
total is shared by the routes that were set, which is the same wherever that speed is steady.
"""

from ...base.arrays import Floats
from ...base.kernels.jit import inline_kernel, inner_kernel
from ...city.routing.queries import cost_between
from ...sim.fleet import queries as fleet
from ...sim.metrics import costs_since_s
from ...sim.state import Sim


@inner_kernel
def note_routes(sim: Sim, noted_m: Floats) -> None:
    """Before a period, note how far each vehicle is set to drive idle, or else its odometer."""
    for index in range(len(noted_m)):
        noted_m[index] = (
            _set_to_drive_m(sim, index) if _by_routes(sim) else fleet.rebalanced_m(sim, index)
        )


@inner_kernel
def charge_distances(sim: Sim, noted_m: Floats, cost_s: Floats) -> None:
    period = sim.tally[0].period - 1
    before = sim.log[period]
    if _by_routes(sim):
        for request in sim.requests[before.oldest_waiting : sim.tally[0].issued]:
            if request.matched_s >= before.time_s:  # a match cuts a route short
                driven_m = (request.matched_s - before.time_s) * before.speed_mps
                noted_m[request.vehicle] = min(noted_m[request.vehicle], driven_m)
    else:
        for index in range(len(noted_m)):
            noted_m[index] = fleet.rebalanced_m(sim, index) - noted_m[index]
    total_m = noted_m.sum()
    if total_m > 0:
        cost_s_per_m = costs_since_s(sim, period)[2] / total_m
        for index in range(len(cost_s)):
            cost_s[index] += cost_s_per_m * noted_m[index]


@inline_kernel
def _by_routes(sim: Sim) -> bool:
    """A driver who may not comply can change course within a period."""
    return sim.routes.by_length and len(sim.obeys) == 0


@inline_kernel
def _set_to_drive_m(sim: Sim, index: int) -> float:
    if not fleet.is_idle(sim, index):
        return 0.0
    rules, tally = sim.rules, sim.tally[0]
    reach_m = tally.speed_mps * min(rules.control_period_s, rules.duration_s - tally.time_s)
    to_go_m = fleet.to_next_node_m(sim, index)
    if to_go_m < reach_m:
        node, target = fleet.next_node(sim, index), fleet.target(sim, index)
        to_go_m += cost_between(sim.routes, 0, node, target) / 100
    return float(min(to_go_m, reach_m))
