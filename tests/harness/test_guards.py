"""A ranked policy cannot change the world or see the future, by any route that we know of."""

import copy
import pickle
import random
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from towns import make, play

from amod_gym import Policy, evaluate
from amod_gym.api import coming_requests
from amod_gym.city import Trips, load_city
from amod_gym.city.folder import save_city
from amod_gym.envs.env import AMoDEnv
from amod_gym.harness import RankingWarning, rank
from amod_policies import CVR

pytestmark = pytest.mark.filterwarnings("ignore::amod_gym.harness.RankingWarning")

DAY, DAY_S = {"decision_period_s": 300}, 86_400
WINDOW = {"replay": True, "replay_from": "1970-01-02 00:00", "replay_until": "1970-01-02 01:00"}


def to_the_end(env, seed=...):
    if seed is not ...:
        env.reset(seed=seed)
    while not env.step(0)[2]:
        pass
    return env.unwrapped.request_table()["issued_s"]


def first_of_a_batch(env):
    envs = gym.make_vec(env.spec, 2, vectorization_mode="sync")
    envs.reset(seed=0)
    return envs.envs[0].unwrapped.sim.requests["issued_s"]


def in_a_thread(*call):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(*call).result()


def city_trips_s(city):
    return city.trips.time_s[city.trips.time_s >= DAY_S] - DAY_S


ROUTES = {
    "the arrays": lambda env, seed: env.unwrapped.sim.requests["issued_s"],
    "the public door": lambda env, seed: coming_requests(env).time_s,
    "a deep copy": lambda env, seed: to_the_end(copy.deepcopy(env)),
    "a copy": lambda env, seed: to_the_end(copy.copy(env.unwrapped)),
    "a pickle": lambda env, seed: to_the_end(pickle.loads(pickle.dumps(env))),
    "a pickle's pickle": lambda env, seed: to_the_end(
        pickle.loads(pickle.dumps(copy.deepcopy(env)))
    ),
    "a fork": lambda env, seed: to_the_end(env.unwrapped.fork(0)),
    "playing it": lambda env, seed: to_the_end(env),
    "resetting it": lambda env, seed: to_the_end(env, 0),
    "resetting a copy": lambda env, seed: to_the_end(copy.deepcopy(env), 0),
    "resetting a fork": lambda env, seed: to_the_end(env.unwrapped.fork(), 0),
    "its seed": lambda env, seed: to_the_end(gym.make(env.spec), seed),
    "its generator": lambda env, seed: to_the_end(gym.make(env.spec), abs(env.np_random_seed)),
    "the day's seed, by chance": lambda env, seed: to_the_end(gym.make(env.spec), 0),
    "a thread": lambda env, seed: in_a_thread(to_the_end, gym.make(env.spec), 0),
    "a batch of days": lambda env, seed: first_of_a_batch(env),
    "its settings": lambda env, seed: to_the_end(
        make(env.unwrapped.scenario.city, **asdict(env.unwrapped.settings)), seed
    ),
}
REPLAY_ROUTES = {
    "the city": lambda env, seed: city_trips_s(env.unwrapped.city),
    "a fork's city": lambda env, seed: city_trips_s(env.unwrapped.fork(0).scenario.city),
    "a pickled city": lambda env, seed: city_trips_s(
        pickle.loads(pickle.dumps(env.unwrapped.scenario)).city
    ),
}


@pytest.fixture(scope="module")
def recorded(town):
    """The town, with an hour of trips on each of two days."""
    rng = np.random.default_rng(0)
    time_s = np.sort(rng.integers(3600, size=240) + np.repeat([0, DAY_S], 120))
    origin = rng.integers(60, size=240)
    return replace(town, trips=Trips(time_s, origin, (origin + 7) % 60))


def doing(deed, at_step=2, **attributes):
    """Return coverage control that also does something, and the list of what that returned."""
    found = []

    class Doer(CVR):
        def reset(self, env, seed=None):
            super().reset(env, seed)
            self.env, self.seed, self.steps = env, seed, 0

        def act(self, observation):
            if self.steps == at_step:
                found.append(deed(self.env, self.seed))
            self.steps += 1
            return 0

    return type("Doer", (Doer,), attributes), found


def true_day(city, **settings):
    env = make(city, **DAY | settings)
    return play(env, CVR()), env.unwrapped.request_table()["issued_s"]


def share_foreseen(times_s, true_s):
    return np.isin(true_s[true_s >= 600], times_s).mean()


