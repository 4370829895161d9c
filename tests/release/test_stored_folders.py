"""What the first release stored opens whole, and goes on."""

import json
import re
import shutil

import pandas as pd
import pytest
from release.make_stored import STORED
from stable_baselines3 import PPO

import amod_gym
from amod_gym.city import load_city, save_city
from amod_gym.harness import rank
from amod_gym.harness.training import train

POLICIES = ["cvr", "lp", "./agent"]

pytestmark = pytest.mark.filterwarnings("ignore:.* came before the metrics")


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def assert_as_released(episodes):
    released = pd.read_csv(STORED / "finished" / "episodes.csv")
    pd.testing.assert_frame_equal(episodes[released.columns], released, check_dtype=False)


def test_the_city_is_the_one_that_its_results_name():
    record = json.loads((STORED / "finished" / "run.json").read_text())
    city = load_city("city")
    save_city(city, "again")
    assert city.fingerprint == load_city("again").fingerprint == record["city"]["fingerprint"]
    assert list(city.notes) == json.loads((STORED / "city" / "city.json").read_text())["notes"]


def test_the_city_and_the_agent_give_the_released_results():
    assert_as_released(amod_gym.evaluate(POLICIES, city="city", seeds=2, jobs=1))


@pytest.mark.parametrize("folder", ["finished", "half-finished"])
def test_a_run_goes_on_and_keeps_what_it_had(folder, tmp_path):
    journal = tmp_path / "stored" / folder / "episodes.jsonl"
    before = journal.read_text()
    amod_gym.evaluate(POLICIES, city="city", seeds=2, jobs=1, out=folder)
    assert_as_released(pd.read_csv(journal.with_name("episodes.csv")))
    assert journal.read_text().startswith(before)
    assert len(journal.read_text().splitlines()) == 6
    assert journal.with_name("report.html").is_file()


def test_training_goes_on():
    before = pd.read_csv("agent/curve.csv").drop(columns="kept")
    curve = train("agent", city="city", num_envs=4, zone_count=6, episodes=12)
    assert curve["episodes"].iloc[-1] == 12
    pd.testing.assert_frame_equal(curve[before.columns][: len(before)], before, check_dtype=False)


def test_stable_baselines_opens_the_stored_model():
    model = PPO.load("agent/model.zip", device="cpu")
    assert type(model.policy.features_extractor).__name__ == "Normalise"


def test_what_a_folder_predates_is_a_default_or_blank_until_it_is_ranked_by(tmp_path):
    """The folder is made older than it is: it loses a setting, and one episode loses a metric."""
    record, journal = (tmp_path / "stored/finished" / n for n in ("run.json", "episodes.jsonl"))
    record.write_text(record.read_text().replace('"match_retry_s": 10,', ""))
    journal.write_text(re.sub(r'"active_idle_km":[^,]*,', "", journal.read_text(), count=1))
    run = {"city": "city", "seeds": 2, "jobs": 1, "out": "finished"}

    episodes = amod_gym.evaluate(POLICIES, **run)
    assert episodes["active_idle_km"].isna().tolist() == [True] + [False] * 5
    cvr = rank(episodes, "active_idle_km").set_index("policy").loc["cvr"]
    assert cvr[["rank", "active_idle_km", "gap"]].isna().all()

    assert_as_released(amod_gym.evaluate(POLICIES, rank_by="active_idle_km", **run))
    assert len(journal.read_text().splitlines()) == 7
