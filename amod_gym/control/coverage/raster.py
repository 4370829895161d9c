"""Coverage control in the plane (Eqs. 7 to 11), on a raster.

A Voronoi cell meets a row of pixels in one span, and prefix sums give a span's mass and moments
in constant time. So the work grows with rows × vehicles, not with pixels. Lengths here are in
pixels, whose centres lie on whole numbers.

A cell is convex. So once a sweep has passed a site, the first row that its cell misses is the last
that needs the site.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Ints, Record, Records
from ...base.kernels.jit import inline_kernel, inner_kernel, kernel, record_type
from ...base.kernels.pointers import lowest_bit
from ...base.kernels.structs import Struct, kernel_method
from ...base.limits import MAX_PIXELS, MAX_RASTER_SIDE, check_limit
from .nearest import NodeIndex, index_nodes, nearest_node
from .sorting import Sorter, new_sorter, sort

TOTAL_MASS = 2**36  # whole-number masses subtract exactly, however thin the density's tail
SUBPIXELS = 2**20
NUDGE_M = 0.5
CROWDED = 25  # sites within reach of a row, past which it pays to find where cells begin
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))

CELL = record_type(
    x=np.float64,
    y=np.float64,
    site=np.int32,
    first_row=np.int32,  # that its cell can meet
    mass=np.float64,
    mass_x=np.float64,
    mass_y=np.float64,
    near_moment=np.float64,
    whole_moment=np.float64,
)
SPAN = record_type(start=np.float64, x=np.float64, height=np.float64, cell=np.int64)
SNAPPED = record_type(x_m=np.float64, y_m=np.float64, node=np.int64)


class RasterCover(Struct):
    pixel_m: float
    radius: float
    prefix: Ints  # (densities, rows, columns + 1, 3) running sums of φ, φx and φx² along a row
    nodes: NodeIndex
    nudges_m: Floats  # (vehicles, 2) so that vehicles on one spot split their cell into wedges
    # Working memory, one for each vehicle
    cells: Records
    spans: Records
    sorter: Sorter
    snapped: Records  # SNAPPED: the last centroid, which seldom moves, and its node
    # Sets of cells, as bits
    entering: Ints  # (rows, words)
    live: Ints  # (words,)

    @kernel_method
    def place(self, sites: Records, density: int, moments: bool) -> None:
        _place_on_raster(self, sites, density, moments)


def pixel_centres_m(xy_m: Floats, pixel_m: float, densities: int = 1) -> Floats:
    """Return the (rows, columns, 2) pixel centres that span nodes placed from (0, 0)."""
    columns, rows = np.floor(xy_m.max(axis=0) / pixel_m + 0.5) + 1
    mend = "Raise pixel_m, use coverage='graph', or drop nodes that lie far from the rest."
    check_limit(max(rows, columns), MAX_RASTER_SIDE, "pixels across the city", mend)
    check_limit(rows * columns * densities, MAX_PIXELS, "pixels", mend)
    return np.stack(np.meshgrid(np.arange(columns) * pixel_m, np.arange(rows) * pixel_m), axis=-1)


def prefix_sums(densities: Sequence[Floats]) -> Ints:
    """Return :attr:`RasterCover.prefix` for densities of shape (rows, columns)."""
    rows, columns = densities[0].shape
    prefix = np.zeros((len(densities), rows, columns + 1, 3), np.int64)
    powers = np.arange(columns)[:, None] ** np.arange(3)
    for sums, density in zip(prefix, densities, strict=True):
        mass = np.round(density * (TOTAL_MASS / density.sum())).astype(np.int64)
        np.cumsum(mass[:, :, None] * powers, axis=1, out=sums[:, 1:])
    return prefix


def nudges_m(vehicles: Ints) -> Floats:
    angles = GOLDEN_ANGLE * vehicles + 1
    return np.column_stack([NUDGE_M * np.cos(angles), NUDGE_M * np.sin(angles)])


def raster_cover(
    xy_m: Floats, prefix: Ints, pixel_m: float, radius_m: float, fleet_size: int
) -> RasterCover:
    words = -(-fleet_size // 64)
    return RasterCover(
        pixel_m=float(pixel_m),
        radius=radius_m / pixel_m,
        prefix=prefix,
        nodes=index_nodes(xy_m),
        nudges_m=nudges_m(np.arange(fleet_size)),
        cells=np.zeros(fleet_size, CELL),
        spans=np.zeros(fleet_size + 1, SPAN),
        sorter=new_sorter(fleet_size),
        snapped=np.full(fleet_size, np.array((np.nan, np.nan, 0), SNAPPED)),
        entering=np.zeros((prefix.shape[1], words), np.int64),
        live=np.zeros(words, np.int64),
    )


@kernel
def _place_on_raster(cover: RasterCover, sites: Records, density: int, moments: bool) -> None:
    """Find each site's centroid and the node nearest to it, and if asked J(W) and J(V)."""
    cells, prefix = cover.cells[: len(sites)], cover.prefix[density]
    _lay_out_cells(cover, sites, cells)
    # W lies within the radius, so only V needs the sites that are far from a row.
    reach = math.inf if moments else cover.radius
    rows = len(prefix)
    for cell in cells:
        cell.first_row = math.ceil(min(max(cell.y - reach, 0.0), rows - 1))
    if len(cells) * min(2 * reach / rows, 1.0) > CROWDED:
        _find_first_rows(cover, cells, reach)
    for index in range(len(cells)):
        _add(cover.entering[cells[index].first_row], index)
    for row in range(rows):
        spans = cover.spans[: _split_row(cover, cells, row, 1, reach) + 1]
        _weigh_row(prefix[row], row, spans, cells, cover.radius, moments)
    cover.live[:] = 0
    for cell in cells:
        _report(cover, cell, sites[cell.site])


