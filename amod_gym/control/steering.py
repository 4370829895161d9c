"""Algorithm 1: coverage control over the idle vehicles, some of which hold (Section VI)."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints, Records
from ..base.heap import empty_heap, pop, push
from ..base.jit import inline_kernel, kernel
from ..base.table_cache import shared_table
from ..sim.fleet import hold, idle_position_m, send
from ..sim.scenario import Scenario
from ..sim.state import IDLE, Sim
from .coverage.cover import Cover, place
from .coverage.graph import graph_cover
from .coverage.raster import pixel_centres_m, prefix_sums, raster_cover
from .coverage.sites import SITE

RATIO_STEPS = 10**9


class Steering(NamedTuple):
    """Tables and working memory for one simulation. It holds nothing that results depend on."""

    cover: Cover
    sites: Records  # (vehicles,) SITE
    heap: Ints


def new_steering(scenario: Scenario) -> Steering:
    fleet_size = scenario.settings.fleet_size
    return Steering(_new_cover(scenario), np.zeros(fleet_size, SITE), empty_heap(fleet_size))


def _new_cover(scenario: Scenario) -> Cover:
    settings, patterns = scenario.settings, scenario.forecast.patterns
    if settings.coverage == "graph":
        densities = [pattern.origin_p for pattern in patterns]
        return graph_cover(scenario.router, densities, settings.radius_m, settings.fleet_size)
    mixtures, power = tuple(p.mixture for p in patterns), settings.demand_concentration

    def build() -> Ints:
        pixels_m = pixel_centres_m(scenario.xy_m, settings.pixel_m, len(mixtures))
        return prefix_sums([m.shares(pixels_m + scenario.corner_m, power) for m in mixtures])

    inputs = (scenario.city.roads.fingerprint, mixtures, power, settings.pixel_m)
    prefix = shared_table("raster", inputs, build)
    return raster_cover(
        scenario.xy_m, prefix, settings.pixel_m, settings.radius_m, settings.fleet_size
    )


@kernel
def steer(sim: Sim, steering: Steering, hold_count: int) -> None:
    """Hold the ``hold_count`` idle vehicles of largest J(W)/J(V); send the rest to their centroids.

    Held and dispatched vehicles take part in the partition, but the latter keep their orders.
    """
    tally = sim.tally[0]
    if hold_count >= tally.idle:
        for index in range(len(sim.vehicles)):
            if sim.vehicles[index].state == IDLE and not _on_errand(sim, index):
                hold(sim, index)
        return
    sites = steering.sites[: partition(sim, steering, hold_count > 0)]
    for site in sites:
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
    for index in range(len(sim.vehicles)):
        vehicle = sim.vehicles[index]
        if vehicle.state == IDLE:
            site = steering.sites[count]
            site.x_m, site.y_m = idle_position_m(sim, vehicle)
            site.vehicle, site.node, site.to_go_m = index, vehicle.node, vehicle.to_go_m
            count += 1
    density = sim.outlook[sim.tally[0].period].pattern
    place(steering.cover, sim.routes, steering.sites[:count], density, moments)
    return count


@inline_kernel
def _on_errand(sim: Sim, index: int) -> bool:
    vehicle = sim.vehicles[index]
    return bool(vehicle.dispatched and vehicle.node != vehicle.target)
