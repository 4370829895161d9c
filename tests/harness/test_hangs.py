import time

import pytest

from amod_gym import AmodError, evaluate
from amod_gym.harness import EpisodesFailedError

STUCK = """
    class Stuck:
        def act(self, observation):
            sum(range(10**15))  # no signal and no other thread gets a turn
"""


def test_a_timeout_stops_one_episode_and_the_others_go_on(town, write_module):
    policies = {"stuck": f"{write_module(STUCK)}:Stuck", "cvr": "cvr"}
    with pytest.raises(EpisodesFailedError, match=r"stuck failed on seed 4: .* of 2 s") as raised:
        evaluate(policies, city=town, seeds=[4], jobs=1, episode_timeout_s=2)
    assert raised.value.episodes.equals(evaluate("cvr", city=town, seeds=[4]))


def test_a_policy_that_is_never_made_is_stopped_too(town):
    class Unborn:
        def __init__(self):
            time.sleep(600)

    with pytest.raises(AmodError, match="Cannot make the policy Unborn: it was stopped"):
        evaluate(Unborn, city=town, episode_timeout_s=0.1)


def test_a_long_silence_names_the_policy_and_the_seed(town, monkeypatch, capsys):
    class Slow:
        def act(self, observation):
            time.sleep(0.3)
            return 0

    monkeypatch.setattr("amod_gym.harness.loading.watchdog.SILENCE_S", 0.05)
    evaluate(Slow, city=town, seeds=[7], decision_period_s=3600)
    assert "Slow is still playing seed 7 after 0.05 s" in capsys.readouterr().err
