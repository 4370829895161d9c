import time
from contextlib import ExitStack

import numpy as np
import pytest
from filelock import FileLock

from amod_gym import AmodError, evaluate
from amod_gym.api.compiled import shared_table
from amod_gym.harness import EpisodesFailedError

STUCK = """
    class Stuck:
        def act(self, observation):
            sum(range(10**15))  # no signal and no other thread gets a turn
"""
COLD = """
    import time
    import numba, numba.extending, numpy as np
    from amod_gym.api.compiled import shared_table

    def slow_to_compile():
        pass

    @numba.extending.overload(slow_to_compile)
    def _():
        time.sleep(0.6)
        return lambda: 0

    class Cold:
        def act(self, observation):
            shared_table("slow", (time.time(),), lambda: np.zeros(time.sleep(0.6) or 1))
            return numba.njit(lambda: slow_to_compile())()
"""


def test_a_timeout_stops_one_episode_and_the_others_go_on(town, write_module):
    """Nor is an episode stopped for the time that a cold cache takes."""
    policies = {"cvr": f"{write_module(COLD)}:Cold", "stuck": f"{write_module(STUCK)}:Stuck"}
    run = {"city": town, "seeds": [4], "decision_period_s": 3600}
    with pytest.raises(EpisodesFailedError, match=r"stuck failed on seed 4: .* of 0.5 s") as raised:
        evaluate(policies, jobs=1, episode_timeout_s=0.5, **run)
    assert raised.value.episodes.equals(evaluate("cvr", **run))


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

    evaluate("cvr", city=town, seeds=1)
    monkeypatch.setattr("amod_gym.harness.loading.watchdog.SILENCE_S", 0.05)
    evaluate(Slow, city=town, seeds=[7], decision_period_s=3600)
    assert "Slow is still playing seed 7 after 0.05 s" in capsys.readouterr().err


def test_filling_a_cold_cache_is_no_silence(town, write_module, monkeypatch, capsys):
    evaluate("cvr", city=town, seeds=1)
    monkeypatch.setattr("amod_gym.harness.loading.watchdog.SILENCE_S", 0.4)
    evaluate(f"{write_module(COLD)}:Cold", city=town, seeds=1, decision_period_s=3600)
    assert "still playing" not in capsys.readouterr().err


def test_a_suspended_process_that_holds_the_caches_locks_stops_nobody(tmp_path, monkeypatch):
    monkeypatch.setenv("AMOD_GYM_CACHE", str(tmp_path))
    monkeypatch.setattr("amod_gym.base.table_cache.LOCK_WAIT_S", 0.05)
    with ExitStack() as held:
        for digit in "0123456789abcdef":
            held.enter_context(FileLock(tmp_path / "tables" / f"{digit}.lock"))
        table = shared_table("held", (str(tmp_path),), lambda: np.arange(2**18))
    assert table[-1] == 2**18 - 1
    assert len(list(tmp_path.glob("tables/held-*"))) == 1
