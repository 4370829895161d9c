"""What a scenario assumes, in sentences for a report."""

import math

from ..city import City
from .demand.forecast import Forecast
from .settings import Settings

_MATCHING = {
    "nearest": "Each request goes to the nearest idle vehicle, first come, first served.",
    "insertion": "Each request goes at once to the vehicle, idle or busy, that it costs least.",
}


def describe_assumptions(
    city: City, settings: Settings, forecast: Forecast, days: int
) -> list[str]:
    by = "a linear assignment" if settings.matching == "batch" else "the user's own function"
    batches = (
        f"Every {settings.batch_period_s} s, {by} gives riders to one of their "
        f"{settings.batch_candidates} nearest vehicles, idle or busy."
    )
    boarding = f"lasts {settings.boarding_s:g} s" if settings.boarding_s else "takes no time"
    return [
        _fleet(settings),
        *_compliance(settings),
        _traffic(city, settings),
        _MATCHING[settings.matching] if settings.matching in ("nearest", "insertion") else batches,
        f"A rider accepts a wait of up to {settings.pickup_tolerance_s:g} s, and cancels after "
        f"{settings.match_tolerance_s} s without a match.",
        f"A stop {boarding}.",
        _pooling(settings),
        *_demand(settings, forecast, days),
        *_surge(settings),
        f"A request that is not served counts as "
        f"{settings.cancel_penalty * settings.pickup_tolerance_s:g} s, and a kilometre of "
        f"rebalancing costs {settings.distance_cost_s_per_km:g} s.",
    ]


def _fleet(settings: Settings) -> str:
    places = {"uniform": "at random nodes", "demand": "where riders do"}
    start = places.get(str(settings.start_nodes), "at given nodes")
    return f"Vehicles start {start}, and work throughout with no break, shift or charging."


def _compliance(settings: Settings) -> list[str]:
    text = (
        f"Of the drivers, {100 * settings.noncompliant_share:g} % follow rebalancing orders only "
        f"{100 * settings.compliance_probability:g} % of the time."
    )
    return [text] if settings.noncompliant_share else []


def _surge(settings: Settings) -> list[str]:
    text = f"For an hour, a surge adds {settings.surge_per_hour:g} requests that no forecast holds."
    return [text] if settings.surge_per_hour else []


def _traffic(city: City, settings: Settings) -> str:
    if settings.speed_kmh:
        return f"Every street is driven at {settings.speed_kmh:g} km/h."
    slowing = ", slowed by congestion" if city.speed.jam_vehicles < math.inf else ""
    if city.travel_times is None:
        return f"Every street is driven at {city.speed.free_kmh:.3g} km/h{slowing}."
    by_hour = " by time of day" if len(city.travel_times.starts_s) > 1 else ""
    return f"Each link has its own travel time{by_hour}{slowing}, and routes are the fastest."


def _pooling(settings: Settings) -> str:
    if settings.seats == 1:
        return "No ride is shared."
    allowance = f" plus {settings.detour_allowance_s:g} s" if settings.detour_allowance_s else ""
    return (
        f"Up to {settings.seats} riders share a vehicle, and a ride may last "
        f"{100 * settings.detour_tolerance:g} %{allowance} longer than alone."
    )


def _demand(settings: Settings, forecast: Forecast, days: int) -> list[str]:
    if not settings.replay:
        return ["Requests are drawn from the city's model, which is also the policies' forecast."]
    played = (
        f"Each seed replays one of {days} recorded days, so intervals speak of those days."
        if days > 1
        else "Every seed replays the same day, so intervals do not speak of other days."
    )
    if settings.replay_share < 1:
        played += f" It draws {100 * settings.replay_share:g} % of the trips."
    if forecast.other_days:
        told = (
            f"The forecast's hourly rates are the mean of {forecast.other_days} other recorded "
            "days; its places are the city's fitted model."
        )
    else:
        told = (
            "There is no other recorded day, so the forecast comes from the city's fitted model, "
            "which has seen these very trips if the city was built from them."
        )
    return [played, told]
