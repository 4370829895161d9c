"""How fast traffic moves: by given link times, by fitted ones, or at one speed."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...base.errors import AmodError
from ...city.speed import SpeedModel
from ...city.travel_times import LONGEST_LINK_S, TravelTimes
from ..columns import SECONDS
from ..networks.network import Network
from ..options import Options
from ..trips.observed import Observed
from ..trips.when import time_step_s
from .link_times import FEWEST_TRIPS, LONGEST_TRIP_S, PLAUSIBLE_KMH, fit_link_times
from .regression import Timed
from .routes import fastest_routes
from .sample import Sample

FEWEST_SPEEDS = 10
FEWEST_DISTANCES = 500
MOST_EXCESS = 1.25  # past it something was misread, which the closing check says
COARSE_STEP_S = 300  # durations rounded to this say nothing of single trips
_USUAL_KMH = (5, 100)


def with_duration_unit(
    observed: Observed, sample: Sample, notes: list[str]
) -> tuple[Observed, Sample]:
    """Correct durations in no stated unit, if they make sense in another than seconds."""
    timed = sample.duration_s > 0
    if observed.duration_s is None or not observed.duration_is_bare or not timed.any():
        return observed, sample
    kmh = np.median(3.6 * sample.route_m[timed] / sample.duration_s[timed])
    for unit in ("min", "h", "ms"):
        if (
            not PLAUSIBLE_KMH[0] <= kmh <= 2 * PLAUSIBLE_KMH[1]
            and _USUAL_KMH[0] <= kmh / SECONDS[unit] <= _USUAL_KMH[1]
        ):
            notes.append(f"Durations are taken as {unit} (--duration-unit overrules this).")
            observed = replace(observed, duration_s=observed.duration_s * SECONDS[unit])
            return observed, replace(sample, duration_s=sample.duration_s * SECONDS[unit])
    return observed, sample


def fit_traffic(
    network: Network, observed: Observed, sample: Sample, options: Options, notes: list[str]
) -> tuple[TravelTimes | None, SpeedModel | None]:
    """Return the link times, if any, and the typical speed, if anything tells it."""
    given, asked = network.travel_times, options.asks_for_times("fit")
    speed = fit_speed(sample.route_m, sample.duration_s)
    if asked and speed is None:
        raise AmodError("--travel-times fit needs trips with plausible durations or end times.")
    if given is not None and (speed is None or not (asked or network.times_are_limits)):
        if network.times_are_limits:
            notes.append("With no durations to fit, vehicles drive at the speed limits.")
        kmh = np.median(3.6 * sample.route_m / sample.times_s(given))
        return given, SpeedModel(float(np.clip(kmh.round(1), 0.1, 1000)))
    if speed is None:
        why = "There are no" if observed.duration_s is None else "Too few trips have plausible"
        notes.append(
            f"{why} durations, so the speed follows the paper's curve, scaled to the roads."
        )
        return None, None
    if (step_s := _coarse_step_s(sample.duration_s)) is not None:
        notes.append(
            f"Durations are rounded to {step_s // 60} min, so one speed holds: the trips' shortest "
            "routes over their durations, in total. Name a finer column with --column "
            "duration=NAME."
        )
        return None, speed
    times = None if options.asks_for_times("none") else _fitted(network, observed, notes)
    if times is not None and observed.zones:
        times = _slowed_to_recorded_distances(times, sample, notes)
    if times is None:
        notes.append("The speed is the trips' median: shortest route over recorded duration.")
    return times, speed


def fit_speed(route_m: Floats, duration_s: Floats) -> SpeedModel | None:
    """Return the median speed along shortest routes, or None if durations cannot be trusted."""
    if _coarse_step_s(duration_s):  # rounding cancels out only in the total, zeros included
        timed = (duration_s >= 0) & (duration_s <= LONGEST_TRIP_S)
        kmh = np.full(timed.sum(), 3.6 * route_m[timed].sum() / max(duration_s[timed].sum(), 1))
    else:
        kmh = 3.6 * route_m[duration_s > 0] / duration_s[duration_s > 0]
    plausible = kmh[(kmh >= PLAUSIBLE_KMH[0]) & (kmh <= PLAUSIBLE_KMH[1])]
    if len(plausible) < max(FEWEST_SPEEDS, len(kmh) / 2):
        return None
    return SpeedModel(round(float(np.median(plausible)), 1))


def _coarse_step_s(duration_s: Floats) -> int | None:
    step_s = time_step_s(duration_s)
    varied = len(np.unique(duration_s[duration_s >= 0])) > 1
    return step_s if varied and step_s >= COARSE_STEP_S else None


def _fitted(network: Network, observed: Observed, notes: list[str]) -> TravelTimes | None:
    assert observed.duration_s is not None
    departure_s = observed.departure_s
    if departure_s is None:
        departure_s = np.zeros(len(observed.origin), np.int64)
    trips = Timed(observed.origin, observed.destination, departure_s, observed.duration_s)
    first_guess_s = None if network.travel_times is None else network.travel_times.link_s[0]
    fit = fit_link_times(network.roads, trips, first_guess_s)
    if fit is None:
        notes.append(f"Fitting link times takes {FEWEST_TRIPS} trips with plausible durations.")
        return None
    tested = f"a fifth of {fit.trips:,} trips, held out, whose mean is {fit.mean_s:,.0f} s"
    if fit.times is None:
        notes.append(
            f"No fit beats one speed, whose mean error is {fit.error_s:,.0f} s on {tested}."
        )
        return None
    notes.append(
        f"Fitted {fit.detail}. The mean error is {fit.error_s:,.0f} s, against "
        f"{fit.one_speed_error_s:,.0f} s at one speed, on {tested} (--travel-times none keeps one "
        "speed)."
    )
    if observed.departure_s is None:  # the same all day
        return TravelTimes.from_sets(fit.times.link_s / fit.times.pace[0])
    return fit.times


def _slowed_to_recorded_distances(
    times: TravelTimes, sample: Sample, notes: list[str]
) -> TravelTimes:
    """Routes between drawn ends are longer than those driven, and so flatter the speeds."""
    known = (sample.distance_m > sample.route_m / 3) & (sample.distance_m < sample.route_m * 3)
    if known.sum() < FEWEST_DISTANCES:
        return times
    ends = sample.origin[known], sample.destination[known]
    routes = fastest_routes(sample.roads, times.link_s.mean(axis=0), *ends)
    excess = (routes @ sample.roads.length_m).sum() / sample.distance_m[known].sum()
    if not 1.005 < excess < MOST_EXCESS:
        return times
    notes.append(
        f"Routes between the zones' nodes are {excess - 1:.0%} longer than the recorded distances, "
        "so the links are made that much slower."
    )
    return replace(times, link_s=np.minimum(times.link_s * excess, LONGEST_LINK_S)).checked()
