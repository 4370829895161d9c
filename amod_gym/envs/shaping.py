"""Pays for a move towards demand as it is made, and takes the payment back when its gain comes.

The gain is a shorter wait, up to hundreds of steps later, where a learner cannot tell it from luck.
The payments are differences of a potential that is 0 as a day starts and ends, so they add up to 0.
"""

import numpy as np

from ..base.arrays import Floats
from ..base.kernels.jit import inline_kernel
from ..sim.fleet import queries as fleet
from ..sim.state import Sim

LEAST_DEMAND = 0.002  # relative; keeps the logarithm finite where nobody asks for a ride
FADE_S = 1200  # the day's last step would otherwise take everything back at once


def place_worth_s(relative_demand: Floats, shaping_s: float) -> Floats:
    """Return (patterns, nodes) values that rise by ``shaping_s`` where demand is e times denser."""
    worth_s: Floats = shaping_s * np.log(relative_demand + LEAST_DEMAND)
    return worth_s


@inline_kernel
def advanced_s(sim: Sim, worth_s: Floats) -> float:
    """Return the potential: the worth that the idle vehicles have gained since they came free."""
    tally = sim.tally[0]
    if tally.over:
        return 0.0
    at_node_s, gained_s = worth_s[sim.outlook[tally.period].pattern], 0.0
    for index in range(fleet.size(sim)):
        gain_s = at_node_s[fleet.next_node(sim, index)] - at_node_s[fleet.freed_at(sim, index)]
        gained_s += gain_s * fleet.is_idle(sim, index)
    return float(gained_s * min((sim.rules.duration_s - tally.time_s) / FADE_S, 1.0))
