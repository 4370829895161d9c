"""Threads that each run one share of a batch."""

import os
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread

Job = Callable[[int], object]


class BatchThreads:
    """Runs ``job(0)`` on the caller's thread and the other shares on its own.

    A pool's futures would cost as much as several members' steps. The threads start when first
    needed, again in a forked child, and end when this is closed or dropped.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._pid: int | None = None

    def run(self, job: Job) -> None:
        if self._pid != os.getpid():
            self._start()
        try:
            for inbox in self._inboxes:
                inbox.put(job)
            job(0)
            errors = [self._done.get() for _ in self._inboxes]
        except BaseException:  # such as Ctrl-C: no share may run on behind the caller's back
            self.close()
            raise
        for error in errors:
            if error is not None:
                raise error

    def close(self) -> None:
        if self._pid == os.getpid():
            self._dismiss()
            for thread in self._threads:
                thread.join()
        self._pid = None

    def _start(self) -> None:
        self._done: SimpleQueue[Exception | None] = SimpleQueue()
        self._inboxes: list[SimpleQueue[Job | None]] = [SimpleQueue() for _ in range(1, self.size)]
        self._threads = [
            Thread(target=_work, args=(share, inbox, self._done), name="amod-batch", daemon=True)
            for share, inbox in enumerate(self._inboxes, 1)
        ]
        self._dismiss = weakref.finalize(self, _dismiss, self._inboxes)
        for thread in self._threads:
            thread.start()
        self._pid = os.getpid()


def _work(share: int, inbox: SimpleQueue[Job | None], done: SimpleQueue[Exception | None]) -> None:
    while (job := inbox.get()) is not None:
        try:
            job(share)
        except Exception as error:
            done.put(error)
        else:
            done.put(None)
        del job  # or a waiting thread would keep its environment alive


def _dismiss(inboxes: list[SimpleQueue[Job | None]]) -> None:
    for inbox in inboxes:
        inbox.put(None)
