"""The Gymnasium environment: a thin class over the compiled simulator."""

import copy
import math
from typing import TYPE_CHECKING, Any, Self

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from ..base.errors import AmodError, suggest
from ..city.catalogue import CityLike, open_city
from ..sim import records
from ..sim.clock import observe, run_step
from ..sim.episode import fork_episode, resume_episode, start_episode, state_of
from ..sim.scenario import Scenario
from ..sim.settings import Settings
from ..sim.state import Sim
from .modes import new_mode
from .reward import COST_TERMS, REWARD_SCALE_S, final_info
from .rounding import within_bounds

if TYPE_CHECKING:
    import pandas as pd

    from ..render.viewer import Viewer

WAITING_TERM, CANCEL_TERM, DISTANCE_TERM, DETOUR_TERM, SHAPING_TERM = COST_TERMS
FORK_STREAM = 1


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
        self.scenario, self._sim = start_episode(self.scenario, self.np_random)
        self._running = True
        observe(self._sim, self._mode.controllers[0])
        if self.render_mode == "human":
            self.render()
        return self._mode.observation(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        sim = self.sim
        if not self._running:
            raise ResetNeeded("The episode has ended: call reset() before the next step.")
        mode = self._mode
        try:
            mode.actions[0] = mode.read(action)
        except AmodError:
            if (rounded := within_bounds(action)) is action:
                raise
            mode.actions[0] = mode.read(rounded)
        costs_s, shaping_s, over = run_step(sim, mode.controllers[0])
        waiting_s, cancel_s, distance_s, detour_s = costs_s
        info = {
            WAITING_TERM: waiting_s,
            CANCEL_TERM: cancel_s,
            DISTANCE_TERM: distance_s,
            DETOUR_TERM: detour_s,
            SHAPING_TERM: shaping_s,
        }
        reward = -(waiting_s + cancel_s + distance_s + detour_s + shaping_s) / REWARD_SCALE_S
        if over:
            self._running = False
            info |= final_info(sim)
        if self.render_mode == "human":
            self.render()
        return mode.observation(), reward, over, False, info

    def fork(self, seed: int | None = None, *, horizon_s: float = math.inf) -> Self:
        """Return a copy of the present whose future is drawn afresh from the forecast.

        It is the honest way to look ahead. Step it as you would this one, which it leaves alone.
        With ``horizon_s``, no request comes later than that from now, and forking costs less.
        """
        if not horizon_s >= 0:
            raise AmodError(f"horizon_s must be 0 or more, not {horizon_s!r}.")
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin.scenario, twin.spec = self.scenario.without_future(), None
        twin.city, twin._viewer = twin.scenario.city, None
        # Apart from the streams of reset(seed), or the episode's own seed would give its day.
        twin.np_random = np.random.default_rng(None if seed is None else [seed, FORK_STREAM])
        twin._sim = fork_episode(twin.scenario, self.sim, twin.np_random, horizon_s)
        twin._mode = self._mode.twin(twin.scenario)
        twin.action_space = copy.copy(self.action_space)
        twin.action_space.seed(int(twin.np_random.integers(2**63)))
        return twin

    def vehicle_table(self) -> "pd.DataFrame":
        """Return one row for each vehicle: its state, its riders and its odometers."""
        return records.vehicle_table(self.sim)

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
            state["_sim"] = state_of(self._sim)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._mode = new_mode(self.scenario)
        if state["_sim"] is not None:
            self._sim = resume_episode(self.scenario, state["_sim"])