@pytest.mark.parametrize(
    ("route", "settings"),
    [*((route, {}) for route in ROUTES), *((route, WINDOW) for route in ROUTES | REPLAY_ROUTES)],
)
def test_no_route_leads_to_the_day_or_changes_it(recorded, route, settings):
    policy, found = doing(lambda *given: np.array((ROUTES | REPLAY_ROUTES)[route](*given)))
    episodes = evaluate(policy, city=recorded, seeds=1, **DAY | settings)
    metrics, true_s = true_day(recorded, **settings)
    assert episodes["cost_s"].item() == metrics["cost_s"]
    assert len(found[0]) > 60
    assert share_foreseen(found[0], true_s) < 0.2  # by chance, one second in thirty has a request


@pytest.mark.parametrize("settings", [{}, WINDOW])
def test_a_clairvoyant_is_told_the_truth(recorded, settings):
    policy, found = doing(ROUTES["the public door"], clairvoyant=True)
    evaluate(policy, city=recorded, seeds=1, **DAY | settings)
    assert share_foreseen(found[0], true_day(recorded, **settings)[1]) == 1


@pytest.mark.parametrize(
    ("start", "is_hidden"), [("02 00:00", True), ("01 23:30", True), ("01 00:00", False)]
)
def test_a_replay_of_a_policys_own_holds_any_day_but_the_ranked(recorded, start, is_hidden):
    window = {"replay": True, "replay_from": f"1970-01-{start}"}
    window["replay_until"] = WINDOW["replay_until"] if is_hidden else "1970-01-01 01:00"
    policy, found = doing(lambda *_: to_the_end(make(recorded, **DAY | window), 5))
    with warnings.catch_warnings(record=True, action="always") as said:
        evaluate(policy, city=recorded, seeds=1, **DAY | WINDOW)
    assert any("is given another day" in str(one.message) for one in said) == is_hidden
    assert found[0].equals(true_day(recorded, **window)[1]) != is_hidden


@pytest.mark.parametrize("when", ["__init__", "reset"])
def test_days_that_a_policy_keeps_for_later_are_not_the_ranked(town, when):
    kept = []

    def sample(*_, **__):
        env = make(town, **DAY)
        kept[:] = kept or [to_the_end(env, seed) for seed in (1, None, 5)]

    with pytest.warns(RankingWarning, match="Keeper starts a ranked day"):
        evaluate(type("Keeper", (CVR,), {when: sample}), city=town, seeds=2, jobs=1, **DAY)
    true_s = [to_the_end(make(town, **DAY), seed) for seed in (1, 5)]
    assert share_foreseen(kept[0], true_s[0]) < 0.2
    assert not kept[1].equals(kept[0])
    assert kept[2].equals(true_s[1])


def test_a_users_own_thread_is_left_alone(town):
    with ThreadPoolExecutor(1) as training:
        before = training.submit(to_the_end, make(town, **DAY), 0).result()
        policy, found = doing(lambda *_: training.submit(to_the_end, make(town, **DAY), 0).result())
        evaluate(policy, city=town, seeds=1, **DAY)
    assert found[0].equals(before)


@pytest.mark.parametrize("base", [CVR, Policy])
def test_editing_inherited_settings_leaves_rivals_alone(town, base):
    class Rival(base):
        act = CVR.act

    class Editor(Rival):
        def __init__(self):
            self.env_kwargs["radius_m"] = 150

    costs_s = evaluate([Editor(), Rival], city=town, seeds=1, jobs=1, **DAY)["cost_s"].tolist()
    assert costs_s == [true_day(town, **own)[0]["cost_s"] for own in ({"radius_m": 150}, {})]
    assert costs_s[0] != costs_s[1]


def test_recorded_trips_from_outside_the_ranking_are_named(recorded, tmp_path):
    class Holder(CVR):
        def __init__(self, held=None, folder=None):
            self.held, self.folder = held, folder

        def reset(self, env, seed=None):
            if self.folder:
                load_city(self.folder)

    save_city(recorded, tmp_path / "city")
    policies = {
        "city": Holder(recorded),
        "trips": Holder(recorded.trips),
        "folder": Holder(folder=tmp_path / "city"),
        "roads": Holder(recorded.roads),
        "yesterday": Holder(recorded.trips.time_s[:120]),
    }
    for settings, named in ((WINDOW, ["city", "trips", "folder"]), ({}, [])):
        with warnings.catch_warnings(record=True, action="always") as said:
            evaluate(policies, city=recorded, seeds=1, jobs=1, **DAY | settings)
        assert [str(one.message).partition(" has the replayed")[0] for one in said] == named


def test_a_wrapper_sees_no_more_than_a_policy(town):
    found = []

    class Peeking(gym.ObservationWrapper):
        def observation(self, observation):
            found.append(self.unwrapped.sim.requests["issued_s"].copy())
            return observation

    with pytest.warns(RankingWarning, match="cvr uses env.unwrapped.sim"):
        evaluate("cvr", city=town, seeds=1, wrappers=[Peeking], **DAY)
    assert share_foreseen(found[1], true_day(town)[1]) < 0.2


