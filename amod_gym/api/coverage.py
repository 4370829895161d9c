"""Coverage cells in the plane, for any positions and any density."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..base.arrays import Floats, Ints, Records, read_only
from ..base.errors import AmodError
from ..base.kernels.jit import kernel
from ..control.coverage.covers import new_raster, pixel_density
from ..control.coverage.raster import RasterCover, nudges_m, pixel_centres_m, prefix_sums
from ..control.coverage.sites import SITE
from ..sim.scenario import Scenario


class Cells(NamedTuple):
    """What :meth:`Coverage.cells` finds for each position. W is its cell V within ``radius_m``."""

    mass: Floats  #: W's share of the demand (Eq. 7).
    centroid_m: Floats  #: (positions, 2) W's centre of mass; the position itself if it has none.
    node: Ints  #: The node nearest to the centroid; -1 if W has no mass.
    near_moment_m2: Floats  #: J(W) of Eq. 10; 0 unless asked for.
    whole_moment_m2: Floats  #: J(V) of Eq. 23; likewise.


class Coverage:
    """A scenario's raster, as CVR sees it. Positions are from the south-west corner."""

    pixels_m: Floats  #: (rows, columns, 2) the pixels' centres.

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._raster = new_raster(scenario, scenario.settings.fleet_size)
        self._densities: dict[int, Floats] = {}
        self._own_density = False
        self.pixels_m = read_only(pixel_centres_m(scenario.xy_m, scenario.settings.pixel_m))

    def density(self, time_s: float = 0) -> Floats:
        """Return the forecast's φ: each pixel's share of the requests, by row and column."""
        pattern = int(self._scenario.forecast.pattern_index(int(time_s)))
        if pattern not in self._densities:
            self._densities[pattern] = read_only(pixel_density(self._scenario, pattern))
        return self._densities[pattern]

    def use_density(self, density: ArrayLike) -> None:
        """Weigh cells from now on by this (rows, columns) density, in place of the forecast's."""
        phi = np.asarray(density, float)
        if phi.shape != self.pixels_m.shape[:2] or not (phi.min() >= 0 and 0 < phi.sum() < np.inf):
            rows, columns, _ = self.pixels_m.shape
            raise AmodError(f"A density is {rows} by {columns} finite values from 0, not all 0.")
        self._raster, self._own_density = replace(self._raster, prefix=prefix_sums([phi])), True

    def cells(
        self,
        xy_m: ArrayLike,
        time_s: float = 0,
        *,
        vehicles: ArrayLike | None = None,
        moments: bool = False,
    ) -> Cells:
        """Cut the plane among (positions, 2), each :meth:`nudged` as its number in ``vehicles``."""
        places_m = np.asarray(xy_m, float)
        numbers = np.arange(len(places_m)) if vehicles is None else np.asarray(vehicles)
        if places_m.shape != (len(numbers), 2) or not (np.abs(places_m) < 1e7).all():
            raise AmodError("Give one finite (x, y) in metres for each position or vehicle.")
        if numbers.min(initial=0) < 0:
            raise AmodError("Vehicles are numbered from 0.")
        if (needed := max(len(numbers), numbers.max(initial=0) + 1)) > len(self._raster.cells):
            self._raster = replace(new_raster(self._scenario, needed), prefix=self._raster.prefix)
        sites = np.zeros(len(numbers), SITE)
        sites["x_m"], sites["y_m"], sites["vehicle"], sites["node"] = *places_m.T, numbers, -1
        pattern = 0 if self._own_density else self._scenario.forecast.pattern_index(int(time_s))
        _place(self._raster, sites, int(pattern), moments)
        centroid_m = np.column_stack([sites["centroid_x_m"], sites["centroid_y_m"]])
        moments_m2 = sites["near_moment_m2"], sites["whole_moment_m2"]
        return Cells(sites["mass"], centroid_m, sites["target"], *moments_m2)

    def nudged(self, xy_m: ArrayLike, vehicles: ArrayLike) -> Floats:
        """Move each vehicle half a metre its own way, so that those on one spot split a cell."""
        moved_m: Floats = np.asarray(xy_m, float) + nudges_m(np.asarray(vehicles))
        return moved_m

    def nearest_nodes(self, xy_m: ArrayLike) -> Ints:
        """Return the node nearest to each point, in a straight line."""
        nodes: Ints = self._nodes.query(xy_m)[1]
        return nodes

    @cached_property
    def _nodes(self) -> KDTree:
        return KDTree(self._scenario.xy_m)


@kernel
def _place(raster: RasterCover, sites: Records, density: int, moments: bool) -> None:
    raster.place(sites, density, moments)
