"""Lay the times that the user gives on a network's links."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ....base.arrays import Floats, Ints
from ....city.travel_times import LONGEST_LINK_S
from ...columns import METRES_A_SECOND
from ...options import Options
from ...tables.values import id_keys
from ..links import Links
from ..listing import Listing
from .limits import speed_limits_mps
from .measures import Measure
from .periods import PeriodTimes, day_of_sets


@dataclass(frozen=True)
class Day:
    """When which set of times holds."""

    starts_s: Ints = field(default_factory=lambda: np.zeros(1, int))
    link_set: Ints = field(default_factory=lambda: np.zeros(1, int))
    from_limits: bool = False


def with_given_times(
    links: Links,
    listing: Listing,
    rows: pd.DataFrame,
    node_keys: pd.Index,
    in_miles: bool,
    options: Options,
    notes: list[str],
) -> tuple[Links, Day]:
    """Take times from the user's table of them, from the links' columns, or from speed limits."""
    if options.asks_for_times("none"):
        return links, Day()
    speed_unit = listing.speed_unit or ("mph" if in_miles else "km/h")
    own_rows, day = rows.iloc[links.row], Day()
    if options.travel_times is None or options.asks_for_times("fit"):
        time_s = _own_times_s(listing, own_rows, links.length_m, speed_unit, options, notes)
        if time_s is None:
            time_s = _times_at_limits_s(
                listing, own_rows, links.length_m, speed_unit, options, notes
            )
            day = Day(from_limits=time_s is not None)
        if time_s is None:
            return links, day
    else:
        table = listing.links
        link_ids = pd.Series(id_keys(table, rows["link_id"])) if table.has("link_id") else None
        share = np.asarray(own_rows.get("share", np.ones(len(links))))
        time_s, periods_s = PeriodTimes(options).on(
            links, link_ids, share, node_keys, speed_unit, notes
        )
        as_stated = replace(options, travel_time_unit=None)  # that unit is the other table's
        own_s = _own_times_s(listing, own_rows, links.length_m, speed_unit, as_stated, [])
        day = Day(*day_of_sets(periods_s, None if own_s is None else len(periods_s)))
        if day.link_set.max() == len(periods_s):
            time_s = np.column_stack([time_s, np.full(len(links), np.nan)])
        if own_s is not None and np.isnan(time_s).any():
            notes.append(f"Where it has none, the times in {table.name} hold.")
            time_s = np.where(np.isnan(time_s), own_s, time_s)
    return replace(links, time_s=_completed(time_s, links.length_m, notes)), day


def _own_times_s(
    listing: Listing,
    rows: pd.DataFrame,
    length_m: Floats,
    speed_unit: str,
    options: Options,
    notes: list[str],
) -> Floats | None:
    """Return one set of times by the links' own columns, NaN where they have none."""
    table = listing.links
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
        found_s, remark = measure.seconds(
            values, length_m, np.asarray(rows.get("share", 1.0)), speed_unit
        )
        if np.isnan(found_s).all():
            notes.append(
                f"Warning: {table.where(role)} gives no plausible speeds in any usual unit, so it "
                "is left out. Name its unit with --travel-time-unit."
            )
        else:
            notes.append(f"Link times are from {table.where(role)}{remark}.")
            time_s = np.where(np.isnan(time_s), found_s, time_s)
    return None if np.isnan(time_s).all() else time_s[:, None]


def _times_at_limits_s(
    listing: Listing,
    rows: pd.DataFrame,
    length_m: Floats,
    speed_unit: str,
    options: Options,
    notes: list[str],
) -> Floats | None:
    table = listing.links
    if not table.has("speed_limit"):
        return None
    unit = options.travel_time_unit if options.travel_time_unit in METRES_A_SECOND else speed_unit
    limit_mps, known = speed_limits_mps(table, rows, str(unit))
    if known == 0 or np.isfinite(limit_mps).mean() < 0.5:
        if known:
            notes.append(
                f"Only {known:,} of {len(rows):,} links have a speed limit: too few to use."
            )
        return None
    others = (
        ", and the others that of their class of road"
        if known < np.isfinite(limit_mps).sum()
        else ""
    )
    notes.append(
        f"{known:,} of {len(rows):,} links have a limit in {table.where('speed_limit')}{others}. "
        f"Bare numbers are taken as {unit} (--travel-time-unit overrules this)."
    )
    return (length_m / limit_mps)[:, None]


def _completed(time_s: Floats, length_m: Floats, notes: list[str]) -> Floats:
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
