"""The policies that go past the paper, on awkward cities and settings."""

import numpy as np
import pytest
from towns import make, play, random_town, street

from amod_gym import AmodError
from amod_policies import MPC, Clairvoyant, CVRAdaptive, DoNothing, Learned, Planner, ZoneLP

POLICIES = [Planner, Learned, MPC, ZoneLP, CVRAdaptive, Clairvoyant]
HONEST = [Planner, Learned, MPC, ZoneLP, CVRAdaptive]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def metrics(policy, city, seed=0, **settings):
    return play(make(city, **policy.env_kwargs, **settings), policy, seed)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("one_way", [False, True])
def test_waits_are_shorter_than_if_nothing_is_done(policy, one_way):
    town = random_town(1, one_way=one_way)

    def system_time_s(policy):
        runs = [metrics(policy, town, seed, fleet_size=24) for seed in range(3)]
        return np.mean([run["mean_system_time_s"] for run in runs])

    assert system_time_s(policy()) < 0.95 * system_time_s(DoNothing())


@pytest.mark.parametrize("policy", POLICIES)
def test_searched_routes_give_the_same_episode_as_a_table(policy):
    town = random_town(2, nodes=400, one_way=True)  # more nodes than the planner keeps as sites
    by_table, by_search = (metrics(policy(), town, routing=way) for way in ("table", "search"))
    assert by_table == by_search
    assert by_table["rebalancing_km"] > 0


@pytest.mark.parametrize("policy", POLICIES)
def test_an_episode_leaves_nothing_behind(policy):
    used, town = policy(), random_town(3)
    metrics(used, random_town(4, nodes=30), surge_per_hour=200, fleet_size=4)
    assert metrics(used, town) == metrics(policy(), town)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    "settings",
    [
        {"fleet_size": 1},
        {"fleet_size": 300, "speed_kmh": 30, "demand_per_hour": (30,), "control_period_s": 120},
        {"demand_per_hour": (0, 60), "control_period_s": 60},
        {"control_period_s": 7, "decision_period_s": 1001},
        {"pickup_tolerance_s": 86_400},
        {"pickup_tolerance_s": 0.5},
        {"noncompliant_share": 0.5, "surge_per_hour": 100},
    ],
    ids=str,
)
def test_extreme_settings_run_to_the_end(policy, settings):
    assert metrics(policy(), random_town(5, nodes=25), **settings)["mean_system_time_s"] >= 0


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("length_m", [1, 500, 200_000])
def test_a_town_of_two_nodes(policy, length_m):
    assert metrics(policy(), street([0, length_m], [(0, 0, 1)]), fleet_size=3)["requests"] > 0


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.filterwarnings("ignore:.*[Gg]ridlock")
def test_a_day_that_starts_in_gridlock(policy):
    assert metrics(policy(), random_town(5), background_vehicles=500)["completion_rate"] == 0


@pytest.mark.parametrize("policy", POLICIES)
def test_drivers_who_never_comply_do_nothing(policy):
    town, wilful = random_town(6), {"noncompliant_share": 1, "compliance_probability": 0}
    assert metrics(policy(), town, **wilful) == metrics(DoNothing(), town)


@pytest.mark.parametrize("policy", POLICIES)
def test_only_the_clairvoyant_sees_where_coming_requests_are(policy):
    def first_orders(origin):
        trips = [(0, 4, 5)] + [(time_s, origin, 4) for time_s in range(600, 1200, 60)]
        city, made = street(range(0, 4500, 500), trips), policy()
        env = make(city, replay=True, fleet_size=3, **made.env_kwargs)
        observation, _ = env.reset(seed=0)
        made.reset(env)
        orders = []
        while observation["time_s"][0] < 600:
            orders.append(made.act(observation))
            observation, *_ = env.step(orders[-1])
        return orders

    assert policy.clairvoyant == (policy not in HONEST)
    assert np.array_equal(first_orders(0), first_orders(8)) == (policy in HONEST)


@pytest.mark.parametrize(
    ("policy", "name", "value"),
    [
        (Planner, "price_s_per_km", -1),
        (Planner, "price_s_per_km", "cheap"),
        (Clairvoyant, "price_s_per_km", float("nan")),
        (ZoneLP, "shares", "fair"),
        (ZoneLP, "period_s", -60),
        (MPC, "period_s", -60),
        (MPC, "price_s_per_km", "cheap"),
        (CVRAdaptive, "memory_s", 0),
        (CVRAdaptive, "prior_requests", 0),
    ],
)
def test_a_bad_parameter_is_refused_by_name(policy, name, value):
    with pytest.raises(AmodError, match=name):
        policy(**{name: value})


def test_the_clairvoyant_refuses_a_fleet_too_large_to_assign():
    with pytest.raises(AmodError, match="limit of 5,000"):
        metrics(Clairvoyant(), random_town(0), fleet_size=5001, speed_kmh=30)
