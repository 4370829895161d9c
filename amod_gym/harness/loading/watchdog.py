"""What is done about users' code that does not return."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from ...base.errors import AmodError
from ...base.preparing import told_of_preparing

SILENCE_S = 30.0
_SHORTEST_WAIT_S = 0.01


def say(text: str) -> None:
    print(f"amod-gym: {text}", file=sys.stderr, flush=True)


def overdue(timeout_s: float) -> str:
    return f"it was stopped at the episode timeout of {timeout_s:g} s"


class Stopwatch:
    """Stands still while kernels are compiled and tables are built, which is nobody's fault."""

    def __init__(self) -> None:
        self._lock, self._pauses = threading.Lock(), 0
        self._elapsed_s, self._read_at_s = 0.0, time.monotonic()

    def pause(self, change: int) -> float:
        """Begin a pause with 1, or end one with -1. Return the seconds counted so far."""
        with self._lock:
            now_s = time.monotonic()
            self._elapsed_s += 0 if self._pauses > 0 else now_s - self._read_at_s
            self._read_at_s, self._pauses = now_s, self._pauses + change
            return self._elapsed_s


@contextmanager
def alarm(after_s: float, ring: Callable[[float], None]) -> Iterator[Stopwatch]:
    """Ring from another thread, with the time, and again whenever that has doubled."""
    done, stopwatch = threading.Event(), Stopwatch()

    def watch(due_s: float) -> None:
        while not done.wait(max(due_s - stopwatch.pause(0), _SHORTEST_WAIT_S)):
            if stopwatch.pause(0) >= due_s:
                ring(due_s)
                due_s *= 2

    (thread := threading.Thread(target=watch, args=[after_s], daemon=True)).start()
    try:
        yield stopwatch
    finally:
        done.set()
        thread.join()


def silence_alarm(what: str, tell: Callable[[str], None]) -> AbstractContextManager[Stopwatch]:
    mend = "If it hangs, --episode-timeout SECONDS stops it."
    return alarm(SILENCE_S, lambda waited_s: tell(f"{what} after {waited_s:g} s. {mend}"))


@contextmanager
def long_silence_named(what: str, tell: Callable[[str], None] = say) -> Iterator[None]:
    """For work in this process."""
    with silence_alarm(what, tell) as stopwatch, told_of_preparing(stopwatch.pause):
        yield


@contextmanager
def deadline(timeout_s: float | None) -> Iterator[None]:
    """Interrupt the block, where the system allows it and nobody else has set an alarm."""
    is_main = threading.current_thread() is threading.main_thread()
    can_ring = is_main and hasattr(signal, "setitimer")
    if timeout_s is None or not can_ring or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def ring(*_: object) -> None:
        raise AmodError(f"{overdue(timeout_s)}.")

    usual = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, timeout_s)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
