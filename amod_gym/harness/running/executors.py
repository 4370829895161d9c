"""Where tasks are played: in this process, in local workers, or on a Dask cluster."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from numbers import Integral
from typing import BinaryIO

from threadpoolctl import threadpool_limits

from ...base.errors import AmodError
from .runner import EpisodeRunner, Executor, Outcome, Task

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMEXPR")


def open_executor(
    runner: EpisodeRunner, jobs: int | None, scheduler: str | None, most_tasks: int
) -> AbstractContextManager[Executor]:
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise AmodError(f"jobs must be 1 or more, not {jobs!r}. Leave it out to use every core.")
    if scheduler is not None:
        if jobs is not None:
            raise AmodError("Give jobs or a scheduler, not both: a cluster has its own workers.")
        from .cluster import on_cluster

        return on_cluster(runner, scheduler)
    count = min(jobs or _core_count(), most_tasks)
    return _in_workers(runner, count) if count > 1 else _in_this_process(runner)


def _core_count() -> int:
    """Count the cores that affinity and a container's quota leave us."""
    from joblib import cpu_count

    return int(cpu_count())


@contextmanager
def _in_this_process(runner: EpisodeRunner) -> Iterator[Executor]:
    with threadpool_limits(1):  # as in a worker, so that sums come out the same
        yield lambda tasks: map(runner.play, tasks)


@contextmanager
def _in_workers(runner: EpisodeRunner, count: int) -> Iterator[Executor]:
    pool = _Pool(runner, count)
    try:
        yield pool.run
    finally:
        pool.close()


class _Pool:
    """Plain subprocesses, each fed by a thread.

    Unlike multiprocessing's, they never import the user's script again, they end when this
    process does, and one that dies costs only the episode that it was playing.
    """

    def __init__(self, runner: EpisodeRunner, count: int) -> None:
        self._runner, self._packed_runner = runner, runner.pack(remote=False)
        self._closed = False
        self._threads = ThreadPoolExecutor(count)
        self._workers = [_Worker() for _ in range(count)]
        self._free: queue.SimpleQueue[int] = queue.SimpleQueue()
        for slot in range(count):
            self._free.put(slot)
        self._warm = False

    def run(self, tasks: list[Task]) -> Iterator[Outcome]:
        if not self._warm:
            self._runner.warm_up(tasks)
            self._warm = True
        finished: queue.SimpleQueue[Callable[[], Outcome]] = queue.SimpleQueue()
        for task in tasks:
            future = self._threads.submit(self._play, task)
            future.add_done_callback(lambda done: finished.put(done.result))
        return (finished.get()() for _ in tasks)

    def _play(self, task: Task) -> Outcome:
        slot = self._free.get()
        try:
            return self._workers[slot].play(self._packed_runner, task)
        except (EOFError, OSError, pickle.UnpicklingError):
            status = self._workers[slot].stop(patience_s=1)
            if not self._closed:
                self._workers[slot] = _Worker()
            cause = f"signal {-status}" if status < 0 else f"exit status {status}"
            return Outcome(task.index, error=f"its process died ({cause})")
        finally:
            self._free.put(slot)

    def close(self) -> None:
        self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.process.kill()
        self._threads.shutdown()
        for worker in self._workers:
            worker.stop()


class _Worker:
    def __init__(self) -> None:
        variables = {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES}
        variables["PYTHONPATH"] = os.pathsep.join(entry or os.curdir for entry in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | variables,
            start_new_session=True,  # Ctrl-C goes to the parent alone
        )
        self._has_runner = False

    def play(self, packed_runner: bytes, task: Task) -> Outcome:
        assert self.process.stdin and self.process.stdout
        if not self._has_runner:
            pickle.dump(packed_runner, self.process.stdin)
            self._has_runner = True
        pickle.dump(pickle.dumps(task), self.process.stdin)
        self.process.stdin.flush()
        outcome: Outcome = pickle.load(self.process.stdout)
        return outcome

    def stop(self, patience_s: float = 0) -> int:
        """End the process and return its exit status."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience_s)
        self.process.kill()
        with suppress(BrokenPipeError), self.process:  # closes the pipes
            pass
        return self.process.wait()


def serve() -> None:
    """Be a local worker: read a runner and then tasks, and write their outcomes."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A policy may print or read; neither may touch the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, messages), daemon=True).start()
    runner = pickle.loads(messages.get())
    while True:
        outcome = runner.play(pickle.loads(messages.get()))
        try:
            pickle.dump(outcome, outgoing)
            outgoing.flush()
        except BrokenPipeError:
            os._exit(0)


def _listen(incoming: BinaryIO, messages: queue.SimpleQueue[bytes]) -> None:
    """Queue messages, and end the process, even in mid-episode, when the parent is gone."""
    try:
        while True:
            messages.put(pickle.load(incoming))
    finally:
        os._exit(0)
