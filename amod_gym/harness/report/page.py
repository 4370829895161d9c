"""Gather a run's tables and pictures into the page."""

from collections.abc import Iterable
from typing import Any

import jinja2
import pandas as pd

from ...base.values import format_settings, format_value
from ...render.palette import STATE_COLOURS, STATE_LABELS
from ..results.measures import MEASURES
from ..results.ranking import cells, compare, rank
from ..results.record import RunRecord
from ..results.run_results import Results
from ..results.tables import (
    Table,
    comparison_tables,
    marked,
    ranking_headline,
    ranking_notes,
    ranking_tables,
)
from ..running.traces import STATES, Trace
from . import charts, day
from .pictures import Picture, report_style

MOST_CELLS_DRAWN = 12  # of a sweep, in each kind of chart; the tables hold them all


def report_page(
    results: Results, record: RunRecord, traces: Iterable[tuple[int, Trace]], by: str
) -> str:
    ranking, comparisons = rank(results.episodes, by), compare(results.episodes, by)
    policies = results.plan.runner.policies
    styles = charts.policy_styles({label: policies[label].clairvoyant for label in policies})
    drawn = _spread([(format_settings(cell), part) for cell, part in cells(ranking)])
    with report_style():
        pictures = {
            "intervals": [charts.interval_chart(part, by, styles, name) for name, part in drawn],
            "fronts": [charts.pareto_chart(part, styles, name) for name, part in drawn],
            "sweeps": {
                setting: _sweep_charts(ranking, setting, list(results.plan.sweep), by, styles)
                for setting in results.plan.sweep
            },
            **_day_pictures(results, traces),
        }
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template("report.html").render(
        headline=ranking_headline(results.plan, by),
        record=record,
        failures=results.failures(),
        rankings=ranking_tables(ranking, comparisons, by),
        notes=ranking_notes(results.plan),
        comparisons=comparison_tables(comparisons, by),
        cells_left_out=len(results.plan.cells) > MOST_CELLS_DRAWN,
        states=[(STATE_LABELS[state], STATE_COLOURS[state]) for state in STATES],
        fewest_riders=day.FEWEST_RIDERS,
        seeds=_seeds_text(results.plan.seeds),
        **_settings(results),
        **pictures,
    )


def _spread(items: list[Any]) -> list[Any]:
    """Return at most ``MOST_CELLS_DRAWN`` items, evenly spaced."""
    return items[:: -(-len(items) // MOST_CELLS_DRAWN)]


def _sweep_charts(
    ranking: pd.DataFrame, setting: str, swept: list[str], by: str, styles: charts.Styles
) -> list[Picture]:
    """Plot against one setting: four metrics, or just the ranked one for each of the others."""
    others = [name for name in swept if name != setting]
    if not others:
        usual = (by, "mean_system_time_s", "completion_rate", "mean_wait_s", "rebalancing_km")
        return [
            charts.sweep_chart(ranking, setting, metric, styles, MEASURES[metric].name)
            for metric in dict.fromkeys(usual)
        ]
    return [
        charts.sweep_chart(ranking.loc[part.index], setting, by, styles, format_settings(cell))
        for cell, part in _spread(list(cells(ranking[others])))
    ]


def _day_pictures(results: Results, traces: Iterable[tuple[int, Trace]]) -> dict[str, Any]:
    """Draw each policy's day; of a sweep, at the middle value of each setting."""
    plan = results.plan
    cell = {name: values[len(values) // 2] for name, values in plan.sweep.items()}
    days = {label: day.Day() for label in plan.runner.policies}
    for index, trace in traces:
        if results.tasks[index].cell == cell:
            days[results.tasks[index].policy].add(trace)
    days = {
        marked(label, loaded.clairvoyant): days[label]
        for label, loaded in plan.runner.policies.items()
        if days[label].every_s
    }
    maps = {
        "Waits": (day.Day.mean_wait_s, "Mean wait of those served (s)", "YlGnBu"),
        "Cancellations": (day.Day.cancelled_percent, "Requests cancelled (%)", "OrRd"),
    }
    roads = plan.runner.city.roads
    return {
        "day_cell": format_settings(cell),
        "days": [day.states_chart(summed, caption) for caption, summed in days.items()],
        "maps": {name: day.draw_maps(roads, days, *how) for name, how in maps.items() if days},
    }


def _settings(results: Results) -> dict[str, Any]:
    """Split the settings into those that all policies share and each one's own."""
    plan = results.plan
    resolved = plan.resolved_settings
    shared = {
        name: value
        for name, value in next(iter(resolved.values())).items()
        if all(name in own and own[name] == value for own in resolved.values())
    }
    policies = Table("", ["Policy", "Given as", "Own settings"], name_columns=3)
    for label, loaded in plan.runner.policies.items():
        own = {name: value for name, value in resolved[label].items() if name not in shared}
        policies.rows.append([marked(label, loaded.clairvoyant), loaded.spec, format_settings(own)])
    texts = {name: ", ".join(map(format_value, values)) for name, values in plan.sweep.items()}
    texts |= {name: format_value(value) for name, value in shared.items()}
    return {"settings": texts, "given": {*plan.settings, *plan.sweep}, "policies": policies}


def _seeds_text(seeds: tuple[int, ...]) -> str:
    unbroken = len(seeds) > 2 and seeds == tuple(range(seeds[0], seeds[0] + len(seeds)))
    return f"{seeds[0]} to {seeds[-1]}" if unbroken else ", ".join(map(str, seeds))
