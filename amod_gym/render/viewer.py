"""What an environment's ``render()`` calls."""

from ..base.arrays import Ints
from ..sim.scenario import Scenario
from ..sim.state import Sim
from .painter import Painter
from .text import one_line


class Viewer:
    def __init__(self, scenario: Scenario, render_mode: str, fps: float) -> None:
        self._painter = Painter(scenario)
        self._window = None
        if render_mode == "human":
            from .window import Window

            self._window = Window(f"amod-gym: {one_line(scenario.city.name)}", fps)

    def render(self, sim: Sim) -> Ints | None:
        """Return a new RGB frame, or in "human" mode show it."""
        if self._window is None:
            return self._painter.paint(sim)
        if self._window.is_open:
            self._window.show(self._painter.paint(sim))
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
