"""The native batch against Gymnasium's own loop over single environments."""

import copy
import gc
import multiprocessing
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from amod_gym import AmodError
from amod_gym.envs.vector import AMoDVectorEnv

ID = "AMoD-Shenzhen-v0"
SHORT = {"fleet_size": 20, "demand_per_hour": (150,), "decision_period_s": 600}  # 6 steps
MODES = ["hold_count", "hold_fraction", "targets", "zones"]


def native(size=3, **settings):
    return gym.make_vec(ID, size, **{"num_threads": 2} | SHORT | settings)


def looped(size=3, autoreset_mode=AutoresetMode.NEXT_STEP, **settings):
    return gym.make_vec(ID, size, "sync", {"autoreset_mode": autoreset_mode}, **SHORT | settings)


def assert_same(ours, theirs):
    assert data_equivalence(ours, theirs, exact=True), (ours, theirs)


def step_both(ours, theirs, steps):
    theirs.action_space.seed(0)
    for _ in range(steps):
        actions = theirs.action_space.sample()
        result = ours.step(actions)
        assert_same(result, theirs.step(actions))
        assert result[0] in ours.observation_space
    return result


def batch_threads():
    return [thread for thread in threading.enumerate() if thread.name == "amod-batch"]


@pytest.mark.parametrize("autoreset", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("mode", MODES)
def test_members_give_the_single_episodes_across_resets(mode, autoreset):
    settings = {"action_mode": mode, "autoreset_mode": autoreset, "noncompliant_share": 0.3}
    ours, theirs = native(**settings), looped(**settings)
    assert isinstance(ours, AMoDVectorEnv)
    assert ours.metadata["autoreset_mode"] is autoreset
    assert ours.observation_space == theirs.observation_space
    assert ours.action_space == theirs.action_space
    assert_same(ours.reset(seed=7), theirs.reset(seed=7))
    step_both(ours, theirs, 2)
    # From here on, one member ends at another step than the others.
    mask = np.array([False, True, False])
    assert_same(*(envs.reset(options={"reset_mask": mask}) for envs in (ours, theirs)))
    step_both(ours, theirs, 14)


def test_members_that_search_for_routes_do_not_share_their_working_memory():
    ours, theirs = native(4, routing="search"), looped(4)
    assert_same(ours.reset(seed=[3, 1, 4, 1]), theirs.reset(seed=[3, 1, 4, 1]))
    assert step_both(ours, theirs, 6)[2].all()


def test_without_autoreset_an_ended_member_must_be_reset():
    ours, theirs = (make(autoreset_mode=AutoresetMode.DISABLED) for make in (native, looped))
    assert_same(ours.reset(seed=0), theirs.reset(seed=0))
    ended = step_both(ours, theirs, 6)[2]
    with pytest.raises(ResetNeeded, match="reset_mask"):
        ours.step([0, 0, 0])
    assert_same(*(envs.reset(options={"reset_mask": ended}) for envs in (ours, theirs)))
    step_both(ours, theirs, 1)


@pytest.mark.parametrize(
    ("mode", "actions", "message"),
    [
        ("hold_count", [0, 0, 21], "Member 2.*from 0 to 20"),
        ("hold_count", [0, 0.5, 1], "Member 1"),
        ("hold_count", [0, 0], r"shape \(3,\)"),
        ("hold_count", None, "one action for each"),
        ("hold_fraction", [[0], [np.nan], [0]], "Member 1"),
        ("targets", [[0] * 20, [0] * 20, [-1] * 20], "Member 2"),
        ("targets", [[0] * 20, [0] * 19, [0] * 20], "Member 1"),
        ("zones", np.full((3, 32), 1.5), "Member 0"),
    ],
)
def test_a_malformed_action_moves_no_member(mode, actions, message):
    ours, theirs = native(action_mode=mode), looped(action_mode=mode)
    ours.reset(seed=0), theirs.reset(seed=0)
    with pytest.raises(AmodError, match=message):
        ours.step(actions)
    step_both(ours, theirs, 1)


@pytest.mark.parametrize(
    "settings",
    [{"size": 0}, {"num_threads": 0}, {"autoreset_mode": "x"}, {"render_mode": "human"}, {"x": 1}],
)
def test_bad_arguments_are_refused(settings):
    with pytest.raises(AmodError):
        native(**settings)


def test_bad_resets_are_refused():
    envs = native()
    with pytest.raises(ResetNeeded):
        envs.step([0, 0, 0])
    with pytest.raises(ResetNeeded):
        envs.reset(options={"reset_mask": np.array([True, False, True])})
    for arguments in ({"seed": [1, 2]}, {"options": {"x": 1}}, {"options": {"reset_mask": [1]}}):
        with pytest.raises(AmodError):
            envs.reset(**arguments)


def test_results_are_not_overwritten_by_later_steps():
    envs = native()
    envs.reset(seed=0)
    first = envs.step([0, 0, 0])
    kept = copy.deepcopy(first)
    envs.step([5, 5, 5])
    assert_same(first, kept)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_carries_on_alike(clone):
    envs = native(action_mode="zones")
    envs.reset(seed=0)
    envs.step(envs.action_space.sample())
    step_both(clone(envs), envs, 8)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_step():
    envs = native()
    envs.reset(seed=0)
    envs.step([0, 0, 0])
    context = multiprocessing.get_context("fork")
    rewards = context.Queue()
    child = context.Process(target=lambda: rewards.put(envs.step([1, 1, 1])[1]), daemon=True)
    child.start()
    assert_same(rewards.get(timeout=60), envs.step([1, 1, 1])[1])
    child.join()


@pytest.mark.parametrize("closed", [True, False])
def test_threads_end_with_the_batch(closed):
    before = set(batch_threads())
    envs = native(num_threads=3)
    envs.reset(seed=0)
    envs.step([0, 0, 0])
    threads = set(batch_threads()) - before
    assert len(threads) == 2
    if closed:
        envs.close()
    else:
        del envs
        gc.collect()
        for thread in threads:
            thread.join(timeout=10)
    assert not any(thread.is_alive() for thread in threads)


def test_gymnasiums_wrappers_and_frames_work():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(native(2, render_mode="rgb_array"))
    envs.reset(seed=0)
    for _ in range(6):
        info = envs.step([0, 20])[4]
    total_s = info["metrics"]["cost_s"] * info["metrics"]["requests"]
    assert info["episode"]["r"] == pytest.approx(-total_s / 10_000)
    first, second = envs.render()
    assert first.shape[2] == 3
    assert not np.array_equal(first, second)
