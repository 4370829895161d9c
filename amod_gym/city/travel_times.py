"""How long each link takes, by time of day."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Ints
from ..base.errors import AmodError

DAY_S = 86_400
TICKS_PER_S = 10_000  # times are whole ticks, so that routes add up exactly
LONGEST_LINK_S = 36_000


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """A few sets of link times, and which set holds at what pace in each period of the day.

    In period p, link i takes ``link_s[link_set[p], i] / pace[p]``. A vehicle keeps the set with
    which it began a leg, while the pace changes for all at once. Build one with :meth:`from_sets`.
    """

    link_s: Floats  #: (sets, links) in the order of ``Roads.tail``; whole tenths of a millisecond
    starts_s: Ints  #: (periods,) seconds after midnight, rising from 0
    link_set: Ints  #: (periods,) a row of ``link_s``
    pace: Floats  #: (periods,) above 1, traffic is faster than its set

    @classmethod
    def from_sets(
        cls,
        link_s: ArrayLike,
        starts_s: ArrayLike = (0,),
        link_set: ArrayLike | None = None,
        pace: ArrayLike | None = None,
    ) -> Self:
        """Check and tidy link times. By default each period has a set of its own, at pace 1."""
        times_s = np.array(link_s, np.float64, ndmin=2, order="C")
        starts = np.array(starts_s, np.int64)
        sets = np.arange(starts.size) if link_set is None else np.array(link_set, np.int64)
        paces = np.ones(starts.size) if pace is None else np.array(pace, np.float64)
        if times_s.ndim != 2 or not ((times_s >= 0) & (times_s <= LONGEST_LINK_S)).all():
            raise AmodError(f"Give each link a time from 0 to {LONGEST_LINK_S:,} s in each set.")
        rising = starts.ndim == 1 and starts.size and (np.diff(starts, append=DAY_S) > 0).all()
        if not rising or starts[0] != 0:
            raise AmodError("starts_s must rise from 0, in seconds after midnight, within a day.")
        if sets.shape != starts.shape or set(sets.tolist()) != set(range(len(times_s))):
            raise AmodError(f"Give each period one of the {len(times_s)} sets, and use them all.")
        if paces.shape != starts.shape or not ((paces >= 0.01) & (paces <= 100)).all():
            raise AmodError("Give each period a pace from 0.01 to 100.")
        return cls(
            np.maximum(np.round(times_s * TICKS_PER_S), 1) / TICKS_PER_S, starts, sets, paces
        )

    def checked(self) -> Self:
        return self.from_sets(self.link_s, self.starts_s, self.link_set, self.pace)

    def period_at(self, clock_s: ArrayLike) -> Ints:
        """Return the periods that hold at these seconds after any midnight."""
        started: Ints = np.searchsorted(self.starts_s, np.mod(clock_s, DAY_S), side="right")
        return started - 1
