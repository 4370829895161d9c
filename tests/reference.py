"""The model written plainly and slowly, sharing no code with the kernels.

Every vehicle drives node by node, every request is tried at every place in every vehicle's plan,
and every pixel and node is measured against every idle vehicle.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array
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


@dataclass(eq=False)
class Request:
    issued_s: int
    origin: int
    destination: int
    direct_s: float = math.nan
    vehicle: int = -1
    picked_up_s: float = math.nan
    dropped_s: float = math.nan
    cancelled: bool = False
    shared: bool = False


@dataclass
class Stop:
    node: int
    boarding: tuple = ()
    alighting: tuple = ()


@dataclass
class Vehicle:
    number: int
    node: int  # the next intersection
    goal: int  # while idle
    behind: int
    left: float = 0.0  # the share of its link still to drive
    link_cost: float = 0.0
    link_set: int = 0  # of the leg under way
    stops: list = field(default_factory=list)
    aboard: set = field(default_factory=set)
    standing_until_s: float | None = None
    held: bool = True
    driven_m: Counter = field(default_factory=Counter)

    @property
    def idle(self):
        return not self.stops and self.standing_until_s is None


class Simulator:
    """Starts from an environment's drawn requests and places, and from there runs on its own.

    A link costs its metres, or under link times its seconds.
    """

    def __init__(self, env):
        core = env.unwrapped
        self.city, self.settings = core.city, core.settings
        self.duration_s = core.scenario.forecast.duration_s
        roads, power = self.city.roads, self.settings.demand_concentration
        self.xy_m = roads.xy_m - roads.xy_m.min(axis=0)
        self.link_m, self.distances_m = roads.matrix_m().toarray(), all_distances_m(roads)
        self.link_costs, self.costs = [self.link_m], [self.distances_m]
        if times := self.city.travel_times:
            graphs = [csr_array((link_s, (roads.tail, roads.head))) for link_s in times.link_s]
            self.link_costs = [graph.toarray() for graph in graphs]
            self.costs = [floyd_warshall(graph).round(4) for graph in graphs]
        self.raster = raster_density(roads, self.city.demand.origins, self.settings.pixel_m, power)
        self.node_phi = core.scenario.forecast.patterns[0].origin_p
        drawn = core.sim.requests[["issued_s", "origin", "destination"]].tolist()
        self.requests = [Request(*request) for request in drawn]
        starts = core.sim.vehicles["node"].tolist()
        self.fleet = [Vehicle(number, node, node, node) for number, node in enumerate(starts)]
        self.private = []
        self.time_s, self.active_idle_m = 0, 0.0

    @property
    def idle(self):
        return [vehicle for vehicle in self.fleet if vehicle.idle]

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
            left = vehicle.left
            places_m.append(left * self.xy_m[vehicle.behind] + (1 - left) * self.xy_m[vehicle.node])
        numbers = [vehicle.number for vehicle in idle]
        cells = raster_cells(*self.raster, places_m, numbers, self.settings.radius_m)
        for vehicle, (centroid_m, *moments) in zip(idle, cells, strict=True):
            if centroid_m is None:
                yield vehicle.node, *moments
            else:
                yield np.linalg.norm(self.xy_m - centroid_m, axis=1).argmin(), *moments

    def _graph_plans(self, idle):
        nodes, to_go_m = (
            [v.node for v in idle],
            [v.left * self.link_m[v.behind, v.node] for v in idle],
        )
        radius_m = self.settings.radius_m
        cells = graph_cells(self.distances_m, self.node_phi, nodes, to_go_m, radius_m)
        taken = {node for node, left_m in zip(nodes, to_go_m, strict=True) if left_m < 0.5}
        for vehicle, (_, centroid, *moments) in zip(idle, cells, strict=True):
            if centroid is None and vehicle.left == 0:
                exits = np.roll(np.flatnonzero(self.link_m[vehicle.node]), -vehicle.number)
                centroid = next((node for node in exits if node not in taken), None)
            yield vehicle.node if centroid is None else centroid, *moments

    def _run_second(self):
        self.link_set, self.pace = self._traffic()
        waiting = [
            request
            for request in self.requests
            if request.issued_s <= self.time_s and request.vehicle < 0 and not request.cancelled
        ]
        for request in waiting:
            if request.issued_s == self.time_s:
                request.cost = self.costs[self.link_set][request.origin, request.destination]
                request.direct_s = request.cost / self.pace
        self._match(waiting)
        for vehicle in self.fleet:
            self._drive(vehicle)
        self.private = [left - self.pace for left in self.private if left > self.pace]
        self.time_s += 1
        for request in waiting:
            overdue = self.time_s - request.issued_s >= self.settings.match_tolerance_s
            if request.vehicle < 0 and overdue:
                request.cancelled = True
                self.private.append(request.cost)

    def _traffic(self):
        if times := self.city.travel_times:
            period = max(p for p, start_s in enumerate(times.starts_s) if start_s <= self.time_s)
            return times.link_set[period], times.pace[period]
        on_road = len(self.fleet) + len(self.private) + self.settings.background_vehicles
        return 0, speed_mps(self.city.speed, on_road)

    def _match(self, waiting):
        rule = self.settings.matching
        if callable(rule):
            while self.time_s % self.settings.batch_period_s == 0 and self._match_round(waiting):
                waiting = [request for request in waiting if request.vehicle < 0]
            return
        for request in waiting:
            if (self.time_s - request.issued_s) % self.settings.match_retry_s == 0:
                offer = self._as_nearest if rule == "nearest" else self._cheapest_plan
                offers = [offer(vehicle, request) for vehicle in self.fleet]
                best = np.argmin([round(cost_s, 7) for cost_s, _ in offers])
                if offers[best][0] < math.inf:
                    self._assign(self.fleet[best], request, offers[best][1])

    def _match_round(self, waiting):
        if not waiting:
            return False
        offers = [[self._cheapest_plan(v, request) for v in self.fleet] for request in waiting]
        pairs = self.settings.matching(np.round([[s for s, _ in row] for row in offers], 2))
        for row, number in pairs:
            self._assign(self.fleet[number], waiting[row], offers[row][number][1])
        return len(pairs) > 0

    def _assign(self, vehicle, request, stops):
        if not vehicle.stops or stops[0].node != vehicle.stops[0].node:
            vehicle.link_set = self.link_set
        vehicle.stops, request.vehicle = stops, vehicle.number

    def _reach_s(self, vehicle, request):
        """How long the rider would have waited in all, if the vehicle turned to them now."""
        cost = (
            vehicle.left * vehicle.link_cost
            + self.costs[self.link_set][vehicle.node, request.origin]
        )
        return self.time_s - request.issued_s + cost / self.pace

    def _as_nearest(self, vehicle, request):
        wait_s = self._reach_s(vehicle, request) if vehicle.idle else math.inf
        stops = [Stop(request.origin, (request,)), Stop(request.destination, (), (request,))]
        return wait_s if wait_s <= self.settings.pickup_tolerance_s else math.inf, stops

    def _cheapest_plan(self, vehicle, request):
        least_s, best = math.inf, None
        if self._reach_s(vehicle, request) > self.settings.pickup_tolerance_s + 1e-6:
            return least_s, best
        old_s, old_late_s, _ = self._time_plan(vehicle, vehicle.stops)
        for first in range(len(vehicle.stops) + 1):
            alone = _with_stop(vehicle.stops, first, Stop(request.origin, (request,)))
            if self.settings.matching == "insertion" and not self._time_plan(vehicle, alone)[2]:
                continue
            picked = next(place for place, stop in enumerate(alone) if request in stop.boarding)
            for second in range(picked + 1, len(alone) + 1):
                stops = _with_stop(alone, second, Stop(request.destination, (), (request,)))
                cost_s, late_s, fits = self._time_plan(vehicle, stops)
                allowed_s = old_late_s | {
                    (request, "ride"): math.inf if second == picked + 1 else 0
                }
                kept = all(s <= max(allowed_s.get(key, 0), 0) + 1e-6 for key, s in late_s.items())
                if fits and kept and cost_s - old_s < least_s - 1e-6:
                    least_s, best = cost_s - old_s, stops
        return least_s, best

    def _time_plan(self, vehicle, stops):
        """Return a plan's cost, how late each promise is kept, and whether the riders fit."""
        settings, standing = self.settings, vehicle.standing_until_s is not None
        leaves_s = self.time_s + vehicle.left * vehicle.link_cost / self.pace
        leaves_s = vehicle.standing_until_s if standing else leaves_s
        arrives_s = leaves_s - settings.boarding_s if standing else self.time_s
        picked_up_s = {rider: rider.picked_up_s for rider in vehicle.aboard}
        node, cost_s, late_s, fits = vehicle.node, 0.0, {}, True
        for stop in stops:
            same_leg = stop is stops[0] and vehicle.stops and stop.node == vehicle.stops[0].node
            link_set = vehicle.link_set if same_leg and not standing else self.link_set
            arrives_s = leaves_s + self.costs[link_set][node, stop.node] / self.pace
            node, leaves_s = stop.node, arrives_s + settings.boarding_s
            for rider in stop.boarding:
                picked_up_s[rider] = arrives_s
                late_s[rider, "wait"] = arrives_s - rider.issued_s - settings.pickup_tolerance_s
            for rider in stop.alighting:
                late_s[rider, "ride"] = arrives_s - self.deadline_s(rider, picked_up_s.pop(rider))
                cost_s += arrives_s - rider.issued_s
            fits &= len(picked_up_s) <= settings.seats
        return cost_s + arrives_s - self.time_s, late_s, fits

    def deadline_s(self, rider, picked_up_s):
        settings = self.settings
        ride_s = (1 + settings.detour_tolerance) * (rider.direct_s + settings.boarding_s)
        return math.ceil(picked_up_s + ride_s + settings.detour_allowance_s - 1e-6)

    def _drive(self, vehicle):
        within_day = self.time_s < self.duration_s
        self.active_idle_m += self.pace * (within_day and vehicle.idle and not vehicle.held)
        now_s, end_s = 0.0, 1.0
        while True:
            if vehicle.standing_until_s is not None:
                if vehicle.standing_until_s > self.time_s + end_s:
                    return
                now_s = max(vehicle.standing_until_s - self.time_s, 0)
                vehicle.standing_until_s, vehicle.link_set = None, self.link_set
                if vehicle.idle:
                    self.order(vehicle, None)
            if vehicle.left:
                now_s += self._advance(vehicle, end_s - now_s)
            goal = vehicle.stops[0].node if vehicle.stops else vehicle.goal
            if vehicle.left or (vehicle.node == goal and vehicle.idle):
                return
            if vehicle.node == goal:
                self._serve(vehicle, self.time_s + now_s)
            elif now_s < end_s:
                self._turn(vehicle, goal, self.link_set if vehicle.idle else vehicle.link_set)
            else:
                return

    def _advance(self, vehicle, most_s):
        """Drive along the link, and return how long that took."""
        share = min(vehicle.left, most_s * self.pace / vehicle.link_cost)
        vehicle.left -= share
        kind = "idle" if vehicle.idle else "occupied" if vehicle.aboard else "pickup"
        if self.time_s < self.duration_s or not vehicle.idle:
            vehicle.driven_m[kind] += share * self.link_m[vehicle.behind, vehicle.node]
        for rider in vehicle.aboard:
            rider.shared |= len(vehicle.aboard) > 1
        return share * vehicle.link_cost / self.pace

    def _serve(self, vehicle, time_s):
        stop = vehicle.stops.pop(0)
        for rider in stop.boarding:
            rider.picked_up_s = time_s
        for rider in stop.alighting:
            rider.dropped_s = time_s
        vehicle.aboard = (vehicle.aboard | set(stop.boarding)) - set(stop.alighting)
        vehicle.standing_until_s = time_s + self.settings.boarding_s

    def _turn(self, vehicle, goal, link_set):
        link_costs = self.link_costs[link_set][vehicle.node]
        (ahead,) = np.nonzero(link_costs)
        through = link_costs[ahead] + self.costs[link_set][ahead, goal]
        vehicle.behind, vehicle.node = vehicle.node, ahead[np.round(through, 4).argmin()]
        vehicle.left, vehicle.link_cost = 1.0, link_costs[vehicle.node]


def _with_stop(stops, place, new):
    """Put a stop into a plan. It joins a neighbour on its own node."""
    for at in (place, place - 1):
        if 0 <= at < len(stops) and (old := stops[at]).node == new.node:
            joined = Stop(new.node, old.boarding + new.boarding, old.alighting + new.alighting)
            return [*stops[:at], joined, *stops[at + 1 :]]
    return [*stops[:place], new, *stops[place:]]
