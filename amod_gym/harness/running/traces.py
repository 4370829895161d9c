"""The few kilobytes of an episode that the report draws: states over time, and waits by place."""

import math
from typing import NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats, Ints
from ...city import Roads
from ...envs.env import AMoDEnv

STATES = ("carrying", "assigned", "active_idle", "held")  # as stacked, from the bottom
HOUR_S = 3600
MOMENTS = 60
SQUARES_ACROSS = 20


class Trace(TypedDict):
    every_s: int
    states: dict[str, list[int]]  # vehicles at 0, every_s, 2 every_s...; gridlock cuts it short
    squares: list[int]  # those where a request started, numbered row by row from the south-west
    requests: list[int]  # by square
    served: list[int]
    wait_s: list[int]  # of the served, in all
    # The first release kept none of these.
    by_hour: NotRequired[list[list[int]]]  # requests, served and wait_s, from the episode's start
    act_s: NotRequired[float]  # the mean time in the policy's act()
    step_s: NotRequired[float]  # the mean time of a whole step


def trace_episode(env: AMoDEnv, act_s: float, step_s: float) -> Trace:
    """Read the arrays themselves: pandas is slow to load, and as slow as a short episode."""
    sim, period_s = env.sim, env.settings.control_period_s
    stride = math.ceil(env.scenario.forecast.duration_s / period_s / MOMENTS)
    log, issued = (
        sim.log[: sim.tally[0]["period"] + 1 : stride],
        sim.requests[: sim.tally[0]["issued"]],
    )
    assigned = len(sim.vehicles) - log["idle"] - log["carrying"]
    counts = log["carrying"], assigned, log["idle"] - log["held"], log["held"]
    origins_m = env.city.roads.xy_m[issued["origin"]]
    squares, square_of = np.unique(squares_of(env.city.roads, origins_m), return_inverse=True)
    wait_s, hour = issued["picked_up_s"] - issued["issued_s"], issued["issued_s"] // HOUR_S
    tallies = None, ~np.isnan(wait_s), np.nan_to_num(wait_s)
    hours = math.ceil(env.scenario.forecast.duration_s / HOUR_S)
    requests, served, waited_s = (_whole(np.bincount(square_of, tally)) for tally in tallies)
    return Trace(
        every_s=stride * period_s,
        states=dict(zip(STATES, map(_whole, counts), strict=True)),
        squares=_whole(squares),
        requests=requests,
        served=served,
        wait_s=waited_s,
        by_hour=[_whole(np.bincount(hour, tally, hours)) for tally in tallies],
        act_s=float(f"{act_s:.3g}"),
        step_s=float(f"{step_s:.3g}"),
    )


def square_grid(roads: Roads) -> tuple[Floats, float]:
    """Return the south-west corner of the squares, and their side."""
    extent_m = max(float(np.ptp(roads.xy_m, axis=0).max()), 1.0)
    return roads.xy_m.min(axis=0), extent_m / SQUARES_ACROSS


def squares_of(roads: Roads, xy_m: Floats) -> Ints:
    corner_m, side_m = square_grid(roads)
    column, row = ((xy_m - corner_m) // side_m).astype(int).clip(0, SQUARES_ACROSS - 1).T
    squares: Ints = row * SQUARES_ACROSS + column
    return squares


def _whole(values: ArrayLike) -> list[int]:
    return list(np.rint(values).astype(np.int64).tolist())
