"""The smallest fleet with which each policy meets targets, such as a completion rate."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import pandas as pd

from ..base.errors import AmodError
from ..base.limits import MAX_VEHICLES
from ..base.progress import progress_bar
from ..base.statistics import mean_interval
from ..city.catalogue import CityLike
from .evaluation import warn_of
from .loading.loaded import LoadedPolicy, Wrappers
from .results.measures import MEASURES, OWN_SETTINGS, measure
from .results.run_results import Results
from .running.executors import open_executor
from .running.plan import Plan, make_plan
from .running.runner import Task

DEFAULT_LARGEST_FACTOR = 16  # times the city's own fleet
SHOWN_METRICS = ("completion_rate", "mean_wait_s", "rebalancing_km")
# The search is run on the mean, and on the hopeful and the cautious end of its interval.
_MARGINS = {"fleet_size": 0, "fleet_size_low": -1, "fleet_size_high": 1}
_PEAK_RESOLUTION = 1.1  # sizes within this ratio of the best so far are not worth trying

Shortfalls = Mapping[int, float]
"""By fleet size, how far the target was missed: 0 or less if met, infinite after gridlock."""


def size_fleet(
    policies: object = None,
    env_id: str | None = None,
    seeds: int | Iterable[int] = 30,
    *,
    completion_rate: float | None = None,
    mean_wait_s: float | None = None,
    max_fleet_size: int | None = None,
    city: CityLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    targets: Mapping[str, float] | None = None,
    wrappers: Wrappers = None,
    episode_timeout_s: float | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Return, for each policy, the smallest fleet whose mean over the seeds meets the targets.

    ``targets`` bounds other metrics, as in ``{"wait_p90_s": 240}``. ``fleet_size_low`` and
    ``fleet_size_high`` bound the 95 % interval. A size is missing where the target was not reached;
    the metrics are then those of the nearest miss, ``measured_at``. Other arguments are as for
    :func:`amod_gym.evaluate`.
    """
    targets = check_targets(completion_rate, mean_wait_s, targets)
    plan = make_plan(
        policies, env_id, city, seeds, settings, wrappers=wrappers, timeout_s=episode_timeout_s
    )
    table, results = search_fleets(plan, targets, max_fleet_size, jobs, scheduler, progress)
    warn_of(results)
    results.raise_failures()
    return table


def check_targets(
    completion_rate: float | None, mean_wait_s: float | None, others: Mapping[str, Any] | None
) -> dict[str, float]:
    given = {"completion_rate": completion_rate, "mean_wait_s": mean_wait_s}
    targets = {metric: value for metric, value in given.items() if value is not None}
    for metric in targets.keys() & (others or {}):
        raise AmodError(f"There are two targets for {metric}. Give one.")
    targets |= others or {}
    if not targets:
        raise AmodError("State a target: --completion-rate 0.95, --mean-wait-s 120, or both.")
    for metric, value in targets.items():
        unit = measure(metric).unit
        most, span = (1, "and at most 1, like 0.95") if unit == "%" else (1e9, unit)
        if not (isinstance(value, Real) and 0 < value <= most):
            raise AmodError(f"The target for {metric} must be above 0 {span}, not {value!r}.")
    return targets


def search_fleets(
    plan: Plan,
    targets: Mapping[str, float],
    largest: int | None,
    jobs: int | None,
    scheduler: str | None,
    progress: bool | None = None,
) -> tuple[pd.DataFrame, Results]:
    """Search for all policies at once, a round of sizes at a time. Also return every episode."""
    start = plan.city.fleet_size
    largest = min(DEFAULT_LARGEST_FACTOR * start, MAX_VEHICLES) if largest is None else largest
    _check_search(plan, largest)
    own, policies = plan.own_settings, plan.runner.policies
    searches = [_Search(policies[label], targets, own[label]) for label in policies]
    results = Results(
        Plan(plan.runner, plan.seeds, plan.settings, {"fleet_size": []}, plan.notes), [], {}
    )
    with open_executor(plan.runner, jobs, scheduler, len(searches) * len(plan.seeds)) as run:
        while trials := [(s, size) for s in searches if (size := s.next_size(start, largest))]:
            batches = [_add_tasks(results, search.loaded, size) for search, size in trials]
            outcomes = run([task for batch in batches for task in batch])
            sizes = sorted({size for _, size in trials})
            title = f"Trying {', '.join(map(str, sizes))} vehicles"
            total = len(trials) * len(plan.seeds)
            with progress_bar(title, total, show=progress) as advance:
                for outcome in outcomes:
                    results.outcomes[outcome.index] = outcome
                    advance()
            for (search, size), batch in zip(trials, batches, strict=True):
                search.learn(size, results, batch)
    rows = [search.row() for search in searches if not search.failed]
    rows.sort(
        key=lambda row: (row["clairvoyant"], row[OWN_SETTINGS], row["fleet_size"] or math.inf)
    )
    table = pd.DataFrame(rows)
    return table.astype(dict.fromkeys(_MARGINS, "Int64")) if rows else table, results


