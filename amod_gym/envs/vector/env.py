"""The Gymnasium vector environment that ``gym.make_vec`` makes."""

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from joblib import cpu_count

from ...base.arrays import Bools, Floats, Ints
from ...base.errors import AmodError
from ...base.kernels.structs import address_of
from ...city.catalogue import CityLike, open_city
from ...sim.clock import observe
from ...sim.episode import resume_episode, start_episode, state_of
from ...sim.scenario import Scenario
from ...sim.settings import Settings
from ...sim.state import Sim
from ..modes import new_mode
from ..reward import COST_TERMS, REWARD_SCALE_S, final_info
from ..rounding import within_bounds
from .members import MEMBER, read_actions, step_members
from .threads import BatchThreads

if TYPE_CHECKING:
    from ...render.viewer import Viewer

Seeds = int | Sequence[int | None] | None


class AMoDVectorEnv(VectorEnv[Any, Any, Any]):
    """``num_envs`` episodes under the same settings. docs/guides/batches.md describes it."""

    def __init__(
        self,
        num_envs: int = 1,
        city: CityLike | None = None,
        render_mode: str | None = None,
        *,
        num_threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        disable_env_checker: bool | None = None,  # Gymnasium's own; a batch has no checker
        **settings: Any,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise AmodError(f"A batch's render_mode is 'rgb_array' or None, not {render_mode!r}.")
        self.num_envs = _count("num_envs", num_envs)
        threads = cpu_count() if num_threads is None else _count("num_threads", num_threads)
        self.num_threads: int = min(threads, self.num_envs)
        unlimited = max_episode_steps in (None, -1)  # as in gym.make
        self.max_episode_steps = (
            None if unlimited else _count("max_episode_steps", max_episode_steps)
        )
        self.render_mode = render_mode
        self.autoreset_mode = _autoreset_mode(autoreset_mode)
        self.metadata = {
            "autoreset_mode": self.autoreset_mode,
            "render_modes": ["rgb_array"],
            "render_fps": 30,
        }
        self.city = open_city(city)
        self.settings = Settings.for_city(self.city, settings)
        self.scenario = Scenario(self.city, self.settings)
        self._rngs = [np.random.default_rng() for _ in range(self.num_envs)]
        self._over = np.zeros(self.num_envs, bool)
        self._steps = np.zeros(self.num_envs, np.int64)
        self._days = [self.scenario] * self.num_envs
        self._equip()
        self.single_action_space = self._mode.action_space
        self.single_observation_space = self._mode.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    def _equip(self) -> None:
        """Make the parts that a copy does not carry."""
        self._mode = new_mode(self.scenario, self.num_envs)
        self._sims: dict[int, Sim] = {}
        self._members = np.zeros(self.num_envs, MEMBER)
        self._members["controller"] = list(map(address_of, self._mode.controllers))
        self._threads = BatchThreads(self.num_threads)
        self._viewer: Viewer | None = None

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start every member, or those in ``options["reset_mask"]``. Member i gets ``seed + i``."""
        indices, seeds = self._chosen(options), self._seeds(seed)
        rngs = {i: seeding.np_random(seeds[i])[0] for i in indices if seeds[i] is not None}
        if isinstance(seed, Integral):
            super().reset(seed=int(seed))
        for index in indices:
            self._rngs[index] = rngs.get(index, self._rngs[index])
            self._start(index)
        return self._mode.observation(None), {}

    def step(self, actions: Any) -> tuple[Any, Floats, Bools, Bools, dict[str, Any]]:
        self._require_episodes()
        running, ended = ~self._over, self._over.nonzero()[0].tolist()
        if ended and self.autoreset_mode is AutoresetMode.DISABLED:
            raise ResetNeeded(f"Members {ended} have ended: reset them by options['reset_mask'].")
        self._mode.actions[:] = read_actions(self._mode, within_bounds(actions))
        self._advance(running.nonzero()[0])
        costs_s = [self._members[term].copy() for term in COST_TERMS]
        rewards = -sum(costs_s[1:], costs_s[0]) / REWARD_SCALE_S
        terminated = self._members["over"].copy()
        truncated = np.zeros(self.num_envs, bool)
        if self.max_episode_steps:
            self._steps += running
            truncated = running & (self._steps >= self.max_episode_steps)
        self._over = terminated | truncated
        infos: dict[str, Any] = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            running, ended = ~self._over, self._over.nonzero()[0].tolist()
            for index in ended:
                last = {term: float(s[index]) for term, s in zip(COST_TERMS, costs_s, strict=True)}
                final = {
                    "final_obs": self._mode.observation(index),
                    "final_info": last
                    | (final_info(self._sims[index]) if terminated[index] else {}),
                }
                self._add_info(infos, final, index)
        else:
            for index in terminated.nonzero()[0].tolist():
                self._add_info(infos, final_info(self._sims[index]), index)
        if len(ended) < self.num_envs:
            for term, cost_s in zip(COST_TERMS, costs_s, strict=True):
                infos[term], infos[f"_{term}"] = cost_s * running, running.copy()
        for index in ended:
            self._start(index)
        observations = self._mode.observation(None)
        return observations, rewards, terminated, truncated, infos

    def render(self) -> Any:
        """Return one frame for each member."""
        if self.render_mode is None:
            return None
        self._require_episodes()
        if self._viewer is None:
            from ...render.viewer import Viewer

            self._viewer = Viewer(self.scenario, self.render_mode, self.metadata["render_fps"])
        return tuple(self._viewer.render(self._sims[index]) for index in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        self._threads.close()

    def _advance(self, indices: Ints) -> None:
        for term in (*COST_TERMS, "over"):
            self._members[term] = 0
        count, shares = len(indices), self.num_threads

        def run(share: int) -> None:
            mine = indices[count * share // shares : count * (share + 1) // shares]
            step_members(self._members, mine, self._sims[0], self._mode.controllers[0])

        self._threads.run(run)

    def _start(self, index: int) -> None:
        self._days[index], sim = start_episode(self.scenario, self._rngs[index])
        self._store(index, sim)
        self._over[index], self._steps[index] = False, 0

    def _store(self, index: int, sim: Sim) -> None:
        self._sims[index], self._members["sim"][index] = sim, address_of(sim)
        observe(sim, self._mode.controllers[index])

    def _require_episodes(self) -> None:
        if len(self._sims) < self.num_envs:
            raise ResetNeeded("There are no episodes yet: call reset() first.")

    def _chosen(self, options: dict[str, Any] | None) -> list[int]:
        if set(options or ()) - {"reset_mask"}:
            raise AmodError(f"reset() takes only the option 'reset_mask', not {options}.")
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise AmodError(f"reset_mask must hold True or False for each of {self.num_envs}.")
        if not mask.all():
            self._require_episodes()
        return [int(index) for index in np.flatnonzero(mask)]

    def _seeds(self, seed: Any) -> list[Any]:
        if seed is None or isinstance(seed, Integral):
            return [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        if np.shape(seed) != (self.num_envs,):
            raise AmodError(f"Give one seed, or one for each of {self.num_envs}, not {seed!r}.")
        return [int(one) if isinstance(one, Integral) else one for one in seed]

    def __getstate__(self) -> dict[str, Any]:
        made_again = {"_mode", "_members", "_threads", "_viewer"}
        state = {name: value for name, value in vars(self).items() if name not in made_again}
        return state | {"_sims": {index: state_of(sim) for index, sim in self._sims.items()}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._equip()
        for index, arrays in state["_sims"].items():
            self._store(index, resume_episode(self._days[index], arrays))


def _count(name: str, value: Any) -> int:
    if not isinstance(value, Integral) or int(value) < 1:
        raise AmodError(f"{name} must be a whole number from 1, not {value!r}.")
    return int(value)


def _autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        names = ", ".join(repr(known.value) for known in AutoresetMode)
        raise AmodError(f"autoreset_mode must be one of {names}, not {mode!r}.") from None
