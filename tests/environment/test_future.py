"""What can be known of the future: forks, and a replay's forecast."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from towns import finish, make, random_town, start_at, street

from amod_gym import AmodError
from amod_gym.base.errors import IgnoredSettingWarning
from amod_gym.city import Trips

DAY_S = 86_400


def recorded(per_hour_by_day):
    """A town whose model says 120 an hour, and whose days have these counts from midnight."""
    hours = [
        (24 * day + hour, n)
        for day, counts in enumerate(per_hour_by_day)
        for hour, n in enumerate(counts)
    ]
    time_s = np.concatenate([3600 * hour + np.arange(n) * 3600 // max(n, 1) for hour, n in hours])
    origin = time_s // DAY_S
    return replace(random_town(0), trips=Trips(time_s, origin, origin + 20))


def replay(city, day, **settings):
    window = {
        "replay_from": f"1970-01-0{day + 1} 00:00",
        "replay_until": f"1970-01-0{day + 1} 02:00",
    }
    return make(city, replay=True, decision_period_s=600, **window | settings).unwrapped


def requests(env):
    finish(env, 0)
    return env.request_table()


@pytest.mark.parametrize(
    "service", [{}, {"matching": "batch", "seats": 2, "noncompliant_share": 1}]
)
def test_a_fork_shares_the_past_and_no_more(service):
    env, untouched = (
        make(random_town(0), decision_period_s=200, **service).unwrapped for _ in "ab"
    )
    for each in (env, untouched):
        each.reset(seed=0)
        for _ in range(5):
            each.step(0)
    fork, past = env.fork(0), env.request_table()
    assert fork.request_table().equals(past)
    assert fork.vehicle_table().equals(env.vehicle_table())
    first, again, other, true = map(requests, (fork, env.fork(0), env.fork(1), env))
    assert first.equals(again)
    assert true.equals(requests(untouched))
    for future in (other, true):
        assert len(np.intersect1d(first["issued_s"][len(past) :], future["issued_s"])) < 10
    assert first["issued_s"][len(past) :].min() >= 1000
    assert env.fork(0).request_table().equals(true)


def test_a_fork_draws_from_the_forecast_up_to_its_horizon():
    env = replay(recorded([(100, 400), (10, 2000)]), 1)
    env.reset(seed=0)
    fork = pickle.loads(pickle.dumps(env.fork(0)))
    assert fork.city.trips.time_s.max() < DAY_S
    assert np.bincount(requests(fork)["issued_s"].astype(int) // 3600) == pytest.approx(
        [100, 400], rel=0.25
    )
    assert 800 < requests(env.fork(0, horizon_s=1000))["issued_s"].max() < 1000


def test_a_replays_forecast_is_the_mean_of_the_other_days():
    city = recorded([(100, 200), (140, 300), (1, 0), (900, 20)])  # the third day holds a stray
    scenario = replay(city, 3, replay_share=0.5).scenario
    assert scenario.forecast.per_hour.tolist() == pytest.approx([60, 125])
    assert "mean of 2 other recorded days" in " ".join(scenario.assumptions())


def test_with_one_day_the_forecast_is_the_model_and_says_so():
    scenario = replay(recorded([(30, 500)]), 0).scenario
    assert scenario.forecast.per_hour.tolist() == [120, 120]
    assert "no other recorded day" in " ".join(scenario.assumptions())


def test_seeds_pick_among_recorded_days():
    env, seen = replay(recorded([(40, 40), (60, 60), (80, 80)]), 0, replay_any_day=True), {}
    for seed in range(12):
        env.reset(seed=seed)
        seen[len(requests(env))] = env.scenario.forecast.per_hour[0]
    assert seen == {80: 70, 120: 60, 160: 50}


def test_the_scenarios_arrays_are_read_only():
    scenario = replay(recorded([(30, 30)]), 0).scenario
    pattern, city = scenario.forecast.patterns[0], scenario.city
    for array in (
        *(scenario.xy_m, scenario.corner_m, scenario.forecast.per_hour, pattern.origin_p),
        *(pattern.mixture.means_m, city.roads.length_m, city.trips.origin, scenario.routes.table),
    ):
        with pytest.raises(ValueError, match="read-only"):
            array *= 2


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("demand_per_hour", {"replay": True, "demand_per_hour": 50}),
        ("od_balance", {"replay": True, "od_balance": 0.1}),
        ("UTC offset", {"replay": True, "replay_from": "1970-01-01T00:00-05:00"}),
        ("background_vehicles", {"speed_kmh": 30, "background_vehicles": 9}),
        ("compliance_probability", {"compliance_probability": 0.1}),
        ("detour_tolerance", {"matching": "insertion", "detour_tolerance": 1}),
        ("match_retry_s", {"matching": "batch", "match_retry_s": 5}),
        ("batch_period_s", {"batch_period_s": 5}),
    ],
)
def test_a_setting_with_no_effect_is_named(name, settings):
    with pytest.warns(IgnoredSettingWarning, match=name):
        make(recorded([(30,)]), **settings)
    with warnings.catch_warnings(action="error"):
        make(recorded([(30,)]), **dict(list(settings.items())[:-1]))


def test_a_day_that_was_not_recorded_is_refused():
    with pytest.raises(AmodError, match="No recorded trip"):
        replay(recorded([(30,)]), 4)


@pytest.mark.parametrize("decision_period_s", [100, 1200])
def test_a_standing_order_is_followed_only_while_the_driver_complies(decision_period_s):
    city = street(np.arange(131) * 100, [(1199, 130, 0)])
    settings = {"action_mode": "targets", "decision_period_s": decision_period_s}
    env = start_at(city, [0], noncompliant_share=1, **settings)
    env.unwrapped.sim.obeys[:, 0] = True, False, True, False
    *_, done, _, info = env.step([130])
    info = info if done else finish(env, [132])
    assert info["metrics"]["rebalancing_km"] == pytest.approx(2 * 3)
