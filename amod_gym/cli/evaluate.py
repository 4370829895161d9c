"""``amod evaluate``: rank policies on the same seeds."""

import shlex
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..base.values import count_of
from ..harness.results.measures import DEFAULT_METRIC, MEASURES
from .options import (
    CityOption,
    EnvOption,
    JobsOption,
    PoliciesOption,
    SchedulerOption,
    SeedsOption,
    TimeoutOption,
    WrappersOption,
    parse_seeds,
    parse_sweep,
)

if TYPE_CHECKING:
    from ..harness.results.run_results import Results


class Style(StrEnum):
    table = "table"
    markdown = "markdown"
    latex = "latex"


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
            help="Write episodes.csv and report.html here. Only the episodes that it lacks "
            "are played.",
        ),
    ] = None,
    save_requests: Annotated[
        bool, typer.Option("--save-requests", help="Also write each episode's requests to --out.")
    ] = False,
    wrappers: WrappersOption = None,
    timeout_s: TimeoutOption = None,
    style: Annotated[
        Style, typer.Option("--format", help="How to print the ranking.")
    ] = Style.table,
) -> None:
    """Run policies on the same seeds and rank them."""
    chosen_seeds, (fixed, sweep) = parse_seeds(seeds), parse_sweep(settings)

    from ..harness.evaluation import run_plan
    from ..harness.running.plan import make_plan
    from .printing import exit_if_failed

    plan = make_plan(
        policies, env, city, chosen_seeds, fixed, sweep, wrappers=wrappers, timeout_s=timeout_s
    )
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
        _print_ranking(results, rank_by, style, out)
    exit_if_failed(results)


def _print_ranking(results: "Results", by: str, style: Style, out: Path | None) -> None:
    from ..harness.results.exports import STYLES
    from ..harness.results.tables import summarise
    from ..harness.storing.folder import REPORT
    from .printing import print_summary

    summary = summarise(results, by)
    if style in STYLES:
        print(STYLES[style](summary), end="")
        return
    if results.reused:
        summary.notes.append(f"{count_of(results.reused, 'episode')} came from the earlier run.")
        if not all(loaded.is_ours for loaded in results.plan.runner.policies.values()):
            summary.notes.append("Changes to installed packages and to servers go unnoticed.")
    if out:
        summary.notes.append(f"Report: {out / REPORT}")
    print_summary(summary)