def _check_search(plan: Plan, largest: int) -> None:
    if not (isinstance(largest, Integral) and 1 <= largest <= MAX_VEHICLES):
        raise AmodError(f"max_fleet_size must be from 1 to {MAX_VEHICLES:,}, not {largest!r}.")
    if "fleet_size" in plan.settings:
        raise AmodError("The search chooses fleet_size. To bound it, give --max-fleet-size.")
    if not isinstance(plan.settings.get("start_nodes", ""), str):
        raise AmodError("A list of start_nodes fixes the fleet's size. Leave it out.")
    for loaded in plan.runner.policies.values():
        if "fleet_size" in loaded.env_kwargs:
            raise AmodError(f"{loaded.label} works with one fleet_size only. Leave it out.")
    plan.check()


def _add_tasks(results: Results, loaded: LoadedPolicy, size: int) -> list[Task]:
    cell, first = {"fleet_size": size}, len(results.tasks)
    settings = results.plan.given(loaded, cell)
    for seed in results.plan.seeds:
        results.tasks.append(Task(len(results.tasks), loaded.label, seed, cell, settings))
    return results.tasks[first:]


@dataclass
class _Search:
    """What is known so far of one policy."""

    loaded: LoadedPolicy
    targets: Mapping[str, float]
    own_settings: str
    episodes: dict[int, pd.DataFrame] = field(default_factory=dict)  # by fleet size
    failed: bool = False

    def learn(self, size: int, results: Results, tasks: list[Task]) -> None:
        outcomes = [results.outcomes[task.index] for task in tasks]
        self.failed = any(outcome.error is not None for outcome in outcomes)
        if self.failed:
            return
        table = pd.DataFrame([o.metrics | {"gridlock": o.gridlock} for o in outcomes])
        if not table["requests"].any():
            raise AmodError("No seed has any request, so there is no fleet to size.")
        self.episodes[size] = table

    def next_size(self, start: int, largest: int) -> int | None:
        if self.failed:
            return None
        sizes = (next_size(self._shortfalls(side), start, largest) for side in _MARGINS.values())
        return next(filter(None, sizes), None)

    def row(self) -> dict[str, Any]:
        sizes = {name: smallest_meeting(self._shortfalls(side)) for name, side in _MARGINS.items()}
        shortfalls = self._shortfalls(0)
        shown = sizes["fleet_size"] or min(sorted(shortfalls), key=shortfalls.__getitem__)
        if len(self.episodes[shown]) == 1:
            sizes["fleet_size_low"] = sizes["fleet_size_high"] = None
        row: dict[str, Any] = {"policy": self.loaded.label, **sizes, "measured_at": shown}
        for metric in self.episodes[shown].columns.drop("gridlock"):
            row[metric], row[f"{metric}_margin"] = mean_interval(self.episodes[shown][metric])
        jammed = any(table["gridlock"].any() for table in self.episodes.values())
        row |= {"largest_tried": max(self.episodes), "gridlock": jammed}
        return row | {"clairvoyant": self.loaded.clairvoyant, OWN_SETTINGS: self.own_settings}

    def _shortfalls(self, side: int) -> dict[int, float]:
        return {size: self._shortfall(table, side) for size, table in self.episodes.items()}

    def _shortfall(self, episodes: pd.DataFrame, side: int) -> float:
        """Return the worst miss as a share of its target, ``side`` margins from the mean."""
        if episodes["gridlock"].any():
            return math.inf
        misses = []
        for metric, target in self.targets.items():
            mean, margin = mean_interval(episodes[metric])
            miss = MEASURES[metric].sign * (mean - target) + side * (margin if margin > 0 else 0)
            misses.append(1e9 if math.isnan(miss) else miss / target)  # NaN: nobody was served
        return max(misses)


def smallest_meeting(shortfalls: Shortfalls) -> int | None:
    return min((size for size, shortfall in shortfalls.items() if shortfall <= 0), default=None)


def next_size(shortfalls: Shortfalls, start: int, largest: int) -> int | None:
    """Return the size to try next, or None once a size meets the target and one fewer does not."""
    if not shortfalls:
        return min(start, largest)
    enough = smallest_meeting(shortfalls)
    if enough is None:
        return _look_further(shortfalls, largest)
    too_few = max((size for size in shortfalls if size < enough), default=0)
    if enough - too_few == 1:
        return None
    if too_few == 0 or math.isinf(shortfalls[too_few]):
        return (too_few + enough) // 2
    # Interpolate, but not so near an end that a bent curve would be crept along.
    share = shortfalls[too_few] / (shortfalls[too_few] - shortfalls[enough])
    guess = too_few + round(min(max(share, 0.2), 0.8) * (enough - too_few))
    return min(max(guess, too_few + 1), enough - 1)


def _look_further(shortfalls: Shortfalls, largest: int) -> int | None:
    """Double the fleet. Vehicles slow the traffic, so then look on both sides of the best size."""
    sizes = sorted(shortfalls)
    if sizes[-1] < largest and not math.isinf(shortfalls[sizes[-1]]):
        return min(2 * sizes[-1], largest)
    best = min(sizes, key=shortfalls.__getitem__)
    if best == sizes[0] and best > 1:
        return best // 2
    place = sizes.index(best)
    for neighbour in sizes[max(place - 1, 0) : place + 2]:
        low, high = sorted((best, neighbour))
        if high > max(low * _PEAK_RESOLUTION, low + 1):
            return (low + high) // 2
    return None
