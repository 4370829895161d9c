"""The outlines of the cells W (Eq. 8): each site's disc, cut back to its Voronoi cell."""

import math

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.kernels.jit import inner_kernel, kernel


def cell_outlines(sites: Floats, radius: float, sides: int) -> tuple[Floats, Bools]:
    """Return closed polygons as one run of points, and which points start one.

    A disc is drawn with ``sides`` sides. Sites on one spot share a cell.
    """
    west_to_east = np.unique(sites[:, 0] + 1j * sites[:, 1])
    disc = radius * np.exp(2j * np.pi * np.arange(sides) / sides)
    # A Voronoi cell has under six edges on average, and each adds at most one corner to the disc.
    points = np.empty(len(west_to_east) * (sides + 8), complex)
    starts = np.zeros(len(points), bool)
    scratch = np.empty((2, sides + len(west_to_east) + 1), complex)
    count = _trace_cells(west_to_east, disc, scratch, points, starts)
    return points[:count].view(np.float64).reshape(-1, 2), starts[:count]


@kernel
def _trace_cells(sites: Floats, disc: Floats, scratch: Floats, out: Floats, starts: Bools) -> int:
    count = 0
    for index in range(len(sites)):
        corners = _trace_cell(sites, index, disc, scratch[0], scratch[1])
        if count + corners < len(out):
            starts[count] = True
            for corner in range(corners + 1):
                out[count + corner] = sites[index] + scratch[0, corner % corners]
            count += corners + 1
    return count


@inner_kernel
def _trace_cell(sites: Floats, index: int, disc: Floats, cell: Floats, spare: Floats) -> int:
    """Leave the corners around the site in ``cell``, and return their number."""
    corners, reach = len(disc), abs(disc[0])
    for corner in range(corners):
        cell[corner] = disc[corner]
    for direction in (-1, 1):
        other = index + direction
        # A site more than twice as far as the furthest corner cannot cut the cell.
        while 0 <= other < len(sites) and abs(sites[other].real - sites[index].real) < 2 * reach:
            offset = sites[other] - sites[index]
            if _dot(offset, offset) < 4 * reach * reach:
                corners, furthest = _cut(cell, corners, offset, spare), 0.0
                for corner in range(corners):
                    cell[corner] = spare[corner]
                    furthest = max(furthest, _dot(cell[corner], cell[corner]))
                reach = math.sqrt(furthest)
            other += direction
    return corners


@inner_kernel
def _cut(cell: Floats, corners: int, rival: complex, kept: Floats) -> int:
    """Keep the part of a convex polygon that is nearer to the origin than to ``rival``."""
    count, limit = 0, _dot(rival, rival) / 2
    last = cell[corners - 1]
    for corner in cell[:corners]:
        before, after = _dot(last, rival) - limit, _dot(corner, rival) - limit
        if before * after < 0 and count < len(kept):
            kept[count] = last + (corner - last) * (before / (before - after))
            count += 1
        if after <= 0 and count < len(kept):
            kept[count] = corner
            count += 1
        last = corner
    return count


@inner_kernel
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag
