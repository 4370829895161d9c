import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from towns import finish, make, random_town, start_at, street

from amod_gym import AmodError
from amod_gym.sim.matching.assignment import new_assignment, solve

CITY = street(np.arange(7) * 1000, [(1, 2, 6), (2, 0, 6)])


def by_scipy(costs_s):
    return linear_sum_assignment(np.where(np.isfinite(costs_s), costs_s, 1e7))


@given(st.integers(0, 10**6), st.integers(1, 25), st.integers(1, 25), st.floats(0.05, 1))
def test_the_assignment_agrees_with_scipy(seed, rows, columns, density):
    rng = np.random.default_rng(seed)
    costs = np.where(
        rng.random((rows, columns)) < density, rng.integers(-5, 40, (rows, columns)), np.inf
    )
    row, column = np.isfinite(costs).nonzero()
    problem = new_assignment(rows, columns, len(row))
    problem.first[:] = np.searchsorted(row, np.arange(rows + 1))
    problem.offers["column"], problem.offers["cost"] = column, costs[row, column]
    solve(problem, rows)
    (paired,) = (problem.chosen >= 0).nonzero()
    best = costs[by_scipy(costs)]
    assert len(set(problem.chosen[paired])) == len(paired) == np.isfinite(best).sum()
    assert costs[paired, problem.chosen[paired]].sum() == best[np.isfinite(best)].sum()


@pytest.mark.parametrize(
    ("function", "vehicles"),
    [
        (by_scipy, [1, 0]),
        (f"{__name__}:by_scipy", [1, 0]),
        (lambda costs_s: zip(*by_scipy(costs_s), strict=True), [1, 0]),
        (lambda costs_s: [], [-1, -1]),
        (lambda costs_s: [(row, 1) for row in range(len(costs_s))], [1, -1]),  # one is too far
    ],
)
def test_a_users_function_proposes_and_the_rules_decide(function, vehicles):
    env = start_at(CITY, [1, 4], matching=function)
    finish(env, 2)
    assert env.unwrapped.request_table()["vehicle"].fillna(-1).tolist() == vehicles


@pytest.mark.parametrize("answer", [None, [(0, 2)], [(0, 0), (0, 1)], [(0.5, 1)], [(-1, 0)]])
def test_a_malformed_answer_is_refused(answer):
    with pytest.raises(AmodError, match="2 riders by 2 vehicles"):
        finish(start_at(CITY, [1, 4], matching=lambda costs_s: answer), 2)


def test_what_a_users_function_raises_comes_out_of_the_step():
    with pytest.raises(ZeroDivisionError):
        finish(start_at(CITY, [1, 4], matching=lambda costs_s: 1 / 0), 2)


def test_a_batch_prices_the_nearest_vehicles():
    priced = []
    env = make(
        random_town(0, nodes=200),
        fleet_size=60,
        batch_candidates=5,
        matching=lambda costs_s: priced.append(np.isfinite(costs_s[0]).nonzero()[0]) or [],
    ).unwrapped
    env.reset(seed=0)
    while not priced:
        env.step(60)
    away_s = env.scenario.travel_time_s(env.sim.vehicles["node"], env.sim.requests["origin"][0])
    assert priced[0].tolist() == sorted(np.argsort(away_s, kind="stable")[:5])


def test_a_busy_neighbour_does_not_hide_an_idle_vehicle():
    city = street(np.arange(7) * 1000, [(1, 1, 6), (11, 1, 0)])
    env = start_at(city, [1, 3], matching="batch", batch_candidates=1)
    finish(env, 2)
    assert env.unwrapped.sim.requests["vehicle"].tolist() == [0, 1]


@pytest.mark.parametrize(("candidates", "matched_s"), [(1, 50), (2, 20)])
def test_a_rider_rests_when_the_nearest_have_no_offer(candidates, matched_s):
    """The vehicle that is nearer at 20 s is going far. By 40 s the other is nearer."""
    city = street([0, 100, 200, 500, 9000], [(1, 0, 4), (1, 3, 1), (11, 0, 1)])
    env = start_at(city, [0, 3], matching="batch", batch_candidates=candidates)
    sim = env.unwrapped.sim
    while sim.requests["vehicle"][2] < 0:
        env.step(2)
    assert sim.requests["vehicle"].tolist() == [0, 1, 1]
    assert sim.tally["time_s"][0] == matched_s + 10
