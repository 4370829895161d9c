"""The episodes of a run, all checked before any is played."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral
from typing import Any

from ...base.errors import AmodError
from ...base.limits import check_limit
from ...base.values import format_value
from ...city.catalogue import CityLike, open_city
from ...envs.episodes import find_env, join_settings, search_current_folder
from ...sim.settings import Settings
from ..loading.functions import Functions
from ..loading.loaded import LoadedPolicy, load_policies
from .runner import EpisodeRunner, Task

MAX_EPISODES = 1_000_000
_TAKE_A_LIST = ("demand_per_hour", "start_nodes")


@dataclass(frozen=True)
class Plan:
    runner: EpisodeRunner
    seeds: tuple[int, ...]
    settings: dict[str, Any]  # the user's fixed ones
    sweep: dict[str, list[Any]]

    @property
    def cells(self) -> list[dict[str, Any]]:
        """Every combination of the swept values; without a sweep, one empty combination."""
        combinations = itertools.product(*self.sweep.values())
        return [dict(zip(self.sweep, values, strict=True)) for values in combinations]

    @cached_property
    def resolved_settings(self) -> dict[str, dict[str, Any]]:
        """For each policy, every setting that is not swept, defaults included."""
        resolved = {}
        for label, loaded in self.runner.policies.items():
            given = self.given(loaded, self.cells[0])
            made = self.runner.env(given).get_wrapper_attr("settings")
            settings = self.runner.functions.named(
                {setting.name: getattr(made, setting.name) for setting in fields(made)}
            )
            if "control_period_s" in self.sweep and "decision_period_s" not in given:
                del settings["decision_period_s"]  # it follows the sweep
            resolved[label] = {name: settings[name] for name in settings if name not in self.sweep}
        return resolved

    def given(self, loaded: LoadedPolicy, cell: dict[str, Any]) -> dict[str, Any]:
        """Return what a policy's environment is made with: the user's settings and its own."""
        needed = self.runner.functions.named(loaded.env_kwargs)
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
) -> Plan:
    if not isinstance(sweep, Mapping | None):
        raise AmodError(f"A sweep is a dict, such as {{'fleet_size': [100, 150]}}, not {sweep!r}.")
    for name, value in settings.items():
        if isinstance(value, list | range) and name not in _TAKE_A_LIST:
            raise AmodError(f"{name} takes one value. For several: sweep={{{name!r}: {value}}}.")
    search_current_folder()
    functions = Functions()
    fixed = functions.named(Settings.parse(settings))
    swept = {name: _sweep_values(name, values, functions) for name, values in (sweep or {}).items()}
    if both := fixed.keys() & swept.keys():
        raise AmodError(f"{min(both)} is both set and swept. Give it once.")
    chosen_seeds = _check_seeds(seeds)
    env_spec, city = find_env(env_id, city)
    loaded = load_policies(policies)
    count = len(chosen_seeds) * len(loaded) * math.prod(map(len, swept.values()))
    check_limit(count, MAX_EPISODES, "episodes", "Use fewer seeds or a smaller sweep.")
    runner = EpisodeRunner(env_spec, open_city(city), loaded, functions)
    return Plan(runner, chosen_seeds, fixed, swept)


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
