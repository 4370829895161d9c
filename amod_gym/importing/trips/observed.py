"""The trips that were kept, and what is done about times that were rounded."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats, Ints
from ..zones.zones import Zones
from .when import time_step_s

# Trips on each distinct time, from which the times are taken as rounded and not as a timetable.
_CROWDED, _CROWDED_MINUTE = 1.5, 10


@dataclass(frozen=True)
class Observed:
    """What the files do not give is None."""

    origin: Ints
    destination: Ints
    time_s: Ints | None = None  # of the request
    pickup_s: Ints | None = None  # if that is known too
    duration_s: Floats | None = None  # NaN where unknown
    distance_m: Floats | None = None  # as recorded
    count: Floats | None = None  # the trips that a row stands for
    zones: Zones | None = None  # that the ends were spread over
    duration_is_bare: bool = False  # its unit is not stated, and so taken as seconds
    distance_is_bare: bool = False

    @property
    def departure_s(self) -> Ints | None:
        return self.time_s if self.pickup_s is None else self.pickup_s


def with_times_spread(observed: Observed, stated_step_s: int | None, notes: list[str]) -> Observed:
    """Move each trip to a random second of the step that its time was rounded to."""
    if observed.time_s is None:
        return observed
    time_s = observed.time_s
    step_s = stated_step_s or time_step_s(time_s)
    if step_s > 1 and not stated_step_s:
        crowding = len(time_s) / len(np.unique(time_s))
        if len(time_s) < 20 or crowding < (_CROWDED_MINUTE if step_s == 60 else _CROWDED):
            return observed
        if step_s > 3600 and len(np.unique(time_s % 86_400)) < 4:  # such as only 08:00 and 16:00
            step_s = 3600
    if step_s == 1:
        return observed
    notes.append(
        f"The times are rounded to {step_s / 60:g} min, so each trip is moved to a random second "
        "of the step that follows (--time-step 1 keeps them as written)."
    )
    later_s = np.empty(len(time_s), np.int64)  # dealt in order of time, whatever the files' order
    later_s[np.argsort(time_s, kind="stable")] = np.random.default_rng(0).integers(
        step_s, size=len(time_s)
    )
    pickup_s = None if observed.pickup_s is None else observed.pickup_s + later_s
    return replace(observed, time_s=time_s + later_s, pickup_s=pickup_s)
