"""What is done about users' code that does not return."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...base.errors import AmodError

SILENCE_S = 30.0  # before the first word; each later one waits twice as long


def say(text: str) -> None:
    print(f"amod-gym: {text}", file=sys.stderr, flush=True)


def overdue(timeout_s: float) -> str:
    return f"it was stopped at the episode timeout of {timeout_s:g} s"


@contextmanager
def long_silence_named(what: str, tell: Callable[[str], None] = say) -> Iterator[None]:
    done = threading.Event()

    def watch() -> None:
        waited_s = 0.0
        while not done.wait(wait_s := waited_s or SILENCE_S):
            waited_s += wait_s
            tell(f"{what} after {waited_s:g} s. If it hangs, --episode-timeout SECONDS stops it.")

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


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
