"""From the coordinates in a file to metres east and north."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import ProjError

from ...base.arrays import Floats
from ...base.errors import AmodError
from ..columns import METRES

COORDINATE_UNITS = {"n": 1.0, "e": 1.0, "s": -1.0, "w": -1.0, "m": 1.0, "deg": 1.0}
_UNIT_NAMES = {METRES[name]: name for name in ("metres", "feet", "kilometres", "miles")}

# GCJ-02 is defined on the Krasovsky ellipsoid.
_KRASOVSKY_RADIUS_M = 6_378_245.0
_KRASOVSKY_E2 = 0.006693421622965943


@dataclass(frozen=True)
class System:
    """A coordinate system. Without a ``crs`` it is plain lengths, on no map."""

    crs: CRS | None
    gcj02: bool = False
    unit_m: float = 1.0  # on no map
    origin: tuple[float, float] = (0.0, 0.0)  # where in the crs the file's (0, 0) lies

    @property
    def name(self) -> str:
        if self.crs is None:
            return f"{_UNIT_NAMES.get(self.unit_m, f'units of {self.unit_m:.3g} m')} on no map"
        if self.gcj02:
            return "GCJ-02"
        return self.code if len(self.code) < 80 else self.crs.name

    @cached_property
    def code(self) -> str:
        """What names the system to pyproj."""
        return "" if self.crs is None else self.crs.to_string()

    @property
    def in_degrees(self) -> bool:
        return self.crs is not None and self.crs.is_geographic


LOCAL = System(None)
WGS84 = System(CRS(4326))
GCJ02 = System(CRS(4326), gcj02=True)


@dataclass(frozen=True)
class Projection:
    source: System
    target: System

    def __call__(self, xy: Floats) -> Floats:
        """Convert points of shape (n, 2), east first. One that is off the globe is not finite."""
        if self.source == self.target:
            return xy
        if self.source.crs is None or self.target.crs is None:
            return xy * self.source.unit_m
        xy = xy + self.source.origin
        if self.source.gcj02:
            xy = gcj02_to_wgs84(xy)
        # Lists for one point, which pyproj would otherwise take for scalars.
        x, y = xy.T.tolist() if len(xy) == 1 else xy.T
        return np.column_stack(self._transformer.transform(x, y))

    @cached_property
    def _transformer(self) -> Transformer:
        try:
            return Transformer.from_crs(self.source.crs, self.target.crs, always_xy=True)
        except ProjError as error:
            raise AmodError(
                f"There is no way to convert {self.source.name} to {self.target.name}. Name the "
                "coordinate system by its EPSG code."
            ) from error


def named_system(name: object) -> System:
    """Return the system called "gcj02", "local", "local-ft" and so on, or any of pyproj's."""
    text = str(name).strip()
    special = {"gcj02": GCJ02, "local": LOCAL, "wgs84": WGS84}
    special |= {f"local{unit}": System(None, unit_m=METRES[unit]) for unit in METRES}
    if found := special.get(re.sub("[-_ ]", "", text.lower())):
        return found
    if old_style := re.search(r"init\W+(epsg:\d+)", text, re.IGNORECASE):  # early OSMnx
        text = old_style[1]
    try:
        crs = CRS(text)
    except ProjError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise AmodError(
            f"{text[:80]!r} is not a known coordinate system. Give --network-crs or --trips-crs "
            "a code such as EPSG:4326, or gcj02, or local for plain metres."
        )
    return WGS84 if crs.equals(WGS84.crs, ignore_axis_order=True) else System(crs)


def metric_system(source: System, centre: Floats) -> System:
    """Return ``source`` if it measures true metres around ``centre``, or else the UTM zone."""
    if source.crs is None:
        return LOCAL
    lon, lat = Projection(source, WGS84)(centre[None])[0]
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise AmodError(
            f"The network's coordinates, near {spell_point(centre)}, are not {source.name}. Name "
            "their system with --network-crs."
        )
    if source.crs.is_projected and source.crs.axis_info[0].unit_conversion_factor == 1:
        factors = Proj(source.crs).get_factors(lon, lat)
        if max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1)) < 0.005:
            return System(source.crs)
    return System(CRS((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60))


def could_be_degrees(point: Floats) -> bool:
    """Tell whether a point is a longitude and a latitude, in either order."""
    return bool(np.abs(point).max() <= 180 and np.abs(point).min() <= 90)


def likely_system(sample: Floats, of_network: System, what: str) -> System:
    """Return the system of points whose file names none. ``what`` names them in messages."""
    low, centre, high = np.quantile(sample, [0.25, 0.5, 0.75], axis=0)
    # Within a city, degrees differ only in their decimals.
    like_degrees = could_be_degrees(centre) and 0 < (high - low).max() < 1
    if of_network.crs is None and like_degrees and of_network.unit_m <= 1:
        raise AmodError(
            f"{what} are in degrees, but the network is in a projection that it does not name. "
            "Name it with --network-crs, such as EPSG:32650."
        )
    if np.abs(centre - of_network.origin).max() < np.abs(centre).max() / 10:
        return System(of_network.crs)  # the projection itself, and not the network's shifted copy
    if of_network.crs is None or of_network.in_degrees == could_be_degrees(centre):
        return of_network
    if could_be_degrees(centre):
        return WGS84
    raise AmodError(
        f"{what} lie near {spell_point(centre)}, which is not longitude and latitude. Name their "
        "coordinate system with --trips-crs."
    )


def spell_point(point: Floats) -> str:
    digits = 3 if could_be_degrees(point) else 0
    return f"({point[0]:.{digits}f}, {point[1]:.{digits}f})"


def in_china(lon_lat: Floats) -> bool:
    """Tell whether a point is in the box within which maps apply GCJ-02."""
    return bool(72 < lon_lat[0] < 138 and 0.8 < lon_lat[1] < 56)


def gcj02_to_wgs84(lon_lat: Floats) -> Floats:
    """Undo the shift of Chinese maps, to within a few centimetres."""
    # The shift changes slowly from place to place, so this fixed point is found in two rounds.
    return lon_lat - _gcj02_shift(lon_lat - _gcj02_shift(lon_lat))


def _gcj02_shift(lon_lat: Floats) -> Floats:
    x, y = lon_lat[:, 0] - 105, lon_lat[:, 1] - 35

    def waves(along: Floats, *amplitude_and_period: tuple[float, float]) -> Floats:
        terms = [a * np.sin(2 * np.pi * along / period) for a, period in amplitude_and_period]
        total: Floats = np.sum(terms, axis=0) * 2 / 3
        return total

    root, ripple = np.sqrt(np.abs(x)), waves(x, (20, 1 / 3), (20, 1))
    east_m = 300 + x + 2 * y + 0.1 * (x * x + x * y + root) + ripple
    east_m += waves(x, (20, 2), (40, 6), (150, 24), (300, 60))
    north_m = -100 + 2 * x + 3 * y + 0.2 * (y * y + root) + 0.1 * x * y + ripple
    north_m += waves(y, (20, 2), (40, 6), (160, 24), (320, 60))
    latitude = np.radians(lon_lat[:, 1])
    flattening = 1 - _KRASOVSKY_E2 * np.sin(latitude) ** 2
    parallel_m = _KRASOVSKY_RADIUS_M / np.sqrt(flattening) * np.cos(latitude)
    meridian_m = _KRASOVSKY_RADIUS_M * (1 - _KRASOVSKY_E2) / flattening**1.5
    shift: Floats = np.degrees(np.column_stack([east_m / parallel_m, north_m / meridian_m]))
    return shift
