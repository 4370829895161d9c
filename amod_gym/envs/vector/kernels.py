"""Loops over a batch's members, each in one call that leaves the GIL free.

A member is a tuple of its ``Sim`` and its own working memory. Members travel in a typed list,
which is unpacked once when a member is stored instead of at every step.
"""

from typing import Any

import numpy as np
from numba.typed import List

from ...base.arrays import Floats, Ints, Record, Records
from ...base.jit import allocating_kernel, inline_kernel, record_type
from ..modes.base import Outcome
from ..modes.hold import hold_step
from ..modes.targets import View, targets_step
from ..modes.zones import zones_step
from ..reward import COST_TERMS

Members = Any

OUTCOME = record_type(**dict.fromkeys(COST_TERMS, np.float64), over=np.bool_)


@allocating_kernel
def new_members(first: tuple[Any, ...], count: int) -> Members:
    """Return a list with ``first`` in every place. Its own methods would compile on every run."""
    members = List()
    for _ in range(count):
        members.append(first)
    return members


@allocating_kernel
def store_member(members: Members, index: int, member: tuple[Any, ...]) -> None:
    members[index] = member


@allocating_kernel
def step_hold(
    members: Members, indices: Ints, outcomes: Records, counts: Ints, shares: Floats, seen: Floats
) -> None:
    for index in indices:
        sim, steering, demand, worth_s = members[index]
        outcome = hold_step(
            sim, steering, demand, worth_s, counts[index], shares[index], seen[index]
        )
        _note(outcomes[index], outcome)


@allocating_kernel
def step_zones(
    members: Members, indices: Ints, outcomes: Records, values: Floats, seen: Floats
) -> None:
    for index in indices:
        sim, control = members[index]
        _note(outcomes[index], zones_step(sim, control, values[index], seen[index]))


@allocating_kernel
def step_targets(
    members: Members, indices: Ints, outcomes: Records, orders: Ints, seen: View
) -> None:
    for index in indices:
        view = View(
            seen.time_s[index],
            seen.speed_mps[index],
            seen.vehicle_state[index],
            seen.vehicle_node[index],
            seen.vehicle_to_go_m[index],
            seen.vehicle_target[index],
            seen.vehicle_x_m[index],
            seen.vehicle_y_m[index],
            seen.request_status[index],
            seen.request_origin[index],
            seen.request_destination[index],
            seen.request_age_s[index],
        )
        _note(outcomes[index], targets_step(members[index][0], orders[index], view))


@inline_kernel
def _note(slot: Record, outcome: Outcome) -> None:
    costs_s, slot.shaping_cost_s, slot.over = outcome
    slot.waiting_cost_s, slot.cancel_cost_s, slot.distance_cost_s = costs_s
