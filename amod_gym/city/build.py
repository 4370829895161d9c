"""Make a city from a user's road network and trips."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import AmodError
from ..limits import MAX_REQUESTS, check_limit
from . import fit_places, fit_service
from .demand import Demand, Trips
from .folder import check_destination, save_city
from .model import City
from .readers.network import read_network
from .readers.options import Options
from .readers.tables import TableLike
from .readers.times import DAY_S
from .readers.trips import Observed, read_trips
from .roads import Roads
from .routing import Router
from .speed import SpeedModel

ROUTED_TRIPS = 2000


def build_city(
    network: Any,
    trips: TableLike,
    *,
    links: "TableLike | None" = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    name: str | None = None,
    columns: Mapping[str, str] | None = None,
    direction: str = "auto",
    length_unit: str | None = None,
    network_crs: object = None,
    trips_crs: object = None,
    snap_m: float = 250.0,
    hours: tuple[int, int] | None = None,
    days: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
) -> City:
    """Read a network and trips, and fit a city to them. Its ``notes`` say what was chosen.

    A table is a DataFrame or the path of a CSV, Parquet or Excel file.

    Args:
        network: A GraphML file, a networkx graph, or a table of nodes.
        trips: A table of single trips, or of counts between places.
        links: The table of links that goes with a table of nodes.
        out: A folder to save the city in. ``overwrite`` lets it replace another city.
        name: By default, the name of ``out`` or of the network's file.
        columns: Names of columns that are not recognised, such as ``{"origin_x": "LON_A"}``.
        direction: "one-way" or "two-way", to overrule what the links state or suggest.
        length_unit: "m", "km", "mi" or "ft".
        network_crs: A code such as "EPSG:32650", "gcj02", or "local" for plain metres.
        trips_crs: The same, for the trips.
        snap_m: A trip with an end farther than this from any node is dropped.
        hours: The hours at which the default episode starts and ends, such as ``(7, 10)``.
        days: How many days the trips cover, where their dates do not say.
        encoding: The encoding of text files, such as "gbk".
        decimal: The decimal mark, "." or ",".
        date_order: "day-first" or "month-first", for dates like 01/02/2024.
        timezone: The city's zone, such as "Asia/Shanghai", for Unix times and UTC offsets.
    """
    options = Options(
        columns=columns or {},
        direction=direction,
        length_unit=length_unit,
        network_crs=None if network_crs is None else str(network_crs),
        trips_crs=None if trips_crs is None else str(trips_crs),
        snap_m=snap_m,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        timezone=timezone,
    )
    _check_episode(hours, days)
    if out is not None:
        check_destination(Path(out), overwrite=overwrite)
    read = read_network(network, links, options)
    observed, trip_notes = read_trips(trips, read, options)
    notes = [*read.notes, *trip_notes]
    observed, days = _without_bare_dates(observed, days, notes)
    demand = _fit_demand(read.roads, observed, hours, days, notes)
    speed, fleet_size = _fit_service(read.roads, observed, max(demand.per_hour), notes)
    name = name or _default_name(network, out)
    city = City(name, read.roads, demand, speed, fleet_size, _recorded(observed), tuple(notes))
    if out is not None:
        save_city(city, out, overwrite=overwrite)
    return city


def _check_episode(hours: tuple[int, int] | None, days: float | None) -> None:
    if hours is not None and not (
        len(hours) == 2 and hours[0] in range(24) and hours[1] in range(25)
    ):
        raise AmodError(f"The hours are a start from 0 to 23 and an end from 0 to 24, not {hours}.")
    if days is not None and not 0 < days < math.inf:
        raise AmodError(f"The number of days must be above 0, not {days}.")


def _default_name(network: Any, out: str | os.PathLike[str] | None) -> str:
    if out is not None:
        return Path(out).resolve().name
    if isinstance(network, str | os.PathLike):
        return Path(network).name.partition(".")[0]
    return "Unnamed city"


def _without_bare_dates(
    observed: Observed, days: float | None, notes: list[str]
) -> tuple[Observed, float | None]:
    """Dates with no time of day only say how many days are covered."""
    if observed.time_s is None or (observed.time_s % DAY_S).any():
        return observed, days
    notes.append("Every time is midnight, so only the dates are used.")
    return replace(observed, time_s=None), days or len(np.unique(observed.time_s))


def _fit_demand(
    roads: Roads,
    observed: Observed,
    hours: tuple[int, int] | None,
    days: float | None,
    notes: list[str],
) -> Demand:
    ends = observed.origin, observed.destination
    counts = [np.bincount(end, observed.count, roads.node_count).astype(float) for end in ends]
    start_hour, per_hour = _fit_episode(observed, counts[0].sum(), hours, days, notes)
    origins, destinations = (fit_places.fit_mixture(roads, at_nodes) for at_nodes in counts)
    straight_m = np.hypot(*(along[ends[0]] - along[ends[1]] for along in roads.xy_m.T))
    mean_straight_m = float(np.average(straight_m, weights=observed.count))
    notes.append(f"The trips average {mean_straight_m:,.0f} m in a straight line.")
    demand = Demand(
        origins,
        destinations,
        per_hour,
        fit_places.fit_trip_decay_m(roads, origins, destinations, mean_straight_m),
        start_hour=start_hour,
        origin_counts=counts[0],
        destination_counts=counts[1],
    )
    if observed.time_s is None:
        return demand
    hour = observed.time_s % DAY_S // fit_service.HOUR_S
    return replace(demand, periods=fit_places.fit_periods(roads, *ends, hour, observed.count))


def _fit_episode(
    observed: Observed,
    total: float,
    hours: tuple[int, int] | None,
    days: float | None,
    notes: list[str],
) -> tuple[int, tuple[float, ...]]:
    """Return the default episode's first hour and its requests in each hour."""
    profile: Floats
    if observed.time_s is None:
        profile = np.full(24, total / (days or 1) / 24)
        start, length = 0, fit_service.SHORT_EPISODE_HOURS
        notes.append(
            f"With no times of day, the trips are spread evenly over {24 * (days or 1):g} hours "
            "(--days says how many days they cover)."
        )
    else:
        profile, dates = fit_service.hourly_profile(observed.time_s, observed.count, days)
        start, length = fit_service.service_hours(profile)
        if (days or dates) != 1:
            notes.append(f"The hourly profile is the mean of {days or dates:g} days.")
        too_large = profile.sum() > fit_service.MOST_DEFAULT_REQUESTS
        if hours is None and too_large and length > fit_service.SHORT_EPISODE_HOURS:
            start, length = fit_service.busiest_hours(profile, fit_service.SHORT_EPISODE_HOURS)
            notes.append(
                f"A whole day has {profile.sum():,.0f} trips, so the default episode is its "
                f"busiest {length} hours (--hours 0-24 keeps the whole day)."
            )
    if hours is not None:
        start, length = int(hours[0]), int(hours[1] - hours[0]) % 24 or 24
    per_hour = np.roll(profile, -start)[:length]
    if not per_hour.any():
        raise AmodError(f"No trip starts in the {length} hours from {start}:00. Change --hours.")
    check_limit(per_hour.sum(), MAX_REQUESTS, "requests an episode", "Check --days and --hours.")
    return start, tuple(float(f"{rate:.7g}") for rate in per_hour)


