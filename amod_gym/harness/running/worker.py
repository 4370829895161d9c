"""A plain subprocess that plays episodes.

Unlike multiprocessing's, it never imports the user's script again, it ends when its parent does,
and if it dies or hangs that costs only the episode that it was playing.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import BinaryIO

from ..loading.watchdog import long_silence_named, overdue, say
from .runner import Outcome, Task, unpack

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMEXPR")


class Worker:
    def __init__(self, packed_runner: bytes, timeout_s: float | None) -> None:
        self._packed_runner, self._timeout_s = packed_runner, timeout_s
        self._is_closed = False
        self._start()

    def _start(self) -> None:
        variables = {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES}
        variables["PYTHONPATH"] = os.pathsep.join(entry or os.curdir for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | variables,
            start_new_session=True,  # Ctrl-C goes to the parent alone
        )
        self._has_runner = self._is_overdue = False

    def play(self, task: Task, tell: Callable[[str], None] = say) -> Outcome:
        if self._is_overdue:  # it answered just as its time ran out
            self._restart()
        try:
            self._send(task)
            return self._receive(task, tell)
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            was_overdue, status = self._is_overdue, self._restart()
        if was_overdue and self._timeout_s:
            return Outcome(task.index, error=overdue(self._timeout_s))
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        return Outcome(task.index, error=f"its process died ({cause})")

    def _send(self, task: Task) -> None:
        assert self._process.stdin
        if not self._has_runner:
            pickle.dump(self._packed_runner, self._process.stdin)
            self._has_runner = True
        pickle.dump(pickle.dumps(task), self._process.stdin)
        self._process.stdin.flush()

    def _receive(self, task: Task, tell: Callable[[str], None]) -> Outcome:
        """The worker says None as the episode starts, so that its own start-up is not timed."""
        assert self._process.stdout
        with ExitStack() as stack:
            if self._timeout_s is None:
                stack.enter_context(long_silence_named(task.still_playing, tell))
            outcome: Outcome | None = pickle.load(self._process.stdout)
            if outcome is None and self._timeout_s is not None:
                timer = threading.Timer(self._timeout_s, self._stop_overdue)
                timer.daemon = True
                timer.start()
                stack.callback(timer.join)
                stack.callback(timer.cancel)
            return outcome or pickle.load(self._process.stdout)

    def _stop_overdue(self) -> None:
        self._is_overdue = True
        self._kill()

    def _kill(self) -> None:
        """End the process, and any that a policy started."""
        if self._process.returncode is None and hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def _restart(self) -> int:
        status = self.close(for_good=False)
        if not self._is_closed:
            self._start()
        return status

    def interrupt(self) -> None:
        """Make :meth:`play` return, in whichever thread waits in it."""
        self._is_closed = True
        self._kill()

    def close(self, *, for_good: bool = True) -> int:
        """End the process and return its exit status."""
        self._is_closed |= for_good
        self._kill()
        with suppress(BrokenPipeError), self._process:  # closes the pipes
            pass
        return self._process.wait()


def serve() -> None:
    """Be a worker: read a runner and then tasks, and write their outcomes."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A policy may print or read; neither may touch the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, messages), daemon=True).start()

    def answer(outcome: Outcome | None = None) -> None:
        try:
            pickle.dump(outcome, outgoing)
            outgoing.flush()
        except BrokenPipeError:
            os._exit(0)

    runner = unpack(messages.get())
    while True:
        answer(runner.play(pickle.loads(messages.get()), on_start=answer))


def _listen(incoming: BinaryIO, messages: queue.SimpleQueue[bytes]) -> None:
    """Queue messages, and end the process, even in mid-episode, when the parent is gone."""
    try:
        while True:
            messages.put(pickle.load(incoming))
    finally:
        os._exit(0)
