"""What a run found."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...base.errors import AmodError
from ...base.values import count_of, format_settings, format_value, printable
from ...sim.metrics import METRICS
from ..running.plan import Plan
from ..running.runner import Outcome, Task
from .measures import OWN_SETTINGS

if TYPE_CHECKING:
    import pandas as pd

_SEEDS_NAMED = 8


class EpisodesFailedError(AmodError):
    """A policy raised. ``episodes`` holds the results of all the episodes that finished."""

    episodes: "pd.DataFrame"


class RankingWarning(UserWarning):
    """A policy was played or ranked otherwise than its author may expect."""


@dataclass(frozen=True)
class Results:
    plan: Plan
    tasks: list[Task]
    outcomes: dict[int, Outcome]  # by task index
    reused: int = 0  # how many an earlier run had stored
    doubts: list[str] = field(default_factory=list)  # about those

    def finished(self) -> list[tuple[Task, Outcome]]:
        return [pair for pair in self._pairs() if pair[1].error is None]

    def failed(self) -> list[tuple[Task, Outcome]]:
        return [pair for pair in self._pairs() if pair[1].error is not None]

    def _pairs(self) -> list[tuple[Task, Outcome]]:
        return [(self.tasks[index], self.outcomes[index]) for index in sorted(self.outcomes)]

    @cached_property
    def episodes(self) -> "pd.DataFrame":
        """One row for each finished episode."""
        import pandas as pd

        policies, own = self.plan.runner.policies, self.plan.own_settings
        finished = self.finished()
        rows = [
            task_columns(task)
            | outcome.metrics
            | {"gridlock": outcome.gridlock, "clairvoyant": policies[task.policy].clairvoyant}
            | {OWN_SETTINGS: own[task.policy]}
            for task, outcome in finished
        ]
        metrics = dict.fromkeys([*METRICS, *(name for _, one in finished for name in one.metrics)])
        columns = ["policy", "seed", *self.plan.sweep, *metrics, "gridlock", "clairvoyant"]
        return pd.DataFrame(rows, columns=columns + [OWN_SETTINGS] * any(own.values()))

    def cautions(self) -> list[Warning]:
        """Return, once each, what a reader of these results must be told."""
        envs, texts = self.plan.runner.envs, self.plan.notes + self.plan.remarks
        texts += [f"{task.policy} {text}" for task, one in self.finished() for text in one.remarks]
        old = [set(METRICS) - outcome.metrics.keys() for _, outcome in self.finished()]
        if lacking := [name for name in METRICS if any(name in names for names in old)]:
            texts.append(
                f"{count_of(sum(map(bool, old)), 'stored episode')} came before the metrics "
                f"{', '.join(lacking)}, which are blank. Ranking by one plays those again."
            )
        given = {repr(task.settings): task.settings for task in self.tasks}.values()
        found = [warning for settings in given for warning in envs.setup(settings).warnings]
        found += [RankingWarning(printable(text)) for text in dict.fromkeys(texts)]
        return list({str(warning): warning for warning in found}.values())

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
