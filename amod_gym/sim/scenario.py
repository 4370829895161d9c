"""A city under one set of settings: all that is known before an episode."""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints, Records, read_only
from ..base.errors import AmodError
from ..base.limits import MAX_REQUESTS, check_limit
from ..city import City, SpeedModel, Trips
from ..city.routing import Router
from ..city.routing.preparing import prepare_routes
from ..city.routing.queries import Routes
from ..city.routing.router import pair_costs, trace_route
from .assumptions import describe_assumptions
from .demand.forecast import Forecast
from .demand.replay import HOUR_S, replay_windows, trips_outside, trips_within
from .fleet.places import find_blocks
from .settings import Settings
from .state import OUTLOOK, Blocks, Rules
from .traffic import GRIDLOCK_MPS, free_traffic, share_of_free_speed


class Scenario:
    """What an operator knows in advance. Its arrays are read-only, and nodes count from 0."""

    city: City
    settings: Settings
    forecast: Forecast
    xy_m: Floats  #: (nodes, 2) from the south-west corner, as observations give positions.
    corner_m: Floats  #: (2,) that corner, in the city's own coordinates.

    def __init__(self, city: City, settings: Settings) -> None:
        self.city, self.settings = read_only(city), settings
        corner_m = city.roads.xy_m.min(axis=0)
        self.corner_m, self.xy_m = read_only((corner_m, city.roads.xy_m - corner_m))
        self._replayed = self.city.trips if settings.replay else None
        self._starts_s: list[int] = []
        window = None
        if self._replayed is not None:
            self._starts_s, duration_s = replay_windows(city, self._replayed, settings)
            window = self._starts_s[0], duration_s
        self.forecast = Forecast(self.city, settings, window)
        self.request_slots = self._count_request_slots()
        self.given_start_nodes = _node_numbers(city, settings.start_nodes)
        self.blocks  # noqa: B018 - so that roads past a limit are refused now

    @cached_property
    def router(self) -> Router:
        """Shortest routes by length, whatever the link times."""
        return Router(self.city.roads, self.settings.routing)

    def travel_time_s(
        self, origins: ArrayLike, destinations: ArrayLike, time_s: ArrayLike = 0
    ) -> Floats:
        """Return the seconds by the fastest route, in the traffic ``time_s`` into the episode.

        The three broadcast together: ``origins[:, None]`` gives a matrix. Congestion is that of
        the fleet and the background traffic.
        """
        traffic = self._traffic_at(time_s)
        sets, starts, ends = np.broadcast_arrays(traffic["link_set"], origins, destinations)
        costs = pair_costs(self.routes, sets, starts, ends).reshape(starts.shape)
        times_s: Floats = costs / 100 / (traffic["pace"] * self._usual_share)
        return times_s

    def route(self, origin: int, destination: int, time_s: int = 0) -> tuple[Ints, Floats]:
        """Return the nodes of the fastest route, ends included, and the metres to each."""
        link_set = int(self._traffic_at(time_s)["link_set"])
        return trace_route(self.routes, link_set, origin, destination)

    def speed_mps(self, time_s: ArrayLike = 0) -> Floats:
        """Return the typical speed at times from the episode's start, congested as usual."""
        speed_mps: Floats = np.maximum(
            self._traffic_at(time_s)["speed_mps"] * self._usual_share, GRIDLOCK_MPS
        )
        return speed_mps

    def assumptions(self) -> list[str]:
        """Return, in sentences, what these settings assume of the service and the forecast."""
        return describe_assumptions(self.city, self.settings, self.forecast, len(self._starts_s))

    # The rest serves the simulator.

    def pick_day(self, rng: np.random.Generator) -> Self:
        """Return the scenario of the recorded day that ``rng`` picks, if there is a choice."""
        if self._replayed is None or len(self._starts_s) == 1:
            return self
        window = self._starts_s[rng.integers(len(self._starts_s))], self.forecast.duration_s
        day = copy.copy(self)
        day.forecast = Forecast(self.city, self.settings, window)
        vars(day).pop("outlook", None)
        return day

    def recorded_trips(self) -> Trips | None:
        """Return the trips to replay, timed from the episode's start."""
        if self._replayed is None:
            return None
        return trips_within(self._replayed, self.forecast.start_s, self.forecast.duration_s)

    def without_future(self) -> Self:
        """Return a copy that holds no replayed trip, and whose episodes come from the forecast."""
        blind = copy.copy(self)
        blind.forecast, blind._replayed = copy.copy(self.forecast), None
        if self._replayed is not None:
            others = trips_outside(self._replayed, self.forecast.start_s, self.forecast.duration_s)
            blind.city = replace(self.city, trips=read_only(others))
        return blind

    @cached_property
    def routes(self) -> Routes:
        """The routes that vehicles drive."""
        if self.settings.speed_kmh or self.city.travel_times is None:
            return self.router.routes
        return prepare_routes(self.city.roads, self.settings.routing, self.city.travel_times.link_s)

    @cached_property
    def blocks(self) -> Blocks:
        reach = self.settings.pickup_tolerance_s * self.traffic["pace"].max()
        return find_blocks(self.xy_m, self.routes.inward, reach)

    @cached_property
    def traffic(self) -> Records:
        times = None if self.settings.speed_kmh else self.city.travel_times
        periods = free_traffic(self.speed, times, self.forecast.start_s, self.forecast.duration_s)
        return read_only(periods)

    @cached_property
    def outlook(self) -> Records:
        period_s = self.settings.control_period_s
        time_s = np.arange(math.ceil(self.forecast.duration_s / period_s) + 1) * period_s
        outlook = np.zeros(len(time_s), OUTLOOK)
        outlook["per_hour"] = self.forecast.rate_per_hour(time_s)
        outlook["pattern"] = self.forecast.pattern_index(time_s)
        return read_only(outlook)

    @cached_property
    def rules(self) -> Rules:
        settings = self.settings
        return Rules(
            duration_s=self.forecast.duration_s,
            control_period_s=settings.control_period_s,
            periods_per_step=settings.decision_period_s // settings.control_period_s,
            match_retry_s=settings.match_retry_s,
            match_tolerance_s=settings.match_tolerance_s,
            pickup_tolerance_s=settings.pickup_tolerance_s,
            boarding_s=settings.boarding_s,
            seats=settings.seats,
            detour_tolerance=settings.detour_tolerance,
            detour_allowance_s=settings.detour_allowance_s,
            diverts=settings.matching != "nearest",
            cancel_cost_s=settings.cancel_penalty * settings.pickup_tolerance_s,
            distance_cost_s_per_km=settings.distance_cost_s_per_km,
            top_speed_mps=float(self.traffic["speed_mps"].max()),
            jam_vehicles=float(self.speed.jam_vehicles),
            base_vehicles=float(settings.fleet_size + settings.background_vehicles),
        )

    @property
    def speed(self) -> SpeedModel:
        return SpeedModel(self.settings.speed_kmh) if self.settings.speed_kmh else self.city.speed

    @cached_property
    def _usual_share(self) -> float:
        return max(share_of_free_speed(self.rules.base_vehicles, self.rules.jam_vehicles), 1e-9)

    def _traffic_at(self, time_s: ArrayLike) -> Records:
        return self.traffic[np.searchsorted(self.traffic["until_s"], time_s, side="right")]

    def _count_request_slots(self) -> int:
        """Return more than the requests that can wait in one step, but for a chance of 1e-15."""
        settings, forecast = self.settings, self.forecast
        window_s = settings.decision_period_s + settings.match_tolerance_s
        expected, recorded = settings.surge_per_hour * window_s / HOUR_S, 0
        if self._replayed is None:
            expected += forecast.per_hour.max() * min(window_s, forecast.duration_s) / HOUR_S
            _check_requests(forecast.per_hour.sum() + settings.surge_per_hour)
        else:
            for start_s in self._starts_s:
                time_s = trips_within(self._replayed, start_s, forecast.duration_s).time_s
                _check_requests(len(time_s) * settings.replay_share + settings.surge_per_hour)
                ends = np.searchsorted(time_s, time_s + window_s, side="right")
                recorded = max(recorded, int((ends - np.arange(len(time_s))).max()))
        return recorded + math.ceil(expected + 8 * math.sqrt(expected)) + 16

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the shared tables, which a copy maps again."""
        made = {name for name, part in vars(Scenario).items() if isinstance(part, cached_property)}
        return {name: value for name, value in vars(self).items() if name not in made}


def _node_numbers(city: City, start_nodes: str | tuple[int | str, ...]) -> Ints:
    if isinstance(start_nodes, str):
        return np.empty(0, np.int64)
    number_of = {
        str(node_id): number for number, node_id in enumerate(city.roads.node_ids.tolist())
    }
    if unknown := [node_id for node_id in start_nodes if str(node_id) not in number_of]:
        raise AmodError(
            f"start_nodes has {unknown[0]!r}, which is no node of {city.name}. Give 'uniform', "
            f"'demand', or the network's own ids, such as {next(iter(number_of))}; a build drops "
            "the nodes that cannot reach all others."
        )
    return read_only(np.array([number_of[str(node_id)] for node_id in start_nodes]))


def _check_requests(count: float) -> None:
    mend = "Lower demand_per_hour, or replay a shorter window or a smaller replay_share."
    check_limit(count, MAX_REQUESTS, "requests", mend)
