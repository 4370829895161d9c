"""Run episodes, compare policies, and store and report the results."""

from typing import TYPE_CHECKING

from ..lazy import lazy_exports

if TYPE_CHECKING:
    from .fleet_sizing import size_fleet
    from .ranking import compare, rank
    from .results import EpisodesFailedError

__all__ = ["EpisodesFailedError", "compare", "rank", "size_fleet"]
__getattr__ = lazy_exports(
    __name__,
    {
        "EpisodesFailedError": ".results",
        "compare": ".ranking",
        "rank": ".ranking",
        "size_fleet": ".fleet_sizing",
    },
)
