import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from towns import finish, make, random_town

from amod_gym.envs.reward import COST_TERMS, REWARD_SCALE_S
from amod_gym.sim.records import vehicle_positions_m
from amod_gym.sim.state import IDLE, MATCHED, RIDING

seeds = st.integers(0, 2**32 - 1)
towns = st.builds(random_town, st.integers(0, 50), nodes=st.integers(4, 40), one_way=st.booleans())
settings = st.fixed_dictionaries(
    {
        "fleet_size": st.integers(1, 15),
        "action_mode": st.sampled_from(["hold_count", "hold_fraction", "targets"]),
        "coverage": st.sampled_from(["continuous", "graph"]),
        "routing": st.sampled_from(["table", "search"]),
        "control_period_s": st.sampled_from([35, 70]),
        "decision_period_s": st.just(70),
        "match_tolerance_s": st.integers(1, 400),
        "od_balance": st.floats(0, 1),
        "cancel_penalty": st.floats(0, 3),
        "noncompliant_share": st.sampled_from([0, 0.5]),
        "surge_per_hour": st.sampled_from([0, 40]),
    }
)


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
        (busy,) = np.nonzero(sim.vehicles["state"] != IDLE)
        (served,) = np.nonzero(np.isin(sim.requests["status"], [MATCHED, RIDING]))
        assert sorted(sim.vehicles["request"][busy]) == served.tolist()
        assert sorted(sim.requests["vehicle"][served]) == busy.tolist()
        assert sim.tally["idle"] == settings["fleet_size"] - len(busy)
        assert sim.tally["held"] == sim.vehicles["held"].sum()
    table = env.unwrapped.request_table()
    assert len(table) == len(sim.requests)
    assert (table["dropped_s"].notna() != table["cancelled_s"].notna()).all()
    for _, rides in table.groupby("vehicle"):
        rides = rides.sort_values("matched_s")
        assert (rides["matched_s"].to_numpy()[1:] >= rides["dropped_s"].to_numpy()[:-1]).all()


@given(towns, settings, seeds)
def test_rewards_add_up_to_the_cost(town, settings, seed):
    steps = list(random_steps(make(town, **settings), seed))
    for _, reward, info in steps:
        assert reward == pytest.approx(-sum(info[term] for term in COST_TERMS) / REWARD_SCALE_S)
    metrics = info["metrics"]
    total = sum(reward for _, reward, _ in steps)
    assert total == pytest.approx(-metrics["cost_s"] * metrics["requests"] / 10_000)


@given(towns, settings, seeds)
def test_no_vehicle_outruns_the_speed(town, settings, seed):
    env = make(town, **settings | {"control_period_s": 20, "decision_period_s": 20})
    core, places_m = env.unwrapped, []
    for step, _ in enumerate(random_steps(env, seed)):
        if step < 40:
            places_m.append(vehicle_positions_m(core.scenario, core.sim))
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
