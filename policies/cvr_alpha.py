"""CVR-α: Section VI-A1 of Zhu et al."""

import numpy as np

from amod_gym.api import Floats, Policy

from .parameters import number, over_coverage


class CVRAlpha(Policy):
    """The ⌊α n_idle⌋ idle vehicles of largest J(W)/J(V) hold; the rest follow coverage control.

    α = 0 is CVR and α = 1 is Do-nothing. ``coverage`` is "continuous" or "graph"; by default it is
    the environment's.
    """

    def __init__(self, alpha: float = 0.6, coverage: str | None = None) -> None:
        self.alpha = number("alpha", alpha, 0, 1)
        self.env_kwargs = over_coverage("hold_fraction", coverage)

    def act(self, observation: Floats) -> Floats:
        return np.array([2 * self.alpha - 1], np.float32)
