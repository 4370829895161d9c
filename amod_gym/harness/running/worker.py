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
from contextlib import suppress
from functools import partial
from typing import BinaryIO

from ...base.preparing import told_of_preparing
from ..loading.watchdog import alarm, overdue, say, silence_alarm
from .runner import Outcome, Task, unpack

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMEXPR")
_START = f"import gc; gc.set_threshold(20_000); from {__name__} import serve; serve()"  # as amod's
_STARTED = 0  # a worker also says 1 and -1, around the filling of a cache, and then the outcome


class Worker:
    def __init__(self, packed_runner: bytes, timeout_s: float | None) -> None:
        self._packed_runner, self._timeout_s = packed_runner, timeout_s
        self._is_closed = False
        self._start()

    def _start(self) -> None:
        variables = {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES}
        variables["PYTHONPATH"] = os.pathsep.join(entry or os.curdir for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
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
        stdout = self._process.stdout
        assert stdout
        if self._timeout_s is None:
            watching = silence_alarm(task.still_playing, tell)
        else:
            while (message := pickle.load(stdout)) != _STARTED:  # its start-up is not timed
                if isinstance(message, Outcome):
                    return message
            watching = alarm(self._timeout_s, self._stop_overdue)
        with watching as stopwatch:
            while not isinstance(message := pickle.load(stdout), Outcome):
                stopwatch.pause(message)
        return message

    def _stop_overdue(self, _: float) -> None:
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

    speaking = threading.Lock()  # a policy's own threads may compile

    def answer(message: Outcome | int) -> None:
        try:
            with speaking:
                pickle.dump(message, outgoing)
                outgoing.flush()
        except BrokenPipeError:
            os._exit(0)

    def tell_parent(change: int) -> None:
        if os.getpid() == pid:  # and not a process that a policy has forked
            answer(change)

    pid = os.getpid()
    with told_of_preparing(tell_parent):
        runner = unpack(messages.get())
        while True:
            answer(runner.play(pickle.loads(messages.get()), partial(answer, _STARTED)))


def _listen(incoming: BinaryIO, messages: queue.SimpleQueue[bytes]) -> None:
    """Queue messages, and end the process, even in mid-episode, when the parent is gone."""
    try:
        while True:
            messages.put(pickle.load(incoming))
    finally:
        os._exit(0)
