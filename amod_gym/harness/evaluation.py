"""Run policies on the same seeds."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from ..base.errors import AmodError
from ..base.progress import progress_bar
from ..city.catalogue import CityLike
from ..envs.reward import GridlockWarning
from .loading.loaded import Wrappers
from .loading.watchdog import say
from .results.measures import DEFAULT_METRIC, measure
from .results.run_results import RankingWarning, Results
from .running.executors import open_executor
from .running.plan import Plan, make_plan
from .running.runner import Executor
from .storing.folder import EPISODES, LATEX, MARKDOWN, RANKING, REPORT, write_csv
from .storing.store import Store, open_store

if TYPE_CHECKING:
    import pandas as pd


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
    rank_by: str = DEFAULT_METRIC,
    save_requests: bool = False,
    progress: bool | None = None,
    wrappers: Wrappers = None,
    episode_timeout_s: float | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """Run each policy on the same seeds, and return one row an episode.

    Args:
        policies: Names, ``"name:key=value"``, ``"my.module:Class"``, classes, objects, or trained
            agents' paths; as a list, or as a dict from labels. Default: the paper's six. Loading
            an agent's zip file can run code in it.
        env_id: Default: ``AMoD-Shenzhen-v0``, or ``AMoD-v0`` if there is a ``city``.
        seeds: A count from 0, or the seeds themselves.
        city: A city folder or a ``City``.
        sweep: Values for settings, such as ``{"fleet_size": [100, 150]}``. Every combination runs.
        jobs: Processes; by default one a core. Results do not depend on it.
        scheduler: A Dask scheduler's address, whose workers then play the episodes.
        out: A folder for the results and the report. Only episodes that it lacks are played.
        rank_by: The metric that orders the ranking in ``out``.
        save_requests: Also write each episode's request table into ``out``.
        progress: Whether to draw a bar; by default, in terminals and notebooks.
        wrappers: Gymnasium wrappers, innermost first: a list for all policies, or a dict from
            labels to lists. Numbers that they add to ``info["metrics"]`` become columns.
        episode_timeout_s: Stop an episode that takes longer, and report it as failed.
        **settings: The environment's, such as ``fleet_size=150``.

    Raises:
        AmodError: Before any episode, for bad input.
        EpisodesFailedError: After all the others, if a policy raised. It holds their rows.
    """
    plan = make_plan(
        policies,
        env_id,
        city,
        seeds,
        settings,
        sweep,
        wrappers=wrappers,
        timeout_s=episode_timeout_s,
    )
    results = run_plan(
        plan, jobs, scheduler, out, rank_by=rank_by, save_requests=save_requests, progress=progress
    )
    warn_of(results)
    results.raise_failures()
    if gridlocks := results.episodes["gridlock"].sum():
        message = f"Gridlock ended {gridlocks} of the episodes: see the column 'gridlock'."
        warnings.warn(message, GridlockWarning, stacklevel=2)
    return results.episodes


def warn_of(results: Results) -> None:
    """Tell a Python caller what the command line prints under its tables."""
    own = results.plan.own_settings
    apart = [
        f"{label} brings its own {own[label]}, and is listed apart." for label in own if own[label]
    ]
    for warning in [*results.cautions(), *map(RankingWarning, apart * (len({*own.values()}) > 1))]:
        warnings.warn(warning, stacklevel=3)


def run_plan(
    plan: Plan,
    jobs: int | None,
    scheduler: str | None,
    out: str | os.PathLike[str] | None,
    *,
    save_requests: bool = False,
    progress: bool | None = None,
    rank_by: str = DEFAULT_METRIC,
    command: str | None = None,
) -> Results:
    """Play the episodes that ``out`` does not hold yet, and write the results there."""
    if not plan.may_add_metrics:
        measure(rank_by)
    if save_requests and out is None:
        raise AmodError("Request tables are written into the results' folder: give --out too.")
    plan.runner.is_stored, plan.runner.keep_requests = out is not None, save_requests
    tasks, store = plan.tasks(), None
    with ExitStack() as holding_folder:
        with open_executor(plan.runner, jobs, scheduler, len(tasks)) as run:
            plan.check()
            results = Results(plan, tasks, {})
            if out is not None:
                store = holding_folder.enter_context(open_store(out, plan, tasks, rank_by, command))
                results = Results(plan, tasks, dict(store.reused), len(store.reused), store.doubts)
                for note in (*store.notes, *store.doubts):
                    say(note)
            _play_the_rest(results, run, store, progress)
        if store and results.finished():
            _write_summary(results, store, rank_by)
    return results


def _play_the_rest(
    results: Results, run: Executor, store: Store | None, progress: bool | None
) -> None:
    outcomes = run([task for task in results.tasks if task.index not in results.outcomes])
    with progress_bar("Episodes", len(results.tasks), results.reused, show=progress) as advance:
        for outcome in outcomes:
            if store:
                with store.folder.writing():
                    store.add(results.tasks[outcome.index], outcome)
            outcome.trace = outcome.requests = None  # on disk now
            results.outcomes[outcome.index] = outcome
            advance()


def _write_summary(results: Results, store: Store, rank_by: str) -> None:
    from .report.page import report_page
    from .results.exports import as_latex, as_markdown
    from .results.ranking import rank
    from .results.tables import summarise

    folder = store.folder
    with folder.writing():
        write_csv(results.episodes, folder.path / EPISODES)
        write_csv(rank(results.episodes, rank_by), folder.path / RANKING)
        summary = summarise(results, rank_by)
        folder.write(MARKDOWN, as_markdown(summary))
        folder.write(LATEX, as_latex(summary))
        folder.write(REPORT, report_page(results, store.record, store.traces, rank_by))
