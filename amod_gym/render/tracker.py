"""Follows the fleet from frame to frame, tracing each busy vehicle's route only once."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats
from ..sim.scenario import Scenario
from ..sim.state import ASSIGNED, IDLE, Sim

Leg = tuple[int, float, int, int]
"""A busy vehicle's ``last_node``, ``link_m``, ``via`` and ``node``."""


class Whereabouts(NamedTuple):
    """In the city's coordinates."""

    vehicle_xy_m: Floats
    approach_xy_m: Floats  # the roads still to drive to each pick-up, one run after another
    approach_starts: Bools


class Tracker:
    def __init__(self, scenario: Scenario) -> None:
        self._router, self._xy_m = scenario.router, scenario.city.roads.xy_m
        self._routes: dict[Leg, Floats] = {}

    def locate(self, sim: Sim) -> Whereabouts:
        vehicles = sim.vehicles
        ahead_m, behind_m = self._xy_m[vehicles["node"]], self._xy_m[vehicles["last_node"]]
        xy_m = ahead_m + (vehicles["to_go_m"] / vehicles["link_m"])[:, None] * (behind_m - ahead_m)
        is_busy = vehicles["state"] != IDLE
        busy = vehicles[is_busy]
        if len(busy) == 0:
            return Whereabouts(xy_m, np.empty((0, 2)), np.empty(0, bool))

        routes = self._trace(busy[["last_node", "link_m", "via", "node"]].tolist())
        points, sizes = np.concatenate(routes), np.array([len(route) for route in routes])
        route = np.repeat(np.arange(len(busy)), sizes)
        # Each route's first point is behind its vehicle, and its last is not.
        ahead = points[:, 2] <= busy["to_go_m"][route]
        first = sizes.cumsum() - sizes
        ahead[first] = False
        passed = first + np.add.reduceat(~ahead, first) - 1
        before, after = points[passed], points[passed + 1]
        left = (busy["to_go_m"] - after[:, 2]) / (before[:, 2] - after[:, 2])
        xy_m[is_busy] = after[:, :2] + left[:, None] * (before - after)[:, :2]

        starts = np.zeros(len(points), bool)
        starts[passed], points[passed, :2] = True, xy_m[is_busy]
        shown = (ahead | starts) & (busy["state"] == ASSIGNED)[route]
        return Whereabouts(xy_m, points[shown, :2], starts[shown])

    def _trace(self, legs: list[Leg]) -> list[Floats]:
        known = self._routes
        routes = [known[leg] if leg in known else self._route(*leg) for leg in legs]
        self._routes = dict(zip(legs, routes, strict=True))
        return routes

    def _route(self, last_node: int, link_m: float, via: int, node: int) -> Floats:
        """Return rows of east, north and metres to go."""
        nodes, along_m = self._router.path(via, node)
        # A vehicle matched in mid-link first finishes that link.
        nodes, along_m = np.append(last_node, nodes), np.append(-link_m, along_m)
        return np.column_stack([self._xy_m[nodes], along_m[-1] - along_m])
