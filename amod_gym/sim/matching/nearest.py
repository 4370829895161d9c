"""Algorithm 2: first come, first served, by the nearest idle vehicle."""

from ...base.kernels.structs import Struct
from ..fleet.places import find_nearest
from ..fleet.stops import commit
from ..riders import is_due_a_try, reach_of
from ..state import Sim


class Nearest(Struct):
    """This rule needs no memory."""


def match_nearest(sim: Sim, memory: Nearest) -> None:
    tally = sim.tally[0]
    for rider in range(tally.oldest_waiting, tally.issued):
        request = sim.requests[rider]
        if is_due_a_try(sim, request) and find_nearest(
            sim,
            request.origin,
            reach_of(sim, request),
            1,
            False,  # only the idle are listed
        ):
            commit(sim, sim.found[0].vehicle, rider, 0, 0)
