"""One call for both kinds of coverage."""

from collections.abc import Callable
from typing import Any

from numba.extending import overload

from ...base.arrays import Records
from ...base.jit import KERNEL_OPTIONS
from ...city.routing.queries import Routes
from .graph import GraphCover, place_on_graph
from .raster import RasterCover, place_on_raster

Cover = RasterCover | GraphCover


def place(cover: Cover, routes: Routes, sites: Records, density: int, moments: bool) -> None:
    """Give each site its target under one of the cover's densities, and if asked its moments."""
    _placer(type(cover))(cover, routes, sites, density, moments)


def _placer(kind: type) -> Callable[..., None]:
    def on_raster(cover: Any, routes: Any, sites: Any, density: Any, moments: Any) -> None:
        place_on_raster(cover, sites, density, moments)

    def on_graph(cover: Any, routes: Any, sites: Any, density: Any, moments: Any) -> None:
        place_on_graph(cover, routes, sites, density, moments)

    return on_raster if kind is RasterCover else on_graph


@overload(place, jit_options=KERNEL_OPTIONS)  # type: ignore[untyped-decorator]
def _place_in_kernel(cover: Any, routes: Any, sites: Any, density: Any, moments: Any) -> Any:
    """Choose as a kernel is compiled, so that it carries only the kind it uses."""
    return _placer(cover.instance_class)
