"""Who is told while a cold cache is filled, so that it is not taken for a policy's own time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

Listener = Callable[[int], object]
"""Is given 1 as such work starts and -1 as it ends. One piece of it may hold another."""

_listeners: list[Listener] = []


@contextmanager
def told_of_preparing(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def preparing() -> Iterator[None]:
    _tell(1)
    try:
        yield
    finally:
        _tell(-1)


def _tell(change: int) -> None:
    for listener in _listeners:
        listener(change)


class _Compiler(event.Listener):  # type: ignore[misc]
    """numba takes its lock again at every pass. Only the outermost is told."""

    depth = 0

    def on_start(self, _: object) -> None:
        self.depth += 1
        if self.depth == 1:
            _tell(1)

    def on_end(self, _: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            _tell(-1)


event.register("numba:compiler_lock", _Compiler())
