"""A city in a terminal: its figures, and a map made of characters."""

import math

import numpy as np
from rich.table import Table
from rich.text import Text

from ..base.arrays import Bools
from ..city import City, Roads
from ..city.density import percent_per_km2

_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_HEAT_STYLES = ("grey50", "none", "yellow", "dark_orange", "bold red")
_HEAT_MARKS = ".:+*#"


def facts_table(city: City) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, fact in _facts(city).items():
        table.add_row(label, Text(fact))
    return table


def text_map(city: City, width: int, height: int, *, colour: bool) -> Text:
    """Draw the roads in Braille dots coloured by demand, or without colour in plain marks."""
    roads = city.roads
    corner_m = np.array([roads.xy_m[:, 0].min(), roads.xy_m[:, 1].max()])  # north-west
    # A character holds 2 × 4 dots, which are about as far apart both ways.
    dot_m = max(*(np.ptp(roads.xy_m, axis=0) / [2 * width - 1, 4 * height - 1]), 0.01)
    dots = _road_dots(roads, (roads.xy_m - corner_m) / [dot_m, -dot_m])
    rows, columns = dots.shape[0] // 4, dots.shape[1] // 2
    codes = (dots.reshape(rows, 4, columns, 2) * _BRAILLE_BITS[:, None]).sum(axis=(1, 3))
    east_m, north_m = (
        corner_m[0] + (np.arange(columns) + 0.5) * 2 * dot_m,
        corner_m[1] - (np.arange(rows) + 0.5) * 4 * dot_m,
    )
    density = percent_per_km2(city, "origin", east_m, north_m)
    heat = np.digitize(density / density.max(), [0.08, 0.25, 0.45, 0.7])
    text = Text(no_wrap=True)
    for row_codes, row_heat in zip(codes, heat, strict=True):
        for code, level in zip(np.trim_zeros(row_codes, "b"), row_heat, strict=False):
            mark = chr(0x2800 + code) if colour else _HEAT_MARKS[level]
            text.append(mark if code else " ", _HEAT_STYLES[level])
        text.append("\n")
    text.append("Where trips start: few ")
    for mark, style in zip(_HEAT_MARKS, _HEAT_STYLES, strict=True):
        text.append("⣿" if colour else mark, style)
    return text.append(" many")


def _road_dots(roads: Roads, at: np.ndarray) -> Bools:
    columns, rows = (np.round(at.max(axis=0)) // [2, 4]).astype(int) + 1
    dots = np.zeros((4 * rows, 2 * columns), dtype=bool)
    start, span = at[roads.tail], at[roads.head] - at[roads.tail]
    steps = np.ceil(np.abs(span).max(axis=1)).clip(1)
    for step in range(int(steps.max()) + 1):
        live = steps >= step
        x, y = np.round(start[live] + span[live] * step / steps[live, None]).astype(int).T
        dots[y.clip(0, 4 * rows - 1), x.clip(0, 2 * columns - 1)] = True
    return dots


def _facts(city: City) -> dict[str, str]:
    roads, demand, speed = city.roads, city.demand, city.speed
    width_km, height_km = np.ptp(roads.xy_m, axis=0) / 1000
    both_ways = roads.matrix_m().multiply(roads.matrix_m().T).nnz
    one_way = len(roads.tail) - both_ways
    hours, decay_m = len(demand.per_hour), demand.trip_decay_m
    slowing = f"in free flow, falling to 0 at {speed.jam_vehicles:,.0f} vehicles"
    traffic = slowing if speed.jam_vehicles < math.inf else "at all times"
    if (times := city.travel_times) is not None:
        periods = ", by time of day" if len(times.starts_s) > 1 else ""
        congested = f", {slowing}" if speed.jam_vehicles < math.inf else ""
        traffic = f"on a typical trip{congested}; each link has its own time{periods}"
    facts = {
        "Roads": f"{roads.node_count:,} nodes; {both_ways // 2:,} two-way and {one_way:,} one-way "
        f"streets, {roads.street_km:,.0f} km in all",
        "Extent": f"{width_km:.1f} km by {height_km:.1f} km, {_system_name(roads.crs)}",
        "Episode": f"{sum(demand.per_hour):,.0f} requests in {hours} h from "
        f"{demand.start_hour:02}:00",
        "By hour": " ".join(
            f"{rate:.0f}" if rate >= 10 else f"{rate:.2g}" for rate in demand.per_hour
        ),
        "Fleet": f"{city.fleet_size:,} vehicles",
        "Speed": f"{speed.free_kmh:g} km/h {traffic}",
        "Demand": f"mixtures of {demand.origins.weights.size} (origins) and "
        f"{demand.destinations.weights.size} (destinations); od_balance {demand.od_balance:g}; "
        + (f"trip decay {decay_m:,.0f} m" if decay_m < math.inf else "ends paired at random"),
    }
    if demand.periods:
        starts = ", ".join(f"{period.start_hour:02}:00" for period in demand.periods)
        facts["Periods"] = f"from {starts}, for moving_demand=True"
    if city.trips is not None:
        first, last = np.datetime_as_string(city.trips.time_s[[0, -1]].astype("datetime64[s]"))
        window = f"from {first} to {last}".replace("T", " ")
        facts["Replay"] = f"{len(city.trips.time_s):,} trips {window}"
    return facts


def _system_name(crs: str | None) -> str:
    if crs is None:
        return "on no map"
    return crs if len(crs) < 80 else "in a projection of its own"
