"""Make a city from a user's road network and trips."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..city.demand import Demand, Trips
from ..city.folder import check_destination, save_city
from ..city.model import City
from ..city.roads import Roads
from ..city.speed import SpeedModel
from .checks import check_whole
from .fitting import places
from .fitting.fleet import choose_fleet_size
from .fitting.sample import draw_sample
from .fitting.times import HOUR_S, fit_episode
from .fitting.traffic import fit_traffic, with_duration_unit
from .networks.network import Network, read_network
from .options import Options
from .tables.table import TableLike
from .tables.times import DAY_S
from .trips.observed import Observed, with_times_spread
from .trips.records import read_trips
from .zones.zones import read_zones


def build_city(
    network: Any,
    trips: "TableLike | Sequence[TableLike]",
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
    snap_m: float = Options.snap_m,
    hours: tuple[int, int] | None = None,
    days: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    travel_times: "TableLike | None" = None,
    travel_time_unit: str | None = None,
    congestion: bool = False,
    zones: "TableLike | None" = None,
    duration_unit: str | None = None,
    time_step: int | None = None,
) -> City:
    """Read a network and trips, and fit a city to them. Its ``notes`` say what was chosen.

    A table is a DataFrame or the path of a CSV, Parquet or Excel file.

    Args:
        network: A file of GraphML, OpenStreetMap, GIS lines, MATSim, SUMO or TNTP; a networkx
            graph; or a table of nodes.
        trips: A table of single trips, of counts between places or of GPS points; or a list of
            such tables.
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
        travel_times: A table of link times by time of day, "fit" to fit them to the trips, or
            "none" for one speed. By default the links' own times, or failing those a fit.
        travel_time_unit: "s", "min" or "h" for link times; "km/h", "mph" or "m/s" for speeds.
        congestion: Slow traffic as vehicles accumulate, even if the times already hold traffic.
        zones: Polygons or centroids of the zones that the trips name.
        duration_unit: "ms", "s", "min" or "h".
        time_step: The seconds that times were rounded to. 1 keeps them as written.
    """
    options = Options(
        columns=columns or {},
        direction=direction,
        length_unit=length_unit,
        network_crs=None if network_crs is None else str(network_crs),
        trips_crs=None if trips_crs is None else str(trips_crs),
        snap_m=snap_m,
        hours=hours,
        days=days,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        timezone=timezone,
        travel_times=travel_times,
        travel_time_unit=travel_time_unit,
        duration_unit=duration_unit,
        time_step_s=time_step,
    )
    if out is not None:
        check_destination(Path(out), overwrite=overwrite)
    read = read_network(network, links, options)
    areas = None if zones is None else read_zones(zones, read, options)
    observed, trip_notes = read_trips(trips, read, options, areas)
    notes = [*read.notes, *(areas.notes if areas else ()), *trip_notes]
    if areas and not observed.zones:
        notes.append(f"The trips give their own places, so {areas.name} is only drawn on the map.")
    city = _fit_city(
        name or _default_name(network, out), read, observed, options, congestion, notes
    )
    if (drawn := observed.zones or areas) and len(drawn.borders_m):
        city = replace(city, demand=replace(city.demand, zone_borders_m=drawn.borders_m.round(2)))
    if out is not None:
        save_city(city, out, overwrite=overwrite)
    return city


def _fit_city(
    name: str,
    network: Network,
    observed: Observed,
    options: Options,
    congestion: bool,
    notes: list[str],
) -> City:
    roads = network.roads
    observed, options = _without_bare_dates(observed, options, notes)
    observed = with_times_spread(observed, options.time_step_s, notes)
    demand = _fit_demand(roads, observed, options, notes)
    observed, sample = with_duration_unit(observed, draw_sample(roads, observed), notes)
    times, typical = fit_traffic(network, observed, sample, options, notes)
    curve = SpeedModel.scaled_to(roads.street_km)
    speed = typical or curve
    fleet_size = choose_fleet_size(
        max(demand.per_hour),
        float(sample.route_m.mean()),
        speed.free_kmh,
        roads.xy_m[sample.origin],
    )
    crowded = fleet_size > curve.jam_vehicles / 4
    if congestion:
        speed = SpeedModel(speed.free_kmh, curve.jam_vehicles)
        if crowded:
            notes.append("Warning: the fleet alone nearly jams these roads under --congestion.")
    elif crowded and typical is None:
        speed = SpeedModel(speed.free_kmh)
        notes.append(
            "That curve would jam with the fleet alone, so its free speed is used instead."
        )
    city = City(name, roads, demand, speed, fleet_size, _recorded(observed), (), times)
    given = times is not None and times is network.travel_times
    return replace(
        city, notes=(*notes, *check_whole(city, observed, sample, times_are_given=given))
    )


def _default_name(network: Any, out: str | os.PathLike[str] | None) -> str:
    if out is not None:
        return Path(out).resolve().name
    if isinstance(network, str | os.PathLike):
        return Path(network).name.partition(".")[0]
    return "Unnamed city"


def _without_bare_dates(
    observed: Observed, options: Options, notes: list[str]
) -> tuple[Observed, Options]:
    """Dates with no time of day only say how many days are covered."""
    if observed.time_s is None or (observed.time_s % DAY_S).any():
        return observed, options
    notes.append("Every time is midnight, so only the dates are used.")
    days = options.days or len(np.unique(observed.time_s))
    return replace(observed, time_s=None, pickup_s=None), replace(options, days=days)


def _fit_demand(roads: Roads, observed: Observed, options: Options, notes: list[str]) -> Demand:
    ends = observed.origin, observed.destination
    counts = [np.bincount(end, observed.count, roads.node_count).astype(float) for end in ends]
    start_hour, per_hour, day_per_hour = fit_episode(observed, options.hours, options.days, notes)
    origins, destinations = (places.fit_mixture(roads, at_nodes) for at_nodes in counts)
    straight_m = np.hypot(*(along[ends[0]] - along[ends[1]] for along in roads.xy_m.T))
    mean_straight_m = float(np.average(straight_m, weights=observed.count))
    notes.append(f"The trips average {mean_straight_m:,.0f} m in a straight line.")
    demand = Demand(
        origins,
        destinations,
        per_hour,
        places.fit_trip_decay_m(roads, origins, destinations, mean_straight_m),
        start_hour=start_hour,
        origin_counts=counts[0],
        destination_counts=counts[1],
        day_per_hour=day_per_hour,
    )
    if observed.time_s is None:
        return demand
    hour = observed.time_s % DAY_S // HOUR_S
    return replace(demand, periods=places.fit_periods(roads, *ends, hour, observed.count))


def _recorded(observed: Observed) -> Trips | None:
    if observed.time_s is None or observed.count is not None:
        return None
    return Trips(observed.time_s, observed.origin, observed.destination)
