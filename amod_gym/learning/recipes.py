"""The tuned defaults of ``amod train``, and one training's checked choices."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from numbers import Integral
from typing import Any, NamedTuple

from gymnasium.envs.registration import EnvSpec

from ..base.errors import AmodError, suggest
from ..city import City
from ..city.catalogue import CityLike, open_city
from ..envs.episodes import find_env
from ..sim.settings import Settings
from .curve import Point, best_point
from .places.agent import SETTINGS as PLACE_SETTINGS

CONTROL_SETTINGS = (
    "action_mode",
    "decision_period_s",
    "coverage",
    "radius_m",
    "pixel_m",
    "zone_count",
)
"""These belong to an agent. The others describe the world, which all ranked policies share."""


class Recipe(NamedTuple):
    decision_period_s: int | None  # None where the agent acts at any pace
    episodes: int
    learning_rate: float  # at the start; it falls in a straight line to 0
    horizon_s: float  # the discount falls to 1/e over this long
    noise: float = 0.0  # PPO's first standard deviation of a continuous action
    distance_rebate: float = 0.0  # the share of distance's cost that is waived in training
    days_per_validation: int = 10
    keeps_last: bool = False  # where late agents differ by less than validation can tell


RECIPES = {
    "ppo": {
        "zones": Recipe(300, 1920, 2e-3, 3600, noise=0.3),
        "hold_fraction": Recipe(600, 3840, 2e-3, math.inf, noise=0.7, distance_rebate=0.2),
        "hold_count": Recipe(600, 1280, 2e-3, 7200),
        "targets": Recipe(
            None, 8000, 4e-3, math.inf, noise=0.4, days_per_validation=50, keeps_last=True
        ),
    },
    "dqn": {"hold_count": Recipe(600, 1280, 1e-3, 7200)},
    "sac": {
        "zones": Recipe(300, 960, 2e-3, 3600),
        "hold_fraction": Recipe(600, 960, 2e-3, 7200),
    },
}
"""By algorithm and action mode. An algorithm's first mode is its default."""


@dataclass(frozen=True)
class Job:
    algo: str
    recipe: Recipe
    env_spec: EnvSpec
    city: City
    settings: dict[str, Any]  # the user's and the recipe's
    seed: int
    num_envs: int
    episodes: int  # a multiple of num_envs
    threads: int | None
    any_city: bool  # whether made-up cities take the place of ``city``

    @property
    def agent_settings(self) -> dict[str, Any]:
        """The settings without which the agent's actions would mean something else."""
        if self.settings["action_mode"] == "targets":
            return dict(PLACE_SETTINGS)
        settings = {name: self.settings[name] for name in CONTROL_SETTINGS if name in self.settings}
        if settings["action_mode"] == "hold_count":
            settings["fleet_size"] = self.settings.get("fleet_size", self.city.fleet_size)
        return settings

    def kept(self, curve: list[Point]) -> Point:
        """Return the point whose agent is the training's result."""
        return curve[-1] if self.recipe.keeps_last else best_point(curve)

    @property
    def identity(self) -> dict[str, Any]:
        """What a stopped training must share with the one that resumes it."""
        return {
            "algo": self.algo,
            "any_city": self.any_city,
            "env_id": self.env_spec.id,
            "city": self.city.fingerprint,
            "seed": self.seed,
            "num_envs": self.num_envs,
            **asdict(Settings.for_city(self.city, self.settings)),
        }


def make_job(
    algo: str,
    env_id: str | None,
    city: CityLike | None,
    settings: Mapping[str, Any],
    *,
    seed: int,
    num_envs: int,
    episodes: int | None,
    jobs: int | None,
    any_city: bool = False,
) -> Job:
    if any_city:
        if env_id is not None or city is not None or settings:
            raise AmodError(
                "Training for any city makes up its own cities and settings. To train that kind "
                "of agent on yours, leave out --any-city and set action_mode=targets."
            )
        settings = PLACE_SETTINGS
    algo, settings = str(algo).lower(), Settings.parse(settings)
    if algo not in RECIPES:
        raise AmodError(f"There is no algorithm {algo!r}. {suggest(algo, RECIPES)}")
    mode = settings.setdefault("action_mode", next(iter(RECIPES[algo])))
    if mode not in RECIPES[algo]:
        raise AmodError(f"{algo} trains action_mode={' or '.join(RECIPES[algo])}, not {mode}.")
    recipe = RECIPES[algo][mode]
    if mode.startswith("hold"):
        settings.setdefault("shaping_s", 0.0)  # steps this long show a move's real gain
    if recipe.decision_period_s:
        period_s = settings.get("control_period_s", Settings.control_period_s)
        periods = max(round(recipe.decision_period_s / period_s), 1)
        settings.setdefault("decision_period_s", periods * period_s)
    seed, num_envs = _whole("seed", seed, 0), _whole("The number of environments", num_envs, 2)
    episodes = _whole("episodes", recipe.episodes if episodes is None else episodes, 1)
    threads = None if jobs is None else _whole("jobs", jobs, 1)
    spec, city = find_env(env_id, city)
    episodes += -episodes % num_envs
    city = open_city(city)
    return Job(algo, recipe, spec, city, settings, seed, num_envs, episodes, threads, any_city)


def _whole(name: str, value: Any, low: int) -> int:
    if not isinstance(value, Integral) or not low <= int(value) < 2**31:
        raise AmodError(f"{name} must be a whole number from {low}, not {value!r}.")
    return int(value)
