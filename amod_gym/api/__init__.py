"""Everything that a policy needs, under names that later releases keep."""

from typing import TYPE_CHECKING

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import AmodError, IgnoredSettingWarning
from ..base.lazy import lazy_exports
from ..control.pairing import pair_nearest
from ..control.zones.zoning import Zoning, zone_city
from ..envs.policy import Policy
from ..envs.summary import RECENT_S, Feature
from ..envs.zone_summary import ZoneFeature
from ..sim.demand.forecast import Forecast, Pattern
from ..sim.scenario import Scenario
from ..sim.settings import Settings
from ..sim.state import RequestStatus, VehicleState
from .coverage import Cells, Coverage
from .future import coming_requests

if TYPE_CHECKING:
    from ..learning.agent import Agent, read_place_network
    from ..learning.places.agent import PlaceAgent

__all__ = [
    "RECENT_S",
    "Agent",
    "AmodError",
    "Bools",
    "Cells",
    "Coverage",
    "Feature",
    "Floats",
    "Forecast",
    "IgnoredSettingWarning",
    "Ints",
    "Pattern",
    "PlaceAgent",
    "Policy",
    "RequestStatus",
    "Scenario",
    "Settings",
    "VehicleState",
    "ZoneFeature",
    "Zoning",
    "coming_requests",
    "pair_nearest",
    "read_place_network",
    "zone_city",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "Agent": "..learning.agent",
        "PlaceAgent": "..learning.places.agent",
        "read_place_network": "..learning.agent",
    },
)