def _fit_service(
    roads: Roads, observed: Observed, peak_per_hour: float, notes: list[str]
) -> tuple[SpeedModel, int]:
    weights = np.ones(len(observed.origin)) if observed.count is None else observed.count
    rows = fit_places.even_sample(weights, ROUTED_TRIPS)
    route_m = Router(roads, "search").distances_m(observed.origin[rows], observed.destination[rows])
    speed = None
    if observed.duration_s is not None:
        _, once = np.unique(rows, return_index=True)
        speed = fit_service.fit_speed(route_m[once], observed.duration_s[rows[once]])
    if speed is None:
        speed = SpeedModel.scaled_to(roads.street_km)
        why = "There are no" if observed.duration_s is None else "Too few trips have plausible"
        notes.append(
            f"{why} durations, so the speed follows the paper's curve, scaled to the roads."
        )
    else:
        notes.append("The speed is the trips' median: shortest route over recorded duration.")
    origins_m = roads.xy_m[observed.origin[rows]]
    fleet_size = fit_service.choose_fleet_size(
        peak_per_hour, float(route_m.mean()), speed.free_kmh, origins_m
    )
    if fleet_size > speed.jam_vehicles / 4:
        speed = SpeedModel(speed.free_kmh)
        notes.append(
            "That curve would jam with the fleet alone, so its free speed is used instead."
        )
    return speed, fleet_size


def _recorded(observed: Observed) -> Trips | None:
    if observed.time_s is None or observed.count is not None:
        return None
    order = np.argsort(observed.time_s, kind="stable")
    return Trips(observed.time_s[order], observed.origin[order], observed.destination[order])
