"""The value of a place to one more idle vehicle, and the terms of it that the agent sets.

In each ring round a site, with r requests expected and v other vehicles there or coming,

    value = size × r / (1 + r) / (1 + crowding × v / (1 + rivalry × r))³

A drive of d from site a to site b gains

    Σ over rings (value(b) − value(a)) / (1 + d / fading) − price × d − bother
"""

import math

import numpy as np

from ...base.arrays import Floats, Records
from ...base.kernels.jit import inline_kernel, inner_kernel, record_type
from ...base.kernels.structs import Struct
from .features import DESTINATIONS, ORIGINS, OUTLOOK_PERIOD_S, F, Survey, nearness
from .sites import RINGS

# An action holds logarithms of factors on these: one for each ring's size, then for each of
# BY_RING a level and a slope from narrow rings to wide ones, then one for each of SHARED.
SIZE_IN_TOLERANCES = 2.0
BY_RING = {
    "horizon": 1.5,  # requests are counted for as long as it takes to drive this many radii
    "foresight": 3.0,  # and the forecast is read about this many radii's drive ahead
    "crowding": 1 / 3,
    "rivalry": 1.0,
    "freeing": 0.5,  # what a busy vehicle counts for at its drop-off
    "notice": 3.0,  # from this many radii's drive before it comes free
    "drop_offs": 0.1,  # what a forecast drop-off counts for
    "fading": 5.0,  # in radii
}
SHARED = {
    "price": 1.0,  # times the true one
    "loss": 0.03,  # seconds added to the price for each second of driving
    "bother": 0.01,  # in tolerances
    "slack": 1.0,  # sizes grow with the fleet's idle share, to the power of this one's logarithm
    "surprise": 1.0,  # what recent requests beyond the forecast count for
    "doubt": 1.5,  # the standard deviations by which they must stand out
}
ACTIONS = RINGS + 2 * len(BY_RING) + len(SHARED)
ACTION_LIMIT = 4.0
MOMENTS = -np.log((np.arange(8) + 0.5) / 8)  # quantiles of an exponential wait
TERMS = record_type(**dict.fromkeys(["size", *BY_RING, *SHARED], F))
RING = record_type(slope=F, fading_per_m=F, staying_s=F)


class Values(Struct):
    terms: Records  # (rings,) TERMS
    rings: Records  # (rings,) RING
    vehicles: Floats  # (rings, sites) as counted round each site
    recent: Floats  # requests, as they fade
    foreseen: Floats  # what those would be by the forecast
    alone_s: Floats  # the value with no other vehicle near
    crowding: Floats  # of each one that is


def new_values(survey: Survey, action: Floats) -> Values:
    sizes, by_ring, shared = np.split(action.astype(float), [RINGS, ACTIONS - len(SHARED)])
    terms = np.zeros(RINGS, TERMS)
    terms["size"] = SIZE_IN_TOLERANCES * np.exp(sizes)
    for (name, usual), (level, slope) in zip(BY_RING.items(), by_ring.reshape(-1, 2), strict=True):
        terms[name] = usual * np.exp(level + slope * np.linspace(-1, 1, RINGS))
    for (name, usual), level in zip(SHARED.items(), shared, strict=True):
        terms[name] = usual * np.exp(level)
    rings = np.zeros(RINGS, RING)
    rings["slope"] = F(1) / survey.sites.radii_m
    rings["fading_per_m"] = rings["slope"] / terms["fading"]
    return Values(terms, rings, *np.zeros((5, RINGS, len(survey.sites.node)), F))


@inner_kernel
def fade(survey: Survey, values: Values, since_s: float, time_s: float, memory_s: float) -> None:
    """Let the recent requests fade, beside those that the forecast had for the same time."""
    period, kept = _period(survey, since_s), F(math.exp((since_s - time_s) / memory_s))
    expected = F(survey.per_s[period] * (time_s - since_s))
    for ring in range(RINGS):
        origins = survey.shares[survey.pattern[period], ORIGINS, ring]
        recent, foreseen = values.recent[ring], values.foreseen[ring]
        for site in range(len(recent)):  # a trace is added, since subnormal numbers are slow
            recent[site] = recent[site] * kept + F(1e-20)
            foreseen[site] = (foreseen[site] + expected * origins[site]) * kept + F(1e-20)


@inner_kernel
def expect(
    survey: Survey, values: Values, time_s: float, speed_mps: float, idle: float, memory_s: float
) -> None:
    """Work out the part of each value that demand sets. ``idle`` is a share of the fleet."""
    for ring in range(RINGS):
        terms, drive_s = values.terms[ring], survey.sites.radii_m[ring] / speed_mps
        horizon_s, foresight_s = terms.horizon * drive_s, terms.foresight * drive_s
        per_s = day_left = 0.0
        for moment in MOMENTS:
            period = _period(survey, time_s + moment * foresight_s)
            per_s += survey.per_s[period] / len(MOMENTS)
            day_left += (period < len(survey.per_s) - 1) / len(MOMENTS)
        shares = survey.shares[survey.pattern[_period(survey, time_s + foresight_s / 2)]]
        origins, destinations = shares[ORIGINS, ring], shares[DESTINATIONS, ring]
        expected, surprise = (
            F(per_s * horizon_s),
            F(terms.surprise * day_left * horizon_s / memory_s),
        )
        size_s = F(terms.size * survey.tolerance_s * (2 * idle + 0.2) ** math.log(terms.slack))
        doubt, rivalry, each = terms.doubt, terms.rivalry, terms.crowding
        drop_offs = terms.drop_offs * expected
        recent, foreseen = values.recent[ring], values.foreseen[ring]
        alone_s, crowding = values.alone_s[ring], values.crowding[ring]
        for site in range(len(recent)):
            beyond = recent[site] - foreseen[site] - doubt * np.sqrt(foreseen[site] + F(1))
            requests = expected * origins[site] + surprise * max(beyond, F(0))
            crowded = each / (F(1) + rivalry * requests)
            room = F(1) / (F(1) + crowded * drop_offs * destinations[site])
            alone_s[site] = size_s * requests / (F(1) + requests) * room * room * room
            crowding[site] = crowded * room


@inline_kernel
def note_staying(survey: Survey, values: Values, here: int, counted_at: int) -> None:
    """Find the value of a vehicle's own place, for :func:`gain_s`."""
    own_m = survey.sites.distance_m[counted_at, here]
    for ring in range(RINGS):
        values.rings[ring].staying_s = _value_s(values, ring, here, own_m)


@inline_kernel
def gain_s(survey: Survey, values: Values, there: int, drive_m: F, counted_at: int) -> F:
    """Return what a drive adds to the value of staying, before its price."""
    own_m, total_s = survey.sites.distance_m[counted_at, there], F(0)
    for ring in range(RINGS):
        more_s = _value_s(values, ring, there, own_m) - values.rings[ring].staying_s
        total_s += more_s / (F(1) + drive_m * values.rings[ring].fading_per_m)
    return total_s


@inline_kernel
def _value_s(values: Values, ring: int, site: int, own_m: F) -> F:
    """The vehicle that asks is itself counted ``own_m`` from the site, and is left out."""
    others = max(values.vehicles[ring, site] - nearness(own_m, values.rings[ring].slope), F(0))
    crowd = F(1) + values.crowding[ring, site] * others
    return F(values.alone_s[ring, site] / (crowd * crowd * crowd))


@inline_kernel
def _period(survey: Survey, time_s: float) -> int:
    return int(min(time_s / OUTLOOK_PERIOD_S, len(survey.per_s) - 1))
