"""Service by hour and by district: the report's answer to who is left waiting."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.colors import ListedColormap
from scipy.spatial import KDTree

from ...base.arrays import Floats, Ints
from ...city import Roads
from ...control.zones.clusters import cluster
from ..results.measures import MEASURES
from ..results.tables import Table
from ..running.traces import HOUR_S, SQUARES_ACROSS, square_grid, squares_of
from .charts import Styles, axes_with_legend_room, finish
from .day import Day, map_of_squares
from .pictures import Picture, as_png

DISTRICTS = 12
FEWEST_REQUESTS = 20  # over all seeds; an hour or a district with fewer is never called the worst
_SHOWN = MEASURES["completion_rate"], MEASURES["mean_wait_s"]
_TINTS = (
    *("#cfe3f5", "#fde0c2", "#d3edcf", "#f7d2d2", "#e1d8ee", "#fbf3b9"),
    *("#c9ecea", "#f9d9ec", "#e4e4e4", "#e3ecb9", "#ecdccb", "#d5d9f7"),
)


@dataclass(frozen=True)
class Breakdown:
    """Each policy's requests, those served and their waits, summed in each hour or district."""

    kind: str
    names: list[str]
    sums: Mapping[str, Floats]  # by policy, (3, names)

    def means(self, policy: str) -> Floats:
        """Return the completion rates and the mean waits."""
        requests, served, wait_s = self.sums[policy]
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.array([served / requests, wait_s / served])

    def worst(self, policy: str) -> list[str]:
        """Name the one with the lowest completion rate and then the longest wait, with both."""
        (counted,) = (self.sums[policy][0] >= FEWEST_REQUESTS).nonzero()
        if not len(counted):
            return ["", "", ""]
        rates, waits_s = self.means(policy)[:, counted]
        worst = np.lexsort((-waits_s, rates))[0]
        figures = _SHOWN[0].format(rates[worst]), _SHOWN[1].format(waits_s[worst])
        return [self.names[counted[worst]], *figures]

    def tables(self) -> list[Table]:
        requests = next(iter(self.sums.values()))[0]
        shares = [f"{100 * count / max(requests.sum(), 1):.1f}" for count in requests]
        tables = []
        for which, measure in enumerate(_SHOWN):
            columns = [map(measure.format, self.means(policy)[which]) for policy in self.sums]
            rows = list(map(list, zip(self.names, shares, *columns, strict=True)))
            tables.append(Table(measure.title, [self.kind, "Of requests (%)", *self.sums], 1, rows))
        return tables


def by_hour(days: dict[str, Day], start_s: int) -> Breakdown:
    """Leave out a policy unless all of its episodes were stored by the hour."""
    whole = {policy: day.by_hour for policy, day in days.items() if day.has_every_hour}
    count = max((sums.shape[1] for sums in whole.values()), default=0)
    names = []
    for hour in range(count):
        day, clock_s = divmod(start_s + hour * HOUR_S, 24 * HOUR_S)
        names.append(
            f"Day {day + 1}, " * (count > 24) + f"{clock_s // HOUR_S:02}:{clock_s // 60 % 60:02}"
        )
    padded = {name: np.pad(s, ((0, 0), (0, count - s.shape[1]))) for name, s in whole.items()}
    return Breakdown("Hour from", names, padded)


def hour_charts(hours: Breakdown, styles: Styles) -> list[Picture]:
    pictures = []
    for which, measure in enumerate(_SHOWN if len(hours.names) > 1 else ()):
        ax, handles = axes_with_legend_room(len(hours.sums)), []
        for policy in hours.sums:
            means = hours.means(policy)[which] * measure.scale
            handles += ax.plot(means, markersize=4, **styles[policy])
        step = -(-len(hours.names) // (3 if len(hours.names) > 24 else 6))
        ax.set_xticks(range(0, len(hours.names), step), hours.names[::step])
        ax.set(xlabel="Hour in which the request is made", ylabel=measure.title)
        pictures.append(finish(ax, handles, measure.name))
    return pictures


class Districts:
    """Groups of the maps' squares with like shares of the road nodes, the same in every run."""

    def __init__(self, roads: Roads) -> None:
        self._roads = roads
        self._squares, nodes = np.unique(squares_of(roads, roads.xy_m), return_counts=True)
        corner_m, side_m = square_grid(roads)
        self._xy_m = corner_m + side_m * (
            np.c_[np.divmod(self._squares, SQUARES_ACROSS)[::-1]] + 0.5
        )
        self._district, self._centres = cluster(self._xy_m, nodes.astype(float), DISTRICTS)

    def breakdown(self, days: dict[str, Day]) -> Breakdown:
        def summed(by_square: Floats) -> Floats:
            return np.bincount(self._district, by_square[self._squares])  # type: ignore[return-value]

        sums = {
            policy: np.array([summed(day.requests), summed(day.served), summed(day.wait_s)])
            for policy, day in days.items()
        }
        return Breakdown("District", [str(n + 1) for n in range(len(self._centres))], sums)

    def picture(self) -> Picture:
        ax, image = map_of_squares(self._roads, ListedColormap(_TINTS), -0.5, DISTRICTS - 0.5)
        image.set_data(self._painted().reshape(SQUARES_ACROSS, SQUARES_ACROSS))
        box = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0.5}
        for number, (x_m, y_m) in enumerate(self._xy_m[self._centres], start=1):
            ax.text(x_m, y_m, str(number), ha="center", va="center", fontsize=8, bbox=box)
        return as_png(ax, dpi=260)

    def _painted(self) -> Floats:
        """Return each square's district. One with no node takes its neighbour's, to hide gaps."""
        places: Ints = np.c_[np.divmod(np.arange(SQUARES_ACROSS**2), SQUARES_ACROSS)]
        apart, nearest = KDTree(places[self._squares]).query(places)
        return np.where(apart <= 1, self._district[nearest], np.nan)


def worst_served(hours: Breakdown, districts: Breakdown) -> Table:
    titles = [measure.title for measure in _SHOWN]
    table = Table("", ["Policy", "Worst district", *titles, "Worst hour", *titles], name_columns=1)
    for policy in districts.sums:
        hour = hours.worst(policy) if policy in hours.sums else ["", "", ""]
        table.rows.append([policy, *districts.worst(policy), *hour])
    return table
