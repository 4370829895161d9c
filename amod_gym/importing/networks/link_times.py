"""The seconds that links take, from columns of times or of speeds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...city.travel_times import LONGEST_LINK_S
from ..columns import METRES_A_SECOND, SECONDS, unit_in
from ..options import Options
from ..tables.table import Table
from ..tables.values import DurationReader, NumberReader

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

    def seconds(self, values: Floats, length_m: Floats, usual_speed: str) -> tuple[Floats, str]:
        """Return the times that ``read``'s values stand for, and a remark on their unit.

        The times are all NaN if no unit makes sense of them.
        """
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


def own_times_s(
    table: Table,
    rows: pd.DataFrame,
    length_m: Floats,
    usual_speed: str,
    options: Options,
    notes: list[str],
) -> Floats | None:
    """Return each row's time by the link table's own columns, NaN where they have none."""
    roles = [role for role in ("link_time", "link_speed") if table.has(role)]
    if options.travel_time_unit:
        wanted = "link_speed" if options.travel_time_unit in METRES_A_SECOND else "link_time"
        roles = [wanted] if wanted in roles else roles[:1]
    elif options.columns.get("link_speed"):
        roles.reverse()
    time_s = np.full(len(rows), np.nan)
    for role in roles:
        measure = Measure.of(table.heading(role), role == "link_speed", options)
        values = measure.read(table, role, rows[role], options)
        if not (np.isnan(time_s) & ~np.isnan(values)).any():
            continue
        found_s, remark = measure.seconds(values, length_m, usual_speed)
        if np.isnan(found_s).all():
            notes.append(
                f"Warning: {table.where(role)} gives no plausible speeds in any usual unit, so it "
                "is left out. Name its unit with --travel-time-unit."
            )
        else:
            notes.append(f"Link times are from {table.where(role)}{remark}.")
            time_s = np.where(np.isnan(time_s), found_s, time_s)
    return None if np.isnan(time_s).all() else time_s


def fill_unknown(time_s: Floats, length_m: Floats, notes: list[str]) -> Floats:
    """Complete times of shape (links, sets), each set of which has some."""
    unknown = np.isnan(time_s)
    if unknown.any():
        metres = np.maximum(length_m, 0.01)[:, None]
        set_s_per_m = np.nansum(time_s, axis=0) / (metres * ~unknown).sum(axis=0)
        usual_s = metres * set_s_per_m
        usual_where_known_s = (usual_s * ~unknown).sum(axis=1)
        never_known = usual_where_known_s == 0
        slowness = (np.nansum(time_s, axis=1) + never_known) / (usual_where_known_s + never_known)
        time_s = np.where(unknown, usual_s * slowness[:, None], time_s)
        by_link = "its own in other periods, or else " if time_s.shape[1] > 1 else ""
        notes.append(
            f"{'Warning: ' if unknown.mean() > 0.5 else ''}{unknown.sum():,} of {unknown.size:,} "
            f"link times are missing or 0. Each follows {by_link}the other links' mean speed."
        )
    if too_long := int((time_s > LONGEST_LINK_S).sum()):
        notes.append(f"Cut {too_long:,} link times to the longest allowed, {LONGEST_LINK_S:,} s.")
    return np.minimum(time_s, LONGEST_LINK_S)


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
