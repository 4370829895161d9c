"""What every process of a run shares, and how one of them plays a task."""

import pickle
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass, field
from itertools import dropwhile
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import cloudpickle
import gymnasium as gym

from ...base.errors import AmodError, describe_error
from ...envs.env import AMoDEnv
from ...envs.episodes import ENDED_EARLY, run_episode, wrap
from ...envs.policy import Policy
from ...envs.reward import GridlockWarning
from ...sim.demand.hidden import HiddenDays, hiding
from ..guarding.guard import Guard
from ..guarding.private import private
from ..guarding.recorded import HAS_THE_TRIPS, opened_the_city
from ..guarding.seeds import global_generators_seeded, policy_seed
from ..loading.footprint import footprint_of
from ..loading.loaded import LoadedPolicy
from ..loading.opened_files import OpenedFiles, watching_files
from ..loading.parcel import CarriedModules, Parcel
from ..loading.specs import build_policy
from ..loading.users_code import whole_packages
from .environments import Environments
from .scores import Scored, columns
from .traces import Trace, trace_episode

STARTED_THE_DAY = "starts a ranked day in an environment of its own, and is given another day."
_WARM_UP_STEPS = 60
_one_at_a_time = threading.RLock()  # the global generators and the imported modules are shared


@dataclass(frozen=True)
class Task:
    index: int
    policy: str
    seed: int
    cell: dict[str, Any]  # the swept settings
    settings: dict[str, Any]  # all that are passed to the environment

    @property
    def still_playing(self) -> str:
        return f"{self.policy} is still playing seed {self.seed}"


@dataclass
class Outcome:
    index: int
    metrics: dict[str, Any] = field(default_factory=dict)  # with those that wrappers add
    gridlock: bool = False
    remarks: list[str] = field(default_factory=list)  # on what the policy did, for its author
    trace: Trace | None = None
    requests: Any = None  # a DataFrame, if asked for
    opened: OpenedFiles = field(default_factory=OpenedFiles)
    error: str | None = None
    frames: str = ""  # where the error was raised


Executor = Callable[[list[Task]], Iterator[Outcome]]
"""Plays tasks and yields their outcomes as they finish, in any order."""


