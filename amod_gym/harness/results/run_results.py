"""What a run found."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ...base.errors import AmodError
from ...base.values import format_settings, format_value, printable
from ...sim.metrics import METRICS
from ..running.plan import Plan
from ..running.runner import Outcome, Task

_SEEDS_NAMED = 8


class EpisodesFailedError(AmodError):
    """A policy raised. ``episodes`` holds the results of all the episodes that finished."""

    episodes: pd.DataFrame


@dataclass(frozen=True)
class Results:
    plan: Plan
    tasks: list[Task]
    outcomes: dict[int, Outcome]  # by task index
    reused: int = 0  # how many an earlier run had stored

    def finished(self) -> list[tuple[Task, Outcome]]:
        return [pair for pair in self._pairs() if pair[1].error is None]

    def failed(self) -> list[tuple[Task, Outcome]]:
        return [pair for pair in self._pairs() if pair[1].error is not None]

    def _pairs(self) -> list[tuple[Task, Outcome]]:
        return [(self.tasks[index], self.outcomes[index]) for index in sorted(self.outcomes)]

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """One row for each finished episode."""
        policies = self.plan.runner.policies
        rows = [
            task_columns(task)
            | outcome.metrics
            | {"gridlock": outcome.gridlock, "clairvoyant": policies[task.policy].clairvoyant}
            for task, outcome in self.finished()
        ]
        columns = ["policy", "seed", *self.plan.sweep, *METRICS, "gridlock", "clairvoyant"]
        return pd.DataFrame(rows, columns=columns)

    def failures(self) -> list[str]:
        """Return a sentence for each policy and cause, with the seeds."""
        seeds_of: dict[tuple[str, str], list[int]] = {}
        for task, outcome in self.failed():
            where = f"{task.policy} with {format_settings(task.cell)}" if task.cell else task.policy
            seeds_of.setdefault((where, printable(str(outcome.error))), []).append(task.seed)
        return [
            f"{where} failed on {_name_seeds(seeds)}: {error}"
            for (where, error), seeds in seeds_of.items()
        ]

    def failure_report(self) -> str:
        """Return the failures, and where the first was raised."""
        first, *others = self.failures()
        return "\n".join([first, *self.failed()[0][1].frames.splitlines(), *others])

    def raise_failures(self) -> None:
        if self.failed():
            error = EpisodesFailedError(self.failure_report())
            error.episodes = self.episodes
            raise error


def task_columns(task: Task) -> dict[str, Any]:
    """Return the columns that tell one episode from another."""
    swept = {
        name: format_value(value) if isinstance(value, tuple | None) else value
        for name, value in task.cell.items()
    }
    return {"policy": task.policy, "seed": task.seed, **swept}


def _name_seeds(seeds: list[int]) -> str:
    more = f" and {len(seeds) - _SEEDS_NAMED} more" if len(seeds) > _SEEDS_NAMED else ""
    return f"seed{'s' * (len(seeds) > 1)} {', '.join(map(str, seeds[:_SEEDS_NAMED]))}{more}"
