"""A local worker process: it reads a bench and then tasks, and writes outcomes."""

import os
import pickle
import queue
import sys
import threading
from typing import BinaryIO


def serve() -> None:
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A policy may print or read; neither may touch the messages.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, messages), daemon=True).start()

    from . import bench  # noqa: F401  (imported while the parent is still getting ready)

    shared = pickle.loads(messages.get())
    while True:
        outcome = shared.play(pickle.loads(messages.get()))
        try:
            pickle.dump(outcome, outgoing)
            outgoing.flush()
        except BrokenPipeError:
            os._exit(0)


def _listen(incoming: BinaryIO, messages: "queue.SimpleQueue[bytes]") -> None:
    """Queue messages, and end the process, even in mid-episode, when the parent is gone."""
    try:
        while True:
            messages.put(pickle.load(incoming))
    finally:
        os._exit(0)
