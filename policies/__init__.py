"""Rebalancing policies, one to a file."""

from typing import TYPE_CHECKING

from amod_gym.base.lazy import lazy_exports

if TYPE_CHECKING:
    from .clairvoyant import Clairvoyant
    from .cvr import CVR
    from .cvr_adaptive import CVRAdaptive
    from .cvr_alpha import CVRAlpha
    from .cvr_graph import CVRGraph
    from .cvr_pi import CVRPI
    from .do_nothing import DoNothing
    from .learned import Learned
    from .lp import LP
    from .planner import Planner
    from .zone_lp import ZoneLP

__all__ = [
    "CVR",
    "CVRPI",
    "LP",
    "CVRAdaptive",
    "CVRAlpha",
    "CVRGraph",
    "Clairvoyant",
    "DoNothing",
    "Learned",
    "Planner",
    "ZoneLP",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "CVR": ".cvr",
        "CVRAdaptive": ".cvr_adaptive",
        "CVRAlpha": ".cvr_alpha",
        "CVRGraph": ".cvr_graph",
        "CVRPI": ".cvr_pi",
        "Clairvoyant": ".clairvoyant",
        "DoNothing": ".do_nothing",
        "LP": ".lp",
        "Learned": ".learned",
        "Planner": ".planner",
        "ZoneLP": ".zone_lp",
    },
)
