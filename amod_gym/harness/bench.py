"""What every process of a run shares, and how one of them plays a task."""

import random
import sys
import threading
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ..city import City
from ..city.catalogue import CityLike, open_city
from ..envs.env import AMoDEnv
from ..envs.reward import GridlockWarning
from .entrants import Entrant, enter_policies
from .episodes import find_env, run_episode
from .policies import describe_error
from .traces import Trace, trace_episode

_ENVS_KEPT = 4
_one_at_a_time = threading.Lock()  # a Dask worker may have threads, and these share an environment


@dataclass(frozen=True)
class Task:
    index: int
    policy: str
    seed: int
    cell: dict[str, Any]  # the swept settings
    settings: dict[str, Any]  # all that are passed to the environment


@dataclass
class Outcome:
    index: int
    metrics: dict[str, float] = field(default_factory=dict)
    gridlock: bool = False
    trace: Trace | None = None
    requests: Any = None  # a DataFrame, if asked for
    error: str | None = None
    details: str = ""  # the error's traceback


@dataclass
class Bench:
    """A worker is sent this once, and then only small tasks."""

    env_spec: EnvSpec
    city: City
    entrants: dict[str, Entrant]
    keep_traces: bool = False
    keep_requests: bool = False
    _envs: dict[str, gym.Env[Any, Any]] = field(default_factory=dict, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_envs": {}}

    def env(self, settings: dict[str, Any]) -> gym.Env[Any, Any]:
        """Return an environment with these settings: a recent one again, if there is one."""
        key = repr(sorted(settings.items()))
        if key not in self._envs:
            if len(self._envs) == _ENVS_KEPT:
                del self._envs[next(iter(self._envs))]
            # Gymnasium's checker would add its own warnings to a policy's first action only.
            self._envs[key] = gym.make(
                self.env_spec, disable_env_checker=True, city=self.city, **settings
            )
        return self._envs[key]

    def check(self, tasks: Iterable[Task]) -> None:
        """Make every environment that the tasks need, so that a bad one is refused now."""
        for settings in {repr(task.settings): task.settings for task in tasks}.values():
            self.env(settings)

    def warm_up(self, tasks: Iterable[Task]) -> None:
        """Step each kind of environment once, so that workers find its kernels compiled."""
        kinds = ("action_mode", "coverage", "routing")
        for task in {tuple(map(task.settings.get, kinds)): task for task in tasks}.values():
            env = self.env(task.settings)
            env.reset(seed=0)
            env.action_space.seed(0)
            with _quiet_gridlock():
                env.step(env.action_space.sample())

    def play(self, task: Task) -> Outcome:
        """Play one episode with a fresh policy. What it raises becomes the outcome."""
        try:
            with _one_at_a_time, _quiet_gridlock():
                return self._play(task)
        except (Exception, SystemExit) as error:
            return Outcome(task.index, error=describe_error(error), details=traceback.format_exc())

    def _play(self, task: Task) -> Outcome:
        env = self.env(task.settings)
        with _global_generators_seeded(task.seed):
            info = run_episode(env, self.entrants[task.policy].new_policy(), task.seed)
        core = cast(AMoDEnv, env.unwrapped)
        return Outcome(
            task.index,
            info["metrics"],
            bool(info["gridlock"]),
            trace=trace_episode(core) if self.keep_traces else None,
            requests=core.request_table() if self.keep_requests else None,
        )


def make_bench(
    policies: object, env_id: str | None, city: CityLike | None, *, portable: bool = False
) -> Bench:
    spec, city = find_env(env_id, city)
    entrants = enter_policies(policies, portable=portable)
    return Bench(spec, open_city(city), {entrant.label: entrant for entrant in entrants})


def _quiet_gridlock() -> AbstractContextManager[object]:
    """The results say it once for the whole run."""
    return warnings.catch_warnings(action="ignore", category=GridlockWarning)


@contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """Make a policy that draws from ``random``, ``np.random`` or torch repeatable too."""
    with ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            restore.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed % 2**64)
        yield
