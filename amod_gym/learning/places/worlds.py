"""One city under one set of settings, in which whole days are played in compiled code."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from ...base.arrays import Floats
from ...base.kernels.jit import kernel
from ...city import City
from ...envs.env import AMoDEnv
from ...envs.modes.targets import Targets, TargetsController
from ...sim.clock import observe, run_step
from ...sim.episode import start_episode
from ...sim.matching.rules import raise_matching_error
from ...sim.metrics import episode_metrics
from ...sim.scenario import Scenario
from ...sim.settings import Settings
from ...sim.state import Sim
from .agent import SETTINGS
from .features import survey_city
from .fleet import Fleet, give_orders, new_fleet


class World:
    def __init__(self, city: City, settings: Mapping[str, Any]) -> None:
        self.city, self.settings = city, settings
        self.scenario = Scenario(city, Settings.for_city(city, {**settings, **SETTINGS}))
        self.survey = survey_city(self.scenario)
        self._mode = Targets(self.scenario, 1)

    def start(self, action: Floats, seed: int) -> Callable[[], float]:
        """Set up the day of ``env.reset(seed=seed)``. Any thread may then play it for its cost."""
        day, sim = start_episode(self.scenario, np.random.default_rng(seed))
        survey = self.survey if day is self.scenario else survey_city(day)
        view = cast(TargetsController, self._mode.twin(day).controllers[0])
        fleet = new_fleet(survey, day.settings.fleet_size, action)

        def cost_s() -> float:
            _play(sim, view, fleet)
            raise_matching_error(sim)
            return episode_metrics(sim)["cost_s"]

        return cost_s

    def coverage_cost_s(self, seed: int) -> float:
        """Play that day under plain coverage control."""
        env = AMoDEnv(self.city, **{**self.settings, "action_mode": "hold_count"})
        env.reset(seed=seed)
        while not (step := env.step(0))[2]:
            pass
        return float(step[4]["metrics"]["cost_s"])


@kernel
def _play(sim: Sim, view: TargetsController, fleet: Fleet) -> None:
    observe(sim, view)
    while not sim.tally[0].over:
        give_orders(
            fleet,
            view.time_s,
            view.speed_mps,
            view.vehicle_state,
            view.vehicle_node,
            view.vehicle_target,
            view.vehicle_free_in_s,
            view.request_status,
            view.request_origin,
            view.request_age_s,
            view.orders,
        )
        run_step(sim, view)
