"""Where tasks are played: in this process, in local workers, or on a Dask cluster."""

import queue
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import islice
from numbers import Integral

from threadpoolctl import threadpool_limits

from ...base.errors import AmodError
from ...base.files import cache_folder
from ..loading.watchdog import long_silence_named
from .runner import EpisodeRunner, Executor, Outcome, Task
from .worker import Worker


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
    if count > 1 or (count and runner.timeout_s):  # only another process can be stopped
        return _in_workers(runner, count)
    return _in_this_process(runner)


def _core_count() -> int:
    """Count the cores that affinity and a container's quota leave us."""
    from joblib import cpu_count

    return int(cpu_count())


def _play_here(runner: EpisodeRunner, task: Task) -> Outcome:
    with long_silence_named(task.still_playing):
        return runner.play(task)


@contextmanager
def _in_this_process(runner: EpisodeRunner) -> Iterator[Executor]:
    with threadpool_limits(1):  # as in a worker, so that sums come out the same
        yield lambda tasks: (_play_here(runner, task) for task in tasks)


@contextmanager
def _in_workers(runner: EpisodeRunner, count: int) -> Iterator[Executor]:
    pool = _Pool(runner, count)
    try:
        yield pool.run
    finally:
        pool.close()


class _Pool:
    """Workers, each fed by a thread."""

    def __init__(self, runner: EpisodeRunner, count: int) -> None:
        self._runner, packed = runner, runner.pack(remote=False)
        self._threads = ThreadPoolExecutor(count)
        self._new_worker = partial(Worker, packed, runner.timeout_s)
        self._workers: list[Worker] = []
        self._free: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        self._warm = False
        for _ in range(count - 1):  # the last would compete with this process, which is still busy
            self._add_worker()

    def _add_worker(self) -> None:
        self._workers.append(worker := self._new_worker())
        self._free.put(worker)

    def run(self, tasks: list[Task]) -> Iterator[Outcome]:
        here = []
        if tasks and not self._warm:
            self._warm = True
            is_cached = cache_folder("kernels") is not None  # or each process compiles for itself
            # A worker takes a second to start, so this process stands in for the last one at first.
            here = list(islice(filter(self._runner.is_safe_here, tasks), int(is_cached)))
            if not here:
                self._add_worker()
            if is_cached:
                self._runner.warm_up(tasks)
        finished: queue.SimpleQueue[Callable[[], Outcome]] = queue.SimpleQueue()
        for task in (rest := [task for task in tasks if task not in here]):
            future = self._threads.submit(self._play, task)
            future.add_done_callback(lambda done: finished.put(done.result))
        for task in here:
            with threadpool_limits(1):
                outcome = _play_here(self._runner, task)
            self._add_worker()
            yield outcome
        yield from (finished.get()() for _ in rest)

    def _play(self, task: Task) -> Outcome:
        worker = self._free.get()
        try:
            return worker.play(task)
        finally:
            self._free.put(worker)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.interrupt()
        self._threads.shutdown()
        for worker in self._workers:
            worker.close()
