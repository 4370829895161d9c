"""How fast traffic moves: by the time of day, and by how many vehicles are on the road."""

import math

import numpy as np

from ..base.arrays import Records
from ..base.kernels.jit import inline_kernel
from ..city import SpeedModel, TravelTimes
from ..city.speed import PAPER_JAM_VEHICLES
from ..city.travel_times import DAY_S, TICKS_PER_S
from .state import TRAFFIC, Sim

BREAK_VEHICLES = 4320.0
DECAY_PER_VEHICLE = 29 / 72_000
GRIDLOCK_MPS = 0.1


def free_traffic(
    speed: SpeedModel, times: TravelTimes | None, start_s: int, duration_s: int
) -> Records:
    """Return the periods of an episode before congestion, with a day more to finish rides in."""
    free_mps, forever_s = speed.free_kmh / 3.6, np.iinfo(np.int64).max
    if times is None:
        return np.array([(forever_s, 0, free_mps, free_mps)], TRAFFIC)
    midnights_s = np.arange(duration_s // DAY_S + 3)[:, None] * DAY_S - start_s % DAY_S
    starts_s = np.unique(np.maximum(midnights_s + times.starts_s, 0))
    period = times.period_at(start_s + starts_s)
    all_links_s = times.link_s.sum(axis=1)[times.link_set] / times.pace
    usual_s = np.average(all_links_s, weights=np.diff(times.starts_s, append=DAY_S))
    traffic = np.zeros(len(period), TRAFFIC)
    traffic["until_s"] = np.append(starts_s[1:], forever_s)
    traffic["link_set"] = times.link_set[period]
    traffic["pace"] = times.pace[period] * (TICKS_PER_S / 100)
    traffic["speed_mps"] = free_mps * (usual_s / all_links_s[period])
    return traffic


@inline_kernel
def share_of_free_speed(vehicles: float, jam_vehicles: float) -> float:
    """Eq. 15, with its middle part run from the break down to a standstill."""
    m = vehicles * PAPER_JAM_VEHICLES / jam_vehicles
    if m <= BREAK_VEHICLES:
        return math.exp(-DECAY_PER_VEHICLE * m)
    room = max(PAPER_JAM_VEHICLES - m, 0.0) / (PAPER_JAM_VEHICLES - BREAK_VEHICLES)
    return math.exp(-DECAY_PER_VEHICLE * BREAK_VEHICLES) * room


@inline_kernel
def update_traffic(sim: Sim) -> bool:
    """Set the pace for the coming second, and return whether other link times now hold."""
    rules, tally = sim.rules, sim.tally[0]
    tally.traffic += tally.time_s >= sim.traffic[tally.traffic].until_s
    free, link_set = sim.traffic[tally.traffic], tally.link_set
    share = share_of_free_speed(rules.base_vehicles + tally.private_cars, rules.jam_vehicles)
    tally.link_set, tally.pace, tally.speed_mps = (
        free.link_set,
        free.pace * share,
        free.speed_mps * share,
    )
    tally.gridlock = tally.speed_mps < GRIDLOCK_MPS
    return bool(free.link_set != link_set)


@inline_kernel
def add_private_car(sim: Sim, trip_cost: float) -> None:
    tally = sim.tally[0]
    sim.private_to_go[tally.private_cars] = trip_cost
    tally.private_cars += 1


@inline_kernel
def drive_private_cars(sim: Sim, pace: float) -> None:
    tally, to_go = sim.tally[0], sim.private_to_go
    still_driving = 0
    for car in range(tally.private_cars):
        left = to_go[car] - pace
        to_go[still_driving] = left
        still_driving += left > 0
    tally.private_cars = still_driving
