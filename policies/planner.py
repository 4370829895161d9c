"""A planner that looks ahead to coming demand and to the vehicles about to come free."""

from typing import Any

import gymnasium as gym
import numpy as np

from amod_gym.api import Bools, Floats, Ints, Policy, VehicleState
from amod_gym.api.compiled import inline_kernel, kernel

from .planning.outlook import Outlook
from .planning.price import checked_price, price_per_m
from .planning.rings import (
    Cover,
    clear_vehicles,
    count_busy,
    count_idle,
    expect,
    new_cover,
    note_staying,
    saving_of_move_s,
)
from .planning.sites import choose_sites, usual_speed_mps
from .planning.timer import Timer

OUTLOOK_PERIOD_S = 60
REVIEW_PERIOD_S = 60  # of each idle vehicle's target; one that comes free is seen to at once
MOST_REVIEWS = 400  # of resting vehicles in that period: where there are more, they take turns
LEAST_GAIN_S = 2.5  # for which a vehicle changes its target


class Planner(Policy):
    """Each idle vehicle in turn goes where it saves the most waiting, less the price of the drive.

    It counts the other idle vehicles where they are bound, and busy ones where and when they will
    come free. ``price_s_per_km`` is the riders' waiting that one empty kilometre must save; by
    default, the environment's ``distance_cost_s_per_km``.
    """

    env_kwargs = {"action_mode": "targets"}  # noqa: RUF012
    version = 2

    def __init__(self, price_s_per_km: float | None = None) -> None:
        self.price_s_per_km = checked_price(price_s_per_km)

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        super().reset(env, seed)
        scenario, settings = self.scenario, self.scenario.settings
        speed_mps, tolerance_s = usual_speed_mps(scenario), settings.pickup_tolerance_s
        reach_m = speed_mps * tolerance_s
        self.cover = new_cover(choose_sites(scenario, reach_m), reach_m, tolerance_s)
        self.outlook = Outlook(scenario, self.cover, speed_mps)
        self.timer = Timer(OUTLOOK_PERIOD_S)
        self.review_at_s = np.zeros(settings.fleet_size, np.int64)
        self.price_s_per_m = price_per_m(self.price_s_per_km, settings)

    def act(self, observation: dict[str, Any]) -> Ints:
        time_s = int(observation["time_s"][0])
        self.outlook.recent.note(observation)
        if self.timer.is_due(time_s):
            expect(self.cover, self.outlook.requests(time_s))

        idle = observation["vehicle_state"] == VehicleState.IDLE
        (due,) = (idle & (self.review_at_s <= time_s)).nonzero()
        self.review_at_s[~idle] = 0

        node, target = observation["vehicle_node"], observation["vehicle_target"].copy()
        if len(due):
            to_go_m = observation["vehicle_to_go_m"]
            _review(self.cover, idle, node, to_go_m, due, self.price_s_per_m, target)
        resting = idle & (target == node)
        periods = np.where(resting[due], max(resting.sum() / MOST_REVIEWS, 1), 1)
        self.review_at_s[due] = time_s + REVIEW_PERIOD_S * periods
        return np.where(target == node, self.hold, target)


@kernel
def _review(
    cover: Cover,
    idle: Bools,
    node: Ints,
    to_go_m: Floats,
    due: Ints,
    price_s_per_m: float,
    target: Ints,
) -> None:
    """Count the fleet; then take out each vehicle that is due, and put it where it is best."""
    site_of = cover.sites.of_node
    clear_vehicles(cover)
    for vehicle in range(len(idle)):
        if idle[vehicle]:
            count_idle(cover, site_of[node[vehicle]], site_of[target[vehicle]], False)
        else:
            count_busy(cover, site_of[node[vehicle]], to_go_m[vehicle])
    for vehicle in due:
        here, bound_for = site_of[node[vehicle]], site_of[target[vehicle]]
        count_idle(cover, here, bound_for, True)
        best = _best_site(cover, here, bound_for, price_s_per_m)
        count_idle(cover, here, best, False)
        if best != bound_for:
            target[vehicle] = node[vehicle] if best == here else cover.sites.node[best]


@inline_kernel
def _best_site(cover: Cover, here: int, bound_for: int, price_s_per_m: float) -> int:
    """Return the option of most gain, if that is clearly more than the present target's."""
    note_staying(cover, here)
    best, best_s = bound_for, _gain_s(cover, here, bound_for, price_s_per_m) + LEAST_GAIN_S
    for there in cover.sites.options[here]:
        gain_s = _gain_s(cover, here, there, price_s_per_m)
        if gain_s > best_s:
            best, best_s = there, gain_s
    return best


@inline_kernel
def _gain_s(cover: Cover, here: int, there: int, price_s_per_m: float) -> float:
    price_s = price_s_per_m * cover.sites.distance_m[here, there]
    return float(saving_of_move_s(cover, here, there) - price_s)
