"""How an episode starts, is copied, and forks."""

import math
from typing import Any

import numpy as np

from ..base.arrays import Bools, Ints, Records
from ..base.kernels.pointers import bind
from ..city import Trips
from ..city.routing.preparing import for_one_thread
from .clock import open_day, run_period
from .demand.arrivals import draw_trips, poisson_trips
from .demand.hidden import hidden_days
from .fleet.places import BLOCK
from .matching.rules import attach_matching
from .scenario import Scenario
from .state import (
    CHANGING,
    COMPLIANCE_WINDOW_S,
    FOUND,
    LISTING,
    NONE,
    REQUEST,
    STOP,
    TALLY,
    VEHICLE,
    Sim,
)

State = dict[str, Any]
"""The arrays of an episode that change."""


def start_episode(scenario: Scenario, rng: np.random.Generator) -> tuple[Scenario, Sim]:
    """Draw an episode, and return it with the scenario of its day.

    Requests, places, drivers and the day each have their own random stream.
    """
    if hidden := hidden_days():
        rng = hidden.other_chance(rng)
    streams = np.random.default_rng(rng.integers(2**63)).spawn(4)
    scenario = scenario.pick_day(streams[3])
    recorded = scenario.recorded_trips()
    if hidden:
        recorded = hidden.other_trips(recorded, scenario.forecast.start_s)
    trips = draw_trips(scenario.forecast, recorded, scenario.settings, streams[0])
    fleet_size, nodes = scenario.settings.fleet_size, scenario.city.roads.node_count
    state = {
        "obeys": _draw_compliance(scenario, streams[2]),
        "vehicles": _parked_at(_start_nodes(scenario, streams[1])),
        "to_go": np.zeros(fleet_size),
        "motion": np.zeros(fleet_size, np.uint8),
        "requests": _requests(trips),
        "stops": np.zeros(2 * len(trips.time_s), STOP),
        "private_to_go": np.zeros(len(trips.time_s)),
        "tally": np.zeros(1, TALLY),
        "log": np.zeros(len(scenario.outlook), TALLY),
        "listings": np.full(3 * fleet_size, NONE, np.int32).view(LISTING),
        "first_listed": np.full(nodes, NONE, np.int32),
        "listed_slots": np.zeros(-(-nodes // BLOCK), np.int64),
    }
    sim = resume_episode(scenario, state)
    open_day(sim)
    return scenario, sim


def state_of(sim: Sim) -> State:
    return {name: getattr(sim, name) for name in CHANGING}


def resume_episode(scenario: Scenario, state: State) -> Sim:
    """Return the episode that lives in these very arrays."""
    due = np.zeros(-(-scenario.settings.fleet_size // 8) * 8, np.uint8)
    sim = Sim(
        rules=scenario.rules,
        routes=for_one_thread(scenario.routes),
        blocks=scenario.blocks,
        xy_m=scenario.xy_m,
        traffic=scenario.traffic,
        outlook=scenario.outlook,
        **{name: np.require(array, requirements=("C", "A", "W")) for name, array in state.items()},
        found=np.zeros(scenario.settings.fleet_size, FOUND),
        due=due,
        due_words=due.view(np.int64),
        clock=np.zeros(2, np.int64),
        matcher=np.zeros(2, np.int64),
    )
    bind(sim.clock, run_period, sim, sim.rules)
    attach_matching(sim, scenario.settings)
    return sim


def fork_episode(
    scenario: Scenario, sim: Sim, rng: np.random.Generator, horizon_s: float = math.inf
) -> Sim:
    """Copy the present, and draw requests for ``horizon_s`` and the drivers' choices afresh."""
    tally = sim.tally[0]
    now_s, issued = int(tally["time_s"]), int(tally["issued"])
    until_s = int(min(now_s + horizon_s, scenario.forecast.duration_s))
    coming = poisson_trips(
        scenario.forecast, rng, min(now_s, until_s), 0 if tally["over"] else until_s
    )
    count = issued + len(coming.time_s)
    drawn = {
        "requests": _resized(sim.requests[:issued], count),
        "stops": _resized(sim.stops[: 2 * issued], 2 * count),
        "private_to_go": _resized(sim.private_to_go[: tally["private_cars"]], count),
        "log": _resized(sim.log[: tally["period"] + 1], len(sim.log)),
        "obeys": _draw_compliance(scenario, rng),
    }
    drawn["requests"][issued:] = _requests(coming)
    begun = math.ceil(now_s / COMPLIANCE_WINDOW_S)
    drawn["obeys"][:begun] = sim.obeys[:begun]
    kept = {name: array.copy() for name, array in state_of(sim).items() if name not in drawn}
    return resume_episode(scenario, kept | drawn)


def _start_nodes(scenario: Scenario, rng: np.random.Generator) -> Ints:
    settings, ids = scenario.settings, scenario.city.roads.node_ids
    if settings.start_nodes == "uniform":
        return rng.integers(len(ids), size=settings.fleet_size)
    if settings.start_nodes == "demand":
        pattern = scenario.forecast.patterns[scenario.outlook["pattern"][0]]
        return rng.choice(
            len(ids), settings.fleet_size, p=pattern.origin_p / pattern.origin_p.sum()
        )
    return scenario.given_start_nodes


def _parked_at(nodes: Ints) -> Records:
    vehicles = np.zeros(len(nodes), VEHICLE)
    for place in ("node", "via", "last_node", "target", "freed_at"):
        vehicles[place] = nodes
    vehicles["link_cost"] = vehicles["m_per_cost"] = 1.0  # of the 0 that it has to go
    vehicles["order"] = vehicles["first_stop"] = NONE
    vehicles["held"] = True
    return vehicles


def _requests(trips: Trips) -> Records:
    requests = np.zeros(len(trips.time_s), REQUEST)
    requests["issued_s"], requests["vehicle"] = trips.time_s, NONE
    requests["origin"], requests["destination"] = trips.origin, trips.destination
    for event in ("matched_s", "picked_up_s", "dropped_s", "cancelled_s", "detour_s", "late_s"):
        requests[event] = np.nan
    return requests


def _draw_compliance(scenario: Scenario, rng: np.random.Generator) -> Bools:
    settings = scenario.settings
    wilful = round(settings.noncompliant_share * settings.fleet_size)
    windows = math.ceil(scenario.forecast.duration_s / COMPLIANCE_WINDOW_S) if wilful else 0
    obeys = np.ones((windows, settings.fleet_size), bool)
    drivers = rng.permutation(settings.fleet_size)[:wilful]
    obeys[:, drivers] = rng.random((windows, wilful)) < settings.compliance_probability
    return obeys


def _resized(start: Records, length: int) -> Records:
    array = np.zeros(length, start.dtype)
    array.view(np.uint8)[: start.nbytes] = start.view(np.uint8)  # field by field is far slower
    return array
