"""The Gymnasium environment: a thin class over the compiled simulator."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
from gymnasium.error import ResetNeeded

from ..base.errors import AmodError, suggest
from ..city.catalogue import CityLike, open_city
from ..sim import records
from ..sim.scenario import Scenario
from ..sim.settings import Settings
from ..sim.state import Sim
from .modes import new_mode
from .reward import COST_TERMS, REWARD_SCALE_S, final_info

if TYPE_CHECKING:
    import pandas as pd

    from ..render.viewer import Viewer

WAITING_TERM, CANCEL_TERM, DISTANCE_TERM, SHAPING_TERM = COST_TERMS


class AMoDEnv(gym.Env[Any, Any]):
    """A ride-hailing fleet for one day. The manual describes its settings and spaces."""

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 30}  # noqa: RUF012

    def __init__(
        self, city: CityLike | None = None, render_mode: str | None = None, **settings: Any
    ) -> None:
        modes = self.metadata["render_modes"]
        if render_mode is not None and render_mode not in modes:
            raise AmodError(
                f"There is no render_mode {render_mode!r}. {suggest(render_mode, modes)}"
            )
        self.render_mode = render_mode
        self.city = open_city(city)
        self.settings = Settings.for_city(self.city, settings)
        self.scenario = Scenario(self.city, self.settings)
        self._mode = new_mode(self.scenario)
        self.action_space = self._mode.action_space
        self.observation_space = self._mode.observation_space
        self._sim: Sim | None = None
        self._running = False
        self._viewer: Viewer | None = None

    @property
    def sim(self) -> Sim:
        """The live arrays, coming requests included. Their layout is not a public interface."""
        if self._sim is None:
            raise ResetNeeded("There is no episode yet: call reset() first.")
        return self._sim

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if options:
            raise AmodError(f"reset() takes no options; pass settings to gym.make: {options}.")
        super().reset(seed=seed)
        self._sim, self._running = self.scenario.start(self.np_random), True
        if self.render_mode == "human":
            self.render()
        return self._mode.observe(self._sim), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        sim = self.sim
        if not self._running:
            raise ResetNeeded("The episode has ended: call reset() before the next step.")
        observation, ((waiting_s, cancel_s, distance_s), shaping_s, over) = self._mode.step(
            sim, action
        )
        info = {
            WAITING_TERM: waiting_s,
            CANCEL_TERM: cancel_s,
            DISTANCE_TERM: distance_s,
            SHAPING_TERM: shaping_s,
        }
        reward = -(waiting_s + cancel_s + distance_s + shaping_s) / REWARD_SCALE_S
        if over:
            self._running = False
            info |= final_info(sim)
        if self.render_mode == "human":
            self.render()
        return observation, reward, over, False, info

    def request_table(self) -> "pd.DataFrame":
        """Return one row for each request issued so far."""
        return records.request_table(self.scenario, self.sim)

    def time_series(self) -> "pd.DataFrame":
        """Return the fleet's states and running totals after each control period so far."""
        return records.time_series(self.sim)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if self._viewer is None:
            from ..render.viewer import Viewer

            self._viewer = Viewer(self.scenario, self.render_mode, self.metadata["render_fps"])
        return self._viewer.render(self.sim)

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the tables and the window, which a copy makes for itself."""
        state = vars(self) | {"_viewer": None}
        del state["_mode"]
        if self._sim is not None:
            state["_sim"] = self._sim._asdict() | {"routes": None}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._mode = new_mode(self.scenario)
        if state["_sim"] is not None:
            self._sim = Sim(**state["_sim"] | {"routes": self.scenario.router.new_routes()})
