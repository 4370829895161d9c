"""The report's pictures of the day itself: states over time, and waits and cancellations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ...base.arrays import Floats
from ...city import Roads
from ...render.city_map import draw_roads
from ...render.palette import FAINT_INK, STATE_COLOURS
from ..running.traces import MOMENTS, SQUARES_ACROSS, STATES, Trace, square_grid
from .pictures import Picture, as_png, as_svg, new_axes

FEWEST_RIDERS = 5  # a square with fewer, over all seeds, is left blank
_PANEL_IN = 3.4


class Day:
    """One policy's traces, added up over seeds. Sums of whole numbers do not depend on order."""

    def __init__(self) -> None:
        self.every_s = 0
        self.episodes = np.zeros(MOMENTS + 1)  # that were still running at each moment
        self.vehicles = np.zeros((len(STATES), MOMENTS + 1))
        self.requests, self.served, self.wait_s = np.zeros((3, SQUARES_ACROSS**2))
        self.by_hour = np.zeros((3, 0))  # the same three
        self.has_every_hour = True

    def add(self, trace: Trace) -> None:
        vehicles = np.array([trace["states"][state] for state in STATES])
        self.every_s = trace["every_s"]
        self.episodes[: vehicles.shape[1]] += 1
        self.vehicles[:, : vehicles.shape[1]] += vehicles
        self.requests[trace["squares"]] += trace["requests"]
        self.served[trace["squares"]] += trace["served"]
        self.wait_s[trace["squares"]] += trace["wait_s"]
        self.has_every_hour &= "by_hour" in trace
        if self.has_every_hour:
            hours = len(trace["by_hour"][0])
            self.by_hour = np.pad(
                self.by_hour, ((0, 0), (0, max(hours - self.by_hour.shape[1], 0)))
            )
            self.by_hour[:, :hours] += trace["by_hour"]

    def mean_wait_s(self) -> Floats:
        return _ratio(self.wait_s, self.served)

    def cancelled_percent(self) -> Floats:
        return 100 * _ratio(self.requests - self.served, self.requests)


@dataclass(frozen=True)
class Maps:
    key: Picture  # the colour scale that all share
    panels: list[Picture]


def states_chart(day: Day, caption: str) -> Picture:
    (reached,) = day.episodes.nonzero()
    hours = reached * day.every_s / 3600
    ax = new_axes(_PANEL_IN, 2.2)
    colours = [STATE_COLOURS[state] for state in STATES]
    ax.stackplot(hours, day.vehicles[:, reached] / day.episodes[reached], colors=colours, alpha=0.9)
    ax.set(xlabel="Hours", ylabel="Vehicles")
    ax.margins(0)
    return as_svg(ax, caption)


def draw_maps(
    roads: Roads, days: dict[str, Day], value: Callable[[Day], Floats], title: str, colours: str
) -> Maps:
    """Map one value for each policy, all on one scale."""
    values = {caption: value(day) for caption, day in days.items()}
    most = float(np.nan_to_num(list(values.values())).max(initial=1))
    scale = ScalarMappable(Normalize(0, most), colours)
    key = new_axes(_PANEL_IN, 0.65)
    key.figure.colorbar(scale, key, orientation="horizontal", label=title)

    # The roads are drawn once; only the squares change from one policy to the next.
    ax, image = map_of_squares(roads, colours, 0, most)
    panels = []
    for caption, squares in values.items():
        image.set_data(squares.reshape(SQUARES_ACROSS, SQUARES_ACROSS))
        panels.append(as_png(ax, caption))
    return Maps(as_svg(key, title), panels)


def map_of_squares(
    roads: Roads, colours: str | Colormap, least: float, most: float
) -> tuple[Axes, AxesImage]:
    width_m, height_m = np.ptp(roads.xy_m, axis=0) + 1
    figure = Figure(figsize=(_PANEL_IN, _PANEL_IN * float(np.clip(height_m / width_m, 0.4, 1.4))))
    ax = figure.add_axes((0.01, 0.03, 0.98, 0.96))
    (west_m, south_m), side_m = square_grid(roads)
    span_m = side_m * SQUARES_ACROSS
    image = ax.imshow(
        np.zeros((SQUARES_ACROSS, SQUARES_ACROSS)),
        colours,
        Normalize(least, most),
        extent=(west_m, west_m + span_m, south_m, south_m + span_m),
        origin="lower",
        interpolation="nearest",
    )
    streets = draw_roads(ax, roads, color=FAINT_INK)
    streets.set(linewidth=np.multiply(streets.get_linewidth(), 0.55))
    return ax, image


def _ratio(totals: Floats, counts: Floats) -> Floats:
    return np.where(counts >= FEWEST_RIDERS, totals / np.maximum(counts, 1), np.nan)
