"""An environment's settings, each checked by name."""

import math
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from ..base.errors import AmodError, suggest, warn_ignored
from ..base.limits import MAX_VEHICLES, check_limit
from ..city import City
from ..city.travel_times import DAY_S
from . import parsers
from .hours import chosen_rates
from .parsers import Expected, flag, hourly_rates, moment, number, one_of, whole

Kind = Literal["world", "scoring", "control"]


def _world(parse: Callable[[Any], Any], **default: Any) -> Any:
    return field(metadata={"parse": parse, "kind": "world"}, **default)


def _scoring(parse: Callable[[Any], Any], **default: Any) -> Any:
    return field(metadata={"parse": parse, "kind": "scoring"}, **default)


def _control(parse: Callable[[Any], Any], **default: Any) -> Any:
    return field(metadata={"parse": parse, "kind": "control"}, **default)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Those without a default here take the city's. docs/reference/environment.md explains each."""

    fleet_size: int = _world(whole(1))
    start_nodes: str | tuple[int | str, ...] = _world(parsers.start_nodes, default="uniform")
    noncompliant_share: float = _world(number(0, 1), default=0.0)
    compliance_probability: float = _world(number(0, 1), default=0.5)

    demand_per_hour: tuple[float, ...] = _world(hourly_rates)
    hours: tuple[int, int] | None = _world(parsers.hour_range, default=None)
    demand_scale: float | None = _world(number(0, 1e6), default=None)
    od_balance: float = _world(number(0, 1))
    trip_decay_m: float = _world(number(0, math.inf, above=True))
    demand_concentration: float = _world(number(0, 100))
    node_demand: Literal["mixture", "counts"] = _world(
        one_of("mixture", "counts"), default="mixture"
    )
    moving_demand: bool = _world(flag, default=False)
    surge_per_hour: float = _world(number(0, 1e9), default=0.0)
    replay: bool = _world(flag, default=False)
    replay_from: str | None = _world(moment, default=None)
    replay_until: str | None = _world(moment, default=None)
    replay_any_day: bool = _world(flag, default=False)
    replay_share: float = _world(number(0, 1, above=True), default=1.0)

    speed_kmh: float | None = _world(number(1, 1000), default=None)
    background_vehicles: int = _world(whole(0), default=0)
    match_retry_s: int = _world(whole(1, DAY_S), default=10)
    match_tolerance_s: int = _world(whole(1, DAY_S), default=60)
    pickup_tolerance_s: float = _world(number(0, DAY_S, above=True), default=300.0)
    matching: str | Callable[..., Any] = _world(parsers.matching, default="nearest")  # noqa: RUF009
    batch_period_s: int = _world(whole(1, DAY_S), default=10)
    batch_candidates: int = _world(whole(1), default=10)
    boarding_s: float = _world(number(0, 3600), default=0.0)
    seats: int = _world(whole(1, 100), default=1)
    detour_tolerance: float = _world(number(0, 100), default=0.4)
    detour_allowance_s: float = _world(number(0, DAY_S), default=0.0)

    cancel_penalty: float = _scoring(number(0, 1e6), default=1.5)
    distance_cost_s_per_km: float = _scoring(number(0, 1e6), default=30.0)

    shaping_s: float = _control(number(0, 1e6), default=250.0)

    action_mode: Literal["hold_count", "hold_fraction", "targets", "zones"] = _control(
        one_of("hold_count", "hold_fraction", "targets", "zones"), default="hold_count"
    )
    control_period_s: int = _control(whole(1, DAY_S), default=10)
    decision_period_s: int = _control(whole(1, DAY_S))  # by default, one control period
    coverage: Literal["continuous", "graph"] = _control(
        one_of("continuous", "graph"), default="continuous"
    )
    radius_m: float = _control(number(0, 1e6, above=True), default=1000.0)
    pixel_m: float = _control(number(0, 1e6, above=True), default=100.0)
    observe_service: bool = _control(flag, default=False)
    zone_count: int = _control(whole(1, 1000), default=32)
    routing: Literal["auto", "table", "search"] = _control(
        one_of("auto", "table", "search"), default="auto"
    )

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Check settings one by one and return them as plain values. None means the default."""
        known = {setting.name: setting.metadata["parse"] for setting in fields(cls)}
        values = {}
        for name, value in given.items():
            if name not in known:
                raise AmodError(f"There is no setting {name!r}. {suggest(name, known)}")
            try:
                if value is not None:
                    values[name] = known[name](value)
            except Expected as expected:
                raise AmodError(f"{name} must be {expected}, not {reprlib.repr(value)}.") from None
        return values

    @classmethod
    def for_city(cls, city: City, given: Mapping[str, Any]) -> Self:
        """Fill in what is not given from the city, and check the whole."""
        defaults: dict[str, Any] = {
            "fleet_size": city.fleet_size,
            "demand_per_hour": city.demand.per_hour,
            "od_balance": city.demand.od_balance,
            "trip_decay_m": city.demand.trip_decay_m,
            "demand_concentration": city.demand.concentration,
        }
        chosen = cls.parse(given)
        if isinstance(start_nodes := chosen.get("start_nodes"), tuple):
            defaults["fleet_size"] = len(start_nodes)
        if chosen.keys() & {"hours", "demand_scale"}:
            defaults["demand_per_hour"] = chosen_rates(city, chosen)
        defaults = cls.parse(defaults)
        values = defaults | chosen
        values.setdefault("decision_period_s", values.get("control_period_s", cls.control_period_s))
        settings = cls(**values)
        settings._check_together()
        settings._check_service()
        settings._check_against(city)
        for name, reason in settings._without_effect(city):
            if name in chosen and chosen[name] != defaults.get(name, getattr(cls, name, None)):
                warn_ignored(f"{name} has no effect {reason}.")
        return settings

    @classmethod
    def kind_of(cls, name: str) -> Kind:
        """Whether a setting describes the world, its scoring, or how the fleet is controlled."""
        kind: Kind = cls.__dataclass_fields__[name].metadata["kind"]
        return kind

    def start_hour(self, city: City) -> int:
        """Return the hour of the day at which a drawn episode starts."""
        return city.demand.start_hour if self.hours is None else self.hours[0] % 24

    def corrections(self) -> tuple[str, ...]:
        """Name the errors of the first release whose correction changes these episodes."""
        touched = {
            "standing orders no longer escape non-compliance": self.noncompliant_share > 0,
            "a replay's forecast no longer comes from the replayed trips": self.replay,
            "on the graph, a vehicle steps aside only to a vacant node": self.coverage == "graph",
        }
        return tuple(correction for correction, applies in touched.items() if applies)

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
        window = self.replay_from or self.replay_until
        if not self.replay and (window or self.replay_any_day or self.replay_share < 1):
            raise AmodError(
                "replay_from, replay_until, replay_any_day and replay_share need replay=True."
            )
        if window and self.hours:
            raise AmodError("Give hours, or replay_from and replay_until, but not both.")
        if self.moving_demand and self.node_demand == "counts":
            raise AmodError("moving_demand=True uses mixtures: leave out node_demand='counts'.")

    def _check_service(self) -> None:
        if isinstance(self.start_nodes, tuple) and len(self.start_nodes) != self.fleet_size:
            raise AmodError(
                f"start_nodes has {len(self.start_nodes):,} ids, but fleet_size is "
                f"{self.fleet_size:,}. Give one node a vehicle, or 'uniform' or 'demand'."
            )
        if self.seats > 1 and self.matching == "nearest":
            raise AmodError(
                f"seats={self.seats} needs matching='insertion' or 'batch': matching='nearest' "
                "gives riders only to idle vehicles, so no ride could be shared."
            )
        if self._in_batches and self.match_tolerance_s < self.batch_period_s:
            raise AmodError(
                f"With match_tolerance_s={self.match_tolerance_s}, some riders would cancel before "
                f"their first batch. Raise it, or lower batch_period_s ({self.batch_period_s})."
            )

    @property
    def _in_batches(self) -> bool:
        return self.matching not in ("nearest", "insertion")

    def _without_effect(self, city: City) -> Iterator[tuple[str, str]]:
        """Yield the settings of the world that the others leave idle, each with the reason."""
        destinations = "od_balance trip_decay_m" if self.surge_per_hour == 0 else ""
        uncongested = bool(self.speed_kmh) or city.speed.jam_vehicles == math.inf
        for idle, names, reason in (
            (
                self.replay,
                f"demand_per_hour demand_scale {destinations}",
                "in a replay of recorded trips",
            ),
            (self.od_balance == 0, "trip_decay_m", "with od_balance=0"),
            (uncongested, "background_vehicles", "where speed does not depend on congestion"),
            (self.noncompliant_share == 0, "compliance_probability", "with noncompliant_share=0"),
            (self.compliance_probability == 1, "noncompliant_share", "if all drivers comply"),
            (self.seats == 1, "detour_tolerance detour_allowance_s", "on matching with seats=1"),
            (self._in_batches, "match_retry_s", "where riders are matched in batches"),
            (
                not self._in_batches,
                "batch_period_s batch_candidates",
                f"with matching={self.matching!r}",
            ),
        ):
            yield from ((name, reason) for name in names.split() if idle)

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
