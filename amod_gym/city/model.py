"""A city: everything that an environment needs besides its settings."""

from dataclasses import dataclass, field
from functools import cached_property

from ..base.fingerprint import LATER, fingerprint
from .demand import Demand, Trips
from .roads import Roads
from .speed import SpeedModel
from .travel_times import TravelTimes


@dataclass(frozen=True, eq=False, repr=False)
class City:
    name: str
    roads: Roads
    demand: Demand
    speed: SpeedModel
    fleet_size: int  # the default
    trips: Trips | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)  # how it was made, for people
    travel_times: TravelTimes | None = field(default=None, metadata=LATER)  # else one speed

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content: equal for a city and its saved or pickled copy."""
        return fingerprint(self)

    def __repr__(self) -> str:
        return f"<City {self.name!r}: {self.roads.node_count:,} nodes>"

    def __deepcopy__(self, memo: object) -> "City":
        # Gymnasium deep-copies an environment's arguments, and a city never changes.
        return self
