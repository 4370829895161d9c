"""The episodes of a run, all checked before any is played."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from ...base.errors import AmodError
from ...base.limits import check_limit
from ...base.values import format_settings, format_value
from ...city import City
from ...city.catalogue import CityLike, open_city
from ...envs.episodes import find_env, join_settings, search_current_folder
from ...sim.settings import Settings
from ..guarding.recorded import HAS_THE_TRIPS, brings_the_trips
from ..loading.functions import Functions
from ..loading.loaded import LoadedPolicy, Wrappers, load_policies
from .environments import Environments, Setup
from .runner import STARTED_THE_DAY, EpisodeRunner, Task
from .wrapping import fit_wrappers

MAX_EPISODES = 1_000_000
MAX_TIMEOUT_S = 1_000_000
_TAKE_A_LIST = ("demand_per_hour", "hours", "start_nodes")


@dataclass(frozen=True)
class Plan:
    runner: EpisodeRunner
    seeds: tuple[int, ...]
    settings: dict[str, Any]  # the user's fixed ones
    sweep: dict[str, list[Any]]
    notes: list[str] = field(default_factory=list)  # where it departs from what was asked

    @property
    def city(self) -> City:
        return self.runner.envs.city

    @property
    def cells(self) -> list[dict[str, Any]]:
        """Every combination of the swept values; without a sweep, one empty combination."""
        combinations = itertools.product(*self.sweep.values())
        return [dict(zip(self.sweep, values, strict=True)) for values in combinations]

    @cached_property
    def setups(self) -> list[Setup]:
        """One for each cell and policy."""
        pairs = itertools.product(self.cells, self.runner.policies.values())
        return [self.runner.envs.setup(self.given(loaded, cell)) for cell, loaded in pairs]

    @cached_property
    def resolved_settings(self) -> dict[str, dict[str, Any]]:
        """For each policy, every setting that is not swept, defaults included."""
        resolved, first = {}, self.cells[0]
        for label, loaded in self.runner.policies.items():
            given = self.given(loaded, first)
            settings = dict(self.runner.envs.setup(given).settings)
            if "control_period_s" in self.sweep and "decision_period_s" not in given:
                del settings["decision_period_s"]  # it follows the sweep
            resolved[label] = {name: settings[name] for name in settings if name not in self.sweep}
        return resolved

    @cached_property
    def own_settings(self) -> dict[str, str]:
        """For each policy, its settings of the world or the scoring that are not the run's."""
        envs, own = self.runner.envs, {}
        for label, loaded in self.runner.policies.items():
            own[label] = format_settings(
                {
                    name: value
                    for name, value in sorted(envs.functions.named(loaded.env_kwargs).items())
                    if Settings.kind_of(name) != "control"
                    and name not in {*self.settings, *self.sweep}
                    and value != envs.setup({}).settings[name]
                }
            )
        return own

    @cached_property
    def remarks(self) -> list[str]:
        """On policies, as far as can be seen before they play."""
        replays, remarks = any(setup.settings["replay"] for setup in self.setups), []
        for label, loaded in self.runner.policies.items():
            if replays and brings_the_trips(loaded, self.city):
                remarks.append(f"{label} {HAS_THE_TRIPS}")
            if loaded.started_a_ranked_day:
                remarks.append(f"{label} {STARTED_THE_DAY}")
            if loaded.is_ours and (altered := ", ".join(loaded.footprint.altered)):
                remarks.append(f"{label} is not as it was shipped: your code has set {altered}.")
        return remarks

    @property
    def may_add_metrics(self) -> bool:
        wrapped = any(loaded.wrappers for loaded in self.runner.policies.values())
        return wrapped or bool(self.runner.envs.users_code({}))

    def check(self) -> None:
        """Make every environment, so that a bad one is refused before any episode."""
        _ = self.setups, self.own_settings, self.remarks

    def given(self, loaded: LoadedPolicy, cell: dict[str, Any]) -> dict[str, Any]:
        """Return what a policy's environment is made with: the user's settings and its own."""
        needed = self.runner.envs.functions.named(loaded.env_kwargs)
        return join_settings(self.settings | cell, needed, loaded.label)

    def tasks(self) -> list[Task]:
        """Return the episodes in the order of the results: by cell, policy and seed."""
        tasks: list[Task] = []
        for cell, loaded in itertools.product(self.cells, self.runner.policies.values()):
            settings = self.given(loaded, cell)
            for seed in self.seeds:
                tasks.append(Task(len(tasks), loaded.label, seed, cell, settings))
        return tasks


