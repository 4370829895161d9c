"""Stored agents, and the one that comes with the package. None of this needs PyTorch."""

import json
import math
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from towns import make, play, random_town

import amod_gym
from amod_gym import AmodError
from amod_gym.learning import load_agent, train
from amod_policies import LearnedV0


def by_hand():
    """Two layers that give the weights 0.1 and tanh(2 × CLOCK − 1), for each zone's IDLE."""
    hidden = {"weight": [[1] + [0] * 13], "bias": [0]}
    last = {"weight": [[0], [1]] + [[0]] * 8, "bias": [0.1] + [0] * 9}
    network = {
        "city_scale": {"mean": [0.5] * 14, "spread": [0.5] * 14},
        "layers": [hidden, last],
        "output": "clip",
        "zone_scale": {"mean": [0.2] * 9, "spread": [0.4] * 9},
    }
    settings = {"action_mode": "zones"}
    return {"format": "amod-gym agent", "version": 1, "settings": settings, "network": network}


def test_a_version_1_agent_acts_as_worked_by_hand(tmp_path):
    (tmp_path / "agent.json").write_text(json.dumps(by_hand()))
    observation = np.zeros(14 + 3 * 9, np.float32)
    observation[[0, 14, 23, 32]] = 1, 0, 0.4, 1
    expected = [0.1 - math.tanh(1) / 2, 0.1 + math.tanh(1) / 2, 1]
    assert load_agent(tmp_path).act(observation) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda agent: agent.update(version=3), "newer amod-gym"),
        (lambda agent: agent.update(format="other"), "no amod-gym agent"),
        (lambda agent: agent.pop("network"), "damaged"),
        (lambda agent: agent["settings"].update(action_mode="hold_fraction"), "does not fit"),
        (lambda agent: agent["settings"].update(zone_count=0), "zone_count must be"),
        (lambda agent: agent["network"]["layers"].reverse(), "shape"),
        (lambda agent: agent["network"]["layers"][0].update(bias=[math.nan]), "finite"),
        (lambda agent: agent["network"]["city_scale"].update(spread=[0] * 14), "spread"),
    ],
)
def test_a_damaged_or_newer_agent_is_refused(tmp_path, damage, message):
    damage(stored := by_hand())
    (tmp_path / "agent.json").write_text(json.dumps(stored))
    with pytest.raises(AmodError, match=rf"agent\.json: .*{message}"):
        load_agent(tmp_path)


def test_what_is_no_agent_is_refused(tmp_path):
    with pytest.raises(AmodError, match="no trained agent"):
        load_agent(tmp_path)
    (tmp_path / "model.zip").write_text("not a zip file")
    with pytest.raises(AmodError, match="damaged"):
        load_agent(tmp_path / "model.zip")


def test_without_the_extra_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    zipfile.ZipFile(tmp_path / "model.zip", "w").close()
    for needs_it in (lambda: train(tmp_path), lambda: load_agent(tmp_path / "model.zip")):
        with pytest.raises(AmodError, match=r'pip install "\.\[rl\]"'):
            needs_it()


def test_learned_v0_runs_without_torch():
    code = (
        "import sys; sys.modules['torch'] = None; import numpy, amod_policies;"
        "print(amod_policies.LearnedV0().act(numpy.zeros(14 + 5 * 9)).shape)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "(5,)\n"


def test_learned_v0_beats_coverage_control_on_every_day():
    episodes = amod_gym.evaluate(["cvr", "learned-v0"], seeds=3, jobs=1)
    cost_s = episodes.pivot(index="seed", columns="policy", values="cost_s")
    assert (cost_s["learned-v0"] < 0.95 * cost_s["cvr"]).all()


def test_learned_v0_runs_on_another_city_with_other_zones():
    policy = LearnedV0()
    env = make(random_town(0, one_way=True), zone_count=5, coverage="graph", **policy.env_kwargs)
    assert play(env, policy)["rebalancing_km"] > 0
