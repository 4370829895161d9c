"""Matching in batches, after Simonetto, Monteil and Gambella (2019).

Each round prices every waiting rider in the vehicles near them, and pairs riders with vehicles.
Rounds repeat while they match someone, so a vehicle can take several riders from one batch.
"""

import math

import numpy as np

from ...base.arrays import Ints
from ...base.kernels.jit import inline_kernel, inner_kernel
from ...base.kernels.pointers import call
from ...base.kernels.structs import Struct
from ..settings import Settings
from ..state import NONE, WAITING, Sim
from .assignment import Assignment, new_assignment, solve
from .insertion import Inserter, cheapest_insertion, find_candidates, insert, new_inserter

REST_S = 30  # for a rider among many vehicles with no offer; by then, others are nearest
STEPS_PER_S = 100  # costs are whole numbers, so that the assignment is exact
FAILED = -2


class Batch(Struct):
    period_s: int
    candidates: int
    due_s: Ints  # (requests,) when each may next be priced
    inserter: Inserter
    assignment: Assignment  # a row for each rider, a column for each vehicle
    riders: Ints  # (rows,)
    changed: Ints  # (vehicles,) 1 where the last round added a rider
    users_pairing: int  # the address of a C function that fills `chosen` in place of `solve`; or 0


def new_batch(sim: Sim, settings: Settings, users_pairing: int = 0) -> Batch:
    issued_s, fleet_size = sim.requests["issued_s"].astype(np.int64), len(sim.vehicles)
    ends = np.searchsorted(issued_s, issued_s + sim.rules.match_tolerance_s)
    rows = int((ends - np.arange(len(ends))).max(initial=0))  # the most that can wait at once
    offers = rows * min(settings.batch_candidates, fleet_size)
    return Batch(
        period_s=settings.batch_period_s,
        candidates=settings.batch_candidates,
        due_s=np.zeros(len(issued_s), np.int32),
        inserter=new_inserter(len(issued_s), seat_to_the_end=False),
        assignment=new_assignment(rows, fleet_size, offers),
        riders=np.zeros(rows, np.int64),
        changed=np.zeros(fleet_size, np.uint8),
        users_pairing=users_pairing,
    )


def match_in_batches(sim: Sim, batch: Batch) -> None:
    if sim.tally[0].time_s % batch.period_s == 0:
        rows = _price_all(sim, batch)
        while rows and _pair(sim, batch, rows):
            rows = _price_again(sim, batch, rows)


@inline_kernel
def _price_all(sim: Sim, batch: Batch) -> int:
    """Give a row to each waiting rider whom some vehicle can take, and return their number."""
    tally, first, rows = sim.tally[0], batch.assignment.first, 0
    for rider in range(tally.oldest_waiting, tally.issued):
        if sim.requests[rider].status == WAITING and batch.due_s[rider] <= tally.time_s:
            rows = _close_row(batch, rows, rider, _price_nearest(sim, batch, first[rows], rider))
    return rows


@inline_kernel
def _price_nearest(sim: Sim, batch: Batch, start: int, rider: int) -> int:
    """Write a rider's offers from ``start``, and return where they end."""
    end = start
    # Busy vehicles with no offer must not hide idle ones behind them.
    for idle_only in (False, True):
        found = find_candidates(sim, rider, batch.candidates, idle_only)
        for place in range(found):
            end += _price(sim, batch, end, sim.found[place].vehicle, rider)
        if end > start or not (idle_only or found == batch.candidates < len(sim.vehicles)):
            return end
    batch.due_s[rider] = sim.tally[0].time_s + REST_S
    return end


@inline_kernel
def _price_again(sim: Sim, batch: Batch, rows: int) -> int:
    """Keep the riders who remain, and price them afresh in the vehicles that have changed."""
    first, offers = batch.assignment.first, batch.assignment.offers
    kept = old_end = 0
    for row in range(rows):
        rider, old_first, old_end = batch.riders[row], old_end, first[row + 1]
        if sim.requests[rider].status == WAITING:
            end = first[kept]
            for offer in offers[old_first:old_end]:
                if batch.changed[offer.column]:
                    end += _price(sim, batch, end, offer.column, rider)
                else:
                    offers[end] = offer
                    end += 1
            kept = _close_row(batch, kept, rider, end)
    return kept


@inner_kernel
def _price(sim: Sim, batch: Batch, place: int, index: int, rider: int) -> bool:
    """Write a vehicle's offer to a rider, if it has one."""
    cost_s = cheapest_insertion(sim, batch.inserter, index, rider)[0]
    if cost_s < math.inf:
        offer = batch.assignment.offers[place]
        offer.column, offer.cost = index, round(min(cost_s * STEPS_PER_S, 2**31 - 1))
    return cost_s < math.inf


@inline_kernel
def _close_row(batch: Batch, rows: int, rider: int, end: int) -> int:
    if end == batch.assignment.first[rows]:
        return rows
    batch.riders[rows], batch.assignment.first[rows + 1] = rider, end
    return rows + 1


@inline_kernel
def _pair(sim: Sim, batch: Batch, rows: int) -> bool:
    """Run one round, and return whether it matched anyone."""
    chosen, matched = batch.assignment.chosen, False
    if batch.users_pairing:
        call(batch.users_pairing, batch, rows)
    else:
        solve(batch.assignment, rows)
    if chosen[0] == FAILED:
        sim.tally[0].failed = True
        return False
    batch.changed[:] = 0
    for row in range(rows):
        if chosen[row] != NONE and insert(sim, batch.inserter, chosen[row], batch.riders[row]):
            batch.changed[chosen[row]], matched = 1, True
    return matched
