"""What an action mode provides."""

import reprlib
from abc import ABC, abstractmethod
from typing import Any

from gymnasium import Space

from ...base.errors import AmodError
from ...sim.metrics import Costs
from ...sim.scenario import Scenario
from ...sim.state import Sim

Outcome = tuple[Costs, float, bool]
"""A step's costs of waiting, cancelling and distance, its shaping, and whether the day is over."""


class Mode(ABC):
    """Spaces, and the compiled step between them. All state is in the ``Sim``, none in here."""

    action_space: Space[Any]
    observation_space: Space[Any]

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @abstractmethod
    def observe(self, sim: Sim) -> Any:
        """Return a new observation."""

    @abstractmethod
    def step(self, sim: Sim, action: Any) -> tuple[Any, Outcome]:
        """Check an action, and only then run one decision period under it."""

    def refusal(self, action: Any, expected: str) -> AmodError:
        return AmodError(
            f"With action_mode={self.scenario.settings.action_mode!r}, an action is {expected}, "
            f"not {reprlib.repr(action)}."
        )
