"""A whole city from a seed: roads, demand, traffic and a fleet, in the paper's proportions."""

from numbers import Integral

import numpy as np

from ...base.arrays import Floats
from ...base.errors import AmodError
from ...base.limits import MAX_NODES, check_limit
from ..demand import Demand
from ..mixture import Mixture
from ..model import City
from ..roads import Roads
from ..speed import SpeedModel
from .network import draw_in_oval, grow_roads
from .stand_in import BOX_M, NODES

MIN_NODES = 10
MEAN_LINK_M = 118.0
TRIP_DECAY_M = 2000.0

# For a district of the paper's size.
FLEET_SIZE = 150
PER_HOUR = (600.0, 1200.0, 600.0)
CENTRES = 6

# Centres multiply more slowly than the area, and widen to make up for it: the cost of a
# mixture's density grows with their number.
CENTRES_GROWTH = 0.7


def generate_city(nodes: int = NODES, *, seed: int = 0) -> City:
    """Return a made-up city with exactly ``nodes`` nodes; another seed gives another city.

    Its area, fleet and demand grow in step with ``nodes``, and its trips stay local.
    """
    _check_whole("nodes", nodes, MIN_NODES)
    _check_whole("seed", seed, 0)
    check_limit(nodes, MAX_NODES, "nodes", "Ask for a smaller city.")
    rng = np.random.default_rng(seed)
    size = int(nodes) / NODES
    box_m = (BOX_M - BOX_M[0]) * np.sqrt(size)
    centres = _draw_centres(max(round(CENTRES * size**CENTRES_GROWTH), 2), box_m, rng)
    roads, origins = _to_scale(grow_roads(int(nodes), centres, box_m, rng), centres)
    demand = Demand(
        origins=origins,
        destinations=_reweighted(origins, rng),
        per_hour=tuple(size * requests for requests in PER_HOUR),
        trip_decay_m=TRIP_DECAY_M,
        od_balance=1.0,
    )
    return City(
        f"Generated city ({nodes:,} nodes, seed {seed})",
        roads,
        demand,
        SpeedModel.scaled_to(roads.street_km),
        fleet_size=max(round(size * FLEET_SIZE), 2),
        notes=(f"Made by generate_city({nodes}, seed={seed}); no real place.",),
    )


def _check_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise AmodError(f"{name} must be a whole number of {least} or more, not {value!r}.")


def _draw_centres(count: int, box_m: Floats, rng: np.random.Generator) -> Mixture:
    """Return oval centres of demand, of mixed sizes and headings."""
    spacing_m = np.sqrt(np.prod(box_m[1] - box_m[0]) / count)
    inner_m = box_m + np.array([[0.3], [-0.3]]) * spacing_m
    means_m = draw_in_oval(1, inner_m, rng)
    while len(means_m) < count:
        # The loneliest of a few candidates, so that centres neither clump nor leave a desert.
        candidates_m = draw_in_oval(4, inner_m, rng)
        gaps_m = np.linalg.norm(candidates_m[:, None] - means_m, axis=2).min(axis=1)
        means_m = np.vstack([means_m, candidates_m[gaps_m.argmax()]])
    angle = np.pi * rng.random(count)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]).T
    axes_m = turn * spacing_m * rng.uniform(0.17, 0.42, (count, 1, 2))
    weights = rng.uniform(0.5, 1.5, count)
    return Mixture(weights / weights.sum(), means_m, axes_m @ axes_m.transpose(0, 2, 1))


def _to_scale(roads: Roads, centres: Mixture) -> tuple[Roads, Mixture]:
    """Stretch roads and demand together until links are as long as the paper's."""
    scale = MEAN_LINK_M / roads.length_m.mean()
    return (
        Roads.from_links(roads.xy_m * scale, np.column_stack([roads.tail, roads.head])),
        Mixture(centres.weights, centres.means_m * scale, centres.covariances_m2 * scale**2),
    )


def _reweighted(centres: Mixture, rng: np.random.Generator) -> Mixture:
    """Let some centres draw more trips than they send, so that idle vehicles pile up."""
    weights = centres.weights * rng.uniform(0.7, 1.3, len(centres.weights))
    return Mixture(weights / weights.sum(), centres.means_m, centres.covariances_m2)
