"""One line of anyone's text as a mask of ink, in a font that has its letters."""

import unicodedata
from functools import lru_cache
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.font_manager import findSystemFonts
from matplotlib.ft2font import FT2Font
from PIL import Image, ImageDraw, ImageFont

from ..base.arrays import Floats

_FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
_LONGEST_LINE = 200


@lru_cache(maxsize=1024)
def ink(text: str, size_px: int, bold: bool, room_px: int) -> tuple[Floats, int]:
    """Return a line's (rows, columns) coverage, cut short to fit, and the row of its baseline."""
    line = one_line(text)
    file = _FONTS / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    if not line.isascii():
        file, line = _font_with(line, file)
    font = _load(file, size_px)
    while len(line) > 1 and font.getlength(line) > room_px:
        line = line.removesuffix("…")[:-1].rstrip() + "…"
    ascent, descent = font.getmetrics()
    image = Image.new("L", (int(font.getlength(line)) + 1, ascent + descent))
    ImageDraw.Draw(image).text((0, ascent), line, fill=255, font=font, anchor="ls")
    return np.asarray(image, np.float32) / 255, ascent


def one_line(text: str) -> str:
    """Return text with no line breaks or control characters."""
    words = unicodedata.normalize("NFC", text).split()
    return "".join(filter(str.isprintable, " ".join(words)))[:_LONGEST_LINE]


@lru_cache(maxsize=32)
def _load(file: Path, size_px: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(file, size_px)


@lru_cache(maxsize=32)
def _font_with(line: str, usual: Path) -> tuple[Path, str]:
    """Return a font that has the whole line; failing that, the usual one and what it can show."""
    known = _known(line, usual)
    if known != line:
        for file in sorted(map(Path, findSystemFonts())):
            # A "last resort" font claims every letter, and draws boxes.
            if "lastresort" not in file.name.lower() and _known(line, file) == line:
                return file, line
    return usual, " ".join(known.split())


def _known(line: str, file: Path) -> str:
    try:
        font = FT2Font(str(file))
    except (OSError, RuntimeError):
        return ""
    return "".join(c for c in line if font.scalable and font.get_char_index(ord(c)))
