"""One picture of the fleet at one moment."""

import math
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints
from ..sim.fleet.whereabouts import locate_fleet
from ..sim.scenario import Scenario
from ..sim.state import ASSIGNED, CARRYING, IDLE, MATCHED, WAITING, Sim
from . import captions, marks, palette
from .canvas import Box, Canvas
from .cells import GraphCells, PlaneCells
from .streets import MARGIN, Streets

WIDE, NARROW, COMPACT = 640, 540, 480  # the page, in points
SHORTEST_MAP, TALLEST_MAP = 200, 620
WINDOW_PX = (960, 900)  # what a picture fits into by default
CANCELLED_SHOWN_S = 180


def page_size(scenario: Scenario, width_px: int | None = None) -> tuple[int, int]:
    """Return the width and height, in points, that suit a city's shape."""
    east_m, north_m = np.maximum(scenario.xy_m.max(axis=0), 1.0)
    width = WIDE if east_m > north_m else NARROW
    if width_px is not None:
        # A small picture gets a small page, so that its text stays large. Long counts need room.
        width = min(
            width, max(width_px, COMPACT if scenario.settings.fleet_size < 1000 else NARROW)
        )
    height = np.clip(
        (width - 2 * MARGIN) * north_m / east_m + 2 * MARGIN, SHORTEST_MAP, TALLEST_MAP
    )
    return width, captions.HEADER + round(height) + captions.FOOTER


class Painter:
    """Paints any moment of one scenario's episodes, and only reads them."""

    def __init__(self, scenario: Scenario, title: str = "", width_px: int | None = None) -> None:
        self._scenario, self._title = scenario, title
        page = width, height = page_size(scenario, width_px)
        scale = width_px / width if width_px else min(WINDOW_PX[0] / width, WINDOW_PX[1] / height)
        self._box = Box(0, captions.HEADER, width, height - captions.HEADER - captions.FOOTER)
        self._canvas = Canvas(width, height, scale)
        self._streets = Streets(scenario, self._box, page, scale)
        area = np.ptp(self._streets.node_xy, axis=0).clip(SHORTEST_MAP).prod()
        self._radius = float(
            np.clip(0.125 * math.sqrt(area / scenario.settings.fleet_size), 1.5, 7)
        )

    def paint(self, sim: Sim) -> Ints:
        """Return a new (rows, columns, RGB) picture."""
        canvas, streets, tally = self._canvas, self._streets, sim.tally[0]
        fleet, corner_m = locate_fleet(sim), self._scenario.corner_m
        state, held = fleet.state, fleet.held
        in_state = {
            "active_idle": (state == IDLE) & ~held,
            "held": (state == IDLE) & held,
            "assigned": state == ASSIGNED,
            "carrying": state == CARRYING,
        }
        xy = streets.place(fleet.xy_m + corner_m)
        # Cells mean nothing until coverage control has moved someone.
        cells = self._cells if tally["active_idle_m"] > 0 else None

        canvas.pixels[:] = streets.backdrop(int(sim.outlook["pattern"][tally["period"]]))
        canvas.clip(self._box)
        if cells:
            cells.draw(canvas, sim, xy[state == IDLE])
        approach = streets.place(fleet.approach_xy_m + corner_m)
        canvas.lines(approach, fleet.approach_starts, (palette.ASSIGNED, 0.6), 0.33 * self._radius)
        moving = in_state["active_idle"]
        self._draw_targets(xy[moving], streets.node_xy[fleet.target[moving]])
        self._draw_riders(sim)
        self._draw_carrying(xy[in_state["carrying"]], fleet.riders[in_state["carrying"]])
        for name in ("held", "assigned", "active_idle"):
            canvas.marks(xy[in_state[name]], marks.VEHICLES[name], self._radius)
        canvas.clip(None)

        counts = {name: int(chosen.sum()) for name, chosen in in_state.items()}
        captions.draw_scale_bar(canvas, self._box, *streets.scale_bar())
        captions.draw_header(canvas, self._box, self._scenario, self._title, tally)
        keys = {"Coverage cell": cells.key} if cells else {}
        captions.draw_footer(canvas, self._box, tally, counts, keys, self._scenario.settings.seats)
        return canvas.to_array()

    @cached_property
    def _cells(self) -> PlaneCells | GraphCells | None:
        settings = self._scenario.settings
        if settings.action_mode == "targets":
            return None
        kind = GraphCells if settings.coverage == "graph" else PlaneCells
        return kind(self._scenario, self._streets)

    def _draw_carrying(self, xy: Floats, riders: Ints) -> None:
        seats = self._scenario.settings.seats
        for aboard in np.unique(riders):
            for mark in marks.carrying(int(aboard), seats):
                self._canvas.marks(xy[riders == aboard], mark, self._radius)

    def _draw_targets(self, xy: Floats, target_xy: Floats) -> None:
        apart = np.linalg.norm(target_xy - xy, axis=1) > self._radius
        ends = np.stack([xy[apart], target_xy[apart]], axis=1)
        self._canvas.segments(ends, (palette.ACTIVE_IDLE, 0.7), 0.22 * self._radius)
        self._canvas.marks(target_xy[apart], marks.TARGET, 0.7 * self._radius)

    def _draw_riders(self, sim: Sim) -> None:
        tally, node_xy = sim.tally[0], self._streets.node_xy
        requests = sim.requests[: tally["issued"]]
        status, origin = requests["status"], requests["origin"]
        lost = requests["cancelled_s"] > tally["time_s"] - CANCELLED_SHOWN_S
        self._canvas.marks(node_xy[origin[lost]], marks.CANCELLED, 0.8 * self._radius)
        waiting = (status == WAITING) | (status == MATCHED)
        self._canvas.marks(node_xy[origin[waiting]], marks.RIDER, self._radius)
