"""Runs the simulation second by second, and closes the day."""

from ..base.jit import inner_kernel, kernel
from .fleet import drive_fleet
from .matching import cancel, cancel_overdue, issue_requests, match_waiting
from .state import RIDING, Sim
from .traffic import drive_private_cars, update_speed


@kernel
def run_period(sim: Sim) -> None:
    """Run one control period under the orders given. The last one also settles every request."""
    rules, tally = sim.rules[0], sim.tally[0]
    end_s = min(tally.time_s + rules.control_period_s, rules.duration_s)
    while tally.time_s < end_s and not tally.gridlock:
        _run_second(sim)
    tally.period += 1
    sim.log[tally.period] = tally
    if tally.gridlock or tally.time_s == rules.duration_s:
        _close_day(sim)


@inner_kernel
def _run_second(sim: Sim) -> None:
    tally = sim.tally[0]
    step_m = tally.speed_mps
    issue_requests(sim)
    match_waiting(sim)
    idle, active = tally.idle, tally.idle - tally.held
    idle_m = drive_fleet(sim, step_m)
    drive_private_cars(sim, step_m)
    if tally.time_s < sim.rules[0].duration_s:
        tally.idle_vehicle_s += idle
        tally.rebalancing_m += idle_m
        tally.active_idle_m += active * step_m
    tally.waiting_cost_s += tally.issued - tally.picked_up - tally.cancelled
    tally.time_s += 1
    cancel_overdue(sim)
    update_speed(sim)


@inner_kernel
def _close_day(sim: Sim) -> None:
    """Run on until every rider has arrived or cancelled. Gridlock cancels all not picked up."""
    tally = sim.tally[0]
    while tally.dropped + tally.cancelled < len(sim.requests) and not tally.gridlock:
        _run_second(sim)
    for request in sim.requests:
        if request.status < RIDING:
            cancel(sim, request)
    tally.issued = len(sim.requests)
    tally.over = True
