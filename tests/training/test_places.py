"""The agent for any city. tests/planning/test_any_city.py plays it on awkward towns."""

import json
import subprocess
import sys

import numpy as np
import pytest
from towns import make, play, random_town
from typer.testing import CliRunner

import amod_gym
from amod_gym import AmodError
from amod_gym.cli.main import app
from amod_gym.learning import load_agent, train
from amod_gym.learning.places import cities, value
from amod_gym.learning.places.worlds import World
from amod_gym.sim.state import VehicleState
from amod_policies import Learned, learned

TOWN = random_town(0, one_way=True)
POOLING = {"matching": "insertion", "seats": 3, "boarding_s": 20}


@pytest.fixture
def sb3(monkeypatch):
    library = pytest.importorskip("stable_baselines3")
    monkeypatch.setattr("amod_gym.learning.folder.Folder.save_curve", lambda *_: None)
    return library


def quick(out, **options):
    defaults = {"city": TOWN, "action_mode": "targets", "episodes": 16, "num_envs": 4, "jobs": 1}
    return train(out, **defaults | options)


def test_learned_costs_less_than_the_baselines_on_every_day():
    episodes = amod_gym.evaluate(["learned", "learned-v0", "zone-lp"], seeds=2, jobs=1)
    cost_s = episodes.pivot(index="seed", columns="policy", values="cost_s")
    assert (cost_s["learned"] < 0.97 * cost_s[["learned-v0", "zone-lp"]].min(axis=1)).all()


def test_learned_plays_without_torch():
    code = (
        "import sys; sys.modules['torch'] = None; import amod_gym;"
        "print(amod_gym.evaluate(['learned'], seeds=1, jobs=1).rebalancing_km.item() > 0)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True\n"


@pytest.mark.parametrize("settings", [{}, POOLING], ids=str)
def test_a_day_of_training_is_the_environments_own(settings):
    agent, world = Learned(), World(TOWN, settings)
    cost_s = world.start(agent.network.act(world.survey.features), seed=3)()
    assert cost_s == play(make(TOWN, **settings, **agent.env_kwargs), agent, 3)["cost_s"]


@pytest.mark.parametrize("settings", [{}, POOLING | {"noncompliant_share": 0.5}], ids=str)
def test_the_running_counts_are_those_of_a_count_from_nothing(settings):
    agent = Learned()
    env = make(TOWN, **settings, **agent.env_kwargs)
    seen, _ = env.reset(seed=0)
    agent.reset(env)
    for _ in range(200):
        seen, *_ = env.step(agent.act(seen))
    orders = agent.act(seen)
    sites, values = agent.fleet.survey.sites, agent.fleet.values
    standing = np.where(orders == agent.hold, seen["vehicle_node"], seen["vehicle_target"])
    bound_for = sites.node[sites.of_node[np.where(orders < agent.hold, orders, standing)]]
    distance_m = agent.scenario.router.matrix_m(bound_for, sites.node)
    idle = seen["vehicle_state"] == VehicleState.IDLE
    assert 0 < idle.sum() < len(idle)
    for ring, (radius_m, terms) in enumerate(zip(sites.radii_m, values.terms, strict=True)):
        noticed = agent.fleet.vehicles["first_ring"] <= ring
        assert noticed[
            seen["vehicle_free_in_s"] * seen["speed_mps"] < terms["notice"] * radius_m
        ].all()
        weight = np.where(idle, 1, terms["freeing"] * noticed)
        expected = weight @ (1 - distance_m / radius_m).clip(0)
        assert values.vehicles[ring] == pytest.approx(expected, abs=1e-3)


def test_the_dearer_the_drive_the_less_it_drives():
    def driven_km(price):
        env = make(TOWN, distance_cost_s_per_km=price, **Learned().env_kwargs)
        return play(env, Learned())["rebalancing_km"]

    assert driven_km(0) > driven_km(200) > driven_km(1e6) == 0


def test_a_damaged_network_is_refused(tmp_path):
    stored = json.loads((learned.FOLDER / "agent.json").read_text())
    stored["network"]["layers"].pop()
    (tmp_path / "agent.json").write_text(json.dumps(stored))
    with pytest.raises(AmodError, match=r"agent\.json: it is damaged"):
        load_agent(tmp_path)


def test_the_saved_agent_acts_as_the_model_does(tmp_path, sb3):
    curve, agent = quick(tmp_path), load_agent(tmp_path)
    features = np.random.default_rng(0).uniform(-2, 2, (5, 10)).astype(np.float32)
    expected = sb3.PPO.load(tmp_path / "model.zip").predict(features, deterministic=True)[0]
    assert agent.network.act(features) == pytest.approx(expected, abs=1e-5)
    env = make(TOWN, **agent.env_kwargs)
    costs_s = [play(env, agent, seed)["cost_s"] for seed in range(1000, 1004)]
    assert curve[curve.kept].cost_s.item() == pytest.approx(np.mean(costs_s))


@pytest.mark.usefixtures("sb3")
def test_neither_a_stop_nor_threads_change_the_agent(tmp_path, monkeypatch):
    from amod_gym.learning import trainer

    quick(tmp_path / "whole")
    learn_a_day, days = trainer.learn_a_day, []

    def stop_on_the_third_day(*arguments):
        days.append(learn_a_day(*arguments))
        if len(days) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(trainer, "learn_a_day", stop_on_the_third_day)
    with pytest.raises(KeyboardInterrupt):
        quick(tmp_path / "broken")
    quick(tmp_path / "broken", jobs=2)
    whole, broken = ((tmp_path / name / "agent.json").read_text() for name in ("whole", "broken"))
    assert whole == broken


@pytest.mark.usefixtures("sb3")
def test_an_agent_that_starts_out_idle_learns_to_move(tmp_path, monkeypatch):
    monkeypatch.setitem(value.SHARED, "loss", 1.5)
    curve = quick(tmp_path, episodes=320, num_envs=16, fleet_size=24)
    assert curve.cost_s.iloc[-1] < 0.95 * curve.cost_s.iloc[0]


@pytest.mark.usefixtures("sb3")
def test_the_command_trains_across_made_up_cities(tmp_path, monkeypatch):
    monkeypatch.setattr(cities, "CITIES", 2)
    short = ["--episodes", "4", "--num-envs", "2", "--jobs", "1", "--out", str(tmp_path)]
    result = CliRunner().invoke(app, ["train", "--any-city", *short], catch_exceptions=False)
    assert "4 episodes: cost" in result.output
    assert amod_gym.evaluate([tmp_path], city=TOWN, seeds=1, jobs=1).rebalancing_km.item() > 0
    with pytest.raises(AmodError, match="another training, with any_city="):
        train(tmp_path, action_mode="targets", num_envs=2)
