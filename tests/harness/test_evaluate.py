import random
import threading

import numpy as np
import pandas as pd
import pytest
from towns import make, play

from amod_gym import AmodError, Policy, evaluate
from amod_gym.envs.reward import GridlockWarning
from amod_gym.harness import EpisodesFailedError
from amod_gym.harness.running.executors import open_executor
from amod_gym.harness.running.plan import make_plan
from amod_policies import CVRPI, LP, CVRAlpha, DoNothing

FRAGILE = """
    import os
    from amod_gym import Policy
    from amod_gym.harness.guarding.seeds import policy_seed

    class Fragile(Policy):
        def reset(self, env, seed=None):
            print("noise on standard output")
            if seed == policy_seed(1):
                os._exit(9)
            if seed == policy_seed(2):
                raise SystemExit("enough")

        def act(self, observation):
            return 0
"""


class Untidy:
    """No subclass, which draws from global generators and keeps state between episodes."""

    steps = 0

    def act(self, observation):
        self.steps += 1
        return (self.steps + random.randrange(3) + np.random.randint(3)) % 10  # noqa: NPY002


def test_rows_are_what_the_plain_loop_gives(town):
    policies = {"lp": LP(), "cvr-pi:y_ref=20": CVRPI(y_ref=20), "do-nothing": DoNothing()}
    table = evaluate(policies.keys(), city=town, seeds=[7, 3], jobs=1, sweep={"fleet_size": [4, 9]})
    order = [(size, name, seed) for size in (4, 9) for name in policies for seed in (7, 3)]
    for row, (size, name, seed) in zip(table.to_dict("records"), order, strict=True):
        policy = policies[name]
        metrics = play(make(town, fleet_size=size, **policy.env_kwargs), policy, seed)
        named = {"policy": name, "seed": seed, "fleet_size": size}
        assert row == named | metrics | {"gridlock": False, "clairvoyant": False}


def test_results_do_not_depend_on_jobs_or_on_other_episodes(town):
    policies = ["cvr", "cvr-graph", "cvr-alpha", "cvr-pi", "lp", "do-nothing", Untidy()]
    state = random.getstate()
    alone = evaluate(policies, city=town, seeds=3, jobs=1)
    assert random.getstate() == state
    assert alone.equals(evaluate(policies, city=town, seeds=3, jobs=2))
    last = evaluate(policies[::-1], city=town, seeds=[2], jobs=1)[::-1]
    assert np.array_equal(last, alone[alone["seed"] == 2])


def test_a_worker_that_dies_costs_only_its_episode(town, write_module):
    fragile = f"{write_module(FRAGILE)}:Fragile"
    with pytest.raises(EpisodesFailedError) as raised:
        evaluate([fragile, "cvr"], city=town, seeds=4, jobs=1, episode_timeout_s=600)
    assert f"{fragile} failed on seed 1: its process died (exit status 9)" in str(raised.value)
    assert f"{fragile} failed on seed 2: SystemExit: enough" in str(raised.value)
    assert raised.value.episodes["seed"].tolist() == [0, 3, 0, 1, 2, 3]


def test_the_parent_steps_our_policies_before_any_worker_is_given_a_task(town, monkeypatch):
    class Users(Policy):
        def act(self, observation):
            acted.append("users")

    acted = []
    monkeypatch.setattr(LP, "act", lambda *_: acted.append("ours"))
    monkeypatch.setattr(
        "amod_gym.harness.running.executors._Pool._play", lambda *_: acted.append("task")
    )
    plan = make_plan([Users, "lp"], None, town, 1, {})
    with open_executor(plan.runner, 2, None, 2) as run:
        list(run(plan.tasks()))
    assert acted[0] == "ours"
    assert sorted(acted[1:]) == ["ours", "task"]  # it plays one of ours, and none of a user's


def test_a_notebooks_class_still_sees_the_notebooks_variables(town):
    notebook = {"__name__": "__main__"}
    exec("class Mine:\n  def act(self, observation): return HOLD", notebook)
    distances_km = []
    for notebook["HOLD"] in (0, 10):
        table = evaluate(notebook["Mine"], city=town, seeds=1, jobs=1)
        distances_km += table["rebalancing_km"].tolist()
    assert distances_km[0] > distances_km[1] == 0


def test_labels(town):
    policies = [CVRAlpha(0.25), CVRAlpha(), CVRAlpha(), DoNothing]
    labels = evaluate(policies, city=town, seeds=1, jobs=1)["policy"].tolist()
    assert labels == ["CVRAlpha(alpha=0.25)", "CVRAlpha", "CVRAlpha #2", "DoNothing"]
    assert evaluate({"a\x1b[2J": "cvr"}, city=town, seeds=1)["policy"][0] == r"a\x1b[2J"


def test_gridlock_is_warned_of_once(town):
    with pytest.warns(GridlockWarning, match="ended 2 of") as caught:
        table = evaluate("cvr", city=town, seeds=2, jobs=1, fleet_size=300)
    assert len(caught) == 1
    assert table["gridlock"].all()


def test_a_policy_that_cannot_be_copied_is_refused(town):
    policy = Untidy()
    policy.lock = threading.Lock()
    with pytest.raises(AmodError, match="Pass its class"):
        evaluate(policy, city=town)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": []}, "at least one policy"),
        ({"policies": [3]}, "needs a method act"),
        ({"seeds": [1, 1]}, "given twice"),
        ({"seeds": 2.5}, "seeds must be"),
        ({"seeds": [-1]}, "seeds must be"),
        ({"fleet_size": [5, 9]}, "sweep="),
        ({"sweep": ["fleet_size"]}, "A sweep is a dict"),
        ({"sweep": {"fleet_size": 5}}, "list of values"),
        ({"sweep": {"fleet_size": [5]}, "fleet_size": 5}, "both set and swept"),
        ({"rank_by": "cost"}, "Did you mean 'cost_s'"),
    ],
)
def test_bad_arguments_are_refused(town, arguments, message):
    with pytest.raises(AmodError, match=message):
        evaluate(city=town, **arguments)


def test_a_trained_model_is_ranked_as_it_acts(town, desk):
    sb3 = pytest.importorskip("stable_baselines3")
    model = sb3.PPO("MlpPolicy", make(town), seed=3, n_steps=64)
    model.save(desk / "model.zip")

    class Wrapped(Policy):
        def __init__(self):
            self.model = model

        def act(self, observation):
            return self.model.predict(observation, deterministic=True)[0]

    table = evaluate(["model.zip", Wrapped()], city=town, seeds=1, jobs=1).set_index("policy")
    expected = pd.Series(play(make(town), Wrapped()))
    assert (table[expected.index] == expected).all(axis=None)
