"""``amod fleet-size``: the smallest fleet with which each policy meets a target."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..base.values import count_of, parse_value
from ..harness.results.measures import MEASURES, OWN_SETTINGS
from .options import (
    CityOption,
    EnvOption,
    JobsOption,
    PoliciesOption,
    SchedulerOption,
    SeedsOption,
    SetOption,
    TimeoutOption,
    WrappersOption,
    parse_seeds,
    parse_settings,
)

if TYPE_CHECKING:
    from ..harness.results.run_results import Results


def command(
    completion_rate: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Serve at least this share of requests, such as 0.95."),
    ] = None,
    mean_wait_s: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Keep the mean wait of those served at most this."),
    ] = None,
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METRIC=VALUE...",
            help="Do at least this well in other metrics, such as wait_p90_s=240.",
        ),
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
    wrappers: WrappersOption = None,
    timeout_s: TimeoutOption = None,
) -> None:
    """Find the smallest fleet with which each policy meets a completion rate or a wait."""
    from ..harness.fleet_sizing import check_targets, search_fleets
    from ..harness.running.plan import make_plan
    from .printing import exit_if_failed

    pairs = (item.partition("=") for item in target or [])
    others = {metric: parse_value(value) for metric, _, value in pairs}
    targets = check_targets(completion_rate, mean_wait_s, others)
    chosen_seeds, given = parse_seeds(seeds), parse_settings(settings)
    plan = make_plan(
        policies, env, city, chosen_seeds, given, wrappers=wrappers, timeout_s=timeout_s
    )
    fleets, results = search_fleets(plan, targets, max_fleet_size, jobs, scheduler)
    if len(fleets):
        _print_fleets(fleets.to_dict("records"), results, targets)
    exit_if_failed(results)


def _print_fleets(
    fleets: list[dict[str, Any]], results: "Results", targets: dict[str, float]
) -> None:
    from ..harness.fleet_sizing import SHOWN_METRICS
    from ..harness.results.tables import CLAIRVOYANT_NOTE, Summary, Table, headline, marked
    from .printing import print_summary

    plan, metrics = results.plan, dict.fromkeys([*SHOWN_METRICS, *targets])
    titles = [MEASURES[metric].title for metric in metrics]
    table = Table("", ["Policy", "Fleet", "95 % interval", *titles], name_columns=1)
    for row in fleets:
        texts = [marked(row["policy"], row["clairvoyant"]), *_sizes(row)]
        texts += [MEASURES[m].format(row[m], row[f"{m}_margin"]) for m in metrics]
        (table.apart if row["clairvoyant"] or row[OWN_SETTINGS] else table.rows).append(texts)
        if row[OWN_SETTINGS]:
            table.notes.append(f"{row['policy']} brings its own {row[OWN_SETTINGS]}.")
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
    if any(row["clairvoyant"] for row in fleets):
        notes.append(CLAIRVOYANT_NOTE)
    title = headline(plan, f"smallest fleet for {' and '.join(map(_wording, targets.items()))}")
    print_summary(Summary(title, [table], notes, list(map(str, results.cautions()))))


def _sizes(row: dict[str, Any]) -> list[str]:
    size, low, high = (row[f"fleet_size{end}"] for end in ("", "_low", "_high"))
    interval = "" if low is None else f"{low} or more" if high is None else f"{low} to {high}"
    return ["not reached" if size is None else str(size), interval]


def _wording(target: tuple[str, float]) -> str:
    metric, goal = target
    phrases = {"completion_rate": "{:g} % completed", "mean_wait_s": "a mean wait of {:g} s"}
    bound = f"{metric} at {'least' if MEASURES[metric].higher_is_better else 'most'} {goal:g}"
    return phrases.get(metric, bound).format(goal * MEASURES[metric].scale)
