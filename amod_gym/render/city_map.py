"""Maps of a city's roads and demand, drawn in the roads' own metres."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from ..base.arrays import Floats
from ..city import City, Mixture, Roads, TravelTimes
from ..city.density import percent_per_km2

DENSITY_COLOURS = LinearSegmentedColormap.from_list(
    "demand", ["#ffffff", "#fde9b8", "#f9b566", "#ea6f3e", "#b5283a"]
)
_ZONE_INK = "#2a62b8"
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
    centres_m = np.stack(np.meshgrid(*_pixel_centres_m(roads)), axis=-1)
    return _shade(ax, roads, np.exp(mixture.log_density(centres_m)) * 1e6 * 100, vmax)


def _shade(ax: Axes, roads: Roads, density: Floats, vmax: float | None) -> AxesImage:
    low_m, high_m = _bounds_m(roads)
    image = ax.imshow(
        density,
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
    """Return the picture of ``amod city info``: demand and speeds, on the map and by the hour."""
    timed = city.travel_times is not None
    width_m, height_m = np.ptp(_bounds_m(city.roads), axis=0)
    map_inches = float(np.clip((4.2 if timed else 5) * height_m / width_m, 2, 7.5))
    figure = Figure(figsize=(14 if timed else 11, map_inches + 3.4), dpi=150, layout="constrained")
    figure.suptitle(city.name, parse_math=False, fontweight="bold")
    maps, below = figure.subfigures(2, height_ratios=[map_inches + 1.2, 1.9], squeeze=False)[:, 0]
    panels, charts = maps.subplots(1, 2 + timed), below.subplots(1, 1 + timed, squeeze=False)[0]
    bar: dict[str, Any] = {"location": "bottom", "fraction": 0.04, "aspect": 30, "pad": 0.02}
    image = _draw_demand(panels[:2], city)
    zones = "; the zones are outlined in blue" * (city.demand.zone_borders_m is not None)
    maps.colorbar(image, ax=panels[:2], extend="max", label=f"% of trips per km²{zones}", **bar)
    _draw_profile(charts[0], city)
    if city.travel_times is not None:
        streets = _draw_speeds(panels[2], city, city.travel_times)
        maps.colorbar(streets, ax=panels[2], extend="both", label="km/h", **bar)
        _draw_pace(charts[1], city, city.travel_times)
    return figure


def _draw_demand(panels: Sequence[Axes], city: City) -> AxesImage:
    """Shade trips per area. The mixtures would not do: they give the chance for each node."""
    ends = {"Where trips start": "origin", "Where trips end": "destination"}
    densities = [percent_per_km2(city, end, *_pixel_centres_m(city.roads)) for end in ends.values()]
    # One railway station should not bleach the rest of the map.
    vmax = float(np.quantile(densities, 0.998))
    for ax, title, density in zip(panels, ends, densities, strict=True):
        image = _shade(ax, city.roads, density, vmax)
        draw_roads(ax, city.roads)
        if (borders_m := city.demand.zone_borders_m) is not None:
            ax.add_collection(LineCollection(list(borders_m), colors=_ZONE_INK, linewidths=0.7))
        ax.set_title(title)
    return image


def _draw_speeds(ax: Axes, city: City, times: TravelTimes) -> LineCollection:
    """Colour each link by its speed in the busiest hour, drawn to the right of its street."""
    roads, demand = city.roads, city.demand
    hour = (demand.start_hour + int(np.argmax(demand.per_hour))) % 24
    period = times.period_at(hour * 3600 + 1800)
    kmh = 3.6 * roads.length_m / times.link_s[times.link_set[period]] * times.pace[period]
    ends_m = roads.xy_m[np.column_stack([roads.tail, roads.head])]
    along_m = ends_m[:, 1] - ends_m[:, 0]
    right = along_m[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along_m.T), 1e-9)[:, None]
    width = float(np.clip(80 / math.sqrt(len(kmh)), 0.2, 2))
    ends_m = ends_m + right[:, None] * width * np.ptp(roads.xy_m, axis=0).max() / 900
    streets = LineCollection(list(ends_m), array=kmh, cmap="viridis", linewidths=width)
    low, high = np.quantile(kmh, [0.02, 0.98])
    streets.set_clim(min(low, 0.9 * high), max(high, 1.1 * low))
    ax.add_collection(streets)
    _frame(ax, roads)
    ax.set_title(f"Speeds at {hour:02}:30" if len(times.starts_s) > 1 else "Speeds")
    return streets


def _draw_pace(ax: Axes, city: City, times: TravelTimes) -> None:
    kmh = 3.6 * city.roads.length_m.sum() / times.link_s.sum(axis=1)[times.link_set] * times.pace
    ax.stairs(kmh, np.r_[times.starts_s / 3600, 24], baseline=None, color=_ZONE_INK, linewidth=1.5)
    ax.set(xlim=(0, 24), ylim=(0, 1.1 * kmh.max()), xticks=range(0, 25, 3), ylabel="km/h")
    ax.set_title("The mean speed of all links")
    _label_hours(ax)


def _label_hours(ax: Axes) -> None:
    ax.xaxis.set_major_formatter(lambda hour, _: f"{hour % 24:02.0f}:00")
    ax.spines[["top", "right"]].set_visible(False)


def _draw_profile(ax: Axes, city: City) -> None:
    per_hour = city.demand.per_hour
    hours = city.demand.start_hour + np.arange(len(per_hour))
    ax.bar(hours + 0.5, per_hour, width=0.92, color="#ea6f3e")
    ax.set(xlim=(hours[0], hours[-1] + 1), ylabel="Requests an hour")
    ax.set_title(f"The default episode, served by {city.fleet_size:,} vehicles")
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    _label_hours(ax)


def _pixel_centres_m(roads: Roads) -> Floats:
    """Return those of the columns from the west, and of the rows from the south."""
    low_m, high_m = _bounds_m(roads)
    steps = (np.arange(_DENSITY_PIXELS) + 0.5) / _DENSITY_PIXELS
    centres_m: Floats = (low_m + steps[:, None] * (high_m - low_m)).T
    return centres_m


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
