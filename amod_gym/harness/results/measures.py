"""How each metric is named, defined, printed and ordered."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from ...base.errors import AmodError, suggest
from ...base.values import printable

DEFAULT_METRIC = "mean_system_time_s"
MISSING = "n/a"
OWN_SETTINGS = "own_settings"
"""The column of the world and scoring settings that a policy brought, if any policy did."""


@dataclass(frozen=True)
class Measure:
    name: str
    unit: str
    meaning: str
    decimals: int = 1
    scale: float = 1.0
    higher_is_better: bool = False
    over_riders: bool = True  # so it has no value on a day when nobody is served

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def sign(self) -> int:
        """The factor that makes lower better."""
        return -1 if self.higher_is_better else 1

    def format(self, mean: float, margin: float = math.nan, *, signed: bool = False) -> str:
        if math.isnan(mean):
            return MISSING
        text = f"{mean * self.scale:{'+' * signed}.{self.decimals}f}"
        return text if math.isnan(margin) else f"{text} ± {margin * self.scale:.{self.decimals}f}"


def _share(name: str, meaning: str, **flags: bool) -> Measure:
    return Measure(name, "%", meaning, scale=100, **flags)


def _distance(name: str, meaning: str, **flags: bool) -> Measure:
    return Measure(name, "km", meaning, decimals=0, over_riders=False, **flags)


MEASURES = {
    "mean_system_time_s": Measure(
        "System time",
        "s",
        "The mean, over all requests, of the wait and any detour. A request that is not served "
        "counts as cancel_penalty × pickup_tolerance_s.",
    ),
    "completion_rate": _share(
        "Completed", "The share of requests that are picked up.", higher_is_better=True
    ),
    "mean_wait_s": Measure(
        "Wait", "s", "The mean time from a request to its vehicle's arrival, of those served."
    ),
    "rebalancing_km": _distance(
        "Rebalancing", "The distance that the fleet drives with no rider and none to fetch."
    ),
    "active_idle_km": _distance(
        "Active idle",
        "The time that idle vehicles spend under orders, moving or not, times the traffic's speed.",
    ),
    "cost_s": Measure(
        "Cost",
        "s",
        "System time, plus a request's share of the rebalancing distance priced at "
        "distance_cost_s_per_km.",
    ),
    "requests": Measure(
        "Requests",
        "",
        "The requests in an episode. A seed gives every policy the same ones.",
        decimals=0,
        higher_is_better=True,
        over_riders=False,
    ),
    "wait_p90_s": Measure(
        "Wait, 90th percentile", "s", "Nine in ten of those served wait no longer than this."
    ),
    "mean_ride_s": Measure("Ride", "s", "The mean time from pick-up to drop-off."),
    "mean_detour_s": Measure(
        "Detour", "s", "The mean time that a ride takes over its direct time."
    ),
    "shared_share": _share(
        "Shared", "The share of rides with another rider on board.", higher_is_better=True
    ),
    "late_share": _share(
        "Late", "The share of those served whose promised pick-up or arrival was missed."
    ),
    "pickup_km": _distance("To pick-ups", "The distance driven empty to fetch riders."),
    "occupied_km": _distance(
        "Occupied", "The distance driven with a rider on board.", higher_is_better=True
    ),
    "empty_share": _share("Empty", "The share of all distance that is driven with no rider."),
    "utilisation": _share(
        "Utilisation",
        "The share of vehicles' time with a rider on board.",
        higher_is_better=True,
        over_riders=False,
    ),
}
HEADLINE_METRICS = (
    "mean_system_time_s",
    "completion_rate",
    "mean_wait_s",
    "rebalancing_km",
    "active_idle_km",
    "cost_s",
)
"""Those in a ranking's own table. Files and the report have them all."""


def measure(metric: str, added: Collection[str] = ()) -> Measure:
    """Describe one of ours, or one of those that wrappers have ``added``."""
    if metric in added and metric not in MEASURES:
        return Measure(printable(metric), "", "Added by a wrapper. Lower counts as better.", 2)
    if metric not in MEASURES:
        raise AmodError(f"There is no metric {metric!r}. {suggest(metric, [*MEASURES, *added])}")
    return MEASURES[metric]