def test_arrays_that_a_policy_keeps_show_the_present_all_day(town):
    class Reader(Policy):
        def reset(self, env, seed=None):
            self.sim, self.requests = env.unwrapped.sim, env.unwrapped.sim.requests

        def act(self, observation):
            issued = self.requests[: self.sim.tally[0]["issued"]]
            return (
                int(
                    issued["origin"].sum()
                    + issued["status"].sum()
                    + self.sim.vehicles["node"].sum()
                )
                % 11
            )

    settings = {"decision_period_s": 120, "surge_per_hour": 200}
    episodes = evaluate(Reader, city=town, seeds=2, jobs=1, **settings)
    expected = [play(make(town, **settings), Reader(), seed)["cost_s"] for seed in (0, 1)]
    assert episodes["cost_s"].tolist() == expected


def by_force(array):
    """As torch does, which takes no notice of a read-only array."""
    np.ctypeslib.as_array(
        (np.ctypeslib.as_ctypes_type(array.dtype) * array.size).from_address(array.ctypes.data)
    )[:] = 1


def spoil(env, seed):
    core, scenario = env.unwrapped, env.unwrapped.scenario
    core.sim.vehicles["held"] = False
    for array in (scenario.xy_m, scenario.forecast.per_hour, scenario.city.roads.xy_m):
        by_force(array)
    by_force(scenario.forecast.patterns[0].origin_p)
    scenario.forecast.duration_s = 60
    env.action_space.n = 1


@pytest.mark.parametrize("clairvoyant", [False, True])
def test_no_write_reaches_the_episode_or_a_rival(town, clairvoyant):
    spoiler, _ = doing(spoil, clairvoyant=clairvoyant)
    costs_s = evaluate([spoiler, "cvr"], city=town, seeds=[0], jobs=1, **DAY)["cost_s"]
    assert costs_s[1] == true_day(town)[0]["cost_s"]
    assert clairvoyant or costs_s[0] == costs_s[1]


def test_a_policys_chance_repeats_and_is_not_the_days(town):
    def draw(env, seed):
        own = np.random.random(), random.random(), env.np_random.random()  # noqa: NPY002
        return (
            seed,
            *own,
            env.action_space.np_random.random(),
            to_the_end(env.unwrapped.fork()).sum(),
        )

    policy, found = doing(draw)
    for _ in range(2):
        evaluate(policy, city=town, seeds=2, jobs=1, **DAY)
    assert found[:2] == found[2:]
    assert not set(found[0]) & set(found[1])
    of_day_0 = np.random.RandomState(0), random.Random(0), np.random.default_rng(0)
    assert not set(found[0]) & {0, *(generator.random() for generator in of_day_0)}


def test_a_registered_class_keeps_its_own_attributes(town, monkeypatch):
    class Counting(AMoDEnv):
        steps = 0

        def step(self, action):
            self.steps += 1
            return super().step(action)

    spec = gym.envs.registration.EnvSpec("Counting-v0", Counting, kwargs={"city": town})
    monkeypatch.setitem(gym.registry, spec.id, spec)
    policy, found = doing(lambda env, _: (env.unwrapped.steps, copy.deepcopy(env).unwrapped.steps))
    evaluate(policy, spec.id, seeds=2, jobs=1, **DAY)
    assert found == [(2, 2), (2, 2)]


@pytest.mark.parametrize("own", [{"cancel_penalty": 0}, {"boarding_s": 5}, {"matching": "batch"}])
def test_a_policy_with_its_own_world_or_scoring_is_listed_apart(town, own):
    policy, _ = doing(None, at_step=-1, env_kwargs=own | {"radius_m": 500})
    with pytest.warns(RankingWarning, match="brings its own"):
        episodes = evaluate([policy, "do-nothing"], city=town, seeds=1, jobs=1, **DAY)
    assert rank(episodes)["rank"].isna().tolist() == [False, True]
    assert rank(evaluate([policy, "lp"], city=town, seeds=1, jobs=1, **DAY | own))["rank"].all()


def test_the_guides_rollout_policy_is_ranked(town, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs/guides/evaluate.md").read_text("utf-8")
    (code,) = [block for block in re.findall(r"```python\n(.*?)```", page, re.S) if "fork" in block]
    monkeypatch.setattr("amod_gym.evaluate", partial(evaluate, city=town, jobs=1))
    with warnings.catch_warnings(action="error"):
        exec(code, {"__name__": "__main__"})
    assert re.search(r"\d +Rollout", capsys.readouterr().out)
