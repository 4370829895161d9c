"""``amod evaluate``: rank policies on the same seeds."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..harness.results.measures import DEFAULT_METRIC, MEASURES, measure
from .options import (
    CityOption,
    EnvOption,
    JobsOption,
    PoliciesOption,
    SchedulerOption,
    SeedsOption,
    parse_seeds,
    parse_sweep,
)


def command(
    env: EnvOption = None,
    city: CityOption = None,
    policies: PoliciesOption = None,
    seeds: SeedsOption = "30",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE...",
            help="Settings. Commas sweep one, and slashes part hours: fleet_size=100,150 "
            "demand_per_hour=600/1200/600.",
        ),
    ] = None,
    rank_by: Annotated[
        str, typer.Option(metavar="METRIC", help=f"One of {', '.join(MEASURES)}.")
    ] = DEFAULT_METRIC,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write episodes.csv and report.html here. After a stop, the same command does "
            "what is left.",
        ),
    ] = None,
    save_requests: Annotated[
        bool, typer.Option("--save-requests", help="Also write each episode's requests to --out.")
    ] = False,
) -> None:
    """Run policies on the same seeds and rank them."""
    measure(rank_by)
    chosen_seeds, (fixed, sweep) = parse_seeds(seeds), parse_sweep(settings)

    from ..harness.evaluation import run_plan
    from ..harness.results.ranking import compare, rank
    from ..harness.results.store import REPORT
    from ..harness.results.tables import count_of, ranking_headline, ranking_notes, ranking_tables
    from ..harness.running.plan import make_plan
    from .printing import exit_if_failed, print_tables

    plan = make_plan(policies, env, city, chosen_seeds, fixed, sweep)
    typed = shlex.join(["amod", *sys.argv[1:]])
    try:
        results = run_plan(
            plan, jobs, scheduler, out, save_requests=save_requests, rank_by=rank_by, command=typed
        )
    except KeyboardInterrupt:
        resume = "The same command does what is left." if out else "--out keeps finished episodes."
        print(f"amod: stopped. {resume}", file=sys.stderr)
        raise typer.Exit(130) from None
    if results.finished():
        notes = ranking_notes(plan)
        if results.reused:
            notes.append(f"{count_of(results.reused, 'episode')} came from the earlier run.")
        if out:
            notes.append(f"Report: {out / REPORT}")
        episodes = results.episodes
        tables = ranking_tables(rank(episodes, rank_by), compare(episodes, rank_by), rank_by)
        print_tables(ranking_headline(plan, rank_by), tables, notes)
    exit_if_failed(results)
