"""Each action mode for a whole batch: its members' memory, its actions and its kernel."""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.errors import AmodError
from ...control.steering import new_steering
from ..modes.hold import HoldCount, HoldFraction
from ..modes.targets import Targets, View, carry_on_order
from ..modes.zones import Zones
from .kernels import step_hold, step_targets, step_zones


class Batch(ABC):
    step: Callable[..., None]
    dtype: type  # of the actions, as the kernel takes them

    def __init__(self, mode: Any, size: int) -> None:
        self.mode, self.size = mode, size

    @abstractmethod
    def new_memory(self) -> tuple[Any, ...]:
        """Return what a member holds besides its ``Sim``."""

    @abstractmethod
    def arguments(self, actions: NDArray[Any], observations: Any) -> tuple[Any, ...]:
        """Return the last arguments of :attr:`step`."""

    def bounds(self) -> tuple[int, int]:
        return -1, 1

    def read(self, actions: Any) -> NDArray[Any]:
        """Check every member's action, and return them as one array."""
        shape, (low, high) = (self.size, *self.mode.action_space.shape), self.bounds()
        try:
            array: NDArray[Any] = np.asarray(actions).astype(self.dtype, "C", "same_kind")
            if shape[1:] == (1,) and array.ndim == 1:
                array = array[:, None]
            if array.shape == shape and low <= array.min() and array.max() <= high:
                return array
        except (TypeError, ValueError):
            pass
        self._blame_a_member(actions)
        raise AmodError(
            f"Give one action for each of the {self.size} members, as an array of shape {shape}, "
            f"not {reprlib.repr(actions)}."
        )

    def _blame_a_member(self, actions: Any) -> None:
        listed = actions.tolist() if isinstance(actions, np.ndarray) else actions
        if isinstance(listed, list | tuple) and len(listed) == self.size:
            for index, action in enumerate(listed):
                try:
                    self.mode.read(action)
                except AmodError as error:
                    raise AmodError(f"Member {index}: {error}") from None


class HoldBatch(Batch):
    step = staticmethod(step_hold)

    def new_memory(self) -> tuple[Any, ...]:
        return new_steering(self.mode.scenario), self.mode.demand, self.mode.worth_s


class HoldCountBatch(HoldBatch):
    dtype = np.int64

    def bounds(self) -> tuple[int, int]:
        return 0, self.mode.most

    def arguments(self, actions: NDArray[Any], observations: Any) -> tuple[Any, ...]:
        return actions, np.zeros(self.size), observations


class HoldFractionBatch(HoldBatch):
    dtype = np.float64

    def arguments(self, actions: NDArray[Any], observations: Any) -> tuple[Any, ...]:
        return np.zeros(self.size, np.int64), (actions[:, 0] + 1) / 2, observations


class TargetsBatch(Batch):
    step = staticmethod(step_targets)
    dtype = np.int64

    def new_memory(self) -> tuple[Any, ...]:
        return ()

    def bounds(self) -> tuple[int, int]:
        return 0, carry_on_order(self.mode.scenario)

    def arguments(self, actions: NDArray[Any], observations: Any) -> tuple[Any, ...]:
        return actions, View(**observations)


class ZonesBatch(Batch):
    step = staticmethod(step_zones)
    dtype = np.float32

    def new_memory(self) -> tuple[Any, ...]:
        return (self.mode.new_control(),)

    def arguments(self, actions: NDArray[Any], observations: Any) -> tuple[Any, ...]:
        return actions, observations


BATCHES: dict[type, type[Batch]] = {
    HoldCount: HoldCountBatch,
    HoldFraction: HoldFractionBatch,
    Targets: TargetsBatch,
    Zones: ZonesBatch,
}
