"""Where a city lies on the page, and the backdrop of its roads and demand."""

import math

import numpy as np
from PIL import Image

from ..base.arrays import Floats, Ints
from ..sim.scenario import Scenario
from . import palette
from .canvas import Box, Canvas, blend, rgb

MARGIN = 14
DEMAND_BANDS = 6
DEMAND_SAMPLES = 200  # along each side


class Streets:
    """A city fitted into a box, north up."""

    def __init__(
        self, scenario: Scenario, box: Box, page: tuple[float, float], scale: float
    ) -> None:
        self.box, self.scale = box, scale
        self._scenario, self._page = scenario, page
        roads = scenario.city.roads
        extent_m = np.maximum(scenario.xy_m.max(axis=0), 1.0)
        size = np.array([box.width, box.height])
        self.points_per_m = float(((size - 2 * MARGIN) / extent_m).min())
        self._centre_m = scenario.corner_m + scenario.xy_m.max(axis=0) / 2
        self._centre = np.array([box.left, box.top]) + size / 2
        self.node_xy = self.place(roads.xy_m)
        self.ends: Ints = np.unique(np.sort(np.column_stack([roads.tail, roads.head])), axis=0)
        """The two nodes of each street."""
        length = np.linalg.norm(np.diff(self.node_xy[self.ends], axis=1), axis=2).mean()
        self.width = float(np.clip(0.34 * math.sqrt(length), 0.25, 2.5))
        self._road_ink = self.ink(self.width)
        self._pattern = -1
        self._backdrop: Ints = np.empty(0, np.uint8)

    def place(self, xy_m: Floats) -> Floats:
        """Return where points in the city's coordinates fall on the page."""
        xy: Floats = (xy_m - self._centre_m) * self.points_per_m * (1, -1) + self._centre
        return xy

    def ink(self, width: float) -> Floats:
        """Return how much of each pixel the streets cover when drawn this wide."""
        canvas = Canvas(*self._page, self.scale)
        canvas.segments(self.node_xy[self.ends], palette.INK, width)
        return canvas.pixels[..., 3] / np.float32(255)

    def backdrop(self, pattern: int) -> Ints:
        """Return the whole page as RGBA, with the roads over one pattern of demand."""
        if pattern != self._pattern:
            page = np.full((*self._road_ink.shape, 4), 255, np.uint8)
            left, top, width, height = (round(side * self.scale) for side in self.box)
            shaded = page[top : top + height, left : left + width, :3]
            shade = self._demand_shade(pattern, shaded.shape[1], shaded.shape[0])
            shaded[:] = blend(rgb(palette.LAND).astype(np.uint8), rgb(palette.DEMAND), shade)
            page[..., :3] = blend(page[..., :3], rgb(palette.ROAD), self._road_ink)
            self._pattern, self._backdrop = pattern, page
        return self._backdrop

    def scale_bar(self) -> tuple[float, str]:
        """Return the length on the page, and the label, of a round distance."""
        room_m = self.box.width / 7 / self.points_per_m
        power_m = 10.0 ** math.floor(math.log10(room_m))
        bar_m = power_m * max((step for step in (2, 5) if step * power_m <= room_m), default=1)
        label = f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m"
        return bar_m * self.points_per_m, label

    def _demand_shade(self, pattern: int, columns: int, rows: int) -> Floats:
        """Shade in flat bands, which read as contours and survive a GIF's few colours."""
        steps = (np.arange(DEMAND_SAMPLES) + 0.5) / DEMAND_SAMPLES - 0.5
        offsets = np.stack(np.meshgrid(steps * self.box.width, -steps * self.box.height), axis=-1)
        density = self._scenario.forecast.patterns[pattern].mixture.shares(
            self._centre_m + offsets / self.points_per_m,
            self._scenario.settings.demand_concentration,
        )
        strength = np.sqrt(density / density.max())
        coarse = Image.fromarray((strength - strength.min()).astype(np.float32))
        level = np.asarray(coarse.resize((columns, rows), Image.Resampling.BICUBIC))
        level = level * (DEMAND_BANDS + 0.8)
        per_pixel = np.hypot(*np.gradient(level)) + 1e-9
        edges = [np.clip((level - band) / per_pixel, 0, 1) for band in range(1, DEMAND_BANDS + 1)]
        shade: Floats = np.mean(edges, axis=0) ** 1.25
        return shade
