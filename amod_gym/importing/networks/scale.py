"""The units of a network's coordinates and lengths, found by setting one against the other."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Ints
from ...base.errors import AmodError
from ..columns import METRES, names_degrees, unit_in
from ..options import LENGTH_UNITS, Options
from ..tables.coordinates import (
    WGS84,
    Projection,
    System,
    could_be_degrees,
    metric_system,
    spell_point,
)
from ..tables.values import NumberReader, as_text
from .listing import Listing

_WIDEST_DEG = 2  # for the middle half of the nodes; wider, x and y are taken as lengths
_SETTLED_LATITUDES = (-60, 79)
_USUAL_DETOUR = (0.9, 1.44)  # the median length over the straight line; no two units both fit
_POSSIBLE_DETOUR = (0.7, 2.9)
_POSSIBLE_LINK_M = (8, 30_000)  # the median


@dataclass(frozen=True)
class Scale:
    projection: Projection
    length_m: Floats  # of each row; NaN where the straight line must stand in
    in_miles: bool  # or feet, so that bare speeds are likely mph


def look_like_degrees(xy: Floats) -> bool:
    low, centre, high = np.nanquantile(xy, [0.25, 0.5, 0.75], axis=0)
    drawing = (xy == xy.round()).all()  # whole numbers, such as a grid's
    return bool(could_be_degrees(centre) and (high - low).max() < _WIDEST_DEG and not drawing)


def find_scale(
    listing: Listing,
    rows: pd.DataFrame,
    xy: Floats,
    pairs: Ints,
    options: Options,
    notes: list[str],
) -> Scale:
    linked = xy[np.unique(pairs)]
    linked = linked[np.isfinite(linked).all(axis=1)]
    if len(linked) == 0:
        raise AmodError(f"None of the linked nodes of {listing.nodes.name} has coordinates.")
    centre = np.median(linked, axis=0)
    systems = _possible_systems(listing, linked)
    lengths = _Lengths(listing, rows, options)
    drawn_m = rows["drawn_m"].to_numpy() if "drawn_m" in rows else np.full(len(rows), np.nan)

    def straight_m(system: System, points: Floats = xy) -> Floats:
        xy_m = Projection(system, metric_system(system, np.nanmedian(points[pairs[:, 0]], axis=0)))(
            points
        )
        with np.errstate(invalid="ignore"):
            metres: Floats = np.fmax(np.hypot(*(xy_m[pairs[:, 0]] - xy_m[pairs[:, 1]]).T), drawn_m)
        return metres

    if systems[0].in_degrees and could_be_degrees(centre) and abs(centre[1]) > 90:
        _refuse_as_swapped(listing, centre)
    system, length_m = systems[0], drawn_m
    if lengths.given:
        system, length_m = lengths.fit({s: straight_m(s) for s in systems}, notes)
        length_m = np.where(np.isnan(length_m), drawn_m, length_m)
    elif "drawn_m" not in rows:
        notes.append("The links have no lengths, so each is as long as the straight line.")
    if system.in_degrees and not options.network_crs:
        swapped = not _SETTLED_LATITUDES[0] < centre[1] < _SETTLED_LATITUDES[1]
        if abs(centre[0]) < 80 and lengths.given and "drawn_m" not in rows:
            as_read, other_way = (lengths.spread(straight_m(system, p)) for p in (xy, xy[:, ::-1]))
            swapped |= as_read > 0.15 and other_way < as_read / 5
        if swapped:
            _refuse_as_swapped(listing, centre)
    if system.crs is None and listing.system is None:
        notes.append(
            f"The network names no coordinate system, so x and y are taken as {system.name} "
            "(--network-crs overrules this: a code such as EPSG:2263, or local, or local-ft)."
        )
    in_miles = bool({lengths.unit_m, system.unit_m} & {METRES["mi"], METRES["ft"]})
    return Scale(Projection(system, metric_system(system, centre)), length_m, in_miles)


def _possible_systems(listing: Listing, xy: Floats) -> list[System]:
    if listing.system:
        return [listing.system]
    if names_degrees(listing.nodes.heading("node_x")):
        return [WGS84]
    units = dict.fromkeys(
        [*(u for u in listing.length_units if u in ("m", "ft")), "m", "ft", "km", "mi"]
    )
    return [WGS84] * look_like_degrees(xy) + [System(None, unit_m=METRES[unit]) for unit in units]


def _refuse_as_swapped(listing: Listing, centre: Floats) -> None:
    x, y = (listing.nodes.heading(role) for role in ("node_x", "node_y"))
    raise AmodError(
        f"Latitude and longitude seem swapped in {listing.nodes.name}, whose nodes lie near "
        f"{spell_point(centre)}. Pass --column node_x={y} --column node_y={x}; or, if they are "
        "not, name their system with --network-crs."
    )


class _Lengths:
    """A column of lengths, and the units that it may be in."""

    def __init__(self, listing: Listing, rows: pd.DataFrame, options: Options) -> None:
        table = listing.links
        self._listing, self.given = listing, table.has("length")
        self.unit_m, self._asked = 1.0, options.length_unit is not None
        if not self.given:
            return
        stated_m = METRES.get(options.length_unit or "") or unit_in(table.heading("length"), METRES)
        if not stated_m and as_text(rows["length"].head(100)).str.contains(r"\d ?[^\W\deE]").all():
            stated_m = 1.0  # each cell has its own unit
        read = NumberReader(table, "length", options.decimal, METRES, stated_m or 1.0)
        values = read(rows["length"]) * np.asarray(rows.get("share", 1.0))
        self._values = np.where(values >= 0, values, np.nan)
        self._stated, self.unit_m = stated_m is not None, stated_m or 1.0
        self._units = (
            ["m"] if self._stated else list(dict.fromkeys([*listing.length_units, *LENGTH_UNITS]))
        )
        self.given = bool((self._values > 0).any())

    def spread(self, straight_m: Floats) -> float:
        """Return how much the lengths' ratios to straight lines differ, as a log."""
        low, _, high = self._detours(straight_m)
        return float(np.log(high / low))

    def fit(self, straight_m: dict[System, Floats], notes: list[str]) -> tuple[System, Floats]:
        """Return the likeliest system under which the lengths make sense, and those in metres."""
        listing, first = self._listing, next(iter(straight_m))
        detours = {system: self._detours(metres) for system, metres in straight_m.items()}
        choices = list(product(self._units, straight_m))
        usual = [(u, s) for u, s in choices if self._fits(u, detours[s], _USUAL_DETOUR)]
        possible = choices[:1] * self._fits(self._units[0], detours[first], _POSSIBLE_DETOUR)
        where, detour = listing.links.where("length"), detours[first][1]
        if found := (usual + possible if listing.length_units else possible + usual):
            unit, system = found[0]
            if not self._stated and (unit != "m" or listing.length_units):
                notes.append(f"Lengths are taken as {unit} (--length-unit overrules this).")
            self.unit_m *= METRES[unit]
            return system, self._values * METRES[unit]
        if np.isnan(detour) or (_POSSIBLE_DETOUR[0] < detour < _POSSIBLE_DETOUR[1]):
            return first, self._values
        misfit = (
            f"the lengths in {where} are typically {detour:.3g} times the straight line in metres"
        )
        on_a_scale = listing.system is not None or first.crs is not None
        if self._asked and not on_a_scale:  # a drawing, which the lengths then scale
            return System(None, unit_m=first.unit_m * detour), self._values
        if self._stated:
            notes.append(f"Warning: {misfit}. Check --length-unit and --network-crs.")
            return first, self._values
        if listing.lengths_may_be_nominal and on_a_scale:
            notes.append(
                f"Warning: {misfit}, which fits no usual unit, so the coordinates give the "
                "lengths. --length-unit or --network-crs overrules this."
            )
            return first, np.full(len(self._values), np.nan)
        raise AmodError(
            f"T{misfit[1:]}, which fits no usual unit. Pass --length-unit, or --network-crs if the "
            "coordinates were misread, or --column length= to use straight lines."
        )

    def _detours(self, straight_m: Floats) -> Floats:
        """Return the quartiles of length over straight line."""
        both = (self._values > 0) & (straight_m > 0) & np.isfinite(straight_m)
        ratios = self._values[both] / straight_m[both] if both.any() else [np.nan]
        return np.quantile(ratios, [0.25, 0.5, 0.75])

    def _fits(self, unit: str, detours: Floats, window: tuple[float, float]) -> bool:
        low, middle, _ = detours * METRES[unit]
        link_m = np.median(self._values[self._values > 0]) * METRES[unit]
        sized = _POSSIBLE_LINK_M[0] <= link_m <= _POSSIBLE_LINK_M[1]
        return bool(sized and window[0] < middle < window[1] and low > 0.8 * window[0])
