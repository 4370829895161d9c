"""The learning curve: the agent's cost on the validation seeds as it trains."""

from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ..render.palette import ACTIVE_IDLE, FAINT_INK, RULE


class Point(NamedTuple):
    episodes: int  # of training so far
    steps: int
    cost_s: float
    gap_s: float  # less the cost of plain coverage control on the same seeds
    gap_margin_s: float  # half the width of its paired 95 % interval


def best_point(curve: list[Point]) -> Point:
    """Return the point whose interval ends lowest, since the least mean favours lucky ones.

    The untrained agent counts only until there is another.
    """
    return min(curve[1:] or curve, key=lambda point: point.gap_s + point.gap_margin_s)


def tabulate(curve: list[Point], kept: Point) -> pd.DataFrame:
    return pd.DataFrame(curve).assign(kept=[point is kept for point in curve])


def draw_curve(curve: list[Point], best: Point, title: str) -> Figure:
    table = tabulate(curve, best)
    figure = Figure(figsize=(6.4, 3.8), dpi=130, layout="constrained")
    ax = figure.subplots()
    ax.axhline(best.cost_s - best.gap_s, color=FAINT_INK, linestyle="--", label="Coverage control")
    ax.plot(table.episodes, table.cost_s, ".-", color=ACTIVE_IDLE, label="Agent, paired 95 % band")
    low_s, high_s = table.cost_s - table.gap_margin_s, table.cost_s + table.gap_margin_s
    ax.fill_between(table.episodes, low_s, high_s, color=ACTIVE_IDLE, alpha=0.15, linewidth=0)
    ax.plot(best.episodes, best.cost_s, "*", color=ACTIVE_IDLE, markersize=13, label="Kept")
    ax.set(xlabel="Episodes of training", ylabel="Cost on the validation seeds (s)")
    ax.set_title(title, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color=RULE)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
