"""Model-predictive control of the flows between zones, with coverage control inside each.

For steps k of ``STEP_S`` and zones i, j, the linear program chooses the moves u to start now:

    minimise    Σ price × distance[i, j] × u[i, j]  −  mean over k of Σ worth(x[k, j])     (1)
    subject to  x[k] = x[k − 1] + freed[k] + returned[k] − served[k],  x[−1] = moved(u)    (2)
                Σ over j of u[i, j] ≤ spare[i],  u ≥ 0                                     (3)

x is a zone's stock of free vehicles as a step ends; below 0, it is a shortage. ``freed`` is the
fleet as it is seen, and ``served`` and ``returned`` follow from the forecast. A vehicle on its way
can be matched, so it counts at once where it is bound. One more vehicle is worth less, the larger
the stock is beside λ, the requests of the ``STOCK_S`` that follow:

    d worth / dx = WORTH × (1 − x / (|x| + λ))                                             (4)
"""

from typing import Any

import gymnasium as gym
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from amod_gym.api import (
    AmodError,
    Bools,
    Coverage,
    Floats,
    Ints,
    Policy,
    RequestStatus,
    VehicleState,
    zone_city,
)

from .parameters import number
from .planning.moves import send_nearest
from .planning.price import checked_price, price_per_m
from .planning.timer import Timer

STEP_S, STEPS = 300, 3
STOCK_S = 450
DESTINATIONS = 16  # of each zone: all the nearest, and a few far off
WORTH_IN_TOLERANCES = 3.0  # of a vehicle in a zone that has none
KNOTS = np.array([-1, -0.4, 0, 0.4, 1, 2, 5])  # x / λ, between which Eq. 4 is taken as constant
MIDDLES = np.array([-2, *(KNOTS[:-1] + KNOTS[1:]) / 2, 10])
COVERAGE_PERIOD_S = 30
COVERAGE_HORIZON_S = 600
COVERAGE_TRUST = 0.6  # the part of a cell's saving that lasts, as its neighbours come and go


