"""The one loop: a step is some control periods, and a period some seconds."""

from ..base.kernels.jit import inline_kernel, inner_kernel, kernel
from ..base.kernels.pointers import call
from ..base.kernels.structs import Struct, kernel_method
from .fleet.driving import drive_fleet
from .fleet.orders import ask_drivers_again
from .fleet.places import enlist
from .fleet.stops import route_again
from .metrics import Costs, costs_since_s
from .riders import cancel, cancel_overdue, issue_next, issue_requests
from .state import COMPLIANCE_WINDOW_S, RIDING, Rules, Sim
from .traffic import drive_private_cars, update_traffic


class Controller(Struct):
    """What acts on an episode during a step. It holds no state that results depend on."""

    @kernel_method
    def begin(self, sim: Sim) -> None:
        """Act as a step begins."""

    @kernel_method
    def before_period(self, sim: Sim) -> None:
        """Act before each control period."""

    @kernel_method
    def after_period(self, sim: Sim) -> None:
        """Act after each control period."""

    @kernel_method
    def potential_s(self, sim: Sim) -> float:
        """Return the advances paid so far. A step's shaping is their fall."""
        return 0.0

    @kernel_method
    def observe(self, sim: Sim) -> None:
        """Write the observation."""


@kernel
def run_step(sim: Sim, controller: Controller) -> tuple[Costs, float, bool]:
    """Run one step and observe. Return its costs, its shaping, and whether the day is over."""
    tally = sim.tally[0]
    start, before_s = tally.period, controller.potential_s(sim)
    controller.begin(sim)
    while tally.period < start + sim.rules.periods_per_step and not tally.over:
        controller.before_period(sim)
        call(sim.clock[0], sim, sim.clock[1])
        controller.after_period(sim)
    controller.observe(sim)
    return costs_since_s(sim, start), before_s - controller.potential_s(sim), tally.over


@kernel
def observe(sim: Sim, controller: Controller) -> None:
    controller.observe(sim)


@kernel
def open_day(sim: Sim) -> None:
    tally = sim.tally[0]
    tally.idle = tally.held = len(sim.vehicles)
    update_traffic(sim)
    sim.log[0] = tally


def run_period(sim: Sim, rules: Rules) -> None:
    """Run one control period under the orders given. The last one also settles every request.

    It is called by address, so that it is compiled once and not into each controller's step.
    """
    tally = sim.tally[0]
    if tally.period == 0:
        for index in range(len(sim.vehicles)):
            enlist(sim, index)
    end_s = min(tally.time_s + rules.control_period_s, rules.duration_s)
    while tally.time_s < end_s and not _is_stopped(sim):
        _run_second(sim)
    tally.period += 1
    sim.log[tally.period] = tally
    if _is_stopped(sim) or tally.time_s == rules.duration_s:
        while tally.dropped + tally.cancelled < len(sim.requests) and not _is_stopped(sim):
            _run_second(sim)
        _close_day(sim)


@inner_kernel
def _run_second(sim: Sim) -> None:
    tally = sim.tally[0]
    within_day = tally.time_s < sim.rules.duration_s
    if len(sim.obeys) and within_day and tally.time_s % COMPLIANCE_WINDOW_S == 0:
        ask_drivers_again(sim)
    issue_requests(sim)
    if tally.oldest_waiting < tally.issued:
        call(sim.matcher[0], sim, sim.matcher[1])
    if within_day:
        tally.idle_vehicle_s += tally.idle
        tally.active_idle_m += (tally.idle - tally.held) * tally.speed_mps
    tally.rebalancing_m += drive_fleet(sim, tally.pace)
    drive_private_cars(sim, tally.pace)
    tally.waiting_cost_s += tally.issued - tally.picked_up - tally.cancelled
    tally.time_s += 1
    cancel_overdue(sim)
    if update_traffic(sim):
        route_again(sim)


@inline_kernel
def _is_stopped(sim: Sim) -> bool:
    return bool(sim.tally[0].gridlock or sim.tally[0].failed)


@inner_kernel
def _close_day(sim: Sim) -> None:
    """After gridlock, every rider not picked up counts as cancelled."""
    tally = sim.tally[0]
    while tally.issued < len(sim.requests):
        issue_next(sim)
    for request in sim.requests:
        if request.status < RIDING:
            cancel(sim, request)
    tally.over = True
