"""The symbols on the map. Shapes tell them apart where colours cannot."""

from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from . import palette
from .canvas import Mark


def _sized(path: Path, size: float, turn_degrees: float = 0) -> Path:
    return path.transformed(Affine2D().scale(size).rotate_deg(turn_degrees))


_SQUARE = Path.unit_regular_polygon(4)
_PLUS = Path([(-1, 0), (1, 0), (0, -1), (0, 1)], [Path.MOVETO, Path.LINETO] * 2)

VEHICLES = {
    "active_idle": Mark(Path.unit_circle(), palette.ACTIVE_IDLE),
    "held": Mark(_sized(_SQUARE, 1.2, 45), palette.HELD),
    "assigned": Mark(_sized(Path.unit_regular_polygon(3), 1.3), palette.ASSIGNED),
    "carrying": Mark(_sized(_SQUARE, 1.1), palette.CARRYING),
}


def carrying(riders: int, seats: int) -> list[Mark]:
    """With several seats, an outline that fills from the bottom as they do."""
    if seats == 1:
        return [VEHICLES["carrying"]]
    top = 2 * riders / seats - 1
    level = Path([(-0.6, -1), (0.6, -1), (0.6, top), (-0.6, top), (-0.6, -1)], closed=True)
    outline = Path([(-0.6, -1), (0.6, -1), (0.6, 1), (-0.6, 1), (-0.6, -1)], closed=True)
    return [
        Mark(_sized(outline, 1.3), palette.CARRYING),
        Mark(_sized(outline, 1.05), palette.PAPER),
        Mark(_sized(level, 1.1), palette.CARRYING),
    ]


RIDER = Mark(_sized(Path.unit_regular_star(5, 0.5), 1.3), palette.WAITING)
CANCELLED = Mark(_sized(_PLUS, 0.9, 45), palette.INK, filled=False)
TARGET = Mark(_sized(_PLUS, 0.9), palette.ACTIVE_IDLE, filled=False)

CELL_EDGE = (palette.ACTIVE_IDLE, 0.45)
GRAPH_CELL_COLOURS = ("#5b9bf0", "#35c0dc", "#9a8cf2", "#2f6fc4", "#7fd3ea", "#6468d8", "#86bff5")

DEMAND_KEY = Mark(_sized(_SQUARE, 1.7, 45), palette.DEMAND)
PLANE_CELL_KEY = Mark(_sized(Path.unit_regular_polygon(6), 1.1), CELL_EDGE, filled=False)
GRAPH_CELL_KEY = Mark(Path([(-1, -1), (-0.3, 0.4), (1, 1)]), GRAPH_CELL_COLOURS[1], filled=False)
