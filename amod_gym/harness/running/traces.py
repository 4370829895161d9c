"""The few kilobytes of an episode that the report draws: states over time, and waits by place."""

import math
from typing import TypedDict

import numpy as np

from ...base.arrays import Floats
from ...city import Roads
from ...envs.env import AMoDEnv

STATES = ("carrying", "assigned", "active_idle", "held")  # as stacked, from the bottom
MOMENTS = 60
SQUARES_ACROSS = 20


class Trace(TypedDict):
    every_s: int
    states: dict[str, list[int]]  # vehicles at 0, every_s, 2 every_s...; gridlock cuts it short
    squares: list[int]  # those where a request started, numbered row by row from the south-west
    requests: list[int]  # by square
    served: list[int]
    wait_s: list[int]  # of the served, in all


def trace_episode(env: AMoDEnv) -> Trace:
    series, table = env.time_series(), env.request_table()
    period_s = env.settings.control_period_s
    stride = math.ceil(env.scenario.forecast.duration_s / period_s / MOMENTS)
    corner_m, side_m = square_grid(env.city.roads)
    origins_m = table[["origin_x_m", "origin_y_m"]].to_numpy()
    column, row = ((origins_m - corner_m) // side_m).astype(int).clip(0, SQUARES_ACROSS - 1).T
    squares, square_of = np.unique(row * SQUARES_ACROSS + column, return_inverse=True)
    wait_s = table["wait_s"].to_numpy()
    return Trace(
        every_s=stride * period_s,
        states={state: _whole(series[state].iloc[::stride]) for state in STATES},
        squares=_whole(squares),
        requests=_whole(np.bincount(square_of)),
        served=_whole(np.bincount(square_of, ~np.isnan(wait_s))),
        wait_s=_whole(np.bincount(square_of, np.nan_to_num(wait_s))),
    )


def square_grid(roads: Roads) -> tuple[Floats, float]:
    """Return the south-west corner of the squares, and their side."""
    extent_m = max(float(np.ptp(roads.xy_m, axis=0).max()), 1.0)
    return roads.xy_m.min(axis=0), extent_m / SQUARES_ACROSS


def _whole(values: object) -> list[int]:
    return [round(value) for value in np.asarray(values).tolist()]
