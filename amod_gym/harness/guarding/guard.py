"""The environment that a ranked policy and its wrappers are handed in place of the real one.

Steps from outside a policy's own calls reach the real episode. All else meets a stand-in, which
shows the real present and holds a future drawn from the forecast.
"""

import copy
from functools import cache
from typing import Any, cast

import gymnasium as gym
import numpy as np

from ...base.errors import AmodError
from ...envs.env import AMoDEnv
from ...sim.state import Sim
from .private import blind_scenario
from .seeds import policy_seed
from .shadow import Shadow

USED_THE_ARRAYS = (
    "uses env.unwrapped.sim. In a ranking that is a copy: its coming requests are drawn from the "
    "forecast, and writing to it changes nothing. Only a clairvoyant policy sees the day."
)
PLAYED_IT = "steps or resets the environment that it is handed, which changes only its own copy."
COPIED_IT = "copies the environment. In a ranking, a copy holds another future, as a fork does."

_EPISODE = {"_sim", "_mode", "_running", "_viewer"}
_OWN = {
    "scenario",
    "city",
    "settings",
    "spec",
    "env",
    "_cached_spec",
    "_np_random",
    "_np_random_seed",
}
_SPACES = ("action_space", "observation_space", "_action_space", "_observation_space")


class Guard(gym.Wrapper[Any, Any, Any, Any]):
    """Starts the day of ``day_seed`` in ``real``, whatever seed it is then reset with."""

    def __init__(self, real: gym.Env[Any, Any], day_seed: int) -> None:
        self.is_deciding = False  # while the policy's own code runs
        self.remarks: dict[str, None] = {}
        self._start = real.reset(seed=day_seed)
        # It has been reset, so the check of that would only slow each step.
        self._step = (real.env if type(real) is gym.wrappers.OrderEnforcing else real).step
        self._core, self._seed = cast(AMoDEnv, real.unwrapped), policy_seed(day_seed)
        self._shadow: Shadow | None = None
        self._was_played = self._has_stepped = False
        self._pairs: list[tuple[gym.Env[Any, Any], gym.Env[Any, Any]]] = []  # with state to follow
        self._view = self._new_view()
        super().__init__(self._wrapped_as(real))
        self._follow()

    def _new_view(self) -> Any:
        core = self._core
        kind: Any = type(core)
        view: Any = object.__new__(_class_with(_View, _class_with(_Blind, kind)))
        vars(view).update(vars(core), _sim=None, _mode=None, _guard=self)
        view.scenario = blind_scenario(core.scenario, self._seed)
        view.city, view.settings = view.scenario.city, view.scenario.settings
        view.np_random = np.random.default_rng(self._seed)
        if core.spec:
            view.spec = copy.copy(core.spec)
            view.spec.kwargs = core.spec.kwargs | {"city": view.city}
        return view

    def _wrapped_as(self, real: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        """Return the view, in copies of the wrappers that the id's registration brings."""
        twin: Any = self._view
        if isinstance(real, gym.Wrapper):
            twin = object.__new__(type(real))
            vars(twin).update(vars(real), env=self._wrapped_as(real.env), _cached_spec=None)
        for name in filter(vars(twin).get, _SPACES):
            vars(twin)[name] = _own_space(vars(twin)[name])
        if type(real) not in (AMoDEnv, gym.wrappers.OrderEnforcing):
            self._pairs.append((real, twin))
        return cast(gym.Env[Any, Any], twin)

    @property
    def spec(self) -> Any:  # type: ignore[override]
        return self.env.spec

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        if self.is_deciding:
            return self.env.reset(seed=seed, options=options)
        if self._has_stepped:
            raise AmodError("A wrapper reset the environment in mid-run. A day is played once.")
        return copy.deepcopy(self._start)

    def step(self, action: Any) -> Any:
        if self.is_deciding:
            return self.env.step(action)
        result, self._has_stepped = self._step(action), True
        if self._shadow or self._pairs:
            self._follow()
        return result

    def _follow(self) -> None:
        if self._shadow:
            self._shadow.follow(self._core.sim, was_played=self._was_played)
            self._view._sim, self._view._running = self._shadow.sim, self._core._running
            self._was_played = False
        core, view = self._core, self._view
        for real, twin in self._pairs:  # a user's own attributes, but not the way to the real day
            swaps = {id(core): view, id(core.scenario): view.scenario, id(core.city): view.city}
            for name in vars(real).keys() - {*_EPISODE, *_OWN, *_SPACES}:
                value = vars(real)[name]
                vars(twin)[name] = (
                    self.own_sim() if value is core.sim else swaps.get(id(value), value)
                )

    def own_sim(self, remark: str | None = None) -> Sim:
        """Return the view's own arrays. They are made on first use, as few policies need them."""
        view = self._view
        if remark:
            self.remarks[remark] = None
            self._was_played |= remark is PLAYED_IT
        if self._shadow is None:
            rng = np.random.default_rng([self._seed, 3])
            self._shadow = Shadow(view.scenario, self._core.sim, rng)
            view._sim, view._running = self._shadow.sim, self._core._running
            view._mode = self._core._mode.twin(view.scenario)
        return cast(Sim, view._sim)

    def present(self) -> Any:
        """Return a plain environment to read or to fork. It may hold the real arrays."""
        plain = _new_blind(type(self._core))
        vars(plain).update(vars(self._view))
        del plain._guard
        if self._shadow is None:
            vars(plain).update({name: vars(self._core)[name] for name in _EPISODE})
        return plain

    def detached(self) -> Any:
        """Return a copy of the view. Those of one moment share a future, as true copies would."""
        self.remarks[COPIED_IT] = None
        plain = self.present()
        fork = plain.fork(self._seed + int(plain.sim.tally[0]["time_s"]))
        fork.spec = plain.spec
        return fork

    def __reduce_ex__(self, protocol: Any) -> Any:
        return _itself, (self.env,)


class _Blind(AMoDEnv):
    """No seed starts a ranked day in it, or in any copy of it."""

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        return super().reset(seed=None if seed is None else policy_seed(seed), options=options)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return _new_blind, (type(self).__bases__[1],), self.__getstate__()


class _View(AMoDEnv):
    _guard: Guard

    @property
    def sim(self) -> Sim:
        return self._guard.own_sim(None if self._guard._was_played else USED_THE_ARRAYS)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self._guard.own_sim(PLAYED_IT)
        return super().reset(seed=seed, options=options)

    def step(self, action: Any) -> Any:
        self._guard.own_sim(PLAYED_IT)
        return super().step(action)

    def fork(self, seed: int | None = None, **options: Any) -> Any:
        repeatable = int(self.np_random.integers(2**63)) if seed is None else seed
        return self._guard.present().fork(repeatable, **options)

    def request_table(self) -> Any:
        return self._guard.present().request_table()

    def vehicle_table(self) -> Any:
        return self._guard.present().vehicle_table()

    def time_series(self) -> Any:
        return self._guard.present().time_series()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self._guard.detached().__reduce_ex__(protocol)


@cache
def _class_with(guard: type, kind: Any) -> Any:
    """An id may be registered with a class of the user's own, whose methods a policy may call."""
    return type(kind.__name__, (guard, kind), {"__module__": __name__})


def _new_blind(kind: Any) -> Any:
    return object.__new__(_class_with(_Blind, kind))


def _itself(value: object) -> object:
    return value


def _own_space(space: gym.Space[Any]) -> gym.Space[Any]:
    twin = copy.copy(space)
    for name, part in vars(space).items():
        if isinstance(part, np.ndarray):
            vars(twin)[name] = part.copy()
        elif name == "spaces" and isinstance(part, dict):
            vars(twin)[name] = {key: _own_space(inner) for key, inner in part.items()}
    vars(twin)["_np_random"] = None
    return twin
