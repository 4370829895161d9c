import copy
import math
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from towns import finish, make, random_town, start_at, street

from amod_gym import AmodError
from amod_gym.envs.summary import Feature

TOWN = random_town(0)
MODES = ["hold_count", "hold_fraction", "targets", "zones"]


@pytest.fixture(params=["AMoD-Shenzhen-v0", "AMoD-ShenzhenRoads-v0", "AMoD-v0"])
def named(request):
    """An id and the arguments it needs."""
    if request.param == "AMoD-ShenzhenRoads-v0":
        request.getfixturevalue("real_roads")
    return {"id": request.param} | ({"city": TOWN} if request.param == "AMoD-v0" else {})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mode", MODES)
def test_both_checkers_pass_without_a_warning(named, mode):
    check_env(gym.make(**named, action_mode=mode).unwrapped)
    sb3 = pytest.importorskip("stable_baselines3.common.env_checker")
    sb3.check_env(gym.make(**named, action_mode=mode))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("coverage", ["continuous", "graph"])
def test_a_copy_made_in_mid_episode_carries_on_alike(clone, mode, coverage):
    env = make(TOWN, action_mode=mode, coverage=coverage)
    env.reset(seed=1)
    env.action_space.seed(1)
    actions = [env.action_space.sample() for _ in range(360)]
    for action in actions[:100]:
        env.step(action)
    twin = clone(env)
    original, copied = ([e.step(a) for a in actions[100:]] + [e.reset()] for e in (env, twin))
    assert data_equivalence(original, copied, exact=True)


def test_a_pickle_leaves_the_tables_behind():
    env = gym.make("AMoD-Shenzhen-v0", coverage="graph")
    env.reset(seed=0)
    assert len(pickle.dumps(env)) < 1_000_000


@pytest.mark.parametrize("how", ["sync", "async"])
def test_gymnasiums_own_vector_environments(named, how):
    envs = gym.make_vec(**named, num_envs=2, vectorization_mode=how, decision_period_s=10_800)
    envs.reset(seed=3)
    *_, done, _, info = envs.step(np.array([0, 0]))
    envs.close()
    single = gym.make(**named)
    single.reset(seed=4)
    assert done.all()
    assert info["metrics"]["cost_s"][1] == finish(single, 0)["metrics"]["cost_s"]


@pytest.mark.parametrize(
    ("mode", "actions"),
    [
        ("hold_count", [-1, 11, 1.5, math.nan, None, "3", [1, 2], 2**70]),
        ("hold_fraction", [[1.1], [-2], [math.nan], [0, 0], [], None, "0", [1j]]),
        ("targets", [[0] * 9, [62] * 10, [0] * 9 + [-1], [0.5] * 10, None, ["a"] * 10, [[0] * 10]]),
    ],
)
def test_a_malformed_action_is_refused_and_changes_nothing(mode, actions):
    env, untouched = make(TOWN, action_mode=mode), make(TOWN, action_mode=mode)
    env.reset(seed=0)
    untouched.reset(seed=0)
    for action in actions:
        with pytest.raises(AmodError, match=f"action_mode='{mode}', an action is"):
            env.step(action)
    action = env.action_space.sample()
    assert finish(env, action) == finish(untouched, action)


def test_a_step_needs_a_running_episode():
    env = make(TOWN)
    with pytest.raises(ResetNeeded, match="reset"):
        env.unwrapped.step(0)
    env.reset(seed=0)
    finish(env, 0)
    before = env.unwrapped.time_series()
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(0)
    assert env.unwrapped.time_series().equals(before)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fleet_sise": 3}, "Did you mean 'fleet_size'"),
        ({"fleet_size": 0}, "fleet_size must be a whole number"),
        ({"fleet_size": 2.5}, "fleet_size must be"),
        ({"fleet_size": True}, "fleet_size must be"),
        ({"fleet_size": 10**8}, "past the limit.*Lower fleet_size"),
        ({"od_balance": 1.2}, "od_balance must be a number from 0 up to 1"),
        ({"radius_m": math.nan}, "radius_m must be"),
        ({"radius_m": 1e5, "coverage": "graph"}, "radius_m is at most"),
        ({"pixel_m": 0.01}, "Raise pixel_m"),
        ({"demand_per_hour": (5, -1)}, "demand_per_hour must be"),
        ({"demand_per_hour": "600"}, "demand_per_hour must be"),
        ({"demand_per_hour": (1e12,)}, "requests is past the limit"),
        ({"decision_period_s": 25}, "multiple of control_period_s"),
        ({"coverage": "raster"}, "one of 'continuous', 'graph'"),
        ({"replay": True}, "town has none"),
        ({"replay": "yes"}, "True or False"),
        ({"replay_share": 0.5}, "need replay=True"),
        ({"replay_from": "noon"}, "a date and time"),
        ({"moving_demand": True}, "demand by time of day"),
        ({"node_demand": "counts"}, "trip counts"),
    ],
)
def test_a_bad_setting_is_refused_by_name(settings, message):
    with pytest.raises(AmodError, match=message):
        make(TOWN, **settings)


