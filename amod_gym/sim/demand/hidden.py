"""The days that are being ranked, which no environment of a policy's own may start."""

import threading
import weakref
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Ints
from ...city import Trips
from .forecast import Forecast
from .replay import trips_within

_OTHER_STREAM = 4


@dataclass
class HiddenDays:
    seeds: Container[int]  # all of the run's, since a policy may keep a day for a later episode
    replayed: Trips | None = None  # in this episode, timed from start_s
    start_s: int = 0
    duration_s: int = 0
    was_asked_for: bool = False

    def hide_replay(self, trips: Trips | None, forecast: Forecast) -> None:
        self.replayed, self.start_s, self.duration_s = trips, forecast.start_s, forecast.duration_s

    def other_chance(self, rng: np.random.Generator) -> np.random.Generator:
        """Return ``rng``, unless it would draw one of these days."""
        seed = getattr(rng.bit_generator.seed_seq, "entropy", None)
        if not (isinstance(seed, int | np.integer) and int(seed) in self.seeds):
            return rng
        if rng.bit_generator.state != np.random.default_rng(seed).bit_generator.state:
            return rng
        self.was_asked_for = True
        return np.random.default_rng([int(rng.integers(2**63)), _OTHER_STREAM])

    def other_trips(self, trips: Trips | None, start_s: int) -> Trips | None:
        """Return trips that are timed from ``start_s``, unless the replayed are among them."""
        if trips is None or self.replayed is None:
            return trips
        theirs = _keys(trips_within(trips, self.start_s - start_s, self.duration_s))
        if not len(theirs) or not np.isin(theirs, _keys(self.replayed)).all():
            return trips
        self.was_asked_for = True
        return None


def _keys(trips: Trips) -> Ints:
    return trips.time_s.astype(np.int64) << 32 | trips.origin


_hidden: list[tuple[HiddenDays, set[threading.Thread]]] = []  # each with the threads that it spares
_policies_threads: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


def hidden_days() -> HiddenDays | None:
    for days, spared in _hidden[::-1]:
        if threading.current_thread() not in spared:
            return days
    return None


@contextmanager
def hiding(days: HiddenDays) -> Iterator[None]:
    """Hide them from this thread and from any that a policy starts, but not from the user's."""
    before = set(threading.enumerate())
    _hidden.append(entry := (days, before - {threading.current_thread(), *_policies_threads}))
    try:
        yield
    finally:
        _hidden[:] = [other for other in _hidden if other is not entry]
        _policies_threads.update(set(threading.enumerate()) - before)
