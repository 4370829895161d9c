import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from towns import cheapest_first, finish, make, random_town, with_link_times

from amod_gym.envs.reward import COST_TERMS, REWARD_SCALE_S
from amod_gym.sim.fleet.whereabouts import locate_fleet
from amod_gym.sim.metrics import episode_metrics
from amod_gym.sim.state import CARRYING, IDLE, MATCHED, RIDING

pytestmark = pytest.mark.filterwarnings("ignore::amod_gym.base.errors.IgnoredSettingWarning")

seeds = st.integers(0, 2**32 - 1)
plain_towns = st.builds(
    random_town, st.integers(0, 50), nodes=st.integers(4, 40), one_way=st.booleans()
)
towns = plain_towns | st.builds(with_link_times, plain_towns, steady=st.booleans())
pooling = st.fixed_dictionaries(
    {
        "matching": st.sampled_from(["insertion", "batch", cheapest_first]),
        "seats": st.integers(1, 4),
        "detour_tolerance": st.floats(0, 2),
        "detour_allowance_s": st.sampled_from([0, 200]),
    }
)
others = st.fixed_dictionaries(
    {
        "fleet_size": st.integers(1, 15),
        "action_mode": st.sampled_from(["hold_count", "hold_fraction", "targets", "zones"]),
        "coverage": st.sampled_from(["continuous", "graph"]),
        "routing": st.sampled_from(["table", "search"]),
        "control_period_s": st.sampled_from([35, 70]),
        "decision_period_s": st.just(70),
        "match_tolerance_s": st.integers(10, 400),
        "od_balance": st.floats(0, 1),
        "cancel_penalty": st.floats(0, 3),
        "noncompliant_share": st.sampled_from([0, 0.5]),
        "surge_per_hour": st.sampled_from([0, 40]),
        "boarding_s": st.sampled_from([0, 0.25, 30]),
        "observe_service": st.booleans(),
    }
)
settings = st.builds(operator.or_, others, st.just({}) | pooling | pooling)


def random_steps(env, seed):
    env.reset(seed=seed)
    env.action_space.seed(seed)
    done = False
    while not done:
        observation, reward, done, _, info = env.step(env.action_space.sample())
        yield observation, reward, info


@given(towns, settings, seeds)
def test_no_vehicle_or_request_is_lost_or_doubled(town, settings, seed):
    env = make(town, **settings)
    for observation, _, _ in random_steps(env, seed):
        assert observation in env.observation_space
        sim = env.unwrapped.sim
        rides = sim.requests[np.isin(sim.requests["status"], [MATCHED, RIDING])]
        busy = (sim.vehicles["first_stop"] >= 0).nonzero()[0]
        assert busy.tolist() == np.unique(rides["vehicle"]).tolist()
        aboard = np.bincount(rides["vehicle"], rides["status"] == RIDING, len(sim.vehicles))
        assert sim.vehicles["riders"].tolist() == aboard.tolist()
        assert sim.tally["idle"] == (sim.vehicles["state"] == IDLE).sum()
        assert sim.tally["carrying"] == (sim.vehicles["state"] == CARRYING).sum()
        assert sim.tally["held"] == sim.vehicles["held"].sum()
    table = env.unwrapped.request_table()
    assert len(table) == len(sim.requests)
    assert (table["dropped_s"].notna() != table["cancelled_s"].notna()).all()
    assert set(table["status"]) <= {"dropped", "cancelled"}
    occupied_s = 0.0
    for _, rides in table.groupby("vehicle"):
        starts_s, ends_s = rides["picked_up_s"].to_numpy(), rides["dropped_s"].to_numpy()
        moments_s = np.unique(np.r_[starts_s, ends_s])
        aboard = ((starts_s <= moments_s[:, None]) & (moments_s[:, None] < ends_s)).sum(axis=1)
        assert aboard.max() <= settings.get("seats", 1)
        occupied_s += np.diff(moments_s.clip(max=3600)) @ (aboard[:-1] > 0)
    utilisation = occupied_s / 3600 / settings["fleet_size"]
    assert episode_metrics(sim)["utilisation"] == pytest.approx(utilisation)


