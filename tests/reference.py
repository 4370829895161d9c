"""The model written plainly and slowly, sharing no code with the kernels.

Every vehicle drives node by node, every request is tried against every vehicle, and every pixel
and node is measured against every idle vehicle.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import floyd_warshall
from scipy.stats import multivariate_normal


def all_distances_m(roads):
    return floyd_warshall((roads.matrix_m() * 100).rint()) / 100


def speed_mps(model, vehicles):
    m = vehicles * 7200 / model.jam_vehicles
    at_break = math.exp(-29 * 4320 / 72000)
    share = math.exp(-29 * m / 72000) if m <= 4320 else np.interp(m, [4320, 7200], [at_break, 0])
    return model.free_kmh / 3.6 * share


def raster_density(roads, mixture, pixel_m, power=1.0):
    """Return pixel centres from the south-west corner, and their shares of the demand."""
    corner_m = roads.xy_m.min(axis=0)
    columns, rows = np.round((roads.xy_m.max(axis=0) - corner_m) / pixel_m).astype(int) + 1
    pixels_m = np.array([(x, y) for y in range(rows) for x in range(columns)]) * pixel_m
    parts = zip(mixture.weights, mixture.means_m, mixture.covariances_m2, strict=True)
    phi = sum(w * multivariate_normal(m, c).pdf(pixels_m + corner_m) for w, m, c in parts) ** power
    return pixels_m, phi / phi.sum()


def raster_cells(pixels_m, phi, sites_m, vehicles, radius_m):
    """Return each site's centroid (None without mass), J(W) and J(V)."""
    angles = math.pi * (3 - math.sqrt(5)) * np.array(vehicles) + 1
    nudged_m = np.array(sites_m) + 0.5 * np.c_[np.cos(angles), np.sin(angles)]
    away_m = np.linalg.norm(pixels_m[None] - nudged_m[:, None], axis=2)
    owner = away_m.argmin(axis=0)
    for site, distance_m in enumerate(away_m):
        whole = owner == site
        near = whole & (distance_m <= radius_m)
        centroid_m = phi[near] @ pixels_m[near] / phi[near].sum() if near.any() else None
        yield centroid_m, phi[near] @ distance_m[near] ** 2, phi[whole] @ distance_m[whole] ** 2


def graph_cells(distances_m, phi, nodes, to_go_m, radius_m):
    """Return each site's cell, centroid (None if the cell is empty), J(W) and J(V)."""
    reach_m = round(math.sqrt(2) * radius_m)
    whole_m = np.minimum(np.floor(distances_m + 0.5), 2 * reach_m)
    claims_m = np.floor(np.array(to_go_m) + 0.5)[:, None] + whole_m[nodes]
    away_m = np.round(np.round(to_go_m, 2)[:, None] + distances_m[nodes], 2)
    for site, distance_m in enumerate(away_m):
        (cell,) = np.nonzero((claims_m.argmin(axis=0) == site) & (claims_m[site] <= reach_m))
        costs = [whole_m[q, cell] ** 2 @ phi[cell] for q in cell]
        whole = away_m.argmin(axis=0) == site
        near = whole & (distance_m <= reach_m)
        moments = phi[near] @ distance_m[near] ** 2, phi[whole] @ distance_m[whole] ** 2
        yield cell, cell[np.argmin(costs)] if len(cell) else None, *moments


@dataclass
class Request:
    issued_s: int
    origin: int
    destination: int
    vehicle: int = -1
    picked_up_s: float = math.nan
    dropped_s: float = math.nan
    cancelled: bool = False


@dataclass
class Vehicle:
    number: int
    node: int  # the next intersection
    goal: int
    behind: int
    to_go_m: float = 0.0
    request: Request | None = None
    held: bool = True


