"""Algorithm 1: coverage control over the idle vehicles, some of which hold (Section VI)."""

import numpy as np

from ..base.arrays import Ints, Records
from ..base.kernels.heap import empty_heap, pop, push
from ..base.kernels.jit import inline_kernel, inner_kernel, kernel
from ..base.kernels.structs import Struct
from ..sim.fleet import queries as fleet
from ..sim.fleet.orders import hold, send
from ..sim.scenario import Scenario
from ..sim.state import Sim
from .coverage.covers import Cover, new_cover
from .coverage.sites import SITE

RATIO_STEPS = 10**9


class Steering(Struct):
    """Tables and working memory for one simulation. It holds nothing that results depend on."""

    cover: Cover
    sites: Records  # (vehicles,) SITE
    heap: Ints


def new_steering(scenario: Scenario) -> Steering:
    fleet_size = scenario.settings.fleet_size
    return Steering(new_cover(scenario), np.zeros(fleet_size, SITE), empty_heap(fleet_size))


@inner_kernel
def steer(sim: Sim, steering: Steering, hold_count: int) -> None:
    """Hold the ``hold_count`` idle vehicles of largest J(W)/J(V); send the rest to their centroids.

    Held and dispatched vehicles take part in the partition, but the latter keep their orders.
    """
    tally = sim.tally[0]
    if hold_count >= tally.idle:
        # If all hold already, only a driver who has not complied can have an order to forget.
        if tally.held < tally.idle or len(sim.obeys):
            for index in range(fleet.size(sim)):
                if fleet.is_idle(sim, index) and not _on_errand(sim, index):
                    hold(sim, index)
        return
    for site in steering.sites[: partition(sim, steering, hold_count > 0)]:
        if not _on_errand(sim, site.vehicle):
            if hold_count > 0:
                ratio = site.near_moment_m2 / site.whole_moment_m2 if site.whole_moment_m2 else 0.0
                push(steering.heap, -round(ratio * RATIO_STEPS), site.vehicle)
            send(sim, site.vehicle, site.target)
    for _ in range(min(hold_count, steering.heap[0])):
        hold(sim, pop(steering.heap)[1])
    steering.heap[0] = 0


@kernel
def partition(sim: Sim, steering: Steering, moments: bool) -> int:
    """Fill the first ``steering.sites`` for the idle vehicles, and return how many there are."""
    count = 0
    for index in range(fleet.size(sim)):
        if fleet.is_idle(sim, index):
            site = steering.sites[count]
            site.x_m, site.y_m = fleet.idle_position_m(sim, index)
            site.vehicle, site.node = index, fleet.next_node(sim, index)
            site.to_go_m = fleet.to_next_node_m(sim, index)
            count += 1
    steering.cover.place(steering.sites[:count], sim.outlook[sim.tally[0].period].pattern, moments)
    return count


@inline_kernel
def _on_errand(sim: Sim, index: int) -> bool:
    arrived = fleet.next_node(sim, index) == fleet.target(sim, index)
    return fleet.is_dispatched(sim, index) and not arrived
