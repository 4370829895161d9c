"""Run policies on the same seeds."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ..city.catalogue import CityLike
from .bench import make_bench
from .plan import make_plan
from .progress import progress_bar
from .results import Results
from .runners import open_runner


def evaluate(
    policies: object = None,
    env_id: str | None = None,
    seeds: int | Iterable[int] = 30,
    *,
    city: CityLike | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run each policy on the same seeds and return one row an episode."""
    plan = make_plan(make_bench(policies, env_id, city), seeds, settings, sweep)
    tasks = plan.tasks()
    plan.bench.check(tasks)
    results = Results(plan, tasks, {})
    with (
        open_runner(plan.bench, jobs, scheduler, len(tasks)) as run,
        progress_bar("Episodes", len(tasks), show=progress) as advance,
    ):
        for outcome in run(tasks):
            results.outcomes[outcome.index] = outcome
            advance()
    results.raise_failures()
    return results.episodes
