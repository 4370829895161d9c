"""Zone-level rebalancing by linear programming, after Pavone, Smith, Frazzoli and Rus (2012)."""

from typing import Any

import gymnasium as gym
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from amod_gym.api import AmodError, Floats, Ints, Policy, RequestStatus, VehicleState, zone_city

from .parameters import number
from .planning.moves import send_nearest
from .planning.timer import Timer

SHARES = ("demand", "equal")


class ZoneLP(Policy):
    """Every ``period_s``, move idle vehicles so that each zone has its share, at least distance.

    A zone's excess is the vehicles in it or bound for it, less its waiting riders. The fleet's
    excess is shared in proportion to forecast demand, or with ``shares="equal"`` evenly, as in
    the original. The zones are the environment's ``zone_count``.
    """

    env_kwargs = {"action_mode": "targets"}  # noqa: RUF012

    def __init__(self, period_s: float = 120.0, shares: str = "demand") -> None:
        if shares not in SHARES:
            raise AmodError(f"shares must be 'demand' or 'equal', not {shares!r}.")
        self.period_s, self.shares = number("period_s", period_s), shares

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        super().reset(env, seed)
        self.zoning = zone_city(self.scenario)
        self.timer = Timer(self.period_s)

    def act(self, observation: dict[str, Any]) -> Ints:
        orders = np.full(self.scenario.settings.fleet_size, self.carry_on)
        time_s = int(observation["time_s"][0])
        if not self.timer.is_due(time_s):
            return orders
        zone_of = self.zoning.zone_of
        node, bound_for = observation["vehicle_node"], zone_of[observation["vehicle_target"]]
        spare = (observation["vehicle_state"] == VehicleState.IDLE) & (zone_of[node] == bound_for)
        waiting = observation["request_origin"][
            observation["request_status"] == RequestStatus.WAITING
        ]
        excess = self._count(bound_for) - self._count(zone_of[waiting])
        wanted = np.floor(self._shares(time_s) * max(excess.sum(), 0) + 1e-9)
        flow = least_flow(self.zoning.distance_m, excess - wanted, self._count(bound_for[spare]))
        vehicles, centres = send_nearest(flow, self.zoning, self.scenario.xy_m, node, spare)
        orders[vehicles] = centres
        return orders

    def _count(self, zones: Ints) -> Ints:
        return np.bincount(zones, minlength=len(self.zoning.centres))

    def _shares(self, time_s: int) -> Floats:
        by_demand: Floats = self.zoning.origin_p[self.scenario.forecast.pattern_index(time_s)]
        return by_demand if self.shares == "demand" else np.full_like(by_demand, 1 / len(by_demand))


def least_flow(distance_m: Floats, surplus: Floats, spare: Ints) -> Ints:
    """Return the trips [from, to] of least distance that leave no zone's surplus below 0.

    A zone sends at most its ``spare`` vehicles. Where those are too few, as much of the shortfall
    is made up as can be. This is a network flow, so the simplex method's answer is whole.
    """
    flow = np.zeros(distance_m.shape, np.int64)
    offered = np.clip(surplus, 0, spare)
    (givers,), (takers,) = offered.nonzero(), (surplus < 0).nonzero()
    if len(givers) and len(takers):
        cost_m = distance_m[np.ix_(givers, takers)]
        giver, taker = np.indices(cost_m.shape).reshape(2, -1)
        ends = np.r_[giver, len(givers) + taker], np.tile(np.arange(cost_m.size), 2)
        reward_m = (cost_m.max() + 1) * len(surplus)  # more than any rerouting costs
        answer = linprog(
            cost_m.ravel() - reward_m,
            A_ub=sparse.coo_array((np.ones(2 * cost_m.size), ends)),
            b_ub=np.r_[offered[givers], -surplus[takers]],
            method="highs-ds",
        )
        flow[np.ix_(givers, takers)] = answer.x.round().reshape(cost_m.shape)
    return flow
