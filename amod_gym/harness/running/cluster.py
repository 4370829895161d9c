"""Play tasks on a Dask cluster's workers."""

import logging
import pickle
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from typing import Any

from threadpoolctl import threadpool_limits

import amod_gym

from ...base.errors import AmodError, describe_error
from ..loading.watchdog import long_silence_named, say
from .runner import EpisodeRunner, Executor, Outcome, Task, unpack
from .worker import Worker

try:
    from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker
except ImportError as missing:
    raise AmodError(
        'A scheduler needs Dask. In the amod-gym folder, run: pip install ".[cluster]"'
    ) from missing

CONNECT_TIMEOUT_S = 10
_one_at_a_time = threading.Lock()  # a worker may have threads, which share its environments


class _RunnerPlugin(WorkerPlugin):  # type: ignore[misc]
    """Dask gives a plugin to each worker once, and also to those that join or restart later."""

    def __init__(self, runner: EpisodeRunner) -> None:
        self.version = amod_gym.__version__
        self.packed = runner.pack(remote=True)
        self.child: Worker | None = None

    @cached_property
    def runner(self) -> EpisodeRunner:
        """Unpacked by the first task, so that the worker's event loop is not held up."""
        if self.version != amod_gym.__version__:
            raise AmodError(f"it has amod-gym {amod_gym.__version__}, not {self.version}")
        return unpack(self.packed)

    def play(self, task: Task, tell: Callable[[str], None]) -> Outcome:
        if self.runner.timeout_s is None:
            with long_silence_named(task.still_playing, tell), threadpool_limits(1):
                return self.runner.play(task)
        if self.child is None:  # a thread cannot be stopped, so a process of ours plays
            self.runner.warm_up([task])
            self.child = Worker(self.packed, self.runner.timeout_s)
        return self.child.play(task)

    def teardown(self, worker: object) -> None:
        if self.child is not None:
            self.child.interrupt()


def _play(plugin_name: str, packed_task: bytes) -> Outcome:
    worker = get_worker()
    plugin: _RunnerPlugin = worker.plugins[plugin_name]
    with _one_at_a_time:
        return plugin.play(pickle.loads(packed_task), partial(worker.log_event, plugin_name))


@contextmanager
def on_cluster(runner: EpisodeRunner, address: str) -> Iterator[Executor]:
    name, plugin = f"amod-gym-{uuid.uuid4().hex}", _RunnerPlugin(runner)
    with _client_log_hidden(), _connect(address) as client:
        try:
            try:
                client.register_plugin(plugin, name=name)
            except Exception as error:
                raise _unfit(error) from error
            if not client.nthreads():
                say(f"waiting for a worker to join {address}.")
            client.subscribe_topic(name, lambda event: say(event[1]))
            yield partial(_run, client, name)
        finally:
            if client.status == "running":
                with suppress(Exception):  # it must not hide the error that led here
                    client.unregister_worker_plugin(name)


@contextmanager
def _client_log_hidden() -> Iterator[None]:
    """Dask logs tracebacks for losses that it mends itself, or that are raised here in words."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_disabled


def _connect(address: str) -> Any:
    if not isinstance(address, str) or not address.strip():  # Dask would start its own cluster
        raise AmodError(f"A scheduler is an address, such as tcp://host:8786, not {address!r}.")
    try:
        return Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise AmodError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Start one with `dask "
            "scheduler`, or leave it out to use this machine's cores."
        ) from error


def _run(client: Any, plugin_name: str, tasks: list[Task]) -> Iterator[Outcome]:
    packed = [pickle.dumps(task) for task in tasks]  # Dask would search a dataclass for futures
    futures = client.map(partial(_play, plugin_name), packed, key="episode", pure=False)
    task_of = {future.key: task for future, task in zip(futures, tasks, strict=True)}
    finished = as_completed(futures, loop=client.loop)
    del futures  # the cluster forgets each result once its future is dropped
    suspects = []
    for future in finished:
        try:
            outcome = future.result()
        except KilledWorker:
            suspects.append(task_of[future.key])
            continue
        except (CancelledError, OSError) as error:
            raise AmodError(
                "The Dask scheduler was lost. With --out, the same command does what is left."
            ) from error
        except Exception as error:
            raise _unfit(error) from error
        yield outcome
    # Dask blames every task that a dead worker held, so each is tried again alone.
    for task in suspects:
        if len(tasks) > 1:
            yield from _run(client, plugin_name, [task])
        else:
            yield Outcome(task.index, error="each worker that tried it died")


def _unfit(error: Exception) -> AmodError:
    return AmodError(
        f"A Dask worker cannot run this: {describe_error(error)}. The scheduler and every worker "
        "need the same versions of Python, amod-gym and the policies' packages as this machine."
    )