@inline_kernel
def _lay_out_cells(cover: RasterCover, sites: Records, cells: Records) -> None:
    """Start an empty cell for each site, from west to east."""
    subpixel_x = cover.sorter.keys
    for index in range(len(sites)):
        x_m = sites[index].x_m + cover.nudges_m[sites[index].vehicle, 0]
        subpixel_x[index] = round(x_m / cover.pixel_m * SUBPIXELS)
    order = cover.sorter.orders[sort(cover.sorter, len(sites))]
    for index in range(len(cells)):
        cell, site = cells[index], sites[order[index]]
        cell.site, cell.x = order[index], subpixel_x[order[index]] / SUBPIXELS
        cell.y = (site.y_m + cover.nudges_m[site.vehicle, 1]) / cover.pixel_m
        cell.mass = cell.mass_x = cell.mass_y = cell.near_moment = cell.whole_moment = 0.0


@inline_kernel
def _find_first_rows(cover: RasterCover, cells: Records, reach: float) -> None:
    """Sweep southward with only the sites north of each row, to see how far each cell can go."""
    rows = len(cover.entering)
    for index in range(len(cells)):
        cells[index].first_row = row = math.floor(min(max(cells[index].y, 0.0), rows - 1))
        _add(cover.entering[row], index)
    for row in range(rows - 1, -1, -1):
        for span in cover.spans[: _split_row(cover, cells, row, -1, reach)]:
            cells[span.cell].first_row = row
    cover.live[:] = 0


@inline_kernel
def _add(cells_as_bits: Ints, index: int) -> None:
    cells_as_bits[index >> 6] |= 1 << (index & 63)


@inner_kernel
def _split_row(cover: RasterCover, cells: Records, row: int, heading: int, reach: float) -> int:
    """Split a row among the live sites within ``reach`` (Eq. 1), and return the span count.

    Squared distance along the row is a parabola for each site; the spans are their lower envelope.
    """
    spans, live, count = cover.spans, cover.live, 0
    for word in range((len(cells) + 63) >> 6):
        bits, not_passed = live[word] | cover.entering[row, word], 0
        while bits:
            bit = lowest_bit(bits)
            bits &= bits - 1
            index = 64 * word + bit
            cell = cells[np.uint64(index)]
            dy = row - cell.y
            not_passed |= int(dy * heading < 0) << bit
            if abs(dy) <= reach:
                count = _add_span(spans, count, index, cell.x, dy)
        live[word], cover.entering[row, word] = not_passed, 0
    for span in spans[:count]:
        _add(live, span.cell)
    spans[count].start = math.inf
    return count


@inline_kernel
def _add_span(spans: Records, count: int, cell: int, x: float, dy: float) -> int:
    height, start = x * x + dy * dy, -math.inf
    while count:
        last = spans[np.uint64(count - 1)]
        crossing = (height - last.height) / (2 * (x - last.x))
        if crossing > last.start:
            start = crossing
            break
        count -= 1
    span = spans[np.uint64(count)]
    span.start, span.x, span.height, span.cell = start, x, height, cell
    return count + 1


@inline_kernel
def _weigh_row(
    sums: Ints, row: int, spans: Records, cells: Records, radius: float, moments: bool
) -> None:
    # Columns stay floats until they index, and then are unsigned: that compiles without branches.
    columns, end = float(len(sums) - 1), 0.0
    for index in range(len(spans) - 1):
        first, end = end, np.ceil(min(max(spans[index + 1].start, 0.0), columns))
        cell = cells[np.uint64(spans[index].cell)]
        dy = row - cell.y
        if moments:
            cell.whole_moment += _moment(sums, int(first), int(end), cell.x, dy)
        if abs(dy) <= radius:
            half_chord = math.sqrt(radius * radius - dy * dy)  # Eq. 8
            west = min(max(first, np.ceil(cell.x - half_chord)), end)
            east = max(min(end, np.floor(cell.x + half_chord) + 1), west)
            before, through = sums[np.uint32(west)], sums[np.uint32(east)]
            cell.mass += through[0] - before[0]
            cell.mass_x += through[1] - before[1]
            cell.mass_y += (through[0] - before[0]) * row
            if moments:
                cell.near_moment += _moment(sums, int(west), int(east), cell.x, dy)


@inline_kernel
def _moment(sums: Ints, first: int, end: int, x: float, dy: float) -> float:
    """Return a span's Σ φ ‖q − site‖²."""
    mass, mass_x = sums[end, 0] - sums[first, 0], sums[end, 1] - sums[first, 1]
    return float(sums[end, 2] - sums[first, 2] - 2 * x * mass_x + (x * x + dy * dy) * mass)


@inline_kernel
def _report(cover: RasterCover, cell: Record, site: Record) -> None:
    to_m2 = cover.pixel_m**2 / TOTAL_MASS
    site.near_moment_m2, site.whole_moment_m2 = cell.near_moment * to_m2, cell.whole_moment * to_m2
    site.mass = cell.mass / TOTAL_MASS
    if cell.mass == 0:
        site.centroid_x_m, site.centroid_y_m, site.target = site.x_m, site.y_m, site.node
        return
    site.centroid_x_m = cell.mass_x / cell.mass * cover.pixel_m  # Eq. 7
    site.centroid_y_m = cell.mass_y / cell.mass * cover.pixel_m
    last = cover.snapped[site.vehicle]
    if last.x_m != site.centroid_x_m or last.y_m != site.centroid_y_m:
        last.x_m, last.y_m = site.centroid_x_m, site.centroid_y_m
        last.node = nearest_node(cover.nodes, last.x_m, last.y_m)
    site.target = last.node
