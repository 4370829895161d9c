"""The PettingZoo class: names, checks and dictionaries around two compiled calls."""

import operator
import reprlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from ...base.arrays import Floats, Ints
from ...base.errors import AmodError, suggest
from ...city.catalogue import CityLike
from ...sim.clock import run_step
from ...sim.fleet.whereabouts import idle_vehicles
from .. import summary
from ..env import CANCEL_TERM, DETOUR_TERM, DISTANCE_TERM, WAITING_TERM, AMoDEnv
from ..reward import REWARD_SCALE_S, final_info
from .observation import FEATURES, new_observer, observe
from .orders import HOLD, Action, new_control

if TYPE_CHECKING:
    import pandas as pd

ByAgent = dict[str, Any]
ACTIONS = len(Action)
REWARDS = ("own", "team")


class AMoDParallelEnv(ParallelEnv):  # type: ignore[misc]
    """Each vehicle is an agent. docs/guides/multi-agent.md describes the spaces and rewards."""

    metadata = AMoDEnv.metadata | {"name": "amod_v0", "is_parallelizable": True}

    def __init__(
        self,
        city: CityLike | None = None,
        render_mode: str | None = None,
        *,
        reward: str = "own",
        **settings: Any,
    ) -> None:
        if reward not in REWARDS:
            raise AmodError(f"There is no reward {reward!r}. {suggest(str(reward), REWARDS)}")
        self._is_team = reward == "team"
        if settings.get("action_mode") is not None:
            raise AmodError("parallel_env has no action_mode: each vehicle takes its own action.")
        self._single = AMoDEnv(city, render_mode, **settings)
        self.render_mode, self.scenario = render_mode, self._single.scenario
        self.city, self.settings = self.scenario.city, self.scenario.settings
        self.possible_agents = [f"vehicle_{index}" for index in range(self.settings.fleet_size)]
        self.agents: list[str] = []
        seen = spaces.Dict(
            observation=spaces.Box(-1, 1, (FEATURES,), np.float32),
            action_mask=spaces.Box(0, 1, (ACTIONS,), np.int8),
        )
        self.observation_spaces = dict.fromkeys(self.possible_agents, seen)
        self.action_spaces: ByAgent = {
            agent: spaces.Discrete(ACTIONS) for agent in self.possible_agents
        }
        self.state_space = spaces.Box(0, 1, (len(summary.Feature),), np.float32)
        self._orders = np.full(self.settings.fleet_size, HOLD)
        self._make_tables()

    def observation_space(self, agent: str) -> spaces.Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """Start an episode. ``options`` is unused, but PettingZoo requires that it be accepted."""
        self._single.reset(seed=seed)
        self.scenario, self._orders[:] = self._single.scenario, HOLD
        self.agents = list(self.possible_agents)
        return self._observe(), {agent: {} for agent in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        sim, agents = self._single.sim, self.possible_agents
        if not self.agents:
            raise ResetNeeded("The episode has ended: call reset() before the next step.")
        self._control.actions[:] = self._read(actions)
        costs_s, _, over = run_step(sim, self._control)
        waiting_s, cancel_s, share_s, detour_s = (cost_s / len(agents) for cost_s in costs_s)
        distance_s = self._control.distance_cost_s
        if self._is_team:
            distance_s = np.full(len(agents), share_s)
        rewards = -(waiting_s + cancel_s + distance_s + detour_s) / REWARD_SCALE_S
        shared = {WAITING_TERM: waiting_s, CANCEL_TERM: cancel_s, DETOUR_TERM: detour_s}
        infos: ByAgent = {
            agent: shared | {DISTANCE_TERM: own_s}
            for agent, own_s in zip(agents, distance_s.tolist(), strict=True)
        }
        if over:
            self.agents, ending = [], final_info(sim)
            for info in infos.values():
                info |= ending | {"metrics": dict(ending["metrics"])}
        if self.render_mode == "human":
            self.render()
        return (
            self._observe(),
            dict(zip(agents, rewards.tolist(), strict=True)),
            dict.fromkeys(agents, over),
            dict.fromkeys(agents, False),
            infos,
        )

    def state(self) -> Floats:
        """Return the single agent's observation of the whole fleet, for a central critic."""
        state = np.empty(len(summary.Feature), np.float32)
        summary.summarise(self._single.sim, self._observer.demand, state)
        return state

    def request_table(self) -> "pd.DataFrame":
        """Return one row for each request issued so far."""
        return self._single.request_table()

    def vehicle_table(self) -> "pd.DataFrame":
        """Return one row for each vehicle: its state, its riders and its odometers."""
        return self._single.vehicle_table()

    def time_series(self) -> "pd.DataFrame":
        """Return the fleet's states and running totals after each control period so far."""
        return self._single.time_series()

    def render(self) -> Any:
        return self._single.render()

    def close(self) -> None:
        self._single.close()

    def _make_tables(self) -> None:
        self._control, self._observer = (
            new_control(self.scenario, self._orders),
            new_observer(self.scenario),
        )

    def _observe(self) -> ByAgent:
        agents = self.possible_agents
        seen = np.zeros((len(agents), FEATURES), np.float32)
        masks = np.zeros((len(agents), ACTIONS), np.int8)
        observe(self._single.sim, self._control, self._observer, seen, masks)
        return {
            agent: {"observation": observation, "action_mask": mask}
            for agent, observation, mask in zip(agents, seen, masks, strict=True)
        }

    def _read(self, actions: Mapping[str, Any]) -> Ints:
        """Check every action, and return them in order of vehicle."""
        agents = self.possible_agents
        if not isinstance(actions, Mapping):
            raise AmodError(
                f"step() takes a dict of actions by agent, not {reprlib.repr(actions)}."
            )
        if actions.keys() != self.action_spaces.keys():
            self._check_names(actions)
        return np.array([_checked(agent, actions.get(agent, HOLD)) for agent in agents])

    def _check_names(self, actions: Mapping[str, Any]) -> None:
        agents = self.possible_agents
        for name in actions:
            if name not in self.action_spaces:
                raise AmodError(
                    f"There is no agent {name!r}. They are {agents[0]} to {agents[-1]}."
                )
        for index in idle_vehicles(self._single.sim):
            if agents[index] not in actions:
                raise AmodError(f"{agents[index]} needs an action. Only busy ones may be left out.")

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the tables, which a copy makes for itself."""
        return vars(self) | {"_control": None, "_observer": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._orders = np.array(self._orders)  # joblib may have mapped it read-only
        self._make_tables()


def _checked(agent: str, action: Any) -> int:
    try:
        number = operator.index(action)
    except TypeError:
        number = -1
    if not 0 <= number < ACTIONS:
        raise AmodError(
            f"The action of {agent} must be a whole number from 0 to {ACTIONS - 1}, "
            f"not {reprlib.repr(action)}."
        )
    return number
