"""What a city knows about its riders: a fitted model, and the recorded trips if there are any."""

from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints
from ..base.errors import AmodError
from ..base.fingerprint import LATER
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
    # (segments, 2, 2) around the zones that the trips were given in; only for maps
    zone_borders_m: Floats | None = field(default=None, metadata=LATER)
    # The real demand in each of a day's 24 hours, and how much of it per_hour holds; None is all
    day_per_hour: tuple[float, ...] | None = field(default=None, metadata=LATER)
    scale: float | None = field(default=None, metadata=LATER)

    def known_per_hour(self, hours: Ints) -> Floats:
        """Return the real demand in these hours after any midnight; NaN where it is not known."""
        day = np.full(24, np.nan) if self.day_per_hour is None else np.array(self.day_per_hour)
        own = np.array(self.per_hour[:24]) / (self.scale or 1)
        day[(self.start_hour + np.arange(len(own))) % 24] = own
        rates: Floats = day[hours % 24]
        return rates


@dataclass(frozen=True, eq=False)
class Trips:
    """Recorded trips in order of time, for ``replay=True``."""

    time_s: Ints  # (trips,) int64 seconds since 1970-01-01 00:00 on the city's own clock
    origin: Ints  # (trips,) int32 node numbers
    destination: Ints  # (trips,) never the origin

    def checked(self, node_count: int) -> "Trips":
        """Return the trips as whole numbers in order of time, or refuse what cannot be played."""
        time_s, origin, destination = columns = [
            _whole_numbers(part.name, getattr(self, part.name)) for part in fields(self)
        ]
        if not len(time_s) == len(origin) == len(destination) > 0:
            raise AmodError("Trips needs one or more trips, each with a time and two ends.")
        if not all(end.min() >= 0 and end.max() < node_count for end in (origin, destination)):
            raise AmodError(
                f"The ends of Trips are node numbers, from 0 to {node_count - 1}: positions in "
                "roads.node_ids, not the ids themselves."
            )
        if (on_one_node := origin == destination).any():
            raise AmodError(f"Trip {on_one_node.argmax()} starts and ends on one node. Drop it.")
        if (time_s[1:] < time_s[:-1]).any():
            order = np.argsort(time_s, kind="stable")
            columns = [column[order] for column in columns]
        return Trips(*columns)


def _whole_numbers(name: str, values: ArrayLike) -> Ints:
    array = np.asarray(values)
    if array.dtype.kind == "M" and not np.isnat(array).any():
        array = array.astype("datetime64[s]").astype(np.int64)
    if array.ndim == 1 and array.dtype in (np.int32, np.int64):
        return array
    numbers = array.ndim == 1 and array.dtype.kind in "iuf" and np.isfinite(array).all()
    if not numbers or (name != "time_s" and (array % 1).any()):
        raise AmodError(f"Trips.{name} must be a row of whole numbers, with none missing.")
    whole: Ints = np.floor(array).astype(np.int64)
    return whole
