"""The short observation: shares from 0 to 1, the same for any city and fleet."""

from enum import IntEnum

import numpy as np

from ..base.arrays import Floats
from ..base.kernels.jit import inline_kernel, kernel
from ..sim.fleet import queries as fleet
from ..sim.scenario import Scenario
from ..sim.state import Sim

RECENT_S = 300
AHEAD_S = 1200
HALF_LOAD_PER_HOUR = 5.0  # requests for each vehicle that read as 0.5


class Feature(IntEnum):
    """Positions in the observation. "Recent" is the last five minutes."""

    CLOCK = 0  # of the episode's length
    IDLE = 1  # of the fleet, as are the next four
    HELD = 2
    ASSIGNED = 3
    CARRYING = 4
    WAITING = 5  # unmatched riders
    RECENT_IDLE = 6
    RECENT_WAIT = 7  # the mean of the riders picked up, of pickup_tolerance_s
    RECENT_CANCELLED = 8  # of the requests matched or cancelled
    RECENT_LOAD = 9
    EXPECTED_LOAD = 10
    LOAD_AHEAD = 11  # expected in twenty minutes
    SPEED = 12  # of the free speed
    IDLE_DEMAND = 13  # demand where vehicles idle; 0.5 if they stand as riders do


def relative_demand(scenario: Scenario) -> Floats:
    """Return (patterns, nodes) origin probabilities over their mean at riders' origins."""
    return np.array([p.origin_p / (p.origin_p @ p.origin_p) for p in scenario.forecast.patterns])


@kernel
def summarise(sim: Sim, demand: Floats, out: Floats) -> None:
    """Write every :class:`Feature` to the start of ``out``, given :func:`relative_demand`."""
    rules, now, vehicles = sim.rules, sim.tally[0], fleet.size(sim)
    out[Feature.CLOCK.value] = now.time_s / rules.duration_s
    out[Feature.IDLE.value] = now.idle / vehicles
    out[Feature.HELD.value] = now.held / vehicles
    out[Feature.ASSIGNED.value] = (vehicles - now.idle - now.carrying) / vehicles
    out[Feature.CARRYING.value] = now.carrying / vehicles
    out[Feature.WAITING.value] = (now.issued - now.matched - now.cancelled) / vehicles
    out[Feature.SPEED.value] = now.speed_mps / rules.top_speed_mps
    _summarise_recent(sim, out)
    _summarise_outlook(sim, demand, out)
    for feature in range(Feature.IDLE_DEMAND.value + 1):
        out[feature] = min(max(out[feature], 0.0), 1.0)


@inline_kernel
def _summarise_recent(sim: Sim, out: Floats) -> None:
    rules, now, vehicles = sim.rules, sim.tally[0], fleet.size(sim)
    then = sim.log[max(now.period - max(RECENT_S // rules.control_period_s, 1), 0)]
    elapsed_s = now.time_s - then.time_s
    idle = (now.idle_vehicle_s - then.idle_vehicle_s) / elapsed_s if elapsed_s else now.idle
    wait_s = (now.served_wait_s - then.served_wait_s) / max(now.picked_up - then.picked_up, 1)
    cancelled = now.cancelled - then.cancelled
    per_hour = (now.issued - then.issued) * 3600 / max(elapsed_s, 1)
    out[Feature.RECENT_IDLE.value] = idle / vehicles
    out[Feature.RECENT_WAIT.value] = wait_s / rules.pickup_tolerance_s
    out[Feature.RECENT_CANCELLED.value] = cancelled / max(cancelled + now.matched - then.matched, 1)
    out[Feature.RECENT_LOAD.value] = _load(per_hour, vehicles)


@inline_kernel
def _summarise_outlook(sim: Sim, demand: Floats, out: Floats) -> None:
    now, vehicles = sim.tally[0], fleet.size(sim)
    ahead = min(now.period + AHEAD_S // sim.rules.control_period_s, len(sim.outlook) - 1)
    out[Feature.EXPECTED_LOAD.value] = _load(sim.outlook[now.period].per_hour, vehicles)
    out[Feature.LOAD_AHEAD.value] = _load(sim.outlook[ahead].per_hour, vehicles)
    at_node, at_idle = demand[sim.outlook[now.period].pattern], 0.0
    for index in range(vehicles):
        at_idle += at_node[fleet.next_node(sim, index)] * fleet.is_idle(sim, index)
    out[Feature.IDLE_DEMAND.value] = at_idle / (at_idle + max(now.idle, 1))


@inline_kernel
def _load(per_hour: float, vehicles: int) -> float:
    return per_hour / (per_hour + HALF_LOAD_PER_HOUR * vehicles)