@dataclass
class EpisodeRunner:
    """A worker is sent this once, and then only small tasks."""

    envs: Environments
    policies: dict[str, LoadedPolicy]
    seeds: frozenset[int]
    timeout_s: float | None = None
    is_stored: bool = False  # so traces are kept
    keep_requests: bool = False
    carried: CarriedModules | None = None  # on another machine

    def pack(self, *, remote: bool) -> bytes:
        """Return what :func:`unpack` needs, on this machine or on a ``remote`` one."""
        envs = self.envs
        footprint = footprint_of((envs.users_code({}), envs.functions))
        try:
            spec_and_functions = Parcel((envs.spec, envs.functions), footprint, remote=remote)
        except Exception as error:
            raise AmodError(
                f"The environment cannot be sent to other processes ({describe_error(error)}). "
                "Put your code in a module that they can import, or run with jobs=1 and no timeout."
            ) from error
        policies = {label: each.packed(remote=remote) for label, each in self.policies.items()}
        carried = None
        if remote:
            footprints = footprint, *(each.footprint for each in self.policies.values())
            sources = {name: source for one in footprints for name, source in one.sources.items()}
            carried = CarriedModules(whole_packages(sources))
        rest = policies, self.seeds, self.timeout_s, self.is_stored, self.keep_requests
        return pickle.dumps((carried, spec_and_functions, cloudpickle.dumps(envs.city), rest))

    def warm_up(self, tasks: Iterable[Task]) -> None:
        """Take a few steps of each kind, so that workers find the kernels compiled.

        A user's code is left to the workers, where a crash costs only its episode.
        """
        kinds = {self._kind(task): task for task in tasks}
        for (label, *_), task in kinds.items():
            if "the environment" in (theirs := self.envs.users_code(task.settings)):
                return
            with _one_at_a_time, _quiet_gridlock(), suppress(Exception):  # episodes will report it
                env = self.envs.get(task.settings | ({"matching": "batch"} if theirs else {}))
                observation, _ = env.reset(seed=task.seed)
                env.get_wrapper_attr("scenario").router.matrix_m([0], [0])  # LP asks only later
                if label is None:
                    env.step(env.action_space.sample())
                    continue
                policy = build_policy(self.policies[label].fresh_parts()[0], label)
                policy.reset(env, seed=task.seed)
                for _ in range(_WARM_UP_STEPS):
                    observation, *_ = env.step(policy.act(observation))

    def is_safe_here(self, task: Task) -> bool:
        """Whether a task needs no process of its own: it has no user's code, and no timeout."""
        loaded = self.policies[task.policy]
        theirs = not loaded.is_ours or loaded.wrappers or self.envs.users_code(task.settings)
        return not (theirs or self.timeout_s)

    def _kind(self, task: Task) -> tuple[Any, ...]:
        loaded = self.policies[task.policy]
        label = task.policy if loaded.is_ours and not loaded.wrappers else None
        return label, *map(task.settings.get, ("action_mode", "coverage", "routing", "matching"))

    def play(self, task: Task, on_start: Callable[[], None] = lambda: None) -> Outcome:
        """Play one episode with a fresh policy. What it raises becomes the outcome."""
        outcome = Outcome(task.index)
        with _one_at_a_time, _quiet_gridlock(), ExitStack() as stack:
            if self.carried:
                stack.enter_context(self.carried.importable())
            if self.is_stored or not self.policies[task.policy].is_ours:
                outcome.opened = stack.enter_context(watching_files())
            try:
                self._play(task, outcome, on_start)
            except (Exception, SystemExit) as error:
                outcome.error, outcome.frames = describe_error(error), _frames(error)
        return outcome

    def _play(self, task: Task, outcome: Outcome, on_start: Callable[[], None]) -> None:
        loaded = self.policies[task.policy]
        if loaded.clairvoyant:  # it and its wrappers get the real one, and may spoil it
            env = self.envs.make(task.settings, private(self.envs.city))
        else:
            env = self.envs.get(task.settings)
        core, days = (
            cast(AMoDEnv, env.unwrapped),
            HiddenDays(() if loaded.clairvoyant else self.seeds),
        )
        with hiding(days):
            source, wrappers = loaded.fresh_parts()  # before seeding: an import may draw numbers
        on_start()
        seed = task.seed if loaded.clairvoyant else policy_seed(task.seed)
        with global_generators_seeded(seed):
            guard = None if loaded.clairvoyant else Guard(env, task.seed)
            if guard:
                days.hide_replay(core.scenario.recorded_trips(), core.scenario.forecast)
            scored = Scored(guard or env) if wrappers else None
            with hiding(days):
                policy = _Attended(build_policy(source, task.policy), guard)
                started_s = time.perf_counter()
                info = run_episode(wrap(scored or guard or env, wrappers), policy, seed)
        if not core.sim.tally[0]["over"]:
            raise AmodError(ENDED_EARLY)
        outcome.remarks += guard.remarks if guard else ()
        if days.was_asked_for:
            outcome.remarks.append(STARTED_THE_DAY)
        if days.replayed and opened_the_city(outcome.opened, self.envs.city):
            outcome.remarks.append(HAS_THE_TRIPS)
        ending = (scored and scored.ending) or info
        outcome.gridlock = bool(ending["gridlock"])
        outcome.metrics = columns(ending["metrics"], info["metrics"], outcome.remarks)
        if self.is_stored:
            step_s = (time.perf_counter() - started_s) / policy.decisions
            outcome.trace = trace_episode(core, policy.acting_s / policy.decisions, step_s)
        if self.keep_requests:
            outcome.requests = core.request_table()


def unpack(packed: bytes) -> EpisodeRunner:
    carried, spec_and_functions, city, rest = pickle.loads(packed)
    with _one_at_a_time, carried.importable() if carried else nullcontext():
        spec, functions = spec_and_functions.open()
        envs = Environments(spec, pickle.loads(city), functions)
    policies, seeds, timeout_s, is_stored, keep_requests = rest
    return EpisodeRunner(envs, policies, seeds, timeout_s, is_stored, keep_requests, carried)


class _Attended(Policy):
    """Times a policy, and tells its guard when it is the policy that calls."""

    def __init__(self, policy: Policy, guard: Guard | None) -> None:
        self._policy, self._guard = policy, guard or SimpleNamespace()
        self.decisions, self.acting_s = 0, 0.0

    def reset(self, env: gym.Env[Any, Any], seed: int | None = None) -> None:
        self._guard.is_deciding = True
        self._policy.reset(env, seed=seed)
        self._guard.is_deciding = False

    def act(self, observation: Any) -> Any:
        self._guard.is_deciding, started_s = True, time.perf_counter()
        action = self._policy.act(observation)
        self.acting_s += time.perf_counter() - started_s
        self._guard.is_deciding = False
        self.decisions += 1
        return action


def _frames(error: BaseException) -> str:
    """Return the lines of a traceback that can help a policy's author."""
    harness, gymnasium = Path(__file__).parents[1], Path(gym.__file__).parent
    hidden = harness.parent if isinstance(error, AmodError) else harness  # a refusal says it all

    def is_in(frame: traceback.FrameSummary, *folders: Path) -> bool:
        return any(map(Path(frame.filename).is_relative_to, folders))

    frames = traceback.extract_tb(error.__traceback__)
    from_theirs = list(dropwhile(lambda frame: is_in(frame, harness.parent, gymnasium), frames))
    shown = [frame for frame in from_theirs or frames if not is_in(frame, hidden, gymnasium)]
    return "".join(traceback.format_list(shown))


def _quiet_gridlock() -> AbstractContextManager[object]:
    """The results say it once for the whole run."""
    return warnings.catch_warnings(action="ignore", category=GridlockWarning)
