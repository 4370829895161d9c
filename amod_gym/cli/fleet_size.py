"""``amod fleet-size``: the smallest fleet with which each policy meets a target."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..harness.results.measures import MEASURES
from .options import (
    CityOption,
    EnvOption,
    JobsOption,
    PoliciesOption,
    SchedulerOption,
    SeedsOption,
    SetOption,
    parse_seeds,
    parse_settings,
)

if TYPE_CHECKING:
    from ..harness.running.plan import Plan


def command(
    completion_rate: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Serve at least this share of requests, such as 0.95."),
    ] = None,
    mean_wait_s: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Keep the mean wait of those served at most this."),
    ] = None,
    env: EnvOption = None,
    city: CityOption = None,
    policies: PoliciesOption = None,
    seeds: SeedsOption = "30",
    settings: SetOption = None,
    max_fleet_size: Annotated[
        int | None,
        typer.Option(metavar="N", help="Give up past this. Default: 16 times the city's fleet."),
    ] = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Find the smallest fleet with which each policy meets a completion rate or a wait."""
    from ..harness.fleet_sizing import check_targets, search_fleets
    from ..harness.running.plan import make_plan
    from .printing import exit_if_failed

    targets = check_targets(completion_rate, mean_wait_s)
    plan = make_plan(policies, env, city, parse_seeds(seeds), parse_settings(settings))
    fleets, results = search_fleets(plan, targets, max_fleet_size, jobs, scheduler)
    if len(fleets):
        _print_fleets(fleets.to_dict("records"), plan, targets)
    exit_if_failed(results)


def _print_fleets(fleets: list[dict[str, Any]], plan: "Plan", targets: dict[str, float]) -> None:
    from ..harness.fleet_sizing import SHOWN_METRICS
    from ..harness.results.tables import CLAIRVOYANT_NOTE, Table, count_of, headline, marked
    from .printing import print_tables

    titles = [MEASURES[metric].title for metric in SHOWN_METRICS]
    table = Table("", ["Policy", "Fleet", "95 % interval", *titles], name_columns=1)
    for row in fleets:
        texts = [marked(row["policy"], row["clairvoyant"]), *_sizes(row)]
        texts += [MEASURES[m].format(row[m], row[f"{m}_margin"]) for m in SHOWN_METRICS]
        (table.apart if row["clairvoyant"] else table.rows).append(texts)
        if row["fleet_size"] is None:
            table.notes.append(
                f"{row['policy']} missed the target with every fleet tried, up to "
                f"{row['largest_tried']:,}{', and met gridlock' * row['gridlock']}. Its figures "
                f"are the nearest miss, with {count_of(row['measured_at'], 'vehicle')}."
            )
    notes = [
        "The interval spans the fleets whose mean over these seeds cannot be told from the target."
        if len(plan.seeds) > 1
        else "One seed gives no interval."
    ]
    if "completion_rate" not in targets:
        notes.append("Riders who cancel are not in the wait: --completion-rate bounds them too.")
    if table.apart:
        notes.append(CLAIRVOYANT_NOTE)
    print_tables(headline(plan, f"smallest fleet for {_wording(targets)}"), [table], notes)


def _sizes(row: dict[str, Any]) -> list[str]:
    size, low, high = (row[f"fleet_size{end}"] for end in ("", "_low", "_high"))
    interval = "" if low is None else f"{low} or more" if high is None else f"{low} to {high}"
    return ["not reached" if size is None else str(size), interval]


def _wording(targets: dict[str, float]) -> str:
    phrases = {"completion_rate": "{:g} % completed", "mean_wait_s": "a mean wait of {:g} s"}
    return " and ".join(phrases[m].format(goal * MEASURES[m].scale) for m, goal in targets.items())
