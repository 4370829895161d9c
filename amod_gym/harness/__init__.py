"""Run episodes, compare policies, and store and report the results."""

from typing import TYPE_CHECKING

from ..base.lazy import lazy_exports

if TYPE_CHECKING:
    from .fleet_sizing import size_fleet
    from .results.ranking import compare, rank
    from .results.run_results import EpisodesFailedError

__all__ = ["EpisodesFailedError", "compare", "rank", "size_fleet"]
__getattr__ = lazy_exports(
    __name__,
    {
        "EpisodesFailedError": ".results.run_results",
        "compare": ".results.ranking",
        "rank": ".results.ranking",
        "size_fleet": ".fleet_sizing",
    },
)
