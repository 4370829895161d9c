"""Antialiased drawing on Matplotlib's Agg renderer, without the cost of a figure."""

from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import ArrayLike
from PIL import Image

from ..base.arrays import Bools, Floats, Ints
from .palette import INK, PAPER
from .text import ink

Colour = str | tuple[str, float]
"""A hex colour, or one with its opacity."""

_UntypedAgg: Any = RendererAgg  # only part of it has annotations
SEGMENTS_AT_ONCE = 5000  # Agg refuses a path that touches too many pixels


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


class Mark(NamedTuple):
    """A symbol of about unit radius: filled and rimmed in white, or else stroked."""

    path: Path
    colour: Colour
    filled: bool = True


class Canvas:
    """Lengths are in points from the top left corner, and a point is ``scale`` pixels."""

    def __init__(self, width: float, height: float, scale: float) -> None:
        self.scale = scale
        # Video codecs need even sides.
        columns, rows = 2 * round(width * scale / 2), 2 * round(height * scale / 2)
        self._agg: Any = _UntypedAgg(columns, rows, 72 * scale)
        self._to_pixels = Affine2D().scale(scale, -scale).translate(0, rows)
        self._clip: Bbox | None = None
        self.pixels: Ints = np.asarray(self._agg.buffer_rgba())
        """The live (rows, columns, RGBA) picture."""

    def clip(self, box: Box | None) -> None:
        """Keep the shapes that follow inside a box."""
        self._clip = None
        if box is not None:
            corners = self._to_pixels.transform(Bbox.from_bounds(*box).get_points())
            self._clip = Bbox(np.sort(corners, axis=0))

    def rectangle(self, box: Box, colour: Colour) -> None:
        left, top, right, bottom = box.left, box.top, box.left + box.width, box.top + box.height
        corners = Path([(left, top), (right, top), (right, bottom), (left, bottom)])
        self._agg.draw_path(self._pen(colour, 0), corners, self._to_pixels, to_rgba(colour))

    def lines(self, xy: Floats, starts: Bools, colour: Colour, width: float) -> None:
        """Draw lines through points, lifting the pen before each of ``starts``."""
        if len(xy):
            path = Path(xy, np.where(starts, Path.MOVETO, Path.LINETO))
            path.should_simplify = False
            self._agg.draw_path(self._pen(colour, width), path, self._to_pixels)

    def segments(self, ends: Floats, colour: Colour, width: float) -> None:
        """Draw straight lines given as (lines, 2 ends, 2)."""
        for first in range(0, len(ends), SEGMENTS_AT_ONCE):
            xy = ends[first : first + SEGMENTS_AT_ONCE].reshape(-1, 2)
            self.lines(xy, np.arange(len(xy)) % 2 == 0, colour, width)

    def marks(self, xy: ArrayLike, mark: Mark, radius: float) -> None:
        places = np.reshape(xy, (-1, 2))
        if len(places) == 0:
            return
        size = Affine2D().scale(radius * self.scale)
        if mark.filled:
            pen, face = self._pen(PAPER, 0.2 * radius), to_rgba(mark.colour)
        else:
            pen, face = self._pen(mark.colour, 0.42 * radius), None
        self._agg.draw_markers(pen, mark.path, size, Path(places), self._to_pixels, face)

    def text(
        self,
        x: float,
        baseline: float,
        text: str,
        size: float,
        *,
        colour: str = INK,
        bold: bool = False,
        align: Literal["left", "right"] = "left",
        room: float = 1000,
    ) -> float:
        """Write one line, no wider than ``room``, and return its width."""
        mask, ascent = ink(text, round(size * self.scale), bold, round(room * self.scale))
        left = max(round(x * self.scale) - mask.shape[1] * (align == "right"), 0)
        top = max(round(baseline * self.scale) - ascent, 0)
        under = self.pixels[top : top + mask.shape[0], left : left + mask.shape[1], :3]
        under[:] = blend(under, rgb(colour), mask[: under.shape[0], : under.shape[1]])
        return float(mask.shape[1] / self.scale)

    def to_array(self) -> Ints:
        """Return a new (rows, columns, RGB) array."""
        return np.array(Image.fromarray(self.pixels).convert("RGB"))

    def _pen(self, colour: Colour, width: float) -> Any:
        pen = self._agg.new_gc()
        pen.set_foreground(to_rgba(colour), isRGBA=True)
        pen.set_linewidth(width)
        pen.set_capstyle("round")
        pen.set_joinstyle("round")
        pen.set_snap(False)
        pen.set_clip_rectangle(self._clip)
        return pen


def rgb(colour: str) -> Floats:
    return np.array(to_rgba(colour)[:3], np.float32) * 255


def blend(under: Ints, over: Floats, opacity: Floats) -> Ints:
    """Return (..., RGB) pixels with a colour laid over them."""
    return (under + (over - under) * opacity[..., None] + 0.5).astype(np.uint8)
