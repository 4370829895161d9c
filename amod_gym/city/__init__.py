"""What stays fixed in an episode: roads, routing, demand and speed."""

from typing import TYPE_CHECKING

from ..base.lazy import lazy_exports
from .demand import Demand, DemandPeriod, Trips
from .mixture import Mixture
from .model import City
from .roads import Roads
from .speed import SpeedModel
from .travel_times import TravelTimes

if TYPE_CHECKING:
    from ..importing.build import build_city
    from .folder import load_city, save_city
    from .generator import generate_city

__all__ = [
    "City",
    "Demand",
    "DemandPeriod",
    "Mixture",
    "Roads",
    "SpeedModel",
    "TravelTimes",
    "Trips",
    "build_city",
    "generate_city",
    "load_city",
    "save_city",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "build_city": "..importing.build",
        "generate_city": ".generator",
        "load_city": ".folder",
        "save_city": ".folder",
    },
)