def test_a_missing_city_says_how_to_get_one(tmp_path, monkeypatch):
    monkeypatch.setenv("AMOD_GYM_HOME", str(tmp_path))
    with pytest.raises(AmodError, match="amod city fetch shenzhen"):
        gym.make("AMoD-ShenzhenRoads-v0")
    with pytest.raises(AmodError, match="amod city build"):
        gym.make("AMoD-v0")


def test_the_summary_of_a_worked_case():
    # Picked up at 100 s and riding until 400 s; a second rider, out of reach, cancels.
    city = street([0, 1000, 4000, 9000, 20_000], [(0, 1, 2), (30, 3, 0), (290, 3, 0)])
    observation, *_ = start_at(city, [0, 4], decision_period_s=300).step(2)
    expected = {
        Feature.CLOCK: 300 / 1200,
        Feature.IDLE: 1 / 2,
        Feature.HELD: 1 / 2,
        Feature.ASSIGNED: 0,
        Feature.CARRYING: 1 / 2,
        Feature.WAITING: 1 / 2,
        Feature.RECENT_IDLE: 1 / 2,
        Feature.RECENT_WAIT: 100 / 300,
        Feature.RECENT_CANCELLED: 1 / 2,
        Feature.RECENT_LOAD: 18 / (18 + 5),
        Feature.EXPECTED_LOAD: 30 / (30 + 5),  # the city's model: no other day is recorded
        Feature.LOAD_AHEAD: 0,
        Feature.SPEED: 1,
    }
    np.testing.assert_allclose(observation[list(expected)], list(expected.values()), rtol=1e-6)


def test_the_targets_observation_of_a_worked_case():
    city = street([0, 1000, 4000, 9000, 20_000], [(0, 1, 2), (4, 3, 0), (10, 3, 1)])
    observation, *_ = start_at(city, [0, 4], action_mode="targets").step([6, 3])
    assert {name: values[:3].tolist() for name, values in observation.items()} == {
        "time_s": [10],
        "speed_mps": [10],
        "vehicle_state": [1, 0],
        "vehicle_node": [2, 3],
        "vehicle_to_go_m": [3900, 10_900],
        "vehicle_target": [2, 3],
        "vehicle_x_m": [4000, 19_900],
        "vehicle_y_m": [0, 0],
        "request_status": [1, 2, 0],  # the request of second 10 is still to come
        "request_origin": [3, 1, 0],
        "request_destination": [0, 2, 0],
        "request_age_s": [6, 10, 0],
    }


def test_tables_carry_the_citys_own_ids_and_add_up():
    env = make(TOWN)
    env.reset(seed=0)
    env.step(0)
    assert (env.unwrapped.request_table()["issued_s"] < 10).all()
    metrics = finish(env, 2)["metrics"]
    table, series = env.unwrapped.request_table(), env.unwrapped.time_series()
    assert table["origin"].str.fullmatch(r"n\d+").all()
    assert table["wait_s"].mean() == pytest.approx(metrics["mean_wait_s"])
    assert series["time_s"].tolist() == list(range(0, 3601, 10))
    assert (series[["held", "active_idle", "assigned", "carrying"]].sum(axis=1) == 10).all()
    assert series["rebalancing_km"].iloc[-1] == metrics["rebalancing_km"]


def test_importing_the_package_is_light():
    heavy = "{'numba', 'scipy', 'pandas', 'matplotlib', 'torch', 'sklearn', 'pygame'}"
    code = f"import sys, amod_gym, amod_policies; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
