"""Run episodes, compare policies, and store and report the results."""

from typing import TYPE_CHECKING

from ..base.lazy import lazy_exports

if TYPE_CHECKING:
    from .fleet_sizing import size_fleet
    from .results.exports import format_ranking
    from .results.ranking import compare, rank
    from .results.run_results import EpisodesFailedError, RankingWarning

__all__ = [
    "EpisodesFailedError",
    "RankingWarning",
    "compare",
    "format_ranking",
    "rank",
    "size_fleet",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "EpisodesFailedError": ".results.run_results",
        "RankingWarning": ".results.run_results",
        "format_ranking": ".results.exports",
        "compare": ".results.ranking",
        "rank": ".results.ranking",
        "size_fleet": ".fleet_sizing",
    },
)
