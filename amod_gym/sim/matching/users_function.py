"""A user's own pairing of riders with vehicles, called from inside the compiled batch."""

import ctypes
import importlib
import reprlib
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.errors import AmodError, describe_error
from ..settings import Settings
from ..state import NONE, Sim
from .batch import FAILED, STEPS_PER_S, new_batch

Pairing = Callable[[Floats], Any]

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)


def find_function(matching: str | Pairing) -> Pairing:
    """Return a function given as itself or as ``module:function``."""
    if callable(matching):
        return matching
    module, _, name = matching.partition(":")
    try:
        found: Any = reduce(getattr, name.split("."), importlib.import_module(module))
    except Exception as error:
        raise AmodError(f"Cannot find matching={matching!r}: {describe_error(error)}.") from error
    if not callable(found):
        raise AmodError(f"matching={matching!r} must name a function from costs to pairs.")
    return found  # type: ignore[no-any-return]


class UsersPairing:
    def __init__(self, function: Pairing, sim: Sim, settings: Settings) -> None:
        self.error: BaseException | None = None
        self._function, self._callback = function, _CALLBACK(self._pair)
        address = ctypes.cast(self._callback, ctypes.c_void_p).value
        self.batch = new_batch(sim, settings, address or 0)

    def _pair(self, _: int, rows: int) -> None:
        problem = self.batch.assignment
        try:
            offers = problem.offers[: problem.first[rows]]
            costs_s = np.full((rows, len(problem.columns)), np.inf)
            row = np.repeat(np.arange(rows), np.diff(problem.first[: rows + 1]))
            costs_s[row, offers["column"]] = offers["cost"] / STEPS_PER_S
            riders, vehicles = _read_pairs(self._function(costs_s), costs_s.shape)
            problem.chosen[:rows] = NONE
            problem.chosen[riders] = vehicles
        except BaseException as error:  # compiled code cannot carry it, so the step raises it
            self.error, problem.chosen[0] = error, FAILED


def _read_pairs(answer: Any, shape: tuple[int, ...]) -> Ints:
    """Take (rider, vehicle) pairs, or the tuple of two arrays that SciPy's solvers return."""
    try:
        by_side = isinstance(answer, tuple) and all(isinstance(a, np.ndarray) for a in answer)
        pairs: Ints = np.array(answer).T if by_side else np.array(list(answer))
        if pairs.size == 0:
            return np.empty((2, 0), np.int64)
        whole = pairs.dtype.kind in "iu" and pairs.shape == (len(pairs), 2)
        within = whole and ((pairs >= 0) & (pairs < shape)).all()
        if within and len(np.unique(pairs[:, 0])) == len(pairs):
            return pairs.T
    except (TypeError, ValueError):
        pass
    raise AmodError(
        f"The matching function got costs for {shape[0]} riders by {shape[1]} vehicles, and must "
        f"return (rider, vehicle) pairs of indices, each rider at most once: {reprlib.repr(answer)}"
    )
