"""Gather a run's tables and pictures into the page."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from ...base.values import format_settings, format_value
from ...render.palette import STATE_COLOURS, STATE_LABELS
from ..results.measures import HEADLINE_METRICS, MEASURES, MISSING, measure
from ..results.ranking import added_metrics, cells, compare, rank
from ..results.run_results import Results
from ..results.tables import (
    Table,
    brief,
    comparison_tables,
    marked,
    metric_tables,
    summarise,
)
from ..running.plan import Plan
from ..running.traces import STATES, Trace
from ..storing.record import RunRecord
from . import charts, day, service
from .pictures import Picture, report_style

MOST_CELLS_DRAWN = 12  # of a sweep, in each kind of chart; the tables hold them all


def report_page(
    results: Results, record: RunRecord, traces: Callable[[], Iterable[tuple[int, Trace]]], by: str
) -> str:
    ranking, comparisons = rank(results.episodes, by), compare(results.episodes, by)
    policies = results.plan.runner.policies
    styles = charts.policy_styles({label: policies[label].clairvoyant for label in policies})
    order, summary = ranking["policy"].drop_duplicates().tolist(), summarise(results, by)
    metrics = [*filter(ranking.__contains__, MEASURES), *added_metrics(results.episodes)]
    drawn = _spread([(format_settings(cell), part) for cell, part in cells(ranking)])
    with report_style():
        pictures = {
            "intervals": [charts.interval_chart(part, by, styles, name) for name, part in drawn],
            "fronts": [charts.pareto_chart(part, styles, name) for name, part in drawn],
            "sweeps": {
                setting: _sweep_charts(ranking, setting, list(results.plan.sweep), by, styles)
                for setting in results.plan.sweep
            },
            **_days(results, traces(), order, styles),
        }
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template("report.html").render(
        summary=summary,
        record=record,
        failures=results.failures(),
        other_metrics=metric_tables(ranking, [m for m in metrics if m not in HEADLINE_METRICS]),
        definitions={metric: measure(metric, metrics) for metric in metrics},
        decision_times=_decision_times(results, traces(), order),
        assumptions=_assumptions(results.plan),
        city_notes=results.plan.city.notes,
        doubts=results.doubts,
        fewest_requests=service.FEWEST_REQUESTS,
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
            charts.sweep_chart(ranking, setting, metric, styles, measure(metric, [by]).name)
            for metric in dict.fromkeys(usual)
        ]
    return [
        charts.sweep_chart(ranking.loc[part.index], setting, by, styles, format_settings(cell))
        for cell, part in _spread(list(cells(ranking[others])))
    ]


def _days(
    results: Results, traces: Iterable[tuple[int, Trace]], order: list[str], styles: charts.Styles
) -> dict[str, Any]:
    """Show each policy's day; of a sweep, at the middle value of each setting."""
    plan, policies = results.plan, results.plan.runner.policies
    cell = {name: values[len(values) // 2] for name, values in plan.sweep.items()}
    summed = {label: day.Day() for label in order}
    for index, trace in traces:
        if results.tasks[index].cell == cell:
            summed[results.tasks[index].policy].add(trace)
    names = {label: marked(label, policies[label].clairvoyant) for label in order}
    days = {names[label]: summed[label] for label in order if summed[label].every_s}
    shown: dict[str, Any] = {"day_cell": format_settings(cell), "days": [], "maps": {}}
    if not days:
        return shown
    maps = {
        "Waits": (day.Day.mean_wait_s, "Mean wait of those served (s)", "YlGnBu"),
        "Cancellations": (day.Day.cancelled_percent, "Requests cancelled (%)", "OrRd"),
    }
    start_s = plan.runner.envs.setup(plan.given(policies[order[0]], cell)).start_s
    districts, hours = service.Districts(plan.city.roads), service.by_hour(days, start_s)
    by_district = districts.breakdown(days)
    return shown | {
        "days": [day.states_chart(one, caption) for caption, one in days.items()],
        "maps": {name: day.draw_maps(plan.city.roads, days, *how) for name, how in maps.items()},
        "worst_served": service.worst_served(hours, by_district),
        "hour_charts": service.hour_charts(hours, {names[k]: styles[k] for k in order}),
        "hour_tables": hours.tables() if hours.sums else [],
        "without_hours": [name for name in days if name not in hours.sums],
        "district_map": districts.picture(),
        "district_tables": by_district.tables(),
    }


def _decision_times(
    results: Results, traces: Iterable[tuple[int, Trace]], order: list[str]
) -> Table:
    """Take the median over episodes, which passes over those that loaded or compiled code."""
    plan, times_s = results.plan, defaultdict(list)
    for index, trace in traces:
        if "act_s" in trace:
            task = results.tasks[index]
            times_s[format_settings(task.cell), task.policy].append(
                (trace["act_s"], trace["step_s"])
            )
    header = ["Policy", "A decision every (s)", "In the policy (ms)", "In the whole step (ms)"]
    table = Table("", ["Settings"] * bool(plan.sweep) + header, 1 + bool(plan.sweep))
    for cell, label in itertools.product(plan.cells, order):
        loaded, name = plan.runner.policies[label], format_settings(cell)
        period_s = plan.runner.envs.setup(plan.given(loaded, cell)).settings["decision_period_s"]
        medians_s = np.median(times_s[name, label], axis=0) if times_s[name, label] else ()
        figures = [f"{1000 * time_s:,.3f}" for time_s in medians_s] or [MISSING] * 2
        policy = marked(label, loaded.clairvoyant)
        table.rows.append([name] * bool(name) + [policy, str(period_s), *figures])
    return table


def _assumptions(plan: Plan) -> dict[str, list[str]]:
    """Return what holds throughout the run, under "", and then what holds only in a part of it."""
    places: dict[str, list[tuple[str, str]]] = defaultdict(list)
    pairs = itertools.product(map(format_settings, plan.cells), plan.runner.policies)
    for place, setup in zip(pairs, plan.setups, strict=True):
        for sentence in setup.assumptions:
            places[sentence].append(place)
    grouped: dict[str, list[str]] = defaultdict(list, {"": []})
    for sentence, found in places.items():
        cell_names, labels = (list(dict.fromkeys(names)) for names in zip(*found, strict=True))
        where = [f"With {'; '.join(cell_names)}"] * (len(cell_names) < len(plan.cells))
        where += [f"For {', '.join(labels)}"] * (len(labels) < len(plan.runner.policies))
        grouped[". ".join(where)].append(sentence)
    return grouped


def _settings(results: Results) -> dict[str, Any]:
    """Split the settings into those that all policies share and each one's own."""
    plan = results.plan
    resolved = plan.resolved_settings
    shared = {
        name: value
        for name, value in next(iter(resolved.values())).items()
        if all(name in own and own[name] == value for own in resolved.values())
    }
    policies = Table("", ["Policy", "Given as", "Version", "Own settings", "Wrappers"], 5)
    for label, loaded in plan.runner.policies.items():
        own = {name: value for name, value in resolved[label].items() if name not in shared}
        version = str(loaded.version) if loaded.is_ours else ""
        wrappers = ", ".join(map(format_value, loaded.wrappers))
        texts = [loaded.spec, version, brief(format_settings(own)), wrappers]
        policies.rows.append([marked(label, loaded.clairvoyant), *texts])
    listed = plan.sweep | {name: [value] for name, value in shared.items()}
    shown = {name: ", ".join(map(brief, map(format_value, listed[name]))) for name in listed}
    return {"settings": shown, "given": {*plan.settings, *plan.sweep}, "policies": policies}


def _seeds_text(seeds: tuple[int, ...]) -> str:
    unbroken = len(seeds) > 2 and seeds == tuple(range(seeds[0], seeds[0] + len(seeds)))
    return f"{seeds[0]} to {seeds[-1]}" if unbroken else ", ".join(map(str, seeds))