class Simulator:
    """Starts from an environment's drawn requests and places, and from there runs on its own."""

    def __init__(self, env):
        core = env.unwrapped
        self.city, self.settings = core.city, core.settings
        self.duration_s = core.scenario.forecast.duration_s
        roads, power = self.city.roads, self.settings.demand_concentration
        self.xy_m = roads.xy_m - roads.xy_m.min(axis=0)
        self.link_m, self.distances_m = roads.matrix_m().toarray(), all_distances_m(roads)
        self.raster = raster_density(roads, self.city.demand.origins, self.settings.pixel_m, power)
        self.node_phi = core.scenario.forecast.patterns[0].origin_p
        drawn = core.sim.requests[["issued_s", "origin", "destination"]].tolist()
        self.requests = [Request(*request) for request in drawn]
        starts = core.sim.vehicles["node"].tolist()
        self.fleet = [Vehicle(number, node, node, node) for number, node in enumerate(starts)]
        self.private_m = []
        self.time_s, self.rebalancing_m, self.active_idle_m = 0, 0.0, 0.0

    @property
    def idle(self):
        return [vehicle for vehicle in self.fleet if vehicle.request is None]

    def cover(self, hold_count):
        idle = self.idle
        if not idle:
            return
        on_graph = self.settings.coverage == "graph"
        plans = list(self._graph_plans(idle) if on_graph else self._raster_plans(idle))
        ratios = [round(near / whole, 9) if whole else 0 for _, near, whole in plans]
        holding = sorted(range(len(idle)), key=lambda index: -ratios[index])[:hold_count]
        for index, (vehicle, (target, _, _)) in enumerate(zip(idle, plans, strict=True)):
            self.order(vehicle, None if index in holding else target)

    def order(self, vehicle, target):
        vehicle.held = target is None
        vehicle.goal = vehicle.node if target is None else target

    def run_period(self):
        for _ in range(min(self.settings.control_period_s, self.duration_s - self.time_s)):
            self._run_second()
        while self.time_s >= self.duration_s and not all(
            request.cancelled or request.dropped_s >= 0 for request in self.requests
        ):
            self._run_second()

    def _raster_plans(self, idle):
        places_m = []
        for vehicle in idle:
            left = vehicle.to_go_m and vehicle.to_go_m / self.link_m[vehicle.behind, vehicle.node]
            places_m.append(left * self.xy_m[vehicle.behind] + (1 - left) * self.xy_m[vehicle.node])
        numbers = [vehicle.number for vehicle in idle]
        cells = raster_cells(*self.raster, places_m, numbers, self.settings.radius_m)
        for vehicle, (centroid_m, *moments) in zip(idle, cells, strict=True):
            if centroid_m is None:
                yield vehicle.node, *moments
            else:
                yield np.linalg.norm(self.xy_m - centroid_m, axis=1).argmin(), *moments

    def _graph_plans(self, idle):
        nodes, to_go_m = [v.node for v in idle], [v.to_go_m for v in idle]
        radius_m = self.settings.radius_m
        cells = graph_cells(self.distances_m, self.node_phi, nodes, to_go_m, radius_m)
        for vehicle, (_, centroid, *moments) in zip(idle, cells, strict=True):
            if centroid is None and vehicle.to_go_m == 0:
                exits = np.flatnonzero(self.link_m[vehicle.node])
                centroid = exits[vehicle.number % len(exits)]
            yield vehicle.node if centroid is None else centroid, *moments

    def _run_second(self):
        on_road = len(self.fleet) + len(self.private_m) + self.settings.background_vehicles
        step_m = speed_mps(self.city.speed, on_road)
        waiting = [
            request
            for request in self.requests
            if request.issued_s <= self.time_s and request.vehicle < 0 and not request.cancelled
        ]
        for request in waiting:
            self._match(request, step_m)
        for vehicle in self.fleet:
            self._drive(vehicle, step_m)
        self.private_m = [left_m - step_m for left_m in self.private_m if left_m > step_m]
        self.time_s += 1
        for request in waiting:
            overdue = self.time_s - request.issued_s >= self.settings.match_tolerance_s
            if request.vehicle < 0 and overdue:
                request.cancelled = True
                self.private_m.append(self.distances_m[request.origin, request.destination])

    def _match(self, request, speed):
        waited_s = self.time_s - request.issued_s
        if waited_s % self.settings.match_retry_s or not self.idle:
            return
        away_m = [v.to_go_m + self.distances_m[v.node, request.origin] for v in self.idle]
        if waited_s + min(away_m) / speed <= self.settings.pickup_tolerance_s:
            vehicle = self.idle[np.argmin(away_m)]
            vehicle.request, vehicle.goal, request.vehicle = request, request.origin, vehicle.number

    def _drive(self, vehicle, step_m):
        counts = vehicle.request is None and self.time_s < self.duration_s
        self.active_idle_m += step_m * (counts and not vehicle.held)
        driven_m = 0.0
        while True:
            part_m = min(step_m - driven_m, vehicle.to_go_m)
            vehicle.to_go_m -= part_m
            driven_m += part_m
            if vehicle.to_go_m > 0:
                break
            if vehicle.node == vehicle.goal:
                if not self._serve(vehicle, self.time_s + driven_m / step_m):
                    break
            elif driven_m < step_m:
                self._turn(vehicle)
            else:
                break
        self.rebalancing_m += driven_m * counts

    def _serve(self, vehicle, time_s):
        """Act at the goal, and return whether there is further to go."""
        request = vehicle.request
        if request is not None and math.isnan(request.picked_up_s):
            request.picked_up_s, vehicle.goal = time_s, request.destination
            return True
        if request is not None:
            request.dropped_s, vehicle.request, vehicle.held = time_s, None, True
        return False

    def _turn(self, vehicle):
        (ahead,) = np.nonzero(self.link_m[vehicle.node])
        through_m = self.link_m[vehicle.node, ahead] + self.distances_m[ahead, vehicle.goal]
        vehicle.behind, vehicle.node = vehicle.node, ahead[np.round(through_m, 2).argmin()]
        vehicle.to_go_m = self.link_m[vehicle.behind, vehicle.node]