class MPC(Policy):
    """Every ``period_s``, plan 15 minutes ahead and send idle vehicles between zones.

    The others go to their cells' centroids, if those are in their zones and worth the drive.
    ``price_s_per_km`` prices empty distance, by default at ``distance_cost_s_per_km``. The zones
    are the environment's ``zone_count``.
    """

    env_kwargs = {"action_mode": "targets", "observe_service": True}  # noqa: RUF012
    version = 2

    def __init__(self, period_s: float = 120.0, price_s_per_km: float | None = None) -> None:
        self.period_s = number("period_s", period_s)
        self.price_s_per_km = checked_price(price_s_per_km)

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        super().reset(env, seed)
        scenario = self.scenario
        self.zoning, self.coverage = zone_city(scenario), Coverage(scenario)
        self.timer, self.coverage_timer = Timer(self.period_s), Timer(COVERAGE_PERIOD_S)
        self.price_s_per_m = price_per_m(self.price_s_per_km, scenario.settings)
        self.destination_p = np.array(
            [np.bincount(self.zoning.zone_of, p.destination_p) for p in scenario.forecast.patterns]
        )
        self.moves = _moves(self.zoning.distance_m)
        self.matrix = _constraints(len(self.zoning.centres), *self.moves)
        self.sent_to = np.full(scenario.settings.fleet_size, -1)
        self.rng = np.random.default_rng(0)

    def act(self, observation: dict[str, Any]) -> Ints:
        orders = np.full(self.scenario.settings.fleet_size, self.carry_on)
        time_s, zoning = int(observation["time_s"][0]), self.zoning
        node, target = observation["vehicle_node"], observation["vehicle_target"]
        self.sent_to[(target != self.sent_to) | (target == node)] = -1  # matched, or there
        spare = (observation["vehicle_state"] == VehicleState.IDLE) & (self.sent_to < 0)
        if self.timer.is_due(time_s) and spare.any():
            flow = self.plan(observation, spare)
            vehicles, centres = send_nearest(flow, zoning, self.scenario.xy_m, node, spare)
            self.sent_to[vehicles] = self._draw_nodes(zoning.zone_of[centres], time_s)
            orders[vehicles], spare[vehicles] = self.sent_to[vehicles], False
        if self.coverage_timer.is_due(time_s) and spare.any():
            orders[spare] = self.cover(observation, spare)
        return orders

    def plan(self, observation: dict[str, Any], spare: Bools) -> Ints:
        """Solve Eqs. 1 to 3, and return the whole vehicles to send, as [from, to]."""
        zoning, settings = self.zoning, self.scenario.settings
        demand, change = self.predict(observation)
        spare_in = self._count(observation["vehicle_node"][spare])

        # Each stock is a sum of pieces, one for each stretch between knots.
        scale = demand[1:].ravel() * STOCK_S / STEP_S
        worth_s = WORTH_IN_TOLERANCES * settings.pickup_tolerance_s
        slopes_s = np.outer(worth_s * (1 - MIDDLES / (abs(MIDDLES) + 1)), scale > 0)
        most = np.outer(np.diff([0, *KNOTS, 0]), scale)
        least = np.zeros_like(most)
        least[0], most[-1] = -np.inf, np.inf

        price_s = self.price_s_per_m * zoning.distance_m[self.moves]
        answer = milp(  # with no whole numbers asked for, this is HiGHS's simplex method
            np.r_[price_s, -slopes_s.ravel() / STEPS],
            constraints=LinearConstraint(
                self.matrix, np.r_[change.ravel(), 0 * spare_in], np.r_[change.ravel(), spare_in]
            ),
            bounds=Bounds(
                np.r_[0 * price_s, least.ravel()], np.r_[spare_in[self.moves[0]], most.ravel()]
            ),
            options={"presolve": False},
        )
        if not answer.success:
            raise AmodError(f"mpc's linear program was not solved: {answer.message}")
        flow = np.zeros_like(zoning.distance_m)
        flow[self.moves] = answer.x[: len(price_s)]
        # Rounding the running sums keeps each zone within its spare vehicles.
        return np.diff(flow.cumsum(axis=1).round(), prepend=0).clip(0).astype(np.int64)

    def predict(self, observation: dict[str, Any]) -> tuple[Floats, Floats]:
        """Return the trips, for one step more, and Eq. 2's change; both as [step, zone]."""
        forecast, zoning = self.scenario.forecast, self.zoning
        middles_s = int(observation["time_s"][0]) + STEP_S * np.arange(STEPS + 1) + STEP_S // 2
        pattern = forecast.pattern_index(middles_s)
        riders_a_trip = np.sqrt(self.scenario.settings.seats)  # a rough guess at pooling
        trips = forecast.rate_per_hour(middles_s) * STEP_S / 3600 / riders_a_trip

        target, free_in_s = observation["vehicle_target"], observation["vehicle_free_in_s"]
        change = np.array([self._count(target[free_in_s // STEP_S == k]) for k in range(STEPS)])
        waiting = observation["request_status"] == RequestStatus.WAITING
        change[0] -= self._count(observation["request_origin"][waiting])

        # A busy vehicle is on average half-way through its trip.
        left_s = free_in_s[observation["vehicle_state"] != VehicleState.IDLE]
        ending = STEP_S / max(2 * left_s.mean() if len(left_s) else 0, STEP_S)
        free = busy = 0.0
        for k in range(STEPS):
            returned = ending * busy
            free += change[k].sum() + returned
            served = min(max(free, 0), trips[k])
            free, busy = free - served, busy + served - returned
            change[k] += returned * self.destination_p[pattern[k]]
            change[k] -= served * zoning.origin_p[pattern[k]]
        return trips[:, None] * zoning.origin_p[pattern], change

    def cover(self, observation: dict[str, Any], spare: Bools) -> Ints:
        """Return the spare vehicles' orders: CVR's, where a rider gains more than it costs."""
        time_s, zone_of = int(observation["time_s"][0]), self.zoning.zone_of
        node = observation["vehicle_node"][spare]
        xy_m = np.column_stack([observation["vehicle_x_m"], observation["vehicle_y_m"]])[spare]
        cells = self.coverage.cells(xy_m, time_s, vehicles=np.flatnonzero(spare), moments=True)
        centroid = np.where(
            (cells.node >= 0) & (zone_of[cells.node] == zone_of[node]), cells.node, node
        )

        # The mean squared distance to the cell's riders falls by the squared gap to its centroid.
        here_m2 = cells.near_moment_m2 / np.maximum(cells.mass, 1e-12)
        there_m2 = np.maximum(here_m2 - ((cells.centroid_m - xy_m) ** 2).sum(axis=1), 0)
        saved_s = (np.sqrt(here_m2) - np.sqrt(there_m2)) / self.scenario.speed_mps(time_s)
        riders = (
            cells.mass * self.scenario.forecast.rate_per_hour(time_s) * COVERAGE_HORIZON_S / 3600
        )
        gain_s = COVERAGE_TRUST * (1 - np.exp(-riders)) * saved_s
        price_s = self.price_s_per_m * self.scenario.router.distances_m(node, centroid)
        return np.where(gain_s > price_s, centroid, self.hold)

    def _draw_nodes(self, zones: Ints, time_s: int) -> Ints:
        """Draw a node of each zone as riders' origins are drawn, so that arrivals do not crowd."""
        forecast, nodes = self.scenario.forecast, np.empty_like(zones)
        origin_p = forecast.patterns[forecast.pattern_index(time_s)].origin_p
        for zone in np.unique(zones):
            (inside,) = (self.zoning.zone_of == zone).nonzero()
            weight, bound = origin_p[inside] + 1e-300, zones == zone
            nodes[bound] = self.rng.choice(inside, bound.sum(), p=weight / weight.sum())
        return nodes

    def _count(self, nodes: Ints) -> Floats:
        zones = self.zoning.zone_of[nodes]
        return np.bincount(zones, minlength=len(self.zoning.centres)).astype(float)


def _moves(distance_m: Floats) -> tuple[Ints, Ints]:
    """Return the pairs of zones to weigh: ranked by distance, and taken at ever wider steps."""
    zones = len(distance_m)
    count = min(DESTINATIONS, zones - 1)
    ranks = np.arange(count) + np.geomspace(1, zones - count, count).round().astype(int)
    return np.repeat(range(zones), count), np.argsort(distance_m, kind="stable")[:, ranks].ravel()


def _constraints(zones: int, start: Ints, end: Ints) -> sparse.csc_array:
    """Return the left sides of Eqs. 2 and 3, over the moves and then the pieces of the stocks."""

    def ones(rows: Ints, height: int) -> sparse.coo_array:
        return sparse.coo_array((np.ones(len(rows)), (rows, range(len(rows)))), (height, len(rows)))

    stocks = STEPS * zones
    moved = ones(end, stocks) - ones(start, stocks)
    growth = sparse.csr_array(sparse.eye(stocks) - sparse.eye(stocks, k=-zones))
    pieces = sparse.hstack([growth] * len(MIDDLES))
    return sparse.csc_array(sparse.bmat([[-moved, pieces], [ones(start, zones), None]]))
