"""A batch's episodes: their actions checked together, and their steps in one compiled call."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Ints, Records
from ...base.errors import AmodError
from ...base.kernels.jit import kernel, record_type
from ...base.kernels.pointers import struct_at
from ...sim.clock import Controller, run_step
from ...sim.state import Sim
from ..modes import Mode
from ..reward import COST_TERMS

MEMBER = record_type(
    sim=np.int64,  # addresses
    controller=np.int64,
    **dict.fromkeys(COST_TERMS, np.float64),  # of its last step
    over=np.bool_,
)


@kernel
def step_members(members: Records, indices: Ints, any_sim: Sim, any_controller: Controller) -> None:
    """Step some members, leaving the GIL free. The last two arguments lend only their types."""
    for index in indices:
        member = members[index]
        sim, controller = (
            struct_at(any_sim, member.sim),
            struct_at(any_controller, member.controller),
        )
        costs_s, member.shaping_cost_s, member.over = run_step(sim, controller)
        member.waiting_cost_s, member.cancel_cost_s = costs_s[0], costs_s[1]
        member.distance_cost_s, member.detour_cost_s = costs_s[2], costs_s[3]


def read_actions(mode: Mode, actions: Any) -> NDArray[Any]:
    """Check every member's action, and return them as one array."""
    size, (low, high) = len(mode.actions), mode.bounds
    shape = (size, *(mode.action_space.shape or ()))
    whole = np.issubdtype(mode.action_space.dtype, np.integer)
    try:
        dtype = np.int64 if whole else mode.action_dtype
        array: NDArray[Any] = np.asarray(actions).astype(dtype, "C", "same_kind")
        if shape[1:] == (1,) and array.ndim == 1:
            array = array[:, None]
        if array.shape == shape and low <= array.min() and array.max() <= high:
            return array.reshape(mode.actions.shape)
    except (TypeError, ValueError):
        pass
    listed = actions.tolist() if isinstance(actions, np.ndarray) else actions
    if isinstance(listed, list | tuple) and len(listed) == size:
        for index, action in enumerate(listed):
            try:
                mode.read(action)
            except AmodError as error:
                raise AmodError(f"Member {index}: {error}") from None
    raise AmodError(
        f"Give one action for each of the {size} members, as an array of shape {shape}, "
        f"not {reprlib.repr(actions)}."
    )
