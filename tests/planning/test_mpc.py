"""The model-predictive policy, against its own equations and on cases worked by hand."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy.integrate import quad
from towns import blob, make, street

from amod_gym.api import VehicleState
from amod_gym.city.demand import DemandPeriod
from amod_policies import MPC, mpc

WEST, EAST = blob(0, 0, 300), blob(4000, 0, 300)


def begin(policy, nodes, *, at_s=0, per_hour=(20.0, 20.0), origins=WEST, periods=(), **settings):
    """Return the first observation on a street of three nodes, each a zone, 2 km apart."""
    city = street([0, 2000, 4000], [(0, 0, 1)])
    demand = dataclasses.replace(city.demand, origins=origins, per_hour=per_hour, periods=periods)
    city = dataclasses.replace(city, demand=demand)
    env = make(city, fleet_size=len(nodes), **settings, **policy.env_kwargs)
    observation, _ = env.reset(seed=0)
    policy.reset(env)
    observation["time_s"][0], observation["request_status"][:] = at_s, 0
    observation["vehicle_state"][:], observation["vehicle_free_in_s"][:] = VehicleState.IDLE, 0
    observation["vehicle_node"][:] = observation["vehicle_target"][:] = nodes
    return observation


@pytest.mark.parametrize("price_s_per_km", [5, 30, 100, 1000])
def test_no_other_moves_do_better_by_the_equations(price_s_per_km):
    policy = MPC(price_s_per_km=price_s_per_km)
    observation = begin(policy, [2] * 9, origins=blob(500, 0, 2000))
    trips, change = policy.predict(observation)

    def worth_s(stock, scale):
        def slope(x):
            middle = mpc.MIDDLES[np.searchsorted(mpc.KNOTS, x / scale)]
            return mpc.WORTH_IN_TOLERANCES * 300 * (1 - middle / (abs(middle) + 1))

        return quad(slope, 0, stock, points=mpc.KNOTS * scale)[0]

    def cost_s(west, middle):
        stocks = change.cumsum(axis=0) + np.array([west, middle, -west - middle])
        worth = np.vectorize(worth_s)(stocks, trips[1:] * mpc.STOCK_S / mpc.STEP_S)
        return price_s_per_km * (4 * west + 2 * middle) - worth.sum(axis=1).mean()

    moves = [pair for pair in itertools.product(range(10), repeat=2) if sum(pair) <= 9]
    flow = policy.plan(observation, np.ones(9, bool))
    assert tuple(flow[2, :2]) == min(moves, key=lambda pair: cost_s(*pair))


def test_vehicles_about_to_come_free_are_counted_and_later_ones_are_not():
    def sent(free_in_s):
        policy = MPC(price_s_per_km=150)
        observation = begin(policy, [2] + [0] * 20)
        observation["vehicle_state"][1:] = VehicleState.CARRYING
        observation["vehicle_free_in_s"][1:] = free_in_s
        return policy.act(observation)[0] == 0

    assert (sent(60), sent(3000)) == (False, True)


def test_vehicles_move_before_the_demand_does():
    def moved_east(at_s):
        policy, periods = MPC(), (DemandPeriod(0, WEST, WEST), DemandPeriod(1, EAST, EAST))
        observation = begin(policy, [0] * 10, at_s=at_s, periods=periods, moving_demand=True)
        return policy.plan(observation, np.ones(10, bool))[0, 2]

    assert moved_east(1800) == 0
    assert moved_east(3200) > 0


def test_none_move_as_the_day_ends():
    policy = MPC()
    assert not policy.plan(begin(policy, [2] * 5, at_s=7100), np.ones(5, bool)).any()
