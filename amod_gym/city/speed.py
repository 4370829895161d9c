"""How fast traffic moves: one speed for the whole city at any moment."""

import math
from dataclasses import dataclass
from typing import Self

from ..base.errors import AmodError

PAPER_FREE_KMH = 36.0
PAPER_JAM_VEHICLES = 7200.0
PAPER_STREET_KM = 237.0


@dataclass(frozen=True)
class SpeedModel:
    """Eq. 15, stretched to a city's free speed and capacity. By default, a constant speed."""

    free_kmh: float
    jam_vehicles: float = math.inf  # the accumulation at which traffic stands still

    def __post_init__(self) -> None:
        if not (0 < self.free_kmh < math.inf and self.jam_vehicles > 0):
            raise AmodError("A speed model needs a positive free_kmh and jam_vehicles.")

    @classmethod
    def scaled_to(cls, street_km: float) -> Self:
        """Return the paper's curve with as much room per kilometre as its district has."""
        return cls(PAPER_FREE_KMH, PAPER_JAM_VEHICLES * street_km / PAPER_STREET_KM)
