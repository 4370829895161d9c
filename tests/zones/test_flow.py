"""The flow between zones, against cases worked on paper and a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse.csgraph import floyd_warshall

from amod_gym.control.zones.flow import new_network, solve


def flow_of(cost, fade, worth, spare):
    network = new_network(np.array(cost, np.int64), fade)
    network.zones["worth"], network.zones["spare"] = worth, spare
    solve(network)
    return network.flow


def least_total(cost, fade, worth, spare):
    """Each vehicle takes one place in some zone; a zone's later places are worth less."""
    zones, vehicles = len(worth), int(spare.sum())
    origin = np.repeat(np.arange(zones), spare)
    zone, place = np.divmod(np.arange(zones * vehicles), vehicles)
    gained = place + 1 - spare[zone]
    price = (cost * (1 - np.eye(zones)))[origin][:, zone] - worth[zone] + fade * (2 * gained - 1)
    best = linprog(
        price.ravel(),
        A_ub=np.tile(np.eye(len(zone)), vehicles),
        b_ub=np.ones(len(zone)),
        A_eq=np.eye(vehicles).repeat(len(zone), axis=1),
        b_eq=np.ones(vehicles),
    )
    return best.fun + worth @ spare + fade * spare @ spare  # to count from where they stand


@pytest.mark.parametrize(("gap", "moved"), [(0, 0), (120, 0), (121, 1), (161, 2), (10_000, 5)])
def test_a_vehicle_moves_while_the_gap_pays_for_its_trip(gap, moved):
    # The nth move costs 100 for the trip, and 2 × 10 × (2n − 1) in fading.
    flow = flow_of([[1, 100], [100, 1]], 10, worth=[0, gap], spare=[5, 0])
    assert flow.tolist() == [[0, moved], [0, 0]]


@pytest.mark.parametrize("seed", range(25))
def test_no_flow_is_better(seed):
    rng = np.random.default_rng(seed)
    zones = rng.integers(2, 7)
    cost = floyd_warshall(rng.integers(1, 300, (zones, zones))).astype(np.int64) + 1
    fade, worth = int(rng.integers(1, 60)), rng.integers(-500, 500, zones)
    spare = rng.multinomial(rng.integers(1, 10), rng.dirichlet(np.ones(zones)))
    flow = flow_of(cost, fade, worth, spare)
    assert flow.min() >= 0
    assert (flow.sum(axis=1) <= spare).all()
    gained = flow.sum(axis=0) - flow.sum(axis=1)
    total = (flow * cost).sum() - worth @ gained + fade * gained @ gained
    assert total == pytest.approx(least_total(cost, fade, worth, spare), abs=1e-6)
