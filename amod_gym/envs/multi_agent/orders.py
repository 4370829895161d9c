"""Each vehicle's own order, and one step of the fleet under them."""

from enum import IntEnum

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import Floats, Ints
from ...base.kernels.jit import inline_kernel, inner_kernel
from ...base.kernels.structs import kernel_method
from ...control.steering import Steering, new_steering, partition
from ...sim.clock import Controller
from ...sim.fleet import queries as fleet
from ...sim.fleet.orders import hold, send
from ...sim.scenario import Scenario
from ...sim.state import Sim
from .distances import charge_distances, note_routes


class Action(IntEnum):
    HOLD = 0
    CENTROID = 1
    NORTH = 2
    EAST = 3
    SOUTH = 4
    WEST = 5


HOLD, CENTROID, FIRST_HEADING = Action.HOLD.value, Action.CENTROID.value, Action.NORTH.value
COMPASS = ((0, 1), (1, 0), (0, -1), (-1, 0))
HEADINGS = len(COMPASS)
NOWHERE = -1
NEAR_AIM = 8  # nodes around the point aimed at that may stand for it


class Control(Controller):
    orders: Ints  # (vehicles,) the action that each idle vehicle stands under
    actions: Ints  # (vehicles,) for this step
    distance_cost_s: Floats  # (vehicles,) of this step
    steering: Steering
    ahead: Ints  # (nodes, headings) where each heading leads from each node, or NOWHERE
    noted_m: Floats  # (vehicles,) working memory

    @kernel_method
    def begin(self, sim: Sim) -> None:
        for index in range(len(self.orders)):
            self.distance_cost_s[index] = 0.0
            if fleet.is_idle(sim, index):
                self.orders[index] = _take_order(sim, self, index, self.actions[index])

    @kernel_method
    def before_period(self, sim: Sim) -> None:
        """Algorithm 1. Every idle vehicle has a cell, whatever its own order."""
        for site in self.steering.sites[: partition(sim, self.steering, False)]:
            if self.orders[site.vehicle] == CENTROID:
                send(sim, site.vehicle, site.target)
        note_routes(sim, self.noted_m)

    @kernel_method
    def after_period(self, sim: Sim) -> None:
        charge_distances(sim, self.noted_m, self.distance_cost_s)


def new_control(scenario: Scenario, orders: Ints) -> Control:
    return Control(
        orders=orders,
        actions=np.zeros_like(orders),
        distance_cost_s=np.zeros(len(orders)),
        steering=new_steering(scenario),
        ahead=heading_targets(scenario.xy_m, scenario.settings.radius_m),
        noted_m=np.zeros(len(orders)),
    )


def heading_targets(xy_m: Floats, reach_m: float) -> Ints:
    """Find the node nearest to the point ``reach_m`` away that lies within 45° of each heading."""
    tree, nodes = KDTree(xy_m), np.arange(len(xy_m))
    ahead = np.empty((len(xy_m), HEADINGS), np.int32)
    for heading, unit in enumerate(np.array(COMPASS)):
        _, near = tree.query(xy_m + reach_m * unit, k=min(NEAR_AIM, len(xy_m)))
        offset_m = xy_m[near] - xy_m[:, None]
        along_m = offset_m @ unit
        that_way = (along_m > 0) & (along_m >= np.abs(offset_m @ unit[::-1]))
        ahead[:, heading] = np.where(that_way.any(1), near[nodes, that_way.argmax(1)], NOWHERE)
    return ahead


@inline_kernel
def heading_target(sim: Sim, control: Control, index: int, action: int) -> int:
    """Return where a heading would send an idle vehicle.

    A repeated heading keeps its target: aiming afresh at each corner could go round in circles.
    """
    node, target = fleet.next_node(sim, index), fleet.target(sim, index)
    if action == control.orders[index] and node != target:
        return target
    return int(control.ahead[node, action - FIRST_HEADING])


@inner_kernel
def _take_order(sim: Sim, control: Control, index: int, action: int) -> int:
    if action == CENTROID:
        return CENTROID
    if action != HOLD:
        target = heading_target(sim, control, index, action)
        if target != NOWHERE:
            send(sim, index, target)
            return action
    hold(sim, index)
    return HOLD
