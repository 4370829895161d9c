"""The assignment: idle vehicles choose in turn, and each sees the choices of those before it."""

import math

import numpy as np

from ...base.arrays import Floats, Ints, Records
from ...base.kernels.jit import inline_kernel, inner_kernel, kernel, record_type
from ...base.kernels.structs import Struct
from ...sim.state import IDLE, UNISSUED
from .features import F, Survey, count
from .sites import LISTS, RINGS
from .value import Values, expect, fade, gain_s, new_values, note_staying

VEHICLE = record_type(
    site=np.int32,  # at which it is counted
    first_ring=np.int32,  # it is counted in this and all wider ones
    idle=np.bool_,
    due_s=np.float64,  # when it next chooses
)
CLOCK = record_type(time_s=np.float64, expected_s=np.float64, turn=np.int64)


class Fleet(Struct):
    """What the agent keeps from one step to the next."""

    survey: Survey
    values: Values
    vehicles: Records  # VEHICLE
    clock: Records  # (1,) CLOCK
    review_s: float  # between an idle vehicle's choices; one that comes free chooses at once
    memory_s: float  # of recent requests


def new_fleet(survey: Survey, fleet_size: int, action: Floats) -> Fleet:
    vehicles, clock = np.zeros(fleet_size, VEHICLE), np.zeros(1, CLOCK)
    vehicles["first_ring"] = RINGS
    pace_s = math.sqrt(survey.cycle_s * survey.tolerance_s)
    values = new_values(survey, action)
    return Fleet(survey, values, vehicles, clock, review_s=pace_s / 5, memory_s=max(pace_s, 60.0))


@kernel
def give_orders(
    fleet: Fleet,
    time_s: Floats,
    speed_mps: Floats,
    state: Ints,
    node: Ints,
    target: Ints,
    free_in_s: Floats,
    request_status: Ints,
    request_origin: Ints,
    request_age_s: Floats,
    orders: Ints,
) -> None:
    """Fill in ``orders`` from the arrays of an observation."""
    survey, values, clock = fleet.survey, fleet.values, fleet.clock[0]
    sites, speed = survey.sites, max(float(speed_mps[0]), 0.01)
    step_s, clock.time_s = time_s[0] - clock.time_s, time_s[0]
    for slot in range(len(request_status)):
        if request_status[slot] == UNISSUED or request_age_s[slot] > step_s:
            break
        for ring in range(RINGS):
            count(sites, ring, sites.of_node[request_origin[slot]], 1.0, values.recent)
    idle = 0
    for index in range(len(state)):
        idle += state[index] == IDLE
        site = sites.of_node[target[index]]
        _track(fleet, index, site, state[index] == IDLE, free_in_s[index] * speed)
    if clock.time_s == 0 or clock.time_s >= clock.expected_s + min(fleet.review_s / 2, 300):
        fade(survey, values, clock.expected_s, clock.time_s, fleet.memory_s)
        expect(survey, values, clock.time_s, speed, idle / len(state), fleet.memory_s)
        clock.expected_s = clock.time_s
    hold, carry_on = len(sites.of_node), len(sites.of_node) + 1
    for index in range(len(state)):
        vehicle, orders[index] = fleet.vehicles[index], carry_on
        if vehicle.idle and vehicle.due_s <= clock.time_s:
            here = sites.of_node[node[index]]
            best = _best_site(fleet, here, vehicle.site, speed)
            wait_s = fleet.review_s
            if best != vehicle.site:
                orders[index] = hold if best == here else sites.node[best]
                wait_s = min(max(sites.distance_m[here, best] / speed, wait_s / 2), wait_s)
                _track(fleet, index, best, True, 0.0)
            vehicle.due_s = clock.time_s + wait_s


@inner_kernel
def _best_site(fleet: Fleet, here: int, bound_for: int, speed_mps: float) -> int:
    """Return the choice of most gain, if that beats the present target by the bother."""
    survey, values, clock = fleet.survey, fleet.values, fleet.clock[0]
    terms, drives_m = values.terms[0], survey.sites.distance_m[here]
    price_s_per_m = F(terms.price * survey.price_s_per_m + terms.loss / speed_mps)
    note_staying(survey, values, here, bound_for)
    best, best_s = bound_for, F(terms.bother * survey.tolerance_s)
    if bound_for != here:
        drive_m = drives_m[bound_for]
        best_s += gain_s(survey, values, bound_for, drive_m, bound_for) - price_s_per_m * drive_m
        if best_s < 0:
            best, best_s = here, F(0)
    clock.turn = (clock.turn + 1) % LISTS
    for there in survey.sites.choices[here, clock.turn]:
        drive_m = drives_m[there]
        net_s = gain_s(survey, values, there, drive_m, bound_for) - price_s_per_m * drive_m
        if net_s > best_s:
            best, best_s = there, net_s
    return best


@inline_kernel
def _track(fleet: Fleet, index: int, site: int, idle: bool, free_in_m: float) -> None:
    """Count a vehicle where it is bound. A busy one enters ever narrower rings as it nears."""
    vehicle, sites, terms = fleet.vehicles[index], fleet.survey.sites, fleet.values.terms
    if vehicle.site != site or vehicle.idle != idle:
        for ring in range(vehicle.first_ring, RINGS):
            _count_vehicle(fleet, index, ring, -1.0)
        if not idle:
            vehicle.due_s = 0.0
        vehicle.site, vehicle.idle, vehicle.first_ring = site, idle, RINGS
    while vehicle.first_ring > 0:
        ring = vehicle.first_ring - 1
        if not idle and free_in_m > terms[ring].notice * sites.radii_m[ring]:
            break
        _count_vehicle(fleet, index, ring, 1.0)
        vehicle.first_ring = ring


@inner_kernel
def _count_vehicle(fleet: Fleet, index: int, ring: int, sign: float) -> None:
    vehicle, values = fleet.vehicles[index], fleet.values
    weight = 1.0 if vehicle.idle else values.terms[ring].freeing
    count(fleet.survey.sites, ring, vehicle.site, sign * weight, values.vehicles)
