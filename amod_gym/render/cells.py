"""Draws the idle vehicles' coverage cells, in the plane or along the roads."""

import math

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Floats, Ints
from ..control.coverage.graph import GraphCover, node_owners
from ..control.steering import new_steering, partition
from ..sim.scenario import Scenario
from ..sim.state import Sim
from . import marks
from .canvas import Canvas, blend, rgb
from .outlines import cell_outlines
from .streets import Streets

GLOW_OPACITY = 0.55


class PlaneCells:
    """Outlines the part of each vehicle's Voronoi cell that lies within ``radius_m``."""

    key = marks.PLANE_CELL_KEY

    def __init__(self, scenario: Scenario, streets: Streets) -> None:
        box = streets.box
        self._radius = min(
            scenario.settings.radius_m * streets.points_per_m, box.width + box.height
        )
        self._sides = int(np.clip(6 * math.sqrt(self._radius), 12, 96))
        self._width = max(min(self._radius / 40, 0.7), streets.width / 2)

    def draw(self, canvas: Canvas, sim: Sim, idle_xy: Floats) -> None:
        xy, starts = cell_outlines(idle_xy, self._radius, self._sides)
        canvas.lines(xy, starts, marks.CELL_EDGE, self._width)


class GraphCells:
    """Lights each street in the tint of the vehicle that covers its nearer end."""

    key = marks.GRAPH_CELL_KEY

    def __init__(self, scenario: Scenario, streets: Streets) -> None:
        # Working memory of its own, so that the environment's is never touched.
        self._steering = new_steering(scenario)
        cover = self._steering.cover
        assert isinstance(cover, GraphCover)
        self._cover = cover
        glow = streets.ink(3.2 * streets.width)
        rows, columns = np.nonzero(glow)
        self._pixel = np.flatnonzero(glow)
        self._node = _nearer_ends(streets, (np.column_stack([columns, rows]) + 0.5) / streets.scale)
        self._opacity = glow[rows, columns] * GLOW_OPACITY
        self._tints = np.array([[*rgb(colour), 255] for colour in marks.GRAPH_CELL_COLOURS])
        # The last owner is nobody.
        fleet = np.arange(scenario.settings.fleet_size)
        self._tint_of = np.append(fleet % len(self._tints), len(self._tints))
        self._streets = streets
        self._pattern = -1
        self._lit: Ints = np.empty(0, np.uint32)

    def draw(self, canvas: Canvas, sim: Sim, idle_xy: Floats) -> None:
        pattern = int(sim.outlook["pattern"][sim.tally[0]["period"]])
        if pattern != self._pattern:
            self._pattern, self._lit = pattern, self._light(self._streets.backdrop(pattern))
        partition(sim, self._steering, False)
        tint = self._tint_of[node_owners(self._cover)[self._node]]
        canvas.pixels.view(np.uint32).ravel()[self._pixel] = self._lit[tint, np.arange(len(tint))]

    def _light(self, backdrop: Ints) -> Ints:
        """Return every street pixel, packed in 32 bits, under each tint and then under none."""
        under = backdrop.reshape(-1, 4)[self._pixel]
        lit = [blend(under, tint, self._opacity) for tint in self._tints]
        return np.stack([*lit, under]).view(np.uint32)[..., 0]


def _nearer_ends(streets: Streets, xy: Floats) -> Ints:
    """Return, for each point, the nearer end of the street that it lies on."""
    start, end = streets.node_xy[streets.ends.T]
    samples = np.ceil(np.linalg.norm(end - start, axis=1)).astype(int) + 2
    street = np.repeat(np.arange(len(samples)), samples)
    along = (np.arange(len(street)) - (samples.cumsum() - samples)[street]) / (samples - 1)[street]
    _, nearest = KDTree(start[street] + along[:, None] * (end - start)[street]).query(xy)
    nodes: Ints = streets.ends[street[nearest], (along[nearest] > 0.5).astype(int)]
    return nodes
