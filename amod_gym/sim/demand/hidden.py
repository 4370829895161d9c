"""The day that is being ranked, which no other environment may start meanwhile."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Ints
from ...city import Trips
from .replay import trips_within


@dataclass
class HiddenDay:
    seed: int
    start_s: int
    duration_s: int
    replayed: Trips | None  # timed from start_s
    was_asked_for: bool = False

    def other_chance(self, rng: np.random.Generator) -> np.random.Generator:
        """Return ``rng``, unless it would draw this day."""
        if rng.bit_generator.state != np.random.default_rng(self.seed).bit_generator.state:
            return rng
        self.was_asked_for = True
        return np.random.default_rng([self.seed, 4])

    def other_trips(self, trips: Trips | None, start_s: int) -> Trips | None:
        """Return trips that are timed from ``start_s``, unless this day's are among them."""
        if trips is None or self.replayed is None:
            return trips
        theirs = _keys(trips_within(trips, self.start_s - start_s, self.duration_s))
        if not len(theirs) or not np.isin(theirs, _keys(self.replayed)).all():
            return trips
        self.was_asked_for = True
        return None


def _keys(trips: Trips) -> Ints:
    return trips.time_s.astype(np.int64) << 32 | trips.origin


hidden_day: ContextVar[HiddenDay | None] = ContextVar("hidden_day", default=None)


@contextmanager
def hiding(day: HiddenDay | None) -> Iterator[None]:
    token = hidden_day.set(day)
    try:
        yield
    finally:
        hidden_day.reset(token)
