"""Trainings of a few seconds, on a small town."""

import zipfile

import numpy as np
import pytest
from filelock import FileLock
from towns import make, play, random_town
from typer.testing import CliRunner

import amod_gym
from amod_gym import AmodError
from amod_gym.city.folder import save_city
from amod_gym.cli.main import app
from amod_gym.learning import load_agent, train
from amod_gym.learning.curve import Point, best_point
from amod_gym.learning.recipes import RECIPES

sb3 = pytest.importorskip("stable_baselines3")

from amod_gym.learning import SB3VecEnv, folder, trainer  # noqa: E402
from amod_gym.learning.training_env import TrainingEnv  # noqa: E402

TOWN = random_town(0)
EVERY_RECIPE = [
    (algo, mode) for algo, modes in RECIPES.items() for mode in modes if mode != "targets"
]


@pytest.fixture
def _no_charts(monkeypatch):
    monkeypatch.setattr(folder.Folder, "save_curve", lambda *_: None)


def quick(out, algo="ppo", **options):
    defaults = {"city": TOWN, "episodes": 8, "num_envs": 2, "jobs": 1, "decision_period_s": 900}
    return train(out, algo, **defaults | options)


def stored_agent(path):
    with zipfile.ZipFile(path) as archive:
        return archive.read("agent.json")


@pytest.mark.usefixtures("_no_charts")
@pytest.mark.parametrize(("algo", "mode"), EVERY_RECIPE)
def test_the_saved_agent_acts_as_the_model_does(tmp_path, algo, mode):
    curve = quick(tmp_path, algo, action_mode=mode)
    model = getattr(sb3, algo.upper()).load(tmp_path / "model.zip")
    agent, zipped = load_agent(tmp_path), load_agent(tmp_path / "model.zip")
    env = make(TOWN, **agent.env_kwargs)
    env.observation_space.seed(0)
    for observation in (env.observation_space.sample() for _ in range(20)):
        choice = model.predict(observation[:14], deterministic=True)[0]
        expected = agent.network.decoder.action(observation, choice)
        assert agent.act(observation) == pytest.approx(expected, abs=1e-5)
        assert np.array_equal(agent.act(observation), zipped.act(observation))
        assert agent.act(observation) in env.action_space
    costs_s = [play(env, agent, seed)["cost_s"] for seed in (1000, 1001)]
    assert curve[curve.kept].cost_s.item() == pytest.approx(np.mean(costs_s))


@pytest.mark.usefixtures("_no_charts")
@pytest.mark.parametrize("algo", RECIPES)
def test_a_resumed_training_ends_exactly_as_an_unbroken_one(tmp_path, monkeypatch, algo):
    monkeypatch.setattr("amod_gym.learning.models.REPLAY_STEPS", 20)  # so that it wraps
    whole = quick(tmp_path / "whole", algo, episodes=10)
    learn_a_day, days = trainer.learn_a_day, []

    def stop_on_the_fourth_day(*arguments):
        days.append(learn_a_day(*arguments))
        if len(days) == 4:
            raise KeyboardInterrupt

    monkeypatch.setattr(trainer, "learn_a_day", stop_on_the_fourth_day)
    with pytest.raises(KeyboardInterrupt):
        quick(tmp_path / "broken", algo, episodes=10)
    before = stored_agent(tmp_path / "broken/checkpoint.zip")
    assert quick(tmp_path / "broken", algo, episodes=10).equals(whole)
    assert len(days) == 6  # only the fourth was played twice
    after = stored_agent(tmp_path / "broken/checkpoint.zip")
    assert after == stored_agent(tmp_path / "whole/checkpoint.zip") != before


@pytest.mark.usefixtures("_no_charts")
def test_an_agent_learns_to_hold_where_driving_is_dear(tmp_path):
    curve = quick(tmp_path, episodes=80, num_envs=8, distance_cost_s_per_km=3000)
    assert curve.cost_s.iloc[-1] < curve.cost_s.iloc[0] * 0.75


