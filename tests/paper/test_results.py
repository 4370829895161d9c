"""Whole episodes on the Shenzhen ids: results that must not move, and the paper's findings."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from towns import play, random_town

import amod_gym
from amod_policies import CVR, CVRPI, LP, CVRAlpha, CVRGraph, DoNothing

PINNED = json.loads((Path(__file__).parent / "pinned.json").read_text(encoding="utf-8"))
SHENZHEN_IDS = ["AMoD-Shenzhen-v0", "AMoD-ShenzhenRoads-v0"]


class Eastward(amod_gym.Policy):
    env_kwargs = {"action_mode": "zones", "decision_period_s": 300}  # noqa: RUF012

    def act(self, observation):
        return np.linspace(-0.3, 0.3, 32, dtype=np.float32)


POLICIES = [CVR, CVRGraph, CVRAlpha, CVRPI, LP, DoNothing, Eastward]


@pytest.fixture
def env_id(request):
    if request.param == "AMoD-ShenzhenRoads-v0":
        request.getfixturevalue("real_roads")
    return request.param


def seed_0(env_id, policy):
    city = {"city": random_town(0, one_way=True)} if env_id == "AMoD-v0" else {}
    return play(gym.make(env_id, **city, **policy.env_kwargs), policy, seed=0)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("env_id", [*SHENZHEN_IDS, "AMoD-v0"], indirect=True)
def test_an_id_keeps_its_results(env_id, policy):
    """Unless it corrects an error, a change that fails here needs a new version of the id."""
    metrics, pinned = seed_0(env_id, policy()), PINNED[env_id][policy.__name__]
    assert {name: metrics[name] for name in pinned} == pytest.approx(pinned, rel=1e-6)


@pytest.mark.parametrize("env_id", SHENZHEN_IDS, indirect=True)
def test_the_papers_ranking_holds(env_id):
    policies = ["cvr", "cvr-graph", "cvr-pi", "lp", "do-nothing"]
    episodes = amod_gym.evaluate(policies, env_id, seeds=30, jobs=1)
    means = episodes.groupby("policy").mean(numeric_only=True)
    order = list(means["mean_system_time_s"].sort_values().index)
    assert sorted(order[:2]) + order[2:] == policies
    assert means["completion_rate"]["cvr"] >= means["completion_rate"]["do-nothing"] + 0.05


@pytest.mark.parametrize("env_id", SHENZHEN_IDS, indirect=True)
def test_distance_falls_as_alpha_rises(env_id):
    episodes = [seed_0(env_id, CVRAlpha(alpha)) for alpha in np.linspace(0, 1, 6)]
    for distance in ("rebalancing_km", "active_idle_km"):
        assert (np.diff([metrics[distance] for metrics in episodes]) < 0).all()
