"""What every process of a run shares, and how one of them plays a task."""

import random
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import cloudpickle
import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ...base.errors import AmodError, describe_error
from ...city import City
from ...envs.env import AMoDEnv
from ...envs.episodes import run_episode
from ...envs.reward import GridlockWarning
from ..loading.functions import Functions
from ..loading.loaded import LoadedPolicy
from ..loading.specs import build_policy
from .traces import Trace, trace_episode

_ENVS_KEPT = 6
_WARM_UP_STEPS = 60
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
    frames: str = ""  # where the error was raised


Executor = Callable[[list[Task]], Iterator[Outcome]]
"""Plays tasks and yields their outcomes as they finish, in any order."""


@dataclass
class EpisodeRunner:
    """A worker is sent this once, and then only small tasks."""

    env_spec: EnvSpec
    city: City
    policies: dict[str, LoadedPolicy]
    functions: Functions
    keep_traces: bool = False
    keep_requests: bool = False
    _envs: dict[str, gym.Env[Any, Any]] = field(default_factory=dict, repr=False)

    def pack(self, *, remote: bool) -> bytes:
        """Return the pickle for a worker on this machine, or on a ``remote`` one."""
        policies = {label: each.packed(remote=remote) for label, each in self.policies.items()}
        return bytes(cloudpickle.dumps(replace(self, policies=policies, _envs={})))

    def env(self, settings: dict[str, Any]) -> gym.Env[Any, Any]:
        """Return an environment with these settings: a recent one again, if there is one."""
        key = repr(sorted(settings.items()))
        if key not in self._envs:
            if len(self._envs) == _ENVS_KEPT:
                del self._envs[next(iter(self._envs))]
            # Gymnasium's checker would add its own warnings to a policy's first action only.
            self._envs[key] = gym.make(
                self.env_spec,
                disable_env_checker=True,
                city=self.city,
                **self.functions.resolved(settings),
            )
        return self._envs[key]

    def check(self, tasks: Iterable[Task]) -> None:
        """Make every environment that the tasks need, so that a bad one is refused now."""
        for settings in {repr(task.settings): task.settings for task in tasks}.values():
            self.env(settings)

    def warm_up(self, tasks: Iterable[Task]) -> None:
        """Take a few steps of each kind, so that workers find the kernels compiled.

        A user's policy is left to the workers, where a crash costs only its episode.
        """
        kinds = {self._kind(task): task for task in tasks}
        for (label, *_), task in kinds.items():
            env = self.env(task.settings)
            with _quiet_gridlock(), suppress(Exception):  # the episode itself will report it
                observation, _ = env.reset(seed=task.seed)
                env.get_wrapper_attr("scenario").router.matrix_m([0], [0])  # LP asks only later
                if label is None:
                    env.step(env.action_space.sample())
                    continue
                policy = self.policies[label].new_policy()
                policy.reset(env, seed=task.seed)
                for _ in range(_WARM_UP_STEPS):
                    observation, *_ = env.step(policy.act(observation))

    def _kind(self, task: Task) -> tuple[Any, ...]:
        label = task.policy if self.policies[task.policy].is_ours else None
        return label, *map(task.settings.get, ("action_mode", "coverage", "routing", "matching"))

    def play(self, task: Task) -> Outcome:
        """Play one episode with a fresh policy. What it raises becomes the outcome."""
        try:
            with _one_at_a_time, _quiet_gridlock():
                return self._play(task)
        except (Exception, SystemExit) as error:
            return Outcome(task.index, error=describe_error(error), frames=_frames(error))

    def _play(self, task: Task) -> Outcome:
        env = self.env(task.settings)
        source = self.policies[task.policy].fresh_source()  # first: an import may draw numbers
        with _global_generators_seeded(task.seed):
            info = run_episode(env, build_policy(source, task.policy), task.seed)
        core = cast(AMoDEnv, env.unwrapped)
        return Outcome(
            task.index,
            info["metrics"],
            bool(info["gridlock"]),
            trace=trace_episode(core) if self.keep_traces else None,
            requests=core.request_table() if self.keep_requests else None,
        )


def _frames(error: BaseException) -> str:
    """Return the lines of a traceback that can help a policy's author."""
    ours = Path(__file__).parents[2 if isinstance(error, AmodError) else 1]  # a refusal says it all
    hidden = ours, Path(run_episode.__code__.co_filename), Path(gym.__file__).parent
    frames = traceback.extract_tb(error.__traceback__)
    shown = [f for f in frames if not any(map(Path(f.filename).is_relative_to, hidden))]
    return "".join(traceback.format_list(shown))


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
