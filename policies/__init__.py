"""Rebalancing policies, one to a file."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .clairvoyant import Clairvoyant
    from .cvr import CVR
    from .cvr_adaptive import CVRAdaptive
    from .cvr_alpha import CVRAlpha
    from .cvr_graph import CVRGraph
    from .cvr_pi import CVRPI
    from .cvr_plain import CVRPlain
    from .do_nothing import DoNothing
    from .learned import Learned
    from .learned_v0 import LearnedV0
    from .lp import LP
    from .mpc import MPC
    from .planner import Planner
    from .zone_lp import ZoneLP

__all__ = [
    "CVR",
    "CVRPI",
    "LP",
    "MPC",
    "CVRAdaptive",
    "CVRAlpha",
    "CVRGraph",
    "CVRPlain",
    "Clairvoyant",
    "DoNothing",
    "Learned",
    "LearnedV0",
    "Planner",
    "ZoneLP",
]
_MODULES = {
    "CVR": ".cvr",
    "CVRAdaptive": ".cvr_adaptive",
    "CVRAlpha": ".cvr_alpha",
    "CVRGraph": ".cvr_graph",
    "CVRPI": ".cvr_pi",
    "CVRPlain": ".cvr_plain",
    "Clairvoyant": ".clairvoyant",
    "DoNothing": ".do_nothing",
    "LP": ".lp",
    "Learned": ".learned",
    "LearnedV0": ".learned_v0",
    "MPC": ".mpc",
    "Planner": ".planner",
    "ZoneLP": ".zone_lp",
}


def __getattr__(name: str) -> Any:
    """Import a policy on first use, since some need slow libraries."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