@pytest.mark.parametrize("replays", [False, True])
def test_members_that_act_as_their_rival_does_earn_nothing(replays):
    env = TrainingEnv(SB3VecEnv("AMoD-v0", 3, city=TOWN, decision_period_s=900), replays=replays)
    env.reset()
    assert env.step(np.array([0, 0, 0]))[1] == pytest.approx([0, 0, 0], abs=1e-6)
    first, second, other = env.step(np.array([0, 0, 5]))[1]
    assert first == second != other
    assert (first if replays else first + second + other) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("replays", [False, True])
def test_a_rebate_rewards_as_a_lower_price_of_distance_would(replays):
    def leads(price, rebate):
        settings = {"city": TOWN, "decision_period_s": 900, "distance_cost_s_per_km": price}
        env = TrainingEnv(
            SB3VecEnv("AMoD-v0", 3, **settings), replays=replays, distance_rebate=rebate
        )
        env.reset()
        rewards = np.array([env.step(np.array([0, 2, 5]))[1] for _ in range(env.day_steps)])
        return rewards / np.abs(rewards).max()

    assert leads(400, 0.75) == pytest.approx(leads(100, 0), abs=1e-4)
    assert leads(400, 0) != pytest.approx(leads(100, 0), abs=1e-2)


def test_a_sure_gain_is_kept_before_a_larger_one_that_may_be_luck():
    untrained, lucky = Point(0, 0, 190, -10, 0), Point(8, 96, 199, -1, 1.5)
    sure = Point(16, 192, 199.5, -0.5, 0.2)
    assert best_point([untrained]) is untrained
    assert best_point([untrained, lucky, sure]) is sure


def test_the_command_trains_an_agent_that_can_be_ranked(tmp_path):
    save_city(TOWN, tmp_path / "town")
    out = tmp_path / "agent"
    place = ["--city", str(tmp_path / "town"), "--out", str(out)]
    short = ["--episodes", "3", "--num-envs", "2", "--set", "fleet_size=12", "zone_count=4"]
    result = CliRunner().invoke(app, ["train", *place, *short], catch_exceptions=False)
    assert "4 episodes: cost" in result.output
    assert f"--policies cvr {out} --set fleet_size=12\n" in result.output
    assert (out / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert (out / "curve.csv").read_text().startswith("episodes,steps,cost_s,")
    needed = {"action_mode": "zones", "decision_period_s": 300, "zone_count": 4}
    assert load_agent(out).env_kwargs == needed
    ranked = amod_gym.evaluate(["cvr", out], city=random_town(1), seeds=2, jobs=1, fleet_size=7)
    assert ranked.groupby("seed").requests.nunique().tolist() == [1, 1]


@pytest.mark.usefixtures("_no_charts")
def test_a_folder_is_never_taken_from_another_training(tmp_path):
    quick(tmp_path, episodes=2)
    before = {file: file.read_bytes() for file in tmp_path.glob("[!.]*")}
    for change in ({"seed": 1}, {"fleet_size": 5}, {"algo": "sac"}, {"city": random_town(1)}):
        with pytest.raises(AmodError, match=f"another training, with {next(iter(change))}="):
            quick(tmp_path, **change)
    with FileLock(tmp_path / ".lock"), pytest.raises(AmodError, match="Another run"):
        quick(tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.glob("[!.]*")} == before
    assert quick(tmp_path, episodes=4).episodes.tolist() == [0, 2, 4]

    (tmp_path / "checkpoint.zip").write_bytes(b"PK")
    with pytest.raises(AmodError, match=r"checkpoint\.zip: it is damaged"):
        quick(tmp_path)
    (tmp_path / "checkpoint.zip").unlink()
    with pytest.raises(AmodError, match=r"holds agent\.json, but no checkpoint"):
        quick(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algo": "pop"}, "Did you mean 'ppo'"),
        ({"algo": "dqn", "action_mode": "zones"}, "dqn trains action_mode=hold_count"),
        ({"algo": "sac", "action_mode": "targets"}, "not targets"),
        ({"any_city": True}, "makes up its own cities"),
        ({"action_mode": "targets", "demand_per_hour": 0}, "no request"),
        ({"episodes": 0}, "episodes must be"),
        ({"num_envs": 1}, "from 2"),
        ({"seed": -1}, "seed must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"fleet": 3}, "fleet_size"),
        ({"demand_per_hour": 0}, "no request"),
    ],
)
def test_bad_choices_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(AmodError, match=message):
        quick(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
