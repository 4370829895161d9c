"""What a city knows about its riders: a fitted model, and the recorded trips if there are any."""

from dataclasses import dataclass

from ..base.arrays import Floats, Ints
from .mixture import Mixture


@dataclass(frozen=True, eq=False)
class DemandPeriod:
    """Where trips start and end from ``start_hour`` of the day until the next period starts."""

    start_hour: int  # 0 to 23; the last period runs on past midnight
    origins: Mixture
    destinations: Mixture


@dataclass(frozen=True, eq=False)
class Demand:
    """The demand model. Settings of an environment override its numbers."""

    origins: Mixture
    destinations: Mixture
    per_hour: tuple[float, ...]  # requests in each hour of an episode
    trip_decay_m: float  # λ of the gravity model, in a straight line; inf pairs ends at random
    od_balance: float = 1.0  # γ of Eq. 14
    concentration: float = 1.0  # the power that the mixtures are raised to
    start_hour: int = 0  # the hour of the day at which an episode starts
    periods: tuple[DemandPeriod, ...] = ()  # in order; used with moving_demand=True
    origin_counts: Floats | None = None  # (nodes,) R of Eq. 12; used with node_demand="counts"
    destination_counts: Floats | None = None


@dataclass(frozen=True, eq=False)
class Trips:
    """Recorded trips in order of time, for ``replay=True``."""

    time_s: Ints  # (trips,) int64 seconds since 1970-01-01 00:00 on the city's own clock
    origin: Ints  # (trips,) int32 node numbers
    destination: Ints  # (trips,) never the origin
