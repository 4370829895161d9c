"""A policy's own copy of the scenario. Read-only arrays are not enough: torch writes to those."""

import dataclasses
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np

from ...base.kernels.structs import Struct
from ...city import City, Trips
from ...city.routing import Router
from ...sim.demand.arrivals import poisson_trips
from ...sim.demand.forecast import Forecast
from ...sim.demand.replay import trips_outside
from ...sim.scenario import Scenario
from ...sim.settings import Settings

T = TypeVar("T")


class _CityCopy(City):
    """Its trips are made when first asked for: they may be millions, and few policies look."""

    @cached_property
    def trips(self) -> Trips | None:
        make: Callable[[], Trips | None] = vars(self).pop("make_trips")
        return private(make())

    def __getstate__(self) -> dict[str, Any]:
        return {"trips": self.trips} | vars(self)


def blind_scenario(scenario: Scenario, seed: int) -> Scenario:
    """Return a copy in which the trips being replayed give way to a draw from the forecast."""
    blind = private(scenario)
    if scenario.settings.replay:
        vars(blind.city)["make_trips"] = partial(_with_another_day, scenario, seed)
        vars(blind.city).pop("fingerprint", None)
    return blind


def private(value: T, copies: dict[int, Any] | None = None) -> T:
    """Copy a scenario, less its replay, or a part of one. Only the kernels' tables are shared."""
    copies = {} if copies is None else copies
    if id(value) in copies:
        return cast(T, copies[id(value)])
    twin: Any = value
    if isinstance(value, np.ndarray):
        twin = value.copy()
        twin.setflags(write=False)
    elif type(value) in (tuple, list):
        twin = type(twin)([private(part, copies) for part in twin])
    elif _is_copied(type(twin)):
        twin = _copy_object(value, copies)
    copies[id(value)] = twin
    return cast(T, twin)


def _copy_object(value: Any, copies: dict[int, Any]) -> Any:
    twin, parts = object.__new__(_CityCopy if isinstance(value, City) else type(value)), vars(value)
    if isinstance(value, City):
        parts = parts | {"make_trips": lambda: value.trips}
        parts.pop("trips", None)
    elif isinstance(value, Scenario):
        parts = parts | {"_replayed": None}  # as without_future() does, which visits every trip
    copied = {name: private(part, copies) for name, part in parts.items() if _is_copied(type(part))}
    vars(twin).update(parts | copied)
    return twin


def _is_copied(kind: type) -> bool:
    if hasattr(kind, "__dataclass_fields__"):
        return not issubclass(kind, (Struct, Settings))
    return kind in (tuple, list) or issubclass(kind, (np.ndarray, Scenario, Forecast, Router))


def _with_another_day(scenario: Scenario, seed: int) -> Trips | None:
    forecast, recorded = scenario.forecast, cast(Trips, scenario.city.trips)
    drawn = poisson_trips(forecast, np.random.default_rng([seed, 2]), 0, forecast.duration_s)
    parts = [dataclasses.replace(drawn, time_s=drawn.time_s + forecast.start_s)]
    parts += filter(None, [trips_outside(recorded, forecast.start_s, forecast.duration_s)])
    columns = [
        np.concatenate(column) for column in zip(*map(dataclasses.astuple, parts), strict=True)
    ]
    return Trips(*columns).checked(scenario.city.roads.node_count) if len(columns[0]) else None