def make_plan(
    policies: object,
    env_id: str | None,
    city: CityLike | None,
    seeds: int | Iterable[int],
    settings: Mapping[str, Any],
    sweep: Mapping[str, Iterable[Any]] | None = None,
    *,
    wrappers: Wrappers = None,
    timeout_s: float | None = None,
) -> Plan:
    search_current_folder()
    functions = Functions()
    fixed, swept = _check_settings(settings, sweep, functions)
    chosen_seeds, timeout_s = _check_seeds(seeds), _check_timeout(timeout_s)
    env_spec, city = find_env(env_id, city)
    loaded = load_policies(policies, wrappers, timeout_s, ranked := frozenset(chosen_seeds))
    count = len(chosen_seeds) * len(loaded) * math.prod(map(len, swept.values()))
    check_limit(count, MAX_EPISODES, "episodes", "Use fewer seeds or a smaller sweep.")
    envs = Environments(env_spec, open_city(city), functions)
    plan = Plan(EpisodeRunner(envs, loaded, ranked, timeout_s), chosen_seeds, fixed, swept)
    for label, policy in loaded.items():
        loaded[label], notes = fit_wrappers(
            policy,
            lambda trial: envs.make(plan.given(trial, plan.cells[0]), envs.city),
            loaded.values(),
        )
        plan.notes.extend(notes)
    return plan


def _check_settings(
    settings: Mapping[str, Any], sweep: Mapping[str, Iterable[Any]] | None, functions: Functions
) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    if not isinstance(sweep, Mapping | None):
        raise AmodError(f"A sweep is a dict, such as {{'fleet_size': [100, 150]}}, not {sweep!r}.")
    for name, value in settings.items():
        if isinstance(value, list | range) and name not in _TAKE_A_LIST:
            raise AmodError(f"{name} takes one value. For several: sweep={{{name!r}: {value}}}.")
    fixed = functions.named(Settings.parse(settings))
    swept = {name: _sweep_values(name, values, functions) for name, values in (sweep or {}).items()}
    if both := fixed.keys() & swept.keys():
        raise AmodError(f"{min(both)} is both set and swept. Give it once.")
    return fixed, swept


def _check_timeout(timeout_s: object) -> float | None:
    if timeout_s is None:
        return None
    if not (isinstance(timeout_s, Real) and 0 < float(timeout_s) <= MAX_TIMEOUT_S):
        raise AmodError(
            f"The episode timeout must be above 0 and up to {MAX_TIMEOUT_S:,} s, not {timeout_s!r}."
        )
    return float(timeout_s)


def _check_seeds(seeds: int | Iterable[int]) -> tuple[int, ...]:
    given = range(int(seeds)) if isinstance(seeds, Integral) else seeds
    chosen = list(itertools.islice(given, MAX_EPISODES + 1)) if isinstance(given, Iterable) else []
    if not chosen or not all(isinstance(seed, Integral) and int(seed) >= 0 for seed in chosen):
        raise AmodError(
            f"seeds must be a count of 1 or more, or whole numbers from 0, not {seeds!r}."
        )
    if len(chosen) > MAX_EPISODES:
        raise AmodError(f"A run takes at most {MAX_EPISODES:,} seeds.")
    if len(set(chosen)) < len(chosen):
        raise AmodError("A seed is given twice, which would make the intervals too narrow.")
    return tuple(map(int, chosen))


def _sweep_values(name: str, values: Iterable[Any], functions: Functions) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not listed:
        raise AmodError(f"A sweep needs a list of values for {name}, not {values!r}.")
    parsed = [functions.named(Settings.parse({name: value})).get(name) for value in listed]
    for index, value in enumerate(parsed):
        if value in parsed[:index]:
            raise AmodError(f"The sweep gives {name}={format_value(value)} twice.")
    return parsed
