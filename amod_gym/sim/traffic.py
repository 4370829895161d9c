"""Congestion: how many vehicles are on the road, and how fast that lets them drive."""

import math

from ..base.jit import inline_kernel
from ..city.speed import PAPER_JAM_VEHICLES
from .state import Sim

BREAK_VEHICLES = 4320.0
DECAY_PER_VEHICLE = 29 / 72_000
GRIDLOCK_MPS = 0.1


@inline_kernel
def share_of_free_speed(vehicles: float, jam_vehicles: float) -> float:
    """Eq. 15, with its middle part run from the break down to a standstill."""
    m = vehicles * PAPER_JAM_VEHICLES / jam_vehicles
    if m <= BREAK_VEHICLES:
        return math.exp(-DECAY_PER_VEHICLE * m)
    room = max(PAPER_JAM_VEHICLES - m, 0.0) / (PAPER_JAM_VEHICLES - BREAK_VEHICLES)
    return math.exp(-DECAY_PER_VEHICLE * BREAK_VEHICLES) * room


@inline_kernel
def update_speed(sim: Sim) -> None:
    rules, tally = sim.rules[0], sim.tally[0]
    vehicles = rules.base_vehicles + tally.private_cars
    tally.speed_mps = rules.free_mps * share_of_free_speed(vehicles, rules.jam_vehicles)
    tally.gridlock = tally.speed_mps < GRIDLOCK_MPS


@inline_kernel
def add_private_car(sim: Sim, trip_m: float) -> None:
    tally = sim.tally[0]
    sim.private_to_go_m[tally.private_cars] = trip_m
    tally.private_cars += 1


@inline_kernel
def drive_private_cars(sim: Sim, step_m: float) -> None:
    tally, to_go_m = sim.tally[0], sim.private_to_go_m
    still_driving = 0
    for car in range(tally.private_cars):
        left_m = to_go_m[car] - step_m
        to_go_m[still_driving] = left_m
        still_driving += left_m > 0
    tally.private_cars = still_driving
