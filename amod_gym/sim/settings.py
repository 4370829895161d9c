"""An environment's settings, each checked by name."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from numbers import Real
from typing import Any, Literal, Self

import numpy as np

from ..base.errors import AmodError, suggest
from ..base.limits import MAX_VEHICLES, check_limit
from ..city import City

DAY_S = 86_400


class _Expected(Exception):
    """Carries what a setting should have been."""


def _number(low: float, high: float, *, above: bool = False) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        if _is_number(value) and low <= value <= high and not (above and value == low):
            return float(value)
        start = f"above {low:g}" if above else f"from {low:g}"
        raise _Expected(f"a number {start}" + (f" up to {high:,.10g}" if high < math.inf else ""))

    return parse


def _whole(low: int, high: int = 2**31 - 1) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        if _is_number(value) and low <= value <= high and value == int(value):
            return int(value)
        raise _Expected(f"a whole number from {low}" + (f" to {high:,}" if high <= DAY_S else ""))

    return parse


def _one_of(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if isinstance(value, str) and value in choices:
            return value
        raise _Expected("one of " + ", ".join(map(repr, choices)))

    return parse


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _flag(value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise _Expected("True or False")


def _hourly_rates(value: Any) -> tuple[float, ...]:
    rates = list(value) if isinstance(value, Iterable) else [value]
    if rates and all(_is_number(rate) and 0 <= rate < math.inf for rate in rates):
        return tuple(map(float, rates))
    raise _Expected("one rate of 0 or more for each hour, such as (600, 1200, 600)")


def _moment(value: Any) -> str:
    try:
        return datetime.fromisoformat(str(value)).replace(tzinfo=None).isoformat(" ", "seconds")
    except ValueError:
        raise _Expected("a date and time, such as '2015-01-15 07:30'") from None


def _setting(parse: Callable[[Any], Any], **default: Any) -> Any:
    return field(metadata={"parse": parse}, **default)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Those without a default here take the city's. docs/reference/environment.md explains each."""

    fleet_size: int = _setting(_whole(1))
    noncompliant_share: float = _setting(_number(0, 1), default=0.0)
    compliance_probability: float = _setting(_number(0, 1), default=0.5)

    demand_per_hour: tuple[float, ...] = _setting(_hourly_rates)
    od_balance: float = _setting(_number(0, 1))
    trip_decay_m: float = _setting(_number(0, math.inf, above=True))
    demand_concentration: float = _setting(_number(0, 100))
    node_demand: Literal["mixture", "counts"] = _setting(
        _one_of("mixture", "counts"), default="mixture"
    )
    moving_demand: bool = _setting(_flag, default=False)
    surge_per_hour: float = _setting(_number(0, 1e9), default=0.0)
    replay: bool = _setting(_flag, default=False)
    replay_from: str | None = _setting(_moment, default=None)
    replay_until: str | None = _setting(_moment, default=None)
    replay_share: float = _setting(_number(0, 1, above=True), default=1.0)

    speed_kmh: float | None = _setting(_number(1, 1000), default=None)
    background_vehicles: int = _setting(_whole(0), default=0)
    match_retry_s: int = _setting(_whole(1, DAY_S), default=10)
    match_tolerance_s: int = _setting(_whole(1, DAY_S), default=60)
    pickup_tolerance_s: float = _setting(_number(0, DAY_S, above=True), default=300.0)
    cancel_penalty: float = _setting(_number(0, 1e6), default=1.5)
    distance_cost_s_per_km: float = _setting(_number(0, 1e6), default=30.0)
    shaping_s: float = _setting(_number(0, 1e6), default=250.0)

    action_mode: Literal["hold_count", "hold_fraction", "targets", "zones"] = _setting(
        _one_of("hold_count", "hold_fraction", "targets", "zones"), default="hold_count"
    )
    control_period_s: int = _setting(_whole(1, DAY_S), default=10)
    decision_period_s: int = _setting(_whole(1, DAY_S))  # by default, one control period
    coverage: Literal["continuous", "graph"] = _setting(
        _one_of("continuous", "graph"), default="continuous"
    )
    radius_m: float = _setting(_number(0, 1e6, above=True), default=1000.0)
    pixel_m: float = _setting(_number(0, 1e6, above=True), default=100.0)
    zone_count: int = _setting(_whole(1, 1000), default=32)
    routing: Literal["auto", "table", "search"] = _setting(
        _one_of("auto", "table", "search"), default="auto"
    )

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check settings one by one and return them as plain values. None means the default."""
        parsers = {setting.name: setting.metadata["parse"] for setting in fields(cls)}
        values = {}
        for name, value in given.items():
            if name not in parsers:
                raise AmodError(f"There is no setting {name!r}. {suggest(name, parsers)}")
            try:
                if value is not None:
                    values[name] = parsers[name](value)
            except _Expected as expected:
                raise AmodError(f"{name} must be {expected}, not {value!r}.") from None
        return values

    @classmethod
    def for_city(cls, city: City, given: Mapping[str, Any]) -> Self:
        """Fill in what is not given from the city, and check the whole."""
        defaults = {
            "fleet_size": city.fleet_size,
            "demand_per_hour": city.demand.per_hour,
            "od_balance": city.demand.od_balance,
            "trip_decay_m": city.demand.trip_decay_m,
            "demand_concentration": city.demand.concentration,
        }
        values = cls.parse(defaults) | cls.parse(given)
        values.setdefault("decision_period_s", values.get("control_period_s", cls.control_period_s))
        settings = cls(**values)
        settings._check_together()
        settings._check_against(city)
        return settings

    def require(self, needed: Mapping[str, Any], needed_by: str) -> None:
        """Refuse to go on unless these settings have the ``needed`` values."""
        for name, value in self.parse(needed).items():
            if getattr(self, name) != value:
                raise AmodError(
                    f"{needed_by} needs {name}={value!r}, but the environment has "
                    f"{getattr(self, name)!r}. Make it with gym.make(id, **policy.env_kwargs)."
                )

    def _check_together(self) -> None:
        check_limit(self.fleet_size, MAX_VEHICLES, "vehicles", "Lower fleet_size.")
        if self.decision_period_s % self.control_period_s:
            raise AmodError(
                f"decision_period_s ({self.decision_period_s}) must be a multiple of "
                f"control_period_s ({self.control_period_s})."
            )
        if not self.replay and (self.replay_from or self.replay_until or self.replay_share < 1):
            raise AmodError("replay_from, replay_until and replay_share need replay=True.")
        if self.moving_demand and self.node_demand == "counts":
            raise AmodError("moving_demand=True uses mixtures: leave out node_demand='counts'.")

    def _check_against(self, city: City) -> None:
        for asked, present, setting, need in (
            (self.replay, city.trips is not None, "replay=True", "recorded trips with times"),
            (
                self.moving_demand,
                city.demand.periods,
                "moving_demand=True",
                "demand by time of day",
            ),
            (
                self.node_demand == "counts",
                city.demand.origin_counts is not None,
                "node_demand='counts'",
                "trip counts",
            ),
        ):
            if asked and not present:
                raise AmodError(
                    f"{setting} needs {need}, and {city.name} has none. Make a city from your "
                    "trips with `amod city build`."
                )
