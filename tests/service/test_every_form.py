"""Every policy and every form of the environment, under the rules furthest from the paper's."""

import pickle
from importlib.metadata import entry_points

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from towns import cheapest_first, finish, make, play, random_town, with_link_times

import amod_gym
from amod_gym.render import palette
from amod_gym.render.canvas import rgb
from amod_policies import DoNothing

TOWN = with_link_times(random_town(2, one_way=True))
POOLED = {"boarding_s": 20, "seats": 3, "detour_allowance_s": 120}
SERVICES = [
    {"boarding_s": 20},
    {"matching": "insertion", **POOLED},
    {"matching": "batch", **POOLED},
]
every_service = pytest.mark.parametrize(
    "service",
    [*SERVICES, {"matching": cheapest_first, **POOLED}],
    ids=lambda s: str(s.get("matching"))[:9],
)


@pytest.mark.parametrize("entry", entry_points(group="amod_gym.policies"), ids=lambda e: e.name)
def test_every_policy_serves_riders(entry):
    for service in SERVICES:
        policy = entry.load()()
        metrics = play(make(TOWN, **service, **policy.env_kwargs), policy)
        assert metrics["completion_rate"] > 0.4
        assert (metrics["shared_share"] > 0) == ("seats" in service)


@every_service
@pytest.mark.parametrize("mode", ["hold_count", "hold_fraction", "targets", "zones"])
def test_a_batch_member_and_a_copy_from_mid_ride_play_the_single_episode(service, mode):
    settings = {"city": TOWN, "action_mode": mode, "decision_period_s": 300, **service}
    single, batch = gym.make("AMoD-v0", **settings), gym.make_vec("AMoD-v0", 2, **settings)
    single.reset(seed=4), batch.reset(seed=3), single.action_space.seed(0)
    for step in range(12):
        if step == 5:
            assert single.unwrapped.vehicle_table()["riders"].any()
            batch = pickle.loads(pickle.dumps(batch))
        if step == 7:
            single = pickle.loads(pickle.dumps(single))
        action = single.action_space.sample()
        assert single.step(action)[1] == batch.step(np.array([action, action]))[1][1]


@every_service
def test_the_agents_rewards_add_up_to_the_cost(service):
    env = amod_gym.parallel_env(city=TOWN, decision_period_s=120, **service)
    env.reset(seed=0)
    rng, total, distance_s = np.random.default_rng(0), 0, 0
    while env.agents:
        seen, rewards, *_, infos = env.step(
            dict(zip(env.agents, rng.integers(6, size=10), strict=True))
        )
        assert seen["vehicle_0"] in env.observation_space("vehicle_0")
        total += sum(rewards.values())
        distance_s += np.array([info["distance_cost_s"] for info in infos.values()])
    metrics = infos["vehicle_0"]["metrics"]
    assert total == pytest.approx(-metrics["cost_s"] * metrics["requests"] / 10_000)
    np.testing.assert_allclose(distance_s, 0.03 * env.vehicle_table()["rebalancing_m"])


def test_gymnasium_accepts_it():
    check_env(
        make(TOWN, action_mode="targets", observe_service=True, **SERVICES[2]).unwrapped,
        skip_render_check=True,
    )


def test_a_fuller_vehicle_is_drawn_fuller():
    env = make(TOWN, fleet_size=1, render_mode="rgb_array", **SERVICES[2]).unwrapped
    env.reset(seed=0)
    env.sim.vehicles["state"], red = 2, []
    for env.sim.vehicles["riders"] in range(4):
        red.append((env.render() == rgb(palette.CARRYING)).all(axis=2).sum())
    assert (np.diff(red) > 0).all()


def test_gridlock_in_mid_ride_leaves_true_odometers():
    env = make(random_town(0), demand_per_hour=(4000,), matching="insertion", seats=4)
    env.reset(seed=0)
    with pytest.warns(UserWarning, match="Gridlock"):
        metrics = finish(env, 10)["metrics"]
    series = env.unwrapped.time_series()
    most_km = 10 * (series["speed_kmh"] * 10 / 3600).sum()
    assert 0 < metrics["pickup_km"] + metrics["occupied_km"] <= most_km
    assert 0 < metrics["utilisation"] < 1


def test_rules_can_be_swept():
    episodes = amod_gym.evaluate(
        "do-nothing", city=TOWN, seeds=2, jobs=1, sweep={"matching": ["nearest", "batch"]}
    )
    for row in episodes.itertuples():
        assert (
            row.pickup_km
            == play(make(TOWN, matching=row.matching), DoNothing(), row.seed)["pickup_km"]
        )
    assert episodes["pickup_km"].nunique() == 4
