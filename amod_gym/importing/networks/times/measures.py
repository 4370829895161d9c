"""The seconds that links take, from columns of times or of speeds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....base.arrays import Floats
from ...columns import METRES_A_SECOND, SECONDS, unit_in
from ...options import Options
from ...tables.table import Table
from ...tables.values import DurationReader, NumberReader

_PLAUSIBLE_KMH = (2.5, 150)  # of the median link; a range of 60 times, so that one unit fits


@dataclass(frozen=True)
class Measure:
    """What a column holds: times or speeds, and the size of their unit if it is stated."""

    is_speed: bool
    unit: float | None

    @classmethod
    def of(cls, heading: str, is_speed: bool, options: Options) -> "Measure":
        if asked := options.travel_time_unit:
            return cls(asked in METRES_A_SECOND, (METRES_A_SECOND | SECONDS)[asked])
        return cls(is_speed, unit_in(heading, METRES_A_SECOND if is_speed else SECONDS))

    def read(self, table: Table, role: str, cells: pd.Series, options: Options) -> Floats:
        """Return seconds or metres a second, or bare numbers if there is no unit; 0 becomes NaN."""
        if self.is_speed:
            scale = self.unit or METRES_A_SECOND["km/h"]
            values = NumberReader(table, role, options.decimal, METRES_A_SECOND, scale)(cells)
            values = values if self.unit else values / scale
        else:
            values = DurationReader(table, role, options.decimal, self.unit or 1.0)(cells)
        return np.where(values > 0, values, np.nan)

    def seconds(
        self, values: Floats, length_m: Floats, share: Floats, usual_speed: str
    ) -> tuple[Floats, str]:
        """Return the times that ``read``'s values stand for, and a remark on their unit.

        A link that was cut from a longer one has its ``share`` of the time. The times are all NaN
        if no unit makes sense of them.
        """
        values = values if self.is_speed else values * share
        if self.unit:
            return length_m / values if self.is_speed else values, ""
        if self.is_speed:
            name = "m/s" if _look_like_metres_a_second(values) else usual_speed
            time_s = length_m / (values * METRES_A_SECOND[name])
        else:
            fits = (u for u in ("s", "min", "h") if _plausible(length_m, values * SECONDS[u]))
            name = next(fits, "s")
            time_s = values * SECONDS[name]
        remark = f", taken as {name} (--travel-time-unit overrules this)"
        return time_s if _plausible(length_m, time_s) else np.full_like(time_s, np.nan), remark


def _plausible(length_m: Floats, time_s: Floats) -> bool:
    kmh = (3.6 * length_m / np.maximum(time_s, 1e-9))[~np.isnan(time_s)]
    return len(kmh) > 0 and bool(_PLAUSIBLE_KMH[0] <= np.median(kmh) < _PLAUSIBLE_KMH[1])


def _look_like_metres_a_second(speeds: Floats) -> bool:
    """Tell 8.33 and 13.89, which are round in km/h or mph, from speeds that are round as given."""
    speeds = speeds[~np.isnan(speeds)]

    def share_round(unit: str) -> float:
        fives = speeds / METRES_A_SECOND[unit] / 5
        return float(np.mean(np.abs(fives - fives.round()) < 0.01))

    converted = max(share_round("km/h"), share_round("mph"))
    return converted > 0.6 and share_round("m/s") < 0.5 and bool(np.median(speeds) < 40)