@given(st.builds(with_link_times, plain_towns, steady=st.just(True)), settings, seeds)
def test_no_promise_is_broken_in_steady_traffic(town, settings, seed):
    env = make(town, **settings)
    *_, (_, _, info) = random_steps(env, seed)
    rules, rides = env.unwrapped.settings, env.unwrapped.request_table().dropna(subset="dropped_s")
    assert (rides["wait_s"] <= 300.001).all()
    alone_s = rides["direct_s"] + rules.boarding_s
    longest_s = (1 + rules.detour_tolerance) * alone_s + rules.detour_allowance_s
    assert (rides["dropped_s"] <= np.ceil(rides["picked_up_s"] + longest_s) + 0.001).all()
    ride_s = rides["dropped_s"] - rides["picked_up_s"]
    np.testing.assert_allclose(ride_s, alone_s + rides["detour_s"], atol=1e-5)
    assert not info["metrics"]["late_share"] > 0


@given(plain_towns, settings, seeds)
def test_distances_add_up_to_the_odometers(town, settings, seed):
    """At 10 m/s, the time that a vehicle spends driving with riders gives its distance."""
    env = make(town, speed_kmh=36, **settings | {"boarding_s": 0})
    *_, (_, _, info) = random_steps(env, seed)
    odometers_m, metrics = env.unwrapped.vehicle_table(), info["metrics"]
    for kind in ("rebalancing", "pickup", "occupied"):
        assert odometers_m[f"{kind}_m"].sum() == pytest.approx(1000 * metrics[f"{kind}_km"])
    for vehicle, rides in env.unwrapped.request_table().groupby("vehicle"):
        for kinds, start in (
            (["occupied_m"], "picked_up_s"),
            (["occupied_m", "pickup_m"], "matched_s"),
        ):
            starts_s, ends_s = np.sort(rides[start]), np.sort(rides["dropped_s"])
            gaps_s = np.maximum(starts_s[1:] - ends_s[:-1], 0).sum()
            driven_m = 10 * (ends_s[-1] - starts_s[0] - gaps_s)
            assert odometers_m.loc[vehicle, kinds].sum() == pytest.approx(driven_m)


@given(towns, settings, seeds)
def test_rewards_add_up_to_the_cost(town, settings, seed):
    steps = list(random_steps(make(town, **settings), seed))
    for _, reward, info in steps:
        assert reward == pytest.approx(-sum(info[term] for term in COST_TERMS) / REWARD_SCALE_S)
    metrics = info["metrics"]
    total = sum(reward for _, reward, _ in steps)
    assert total == pytest.approx(-metrics["cost_s"] * metrics["requests"] / 10_000)


@given(plain_towns, settings, seeds)
def test_no_vehicle_outruns_the_speed(town, settings, seed):
    env = make(town, **settings | {"control_period_s": 20, "decision_period_s": 20})
    core, places_m = env.unwrapped, []
    for step, _ in enumerate(random_steps(env, seed)):
        if step < 40:
            places_m.append(locate_fleet(core.sim).xy_m)
    assert np.linalg.norm(np.diff(places_m, axis=0), axis=2).max() <= 20 * 10
    rides = core.request_table().dropna(subset="dropped_s")
    assert (rides["trip_m"] <= 10 * (rides["dropped_s"] - rides["picked_up_s"])).all()


@given(towns, settings, seeds)
def test_table_and_search_give_the_same_episode(town, settings, seed):
    by_table, by_search = (
        [reward for _, reward, _ in random_steps(make(town, **settings | {"routing": way}), seed)]
        for way in ("table", "search")
    )
    assert by_table == by_search


def test_a_seed_fixes_the_requests_whatever_the_fleet_does():
    tables = []
    for fleet_size, hold_count, share in [(10, 0, 0), (10, 10, 0), (4, 1, 0.5)]:
        env = make(random_town(0), fleet_size=fleet_size, noncompliant_share=share)
        env.reset(seed=5)
        finish(env, hold_count)
        tables.append(env.unwrapped.request_table()[["issued_s", "origin", "destination"]])
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])


def test_drivers_comply_as_often_as_they_are_set_to():
    def metrics(hold_count=0, **settings):
        env = make(random_town(0), fleet_size=80, demand_per_hour=(30,), speed_kmh=36, **settings)
        env.reset(seed=0)
        return finish(env, hold_count)["metrics"]

    assert metrics(noncompliant_share=1, compliance_probability=1) == metrics()
    assert metrics(noncompliant_share=1, compliance_probability=0) == metrics(hold_count=80)
    partial = metrics(noncompliant_share=0.5, compliance_probability=0.2)
    assert partial["active_idle_km"] / metrics()["active_idle_km"] == pytest.approx(0.6, abs=0.05)
