"""A city: everything that an environment needs besides its settings."""

from dataclasses import dataclass, field
from functools import cached_property

from ..base.errors import AmodError
from ..base.fingerprint import LATER, fingerprint
from .demand import Demand, Trips
from .roads import Roads
from .speed import SpeedModel
from .travel_times import TravelTimes


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """What stays fixed between episodes: roads, demand, speeds and any recorded trips."""

    name: str
    roads: Roads
    demand: Demand
    speed: SpeedModel
    fleet_size: int  # the default
    trips: Trips | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)  # how it was made, for people
    travel_times: TravelTimes | None = field(default=None, metadata=LATER)  # else one speed

    def __post_init__(self) -> None:
        # Compiled code trusts these, and they may have been made by hand.
        if self.trips is not None:
            object.__setattr__(self, "trips", self.trips.checked(self.roads.node_count))
        if self.travel_times is not None:
            times = self.travel_times.checked()
            object.__setattr__(self, "travel_times", times)
            if times.link_s.shape[1] != len(self.roads.tail):
                raise AmodError(
                    f"There are travel times for {times.link_s.shape[1]:,} links, but the roads "
                    f"have {len(self.roads.tail):,}. Give one for each of roads.tail, in its order."
                )

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content: equal for a city and its saved or pickled copy."""
        return fingerprint(self)

    def __repr__(self) -> str:
        return f"<City {self.name!r}: {self.roads.node_count:,} nodes>"

    def __deepcopy__(self, memo: object) -> "City":
        # Gymnasium deep-copies an environment's arguments, and a city never changes.
        return self
