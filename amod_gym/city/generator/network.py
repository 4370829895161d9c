"""Grow a road network of an exact size round a density of demand."""

import numpy as np

from ...base.arrays import Floats, Ints
from ..mixture import Mixture
from ..roads import Roads
from .streets import Points, lay_streets

# The proportions of the paper's network, which has 1858 nodes.
BLOCKS_PER_NODE = 156 / 1858
DEAD_ENDS_PER_NODE = 105 / 1858

HOMES_PER_BLOCK = 40
SPRAWL_M = 300.0  # how much further than demand the streets spread
EVEN_SHARE = 0.03  # of homes, which are spread over the whole town whatever the demand
BEND_WAVELENGTHS_M = (1500.0, 6000.0)
BEND_SLOPE = 0.07  # of each wave that bends the streets
BEND_WAVES = 8


def grow_roads(nodes: int, demand: Mixture, box_m: Floats, rng: np.random.Generator) -> Roads:
    """Return two-way roads in about the box ((west, south), (east, north))."""
    blocks = max(round(nodes * BLOCKS_PER_NODE), 1)
    homes_m = _draw_homes(blocks * HOMES_PER_BLOCK, demand, box_m, rng)
    plan = lay_streets(homes_m, blocks, round(nodes * DEAD_ENDS_PER_NODE), rng)
    points_m, links = _add_nodes(np.array(plan.junctions_m), np.array(plan.streets()), nodes, rng)
    points_m = _bend(points_m, rng)
    xy_m = np.column_stack([points_m.real, points_m.imag])
    order = _z_order(xy_m)
    return Roads.from_links(xy_m[order], np.argsort(order)[links], two_way=True)


def draw_in_oval(count: int, box_m: Floats, rng: np.random.Generator) -> Floats:
    """Return points spread evenly over the ellipse that fits the box."""
    radius, angle = np.sqrt(rng.random(count)), 2 * np.pi * rng.random(count)
    in_disc = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    xy_m: Floats = box_m.mean(axis=0) + in_disc * (box_m[1] - box_m[0]) / 2
    return xy_m


def _draw_homes(count: int, demand: Mixture, box_m: Floats, rng: np.random.Generator) -> Points:
    spreads_m = np.linalg.cholesky(demand.covariances_m2 + SPRAWL_M**2 * np.eye(2))
    homes_m = np.empty((0, 2))
    while len(homes_m) < count:
        centre = rng.choice(len(demand.weights), count, p=demand.weights / demand.weights.sum())
        offsets_m = np.einsum("nij,nj->ni", spreads_m[centre], rng.normal(size=(count, 2)))
        xy_m = demand.means_m[centre] + offsets_m
        homes_m = np.vstack([homes_m, xy_m[((box_m[0] < xy_m) & (xy_m < box_m[1])).all(axis=1)]])
    homes_m = homes_m[:count]
    even = rng.random(count) < EVEN_SHARE
    homes_m[even] = draw_in_oval(int(even.sum()), box_m, rng)
    points_m: Points = homes_m[:, 0] + 1j * homes_m[:, 1]
    return points_m


def _add_nodes(
    junctions_m: Points, streets: Ints, nodes: int, rng: np.random.Generator
) -> tuple[Points, Ints]:
    """Scatter nodes along the streets until there are enough, and return them with their links."""
    start_m, end_m = junctions_m[streets.T]
    length_m = np.abs(end_m - start_m)
    added = rng.multinomial(nodes - len(junctions_m), length_m / length_m.sum())
    street = np.repeat(np.arange(len(streets)), added + 1)  # of each link
    last = np.cumsum(added + 1) - 1
    first = last - added
    piece = 0.1 + rng.exponential(size=len(street))
    reached = np.cumsum(piece / np.bincount(street, piece)[street]) - street
    inner = np.ones(len(street), dtype=bool)
    inner[last] = False
    inner_m = (start_m[street] + reached * (end_m - start_m)[street])[inner]
    head = len(junctions_m) + np.cumsum(inner) - 1
    head[last] = streets[:, 1]
    tail = np.roll(head, 1)
    tail[first] = streets[:, 0]
    return np.concatenate([junctions_m, inner_m]), np.column_stack([tail, head])


def _bend(points_m: Points, rng: np.random.Generator) -> Points:
    """Shear the map by one gentle wave after another: each keeps areas, and no streets cross."""
    for wavelength_m in np.geomspace(*BEND_WAVELENGTHS_M, BEND_WAVES):
        heading, phase = np.exp(2j * np.pi * rng.random()), 2 * np.pi * rng.random()
        radian_m = wavelength_m / (2 * np.pi)
        wave = np.sin((points_m / heading).real / radian_m + phase)
        points_m = points_m + 1j * heading * BEND_SLOPE * radian_m * wave
    return points_m


def _z_order(xy_m: Floats) -> Ints:
    """Sort along Morton's curve, so that nodes near in space are mostly near in memory."""
    east, north = (xy_m - xy_m.min(axis=0)).astype(np.int64).T
    code = np.zeros(len(xy_m), dtype=np.int64)
    for bit in range(int(max(east.max(), north.max())).bit_length()):
        code |= (east >> bit & 1) << 2 * bit | (north >> bit & 1) << 2 * bit + 1
    return np.argsort(code, kind="stable")
