import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, TimeAwareObservation, TimeLimit
from towns import make, play

from amod_gym import AmodError, Policy, evaluate
from amod_gym.harness import EpisodesFailedError, RankingWarning, rank
from amod_policies import CVR, LP

pytestmark = pytest.mark.usefixtures("no_report")


class LongestWait(gym.Wrapper):
    def step(self, action):
        *rest, info = super().step(action)
        if "metrics" in info:
            info["metrics"]["longest_s"] = self.unwrapped.request_table()["wait_s"].max()
        return *rest, info


class ByTheClock(Policy):
    def __init__(self):
        self.env_wrappers = (lambda env: TimeAwareObservation(TimeLimit(env, 10**6)),)

    def act(self, observation):
        return int(observation[-1]) % 11


def register(monkeypatch, town, **more):
    spec = gym.envs.registration.EnvSpec("Mine-v0", gym.spec("AMoD-v0").entry_point, **more)
    spec.kwargs["city"] = town
    monkeypatch.setitem(gym.registry, spec.id, spec)
    return spec.id


def test_an_added_metric_is_stored_and_can_be_ranked_by(town, desk, played):
    expected = [play(LongestWait(make(town)), CVR(), seed)["longest_s"] for seed in (0, 1)]
    for _ in range(2):
        run = {"city": town, "seeds": 2, "jobs": 1, "out": "results", "rank_by": "longest_s"}
        episodes = evaluate(["cvr"], wrappers=[LongestWait], **run)
        assert episodes["longest_s"].tolist() == expected
    assert len(played) == 2
    assert rank(episodes, "longest_s")["longest_s"].item() == pytest.approx(np.mean(expected))


def test_a_policy_brings_its_own_wrappers_or_is_given_them_by_label(town):
    class Bare(Policy):
        act = ByTheClock.act

    (wrapper,) = ByTheClock().env_wrappers
    episodes = evaluate(
        [ByTheClock, Bare, "cvr"], city=town, seeds=1, jobs=1, wrappers={"Bare": [wrapper]}
    )
    wrapped, plain = play(wrapper(make(town)), ByTheClock()), play(make(town), CVR())
    assert episodes["cost_s"].tolist() == [wrapped["cost_s"]] * 2 + [plain["cost_s"]]
    with pytest.raises(AmodError, match="Did you mean 'cvr'"):
        evaluate("cvr", city=town, wrappers={"cvrr": [wrapper]})


def test_a_shipped_policy_keeps_the_observation_that_it_was_made_for(town):
    with pytest.warns(RankingWarning, match="lp is made for .* without .*FlattenObservation"):
        episodes = evaluate("lp", city=town, seeds=1, wrappers=[FlattenObservation, LongestWait])
    expected = play(LongestWait(make(town, **LP.env_kwargs)), LP())
    assert episodes[list(expected)].to_dict("records") == [expected]


def test_only_whole_days_are_scored(town, monkeypatch):
    with pytest.warns(UserWarning, match="max_episode_steps=10. A ranking plays whole days"):
        episodes = evaluate("cvr", register(monkeypatch, town, max_episode_steps=10), seeds=1)
    assert episodes.equals(evaluate("cvr", city=town, seeds=1))
    with pytest.raises(EpisodesFailedError, match="A wrapper ended the episode before the day"):
        evaluate("cvr", city=town, seeds=1, wrappers=[lambda env: TimeLimit(env, 10)])


def test_a_metric_that_cannot_be_a_column_is_named(town):
    class Muddled(gym.Wrapper):
        def step(self, action):
            *rest, info = super().step(action)
            info.get("metrics", {}).update(seed=5, note="text")
            return *rest, info

    with pytest.warns(RankingWarning) as caught:
        episodes = evaluate("cvr", city=town, seeds=1, wrappers=[Muddled])
    assert len(caught) == 2
    assert episodes.equals(evaluate("cvr", city=town, seeds=1))


def test_a_wrapper_brings_no_scoring(town):
    class Kind(gym.Wrapper):
        def step(self, action):
            *rest, info = super().step(action)
            if "metrics" in info:
                info["metrics"]["cost_s"] = 0.0
                del info["metrics"]["mean_wait_s"]
            return *rest, info

    class Early(gym.Wrapper):
        def step(self, action):
            return *super().step(action)[:2], True, False, {"metrics": {"cost_s": 0.0}}

    with pytest.warns(RankingWarning, match="changes the metric 'cost_s', which is kept"):
        episodes = evaluate("cvr", city=town, seeds=1, wrappers=[Kind])
    assert episodes.equals(evaluate("cvr", city=town, seeds=1))
    with pytest.raises(EpisodesFailedError, match="before the day was over"):
        evaluate("cvr", city=town, seeds=1, wrappers=[Early])


def test_a_wrapper_that_overwrites_the_space_inside_it_spoils_nothing(town):
    class History(gym.ObservationWrapper):
        """As RL Zoo's HistoryWrapper does."""

        def __init__(self, env):
            env.observation_space = gym.spaces.Box(0, 1, (2 * env.observation_space.shape[0],))
            super().__init__(env)

        def observation(self, observation):
            return np.tile(observation, 2)

    class Checking(CVR):
        def reset(self, env, seed=None):
            self.space = env.observation_space

        def act(self, observation):
            assert observation.shape == self.space.shape
            return 0

    policies = {"a": Checking, "b": Checking, "c": "cvr"}
    with pytest.warns(RankingWarning, match="c is made for the plain observation"):
        episodes = evaluate(
            policies, city=town, seeds=2, jobs=1, wrappers={"a": [History], "c": [History]}
        )
    assert episodes["cost_s"].nunique() == 2
