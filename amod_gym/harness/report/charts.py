"""The report's charts of a ranking: intervals, the Pareto front and sweeps."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...base.values import format_value
from ...render.palette import FAINT_INK
from ..results.measures import MEASURES, measure
from ..results.tables import marked
from .pictures import Picture, as_svg, new_axes

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#3b3b3b", "#56b4e9")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">")
_LONGEST_LABEL = 24
_WIDTH_IN = 4.8

Styles = dict[str, dict[str, Any]]


def policy_styles(clairvoyant_by_label: dict[str, bool]) -> Styles:
    """Give each policy a colour, a marker and a short label. A clairvoyant's marker is hollow."""
    styles: Styles = {}
    for index, (label, clairvoyant) in enumerate(clairvoyant_by_label.items()):
        half = _LONGEST_LABEL // 2
        short = label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"
        colour = _COLOURS[index % len(_COLOURS)]
        styles[label] = {
            "label": marked(short, clairvoyant),
            "color": colour,
            "marker": _MARKERS[index % len(_MARKERS)],
            "markerfacecolor": "white" if clairvoyant else colour,
            "linestyle": ":" if clairvoyant else "-",
        }
    return styles


def interval_chart(ranking: pd.DataFrame, by: str, styles: Styles, caption: str) -> Picture:
    ax = new_axes(_WIDTH_IN, 1.0 + 0.36 * len(ranking))
    means, margins = _scaled(ranking, by)
    for place, policy in enumerate(ranking["policy"]):
        ax.errorbar(means[place], place, xerr=margins[place], capsize=3, **styles[policy])
    if 0 < (ranked := ranking["rank"].count()) < len(ranking):
        ax.axhline(ranked - 0.5, color=FAINT_INK, linewidth=0.8, linestyle="--")
    ax.set_yticks(range(len(ranking)), [styles[policy]["label"] for policy in ranking["policy"]])
    ax.set(xlabel=measure(by, [by]).title, ylim=(len(ranking) - 0.5, -0.5))
    ax.grid(axis="x")
    return as_svg(ax, caption)


def pareto_front(points: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the points that no other beats or equals on both axes, from left to right."""
    front: list[tuple[float, float]] = []
    for x, y in sorted(points):
        if not front or y < front[-1][1]:
            front.append((x, y))
    return front


def pareto_chart(ranking: pd.DataFrame, styles: Styles, caption: str) -> Picture:
    across, up = "rebalancing_km", "mean_system_time_s"
    ax = axes_with_legend_room(len(ranking) + 1)
    rivals = ranking[ranking["rank"].notna()][[across, up]].dropna()
    front = np.reshape(pareto_front(zip(rivals[across], rivals[up], strict=True)), (-1, 2))
    (x, x_margin), (y, y_margin) = _scaled(ranking, across), _scaled(ranking, up)
    handles: list[Any] = []
    for at, policy in enumerate(ranking["policy"]):
        style: dict[str, Any] = styles[policy] | {"linestyle": "none"}
        ax.errorbar(x[at], y[at], y_margin[at], x_margin[at], elinewidth=0.8, **style)
        handles += ax.plot([], [], **style)
    handles += ax.plot(*front.T, "--", color=FAINT_INK, zorder=1, label="Pareto front")
    ax.set(xlabel=MEASURES[across].title, ylabel=MEASURES[up].title)
    return finish(ax, handles, caption)


def sweep_chart(
    ranking: pd.DataFrame, setting: str, metric: str, styles: Styles, caption: str
) -> Picture:
    """Plot a metric against one swept setting, with its intervals."""
    values = ranking[setting].drop_duplicates().tolist()
    policies = [policy for policy in styles if policy in set(ranking["policy"])]
    ax = axes_with_legend_room(len(policies))
    if all(type(value) in (int, float) and math.isfinite(value) for value in values):
        place_of = {value: value for value in values}
        whole = all(isinstance(value, int) for value in values)
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=whole, steps=[1, 2, 2.5, 5, 10]))
    else:
        place_of = {value: place for place, value in enumerate(values)}
        labels = [format_value(value)[:_LONGEST_LABEL] for value in values]
        tilt: dict[str, Any] = {"rotation": 20, "ha": "right"} if len("".join(labels)) > 40 else {}
        ax.set_xticks(range(len(values)), labels, **tilt)
        ax.margins(x=0.15)
    handles: list[Any] = []
    for policy in policies:
        rows = ranking[ranking["policy"] == policy]
        rows = rows.assign(place=rows[setting].map(place_of)).sort_values("place")
        mean, margin = _scaled(rows, metric)
        handles += ax.plot(rows["place"], mean, markersize=5, **styles[policy])
        colour = styles[policy]["color"]
        ax.fill_between(rows["place"], mean - margin, mean + margin, color=colour, alpha=0.15, lw=0)
    ax.set(xlabel=setting, ylabel=measure(metric, [metric]).title)
    return finish(ax, handles, caption)


def _scaled(ranking: pd.DataFrame, metric: str) -> tuple[Any, Any]:
    scale = measure(metric, [metric]).scale
    margins = ranking[f"{metric}_margin"].fillna(0)
    return ranking[metric].to_numpy() * scale, margins.to_numpy() * scale


def axes_with_legend_room(entries: int) -> Axes:
    return new_axes(_WIDTH_IN, 3.1 + 0.21 * math.ceil(entries / 2))


def finish(ax: Axes, handles: list[Any], caption: str) -> Picture:
    ax.grid()
    # Given outright, or a label that starts with "_" would be left out.
    labels = [handle.get_label() for handle in handles]
    ax.figure.legend(handles, labels, loc="outside lower center", ncols=2, fontsize=8.5)
    return as_svg(ax, caption)
