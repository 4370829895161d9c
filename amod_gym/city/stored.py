"""A city as plain values and arrays, and back. Compiled code trusts whatever passes ``unpack``."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.errors import AmodError
from ..base.limits import MAX_REQUESTS, MAX_TRIPS, MAX_VEHICLES, check_limit
from .demand import Demand, DemandPeriod, Trips
from .mixture import Mixture
from .model import City
from .roads import Roads
from .speed import SpeedModel
from .travel_times import DAY_S, LONGEST_LINK_S, TravelTimes

Arrays = dict[str, Any]

_ROAD_ARRAYS = ("xy_m", "tail", "head", "length_m", "node_ids")
_COUNT_ARRAYS = ("origin_counts", "destination_counts")
_TRIP_ARRAYS = ("time_s", "origin", "destination")
_TIME_ARRAYS = ("link_s", "starts_s", "link_set", "pace")
_MAX_COORDINATE_M = 1e9
_MAX_TIME_S = 250_000_000_000  # about the year 9900


def pack(city: City) -> tuple[dict[str, Any], Arrays]:
    """Return what goes into JSON, and the arrays."""
    demand = city.demand
    description = {
        "name": city.name,
        "notes": list(city.notes),
        "crs": city.roads.crs,
        "fleet_size": int(city.fleet_size),
        "recorded_trips": city.trips is not None,
        "travel_times": city.travel_times is not None,
        "speed": {
            "free_kmh": float(city.speed.free_kmh),
            "jam_vehicles": _null_if_infinite(city.speed.jam_vehicles),
        },
        "demand": {
            "start_hour": int(demand.start_hour),
            "per_hour": [float(rate) for rate in demand.per_hour],
            "day_per_hour": demand.day_per_hour and [float(rate) for rate in demand.day_per_hour],
            "scale": demand.scale and float(demand.scale),
            "trip_decay_m": _null_if_infinite(demand.trip_decay_m),
            "od_balance": float(demand.od_balance),
            "concentration": float(demand.concentration),
            **_pack_ends(demand),
            "periods": [
                {"start_hour": int(period.start_hour), **_pack_ends(period)}
                for period in demand.periods
            ],
        },
    }
    arrays = {name: getattr(city.roads, name) for name in _ROAD_ARRAYS}
    arrays |= {name: getattr(demand, name) for name in (*_COUNT_ARRAYS, "zone_borders_m")}
    if city.trips is not None:
        arrays |= {f"trip_{name}": getattr(city.trips, name) for name in _TRIP_ARRAYS}
    if city.travel_times is not None:
        arrays |= {f"travel_{name}": getattr(city.travel_times, name) for name in _TIME_ARRAYS}
    return description, {name: np.asarray(a) for name, a in arrays.items() if a is not None}


def unpack(description: dict[str, Any], arrays: Arrays) -> City:
    """Make a city of what ``pack`` returned, checking each value."""
    name, notes, speed = description["name"], description["notes"], description["speed"]
    _require(isinstance(name, str), "name must be text")
    _require(
        isinstance(notes, list) and all(isinstance(note, str) for note in notes),
        "notes must be a list of text",
    )
    roads = _roads(arrays, description["crs"])
    return City(
        name,
        roads,
        _demand(description["demand"], arrays, roads.node_count),
        SpeedModel(_number(speed, "free_kmh", 0, 1000), _positive_or_null(speed, "jam_vehicles")),
        _whole(description, "fleet_size", 1, MAX_VEHICLES),
        _trips(arrays, roads.node_count) if description["recorded_trips"] else None,
        tuple(notes),
        _travel_times(arrays, roads) if description.get("travel_times") else None,
    )


def _roads(arrays: Arrays, crs: object) -> Roads:
    _require(crs is None or isinstance(crs, str), "crs must be text or null")
    xy_m = _array(arrays, "xy_m", "f", -_MAX_COORDINATE_M, _MAX_COORDINATE_M, ndim=2)
    tail, head = (_array(arrays, end, "i", 0, len(xy_m) - 1) for end in ("tail", "head"))
    length_m = _array(arrays, "length_m", "f", 0, _MAX_COORDINATE_M)
    _require(len(tail) == len(head), "each link needs a tail and a head")
    _require(arrays["node_ids"].dtype.kind in "iU", "node_ids must be whole numbers or text")
    return Roads.from_links(
        xy_m,
        np.column_stack([tail, head]),
        length_m,
        node_ids=arrays["node_ids"],
        crs=None if crs is None else str(crs),
    )


def _demand(stored: dict[str, Any], arrays: Arrays, node_count: int) -> Demand:
    day_per_hour = _rates(stored, "day_per_hour") if stored.get("day_per_hour") else None
    _require(day_per_hour is None or len(day_per_hour) == 24, "day_per_hour must list 24 rates")
    periods = tuple(
        DemandPeriod(_whole(period, "start_hour", 0, 23), *_ends(period))
        for period in stored["periods"]
    )
    starts = [period.start_hour for period in periods]
    _require(starts == sorted(set(starts)), "periods must be in order of start_hour")
    origin_counts, destination_counts = (_counts(arrays, n, node_count) for n in _COUNT_ARRAYS)
    origins, destinations = _ends(stored)
    return Demand(
        origins,
        destinations,
        _rates(stored, "per_hour"),
        trip_decay_m=_positive_or_null(stored, "trip_decay_m"),
        od_balance=_number(stored, "od_balance", 0, 1),
        concentration=_number(stored, "concentration", 0, 1000),
        start_hour=_whole(stored, "start_hour", 0, 23),
        periods=periods,
        origin_counts=origin_counts,
        destination_counts=destination_counts,
        zone_borders_m=_zone_borders_m(arrays) if "zone_borders_m" in arrays else None,
        day_per_hour=day_per_hour,
        scale=None if stored.get("scale") is None else _number(stored, "scale", 1e-6, 1e6),
    )


def _rates(stored: dict[str, Any], name: str) -> tuple[float, ...]:
    rates = tuple(float(rate) for rate in stored[name])
    _require(
        isinstance(stored[name], list) and rates and all(0 <= r <= MAX_REQUESTS for r in rates),
        f"{name} must list one or more rates from 0 to {MAX_REQUESTS:,}",
    )
    return rates


def _zone_borders_m(arrays: Arrays) -> NDArray[Any]:
    borders_m = _array(arrays, "zone_borders_m", "f", -_MAX_COORDINATE_M, _MAX_COORDINATE_M, ndim=3)
    _require(borders_m.shape[1:] == (2, 2), "each zone border needs two points")
    return borders_m


def _counts(arrays: Arrays, name: str, node_count: int) -> NDArray[Any] | None:
    if name not in arrays:
        return None
    counts = _array(arrays, name, "fi", 0, 1e18)
    _require(len(counts) == node_count, f"{name} must have one entry a node")
    _require(counts.any(), f"{name} must not all be zero")
    return counts


def _trips(arrays: Arrays, node_count: int) -> Trips:
    time_s = _array(arrays, "trip_time_s", "i", -_MAX_TIME_S, _MAX_TIME_S)
    check_limit(len(time_s), MAX_TRIPS, "recorded trips", "Keep a shorter period.")
    origin = _array(arrays, "trip_origin", "i", 0, node_count - 1)
    destination = _array(arrays, "trip_destination", "i", 0, node_count - 1)
    _require(len(time_s) == len(origin) == len(destination), "each trip needs a time and two ends")
    _require((time_s[1:] >= time_s[:-1]).all(), "trips must be in order of time")
    _require((origin != destination).all(), "no trip may start and end on one node")
    return Trips(time_s, origin, destination)


def _travel_times(arrays: Arrays, roads: Roads) -> TravelTimes:
    in_order = all(np.array_equal(arrays[end], getattr(roads, end)) for end in ("tail", "head"))
    _require(in_order, "links with travel times must be in order of tail, then head")
    return TravelTimes.from_sets(
        _array(arrays, "travel_link_s", "f", 0, LONGEST_LINK_S, ndim=2),
        _array(arrays, "travel_starts_s", "i", 0, DAY_S),
        _array(arrays, "travel_link_set", "i", 0, DAY_S),
        _array(arrays, "travel_pace", "f", 0, math.inf),
    )


def _pack_ends(demand: Demand | DemandPeriod) -> dict[str, Any]:
    return {"origins": demand.origins.to_dict(), "destinations": demand.destinations.to_dict()}


def _ends(stored: dict[str, Any]) -> tuple[Mixture, Mixture]:
    ends = Mixture.from_dict(stored["origins"]), Mixture.from_dict(stored["destinations"])
    for mixture in ends:
        covariances_m2 = mixture.covariances_m2
        variances_m2 = np.linalg.eigvalsh(covariances_m2)
        _require(
            np.allclose(covariances_m2[:, 0, 1], covariances_m2[:, 1, 0])
            and 1e-6 <= variances_m2.min() <= variances_m2.max() <= _MAX_COORDINATE_M**2
            and np.abs(mixture.means_m).max() <= _MAX_COORDINATE_M,
            "a mixture needs symmetric covariances, and sizes that fit on Earth",
        )
    return ends


def _array(
    arrays: Arrays, name: str, kinds: str, low: float, high: float, ndim: int = 1
) -> NDArray[Any]:
    array: NDArray[Any] = arrays[name]
    dtype = array.dtype
    _require(
        dtype.kind in kinds and dtype.itemsize in (4, 8) and array.ndim == ndim and array.size > 0,
        f"{name} has the wrong type or shape",
    )
    _require(low <= array.min() and array.max() <= high, f"{name} holds values out of range")
    return np.ascontiguousarray(array, dtype=dtype.newbyteorder("="))


def _number(stored: dict[str, Any], name: str, low: float, high: float) -> float:
    value = stored[name]
    _require(
        type(value) in (int, float) and low <= value <= high,
        f"{name} must be a number from {low:,} to {high:,}, not {value!r}",
    )
    return float(value)


def _whole(stored: dict[str, Any], name: str, low: int, high: int) -> int:
    value = _number(stored, name, low, high)
    _require(value.is_integer(), f"{name} must be a whole number")
    return int(value)


def _null_if_infinite(value: float) -> float | None:
    return None if value == math.inf else float(value)


def _positive_or_null(stored: dict[str, Any], name: str) -> float:
    return math.inf if stored[name] is None else _number(stored, name, 0.001, 10**15)


def _require(condition: object, rule: str) -> None:
    if not condition:
        raise AmodError(f"{rule}.")
