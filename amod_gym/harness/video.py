"""Film one or several policies side by side, on one seed."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..base.arrays import Ints
from ..base.errors import AmodError, describe_error
from ..base.progress import progress_bar
from ..city.catalogue import CityLike
from ..envs.env import AMoDEnv
from ..envs.episodes import make_env
from ..render.encoding import write_video
from ..render.painter import Painter, page_size
from .loading.specs import PolicySpec, load_policy, policy_label

USUAL_FRAMES = 360
MOST_PANELS = 12
USUAL_WIDTH_PX = 1600  # of several panels together
PANEL_WIDTHS_PX = (320, 2560)
WIDEST_PX = 7680
GUTTER_PX = 8


@dataclass(frozen=True)
class Clip:
    """The part of an episode to film, and the simulated time between frames."""

    from_min: float = 0.0
    until_min: float | None = None
    every_s: int | None = None

    def times_s(self, duration_s: int, step_s: int) -> list[int]:
        """Return each frame's time. All but the episode's end fall on a multiple of ``step_s``."""
        until_min = math.inf if self.until_min is None else self.until_min
        if not (0 <= self.from_min < duration_s / 60 and until_min > self.from_min):
            raise AmodError(
                f"The episode lasts {duration_s / 60:g} minutes. --from-min must be within it, "
                "and --until-min later than --from-min."
            )
        first_s = int(self.from_min * 60 // step_s * step_s)
        last_s = min(math.ceil(min(until_min * 60, duration_s) / step_s) * step_s, duration_s)
        every_s = self.every_s
        if every_s is None:
            every_s = math.ceil((last_s - first_s) / USUAL_FRAMES / step_s) * step_s
        if every_s <= 0 or every_s % step_s:
            raise AmodError(
                f"--every-s must be a multiple of {step_s}, the seconds in a step, not {every_s}."
            )
        return [*range(first_s, last_s, every_s), last_s]


class Run:
    """One policy's episode, played only as far as it is asked."""

    def __init__(
        self,
        spec: PolicySpec,
        env_id: str | None,
        city: CityLike | None,
        settings: Mapping[str, Any],
    ) -> None:
        self.label, self._policy = policy_label(spec), load_policy(spec)
        self._env = make_env(self._policy, env_id, city, **settings)
        self.core = cast(AMoDEnv, self._env.unwrapped)

    def start(self, seed: int) -> None:
        self._observation, _ = self._env.reset(seed=seed)
        self._env.action_space.seed(seed)
        self._blame(lambda: self._policy.reset(self._env, seed))

    def play_until(self, time_s: int) -> None:
        tally = self.core.sim.tally[0]
        while tally["time_s"] < time_s and not tally["over"]:
            self._blame(self._step)

    def _step(self) -> None:
        self._observation = self._env.step(self._policy.act(self._observation))[0]

    def _blame(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            raise AmodError(f"The policy {self.label} failed: {describe_error(error)}") from error


class Film:
    """Checks everything as it is made. Its frames are simulated and painted one at a time."""

    def __init__(
        self,
        policies: Sequence[PolicySpec],
        env_id: str | None = None,
        city: CityLike | None = None,
        *,
        settings: Mapping[str, Any] | None = None,
        seed: int = 0,
        clip: Clip | None = None,
        titles: Sequence[str] | None = None,
        width_px: int | None = None,
    ) -> None:
        if not 1 <= len(policies) <= MOST_PANELS:
            raise AmodError(f"A video shows 1 to {MOST_PANELS} policies, not {len(policies)}.")
        if titles and len(titles) != len(policies):
            raise AmodError(
                f"Give --title once for each policy: {len(policies)}, not {len(titles)}."
            )
        if seed < 0:
            raise AmodError(f"--seed must be 0 or more, not {seed}.")
        self._seed = seed
        self.runs = [Run(spec, env_id, city, settings or {}) for spec in policies]
        scenarios = [run.core.scenario for run in self.runs]
        self.times_s = (clip or Clip()).times_s(
            max(scenario.forecast.duration_s for scenario in scenarios),
            math.lcm(*(scenario.settings.decision_period_s for scenario in scenarios)),
        )
        self._columns = _columns(len(policies), *page_size(scenarios[0]))
        panel_px = _panel_width_px(width_px, self._columns)
        self._painters = [
            Painter(run.core.scenario, titles[index] if titles else run.label, panel_px)
            for index, run in enumerate(self.runs)
        ]

    def write(self, out: Path, fps: float) -> None:
        with progress_bar("Frames", len(self.times_s)) as count:
            write_video(self.frames(count), out, fps)

    def frames(self, after_frame: Callable[[], None] = lambda: None) -> Iterator[Ints]:
        for run in self.runs:
            run.start(self._seed)
        for time_s in self.times_s:
            panels = []
            for run, painter in zip(self.runs, self._painters, strict=True):
                run.play_until(time_s)
                panels.append(painter.paint(run.core.sim))
            yield _tile(panels, self._columns)
            after_frame()


def _columns(panels: int, width: int, height: int) -> int:
    """Return the columns that show the panels largest on a wide screen, and of those the fewest."""

    def size(columns: int) -> float:
        return min(16 / (columns * width), 9 / (math.ceil(panels / columns) * height))

    return max(range(1, panels + 1), key=size)


def _panel_width_px(width_px: int | None, columns: int) -> int | None:
    if width_px is None:
        if columns == 1:
            return None
        width_px = max(USUAL_WIDTH_PX, columns * (PANEL_WIDTHS_PX[0] + GUTTER_PX))
    gutters_px = GUTTER_PX * (columns - 1)
    least, most = (min(columns * panel + gutters_px, WIDEST_PX) for panel in PANEL_WIDTHS_PX)
    if not least <= width_px <= most:
        raise AmodError(f"--width must be from {least} to {most} pixels here, not {width_px}.")
    return (width_px - gutters_px) // columns // 2 * 2


def _tile(panels: list[Ints], columns: int) -> Ints:
    height, width, _ = panels[0].shape
    down, across, rows = height + GUTTER_PX, width + GUTTER_PX, math.ceil(len(panels) / columns)
    frame = np.full((rows * down - GUTTER_PX, columns * across - GUTTER_PX, 3), 255, np.uint8)
    for index, panel in enumerate(panels):
        row, column = divmod(index, columns)
        frame[row * down :, column * across :][:height, :width] = panel
    return frame
