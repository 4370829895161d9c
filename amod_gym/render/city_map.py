"""Maps of a city's roads and demand, drawn in the roads' own metres."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from ..base.arrays import Floats
from ..city import City, Mixture, Roads

DENSITY_COLOURS = LinearSegmentedColormap.from_list(
    "demand", ["#ffffff", "#fde9b8", "#f9b566", "#ea6f3e", "#b5283a"]
)
_INK = "#333a42"
_DENSITY_PIXELS = 300


def draw_roads(
    ax: Axes, roads: Roads, *, color: str = "#6b7480", linewidth: float | None = None
) -> LineCollection:
    """Draw the streets, framed at equal aspect, with a scale bar in place of axes."""
    streets = np.unique(np.sort(np.column_stack([roads.tail, roads.head])), axis=0)
    if linewidth is None:
        linewidth = float(np.clip(30 / math.sqrt(len(streets)), 0.1, 1.0))
    lines = LineCollection(
        list(roads.xy_m[streets]), colors=color, linewidths=linewidth, capstyle="round", zorder=1
    )
    ax.add_collection(lines)
    _frame(ax, roads)
    _draw_scale_bar(ax, roads)
    return lines


def draw_density(
    ax: Axes, roads: Roads, mixture: Mixture, *, vmax: float | None = None
) -> AxesImage:
    """Shade a density under the roads, in percent per km². Returns it for a colour bar."""
    low_m, high_m = _bounds_m(roads)
    image = ax.imshow(
        _percent_per_km2(roads, mixture),
        extent=(low_m[0], high_m[0], low_m[1], high_m[1]),
        origin="lower",
        cmap=DENSITY_COLOURS,
        vmin=0,
        vmax=vmax,
        interpolation="bilinear",
        zorder=0,
    )
    _frame(ax, roads)
    return image


def city_figure(city: City) -> Figure:
    """Return the picture of ``amod city info``: both densities, and the requests by hour."""
    roads, demand = city.roads, city.demand
    width_m, height_m = np.ptp(_bounds_m(roads), axis=0)
    map_inches = float(np.clip(5 * height_m / width_m, 2, 7))
    figure = Figure(figsize=(11, map_inches + 2.6), dpi=150, layout="constrained")
    figure.suptitle(city.name, parse_math=False, fontweight="bold")
    maps, profile = figure.subfigures(2, height_ratios=[map_inches + 0.4, 1.9], squeeze=False)[:, 0]
    ends = {"Where trips start": demand.origins, "Where trips end": demand.destinations}
    # One railway station should not bleach the rest of the map.
    vmax = max(float(np.quantile(_percent_per_km2(roads, m), 0.998)) for m in ends.values())
    for ax, (title, mixture) in zip(maps.subplots(1, 2), ends.items(), strict=True):
        image = draw_density(ax, roads, mixture, vmax=vmax)
        draw_roads(ax, roads)
        ax.set_title(title)
    maps.colorbar(image, ax=maps.axes, shrink=0.7, extend="max", label="Density φ, % per km²")
    _draw_profile(profile.subplots(), city)
    return figure


def _draw_profile(ax: Axes, city: City) -> None:
    per_hour = city.demand.per_hour
    hours = city.demand.start_hour + np.arange(len(per_hour))
    ax.bar(hours + 0.5, per_hour, width=0.92, color="#ea6f3e")
    ax.set(xlim=(hours[0], hours[-1] + 1), ylabel="Requests an hour")
    ax.set_title(f"The default episode, served by {city.fleet_size:,} vehicles")
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    ax.xaxis.set_major_formatter(lambda hour, _: f"{hour % 24:02.0f}:00")
    ax.spines[["top", "right"]].set_visible(False)


def _percent_per_km2(roads: Roads, mixture: Mixture) -> Floats:
    low_m, high_m = _bounds_m(roads)
    steps = (np.arange(_DENSITY_PIXELS) + 0.5) / _DENSITY_PIXELS
    east_m, north_m = (low_m + steps[:, None] * (high_m - low_m)).T
    centres_m = np.stack(np.meshgrid(east_m, north_m), axis=-1)
    density: Floats = np.exp(mixture.log_density(centres_m)) * 1e6 * 100
    return density


def _bounds_m(roads: Roads) -> Floats:
    """Return the south-west and north-east corners of the map."""
    margin_m = max(0.04 * np.ptp(roads.xy_m, axis=0).max(), 1.0)
    return np.array([roads.xy_m.min(axis=0) - margin_m, roads.xy_m.max(axis=0) + margin_m])


def _frame(ax: Axes, roads: Roads) -> None:
    east_m, north_m = _bounds_m(roads).T
    ax.set(xlim=east_m, ylim=north_m, aspect="equal")
    ax.set_axis_off()


def _draw_scale_bar(ax: Axes, roads: Roads) -> None:
    (west_m, south_m), (east_m, _) = _bounds_m(roads)
    room_m = (east_m - west_m) / 5
    power_m = 10 ** math.floor(math.log10(room_m))
    bar_m = max((step * power_m for step in (2, 5) if step * power_m <= room_m), default=power_m)
    ax.plot([east_m - bar_m, east_m], [south_m] * 2, color=_INK, linewidth=1.5, clip_on=False)
    ax.annotate(
        f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m",
        (east_m - bar_m / 2, south_m),
        xytext=(0, 3),
        textcoords="offset points",
        annotation_clip=False,
        ha="center",
        fontsize=8,
        color=_INK,
    )
