"""What an action mode provides."""

import copy
import reprlib
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from gymnasium import Space
from gymnasium.vector.utils import create_empty_array
from numpy.typing import NDArray

from ...base.errors import AmodError
from ...sim.clock import Controller
from ...sim.scenario import Scenario


class Mode(ABC):
    """Spaces, and a controller for each of some episodes. All state is in their ``Sim``.

    A controller reads its row of :attr:`actions`, and writes its row of :attr:`observations`.
    """

    action_space: Space[Any]
    observation_space: Space[Any]
    action_dtype: type
    bounds = (-1, 1)

    def __init__(self, scenario: Scenario, members: int) -> None:
        self.scenario = scenario
        self.prepare()
        self._equip(members)

    def twin(self, scenario: Scenario) -> Self:
        """Return a mode for one more episode, which shares this one's tables."""
        twin = copy.copy(self)
        twin.scenario = scenario
        twin._equip(1)
        return twin

    def _equip(self, members: int) -> None:
        shape = self.action_space.shape or (1,)
        self.actions: NDArray[Any] = np.zeros((members, *shape), self.action_dtype)
        self.observations: Any = create_empty_array(self.observation_space, members)
        self._rows = [_row(self.observations, member) for member in range(members)]
        self.controllers = list(map(self.new_controller, self.actions, self._rows))

    @abstractmethod
    def prepare(self) -> None:
        """Make the spaces, and the tables that members share."""

    @abstractmethod
    def new_controller(self, action: NDArray[Any], observation: Any) -> Controller:
        """Return a controller with working memory of its own."""

    @abstractmethod
    def read(self, action: Any) -> Any:
        """Check one action, and return it as numbers."""

    def observation(self, member: int | None = 0) -> Any:
        """Return a copy of what one member last observed, or with None what all did."""
        seen = self.observations if member is None else self._rows[member]
        if isinstance(seen, dict):
            return {name: values.copy() for name, values in seen.items()}
        return seen.copy()

    def refusal(self, action: Any, expected: str) -> AmodError:
        return AmodError(
            f"With action_mode={self.scenario.settings.action_mode!r}, an action is {expected}, "
            f"not {reprlib.repr(action)}."
        )


def _row(batch: Any, member: int) -> Any:
    if isinstance(batch, dict):
        return {name: values[member] for name, values in batch.items()}
    return batch[member]
