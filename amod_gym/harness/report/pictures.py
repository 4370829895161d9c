"""Figures as images inside the page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...render.palette import FAINT_INK, INK, RULE

_STYLE = {
    "text.parse_math": False,  # a label such as $x$ stays text
    "svg.fonttype": "none",  # the browser has fonts for every script
    "svg.hashsalt": "amod-gym",  # the same run gives the same page
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": FAINT_INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "xtick.color": FAINT_INK,
    "ytick.color": FAINT_INK,
    "grid.color": RULE,
    "legend.frameon": False,
}
_MAP_DPI = 150


@dataclass(frozen=True)
class Picture:
    caption: str
    source: str  # a data: address


@contextmanager
def report_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def new_axes(width_in: float, height_in: float) -> Axes:
    return Figure(figsize=(width_in, height_in), layout="constrained").subplots()


def as_svg(ax: Axes, caption: str = "") -> Picture:
    return _encode(ax, caption, "svg+xml", format="svg", metadata={"Date": None, "Creator": None})


def as_png(ax: Axes, caption: str = "", dpi: int = _MAP_DPI) -> Picture:
    return _encode(ax, caption, "png", format="png", dpi=dpi, metadata={"Software": None})


def _encode(ax: Axes, caption: str, media_type: str, **options: Any) -> Picture:
    image = io.BytesIO()
    ax.figure.savefig(image, **options)  # type: ignore[union-attr]
    content = base64.b64encode(image.getvalue()).decode()
    return Picture(caption, f"data:image/{media_type};base64,{content}")
