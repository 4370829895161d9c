"""Arrays that follow an episode's present, and hold another future."""

import math

import numpy as np

from ...sim.episode import fork_episode, resume_episode, state_of
from ...sim.scenario import Scenario
from ...sim.state import Sim

_ROWS_A_REQUEST = {"requests": 1, "stops": 2, "private_to_go": 1}


class Shadow:
    """The arrays stay the same objects all day, since a policy may keep hold of them."""

    def __init__(self, scenario: Scenario, real: Sim, rng: np.random.Generator) -> None:
        self._scenario, self._rng = scenario, rng
        state = state_of(fork_episode(scenario, real, rng))
        drawn = len(state["requests"])
        # Room for the real requests as they come, without giving their number away.
        room = drawn + 6 * math.isqrt(drawn) + 16
        while room < len(real.requests):
            room *= 2
        for name, rows in _ROWS_A_REQUEST.items():
            state[name] = np.resize(state[name], rows * room)
        spare = state["requests"][drawn:]
        spare[:] = np.resize(state["requests"][real.tally[0]["issued"] :], len(spare))
        spare["issued_s"] = scenario.forecast.duration_s - 1
        self._drawn = {name: array.copy() for name, array in state.items()}
        self.sim = resume_episode(scenario, state)

    def follow(self, real: Sim, *, was_played: bool) -> None:
        """Take the real episode's present, and undo any steps that were played here."""
        present = state_of(fork_episode(self._scenario, real, self._rng, horizon_s=0))
        for name, array in state_of(self.sim).items():
            if was_played:
                array[...] = self._drawn[name]
            array[: len(present[name])] = present[name]
        coming_s = self.sim.requests["issued_s"][len(present["requests"]) :]
        np.maximum(coming_s, real.tally[0]["time_s"], out=coming_s)
