"""A real scheduler and two worker processes, on loopback."""

import json
import os
import pickle
import socket
import subprocess
import sys
from contextlib import ExitStack
from unittest.mock import Mock

import pytest

from amod_gym import AmodError, evaluate
from amod_gym.city import City
from amod_gym.harness import EpisodesFailedError

distributed = pytest.importorskip("distributed")

DOOMED = """
    import os, signal
    from pathlib import Path
    from functools import lru_cache
    from amod_gym.harness.guarding.seeds import policy_seed

    @lru_cache
    def count():
        import {helper}

        return {helper}.COUNT

    class Doomed:
        def __init__(self, fuse):
            self.fuse = fuse

        def reset(self, env, seed):
            if seed == policy_seed(7) and Path(self.fuse).exists():
                Path(self.fuse).unlink()
                os.kill(os.getpid(), signal.SIGKILL)

        def act(self, observation):
            return count()
"""
EDITED = """
import time

COUNT = int(open("count.txt").read())

class Doomed:
    def act(self, observation):
        return COUNT

class Stuck:
    def act(self, observation):
        time.sleep(600)
"""


@pytest.fixture
def cluster(tmp_path_factory):
    """The address and the workers. They run in a folder that lacks the user's modules."""
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1"]
            command += ["--scheduler-file=scheduler.json", "--no-dashboard"]
            command += ["--dashboard-address=127.0.0.1:0"]
            variables = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
            process = subprocess.Popen(command, cwd=folder, env=variables)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port=0")
        workers = [start("worker", "--nthreads=1", "--no-nanny") for _ in range(2)]
        file = folder / "scheduler.json"
        with distributed.Client(scheduler_file=str(file), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads(file.read_text())["address"], workers


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.usefixtures("no_report")
def test_a_cluster_that_loses_a_worker_gives_the_local_results(
    cluster, town, desk, write_module, monkeypatch
):
    address, workers = cluster
    arrivals = desk / "arrivals"

    class Tracked(City):
        def __setstate__(self, state):
            vars(self).update(state)
            with arrivals.open("a") as file:
                print(os.getpid(), file=file)

    doomed = write_module(DOOMED.format(helper=write_module("COUNT = 3")))
    policies = ["cvr", "lp", f"{doomed}:Doomed:fuse={desk / 'fuse'}"]
    city = Tracked(town.name, town.roads, town.demand, town.speed, town.fleet_size)
    evaluate(policies, city=city, seeds=12, jobs=1, out="local")
    (desk / "fuse").touch()
    evaluate(policies, city=city, seeds=12, scheduler=address, out="remote")

    assert (desk / "remote/episodes.csv").read_bytes() == (desk / "local/episodes.csv").read_bytes()
    assert {worker.poll() for worker in workers} == {None, -9}
    assert sorted(map(int, arrivals.read_text().split())) == sorted(w.pid for w in workers)

    # The worker has this module from the last run, and cannot open the file that the next reads.
    (desk / "count.txt").write_text("5")
    (desk / f"{doomed}.py").write_text(EDITED)
    del sys.modules[doomed]
    run = {"city": town, "seeds": 1}
    home = evaluate({"it": f"{doomed}:Doomed"}, **run)
    with pytest.raises(
        EpisodesFailedError, match="stuck failed on seed 0: it was stopped"
    ) as error:
        policies = {"it": f"{doomed}:Doomed", "stuck": f"{doomed}:Stuck"}
        evaluate(policies, scheduler=address, episode_timeout_s=2, **run)
    assert error.value.episodes.equals(home)

    monkeypatch.setattr("amod_gym.__version__", "99")
    with pytest.raises(AmodError, match=r"it has amod-gym .*, not 99"):
        evaluate("cvr", city=town, seeds=1, scheduler=address)


def test_an_absent_scheduler_is_reported(town, monkeypatch):
    monkeypatch.setattr("amod_gym.harness.running.cluster.CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(AmodError, match="Cannot reach a Dask scheduler"):
            evaluate("cvr", city=town, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_without_dask_the_message_says_how_to_get_it(town, monkeypatch):
    monkeypatch.delitem(sys.modules, "amod_gym.harness.running.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(AmodError, match=r"\[cluster\]"):
        evaluate("cvr", city=town, scheduler="")


def test_an_episode_that_only_shared_a_dying_worker_is_played_again(town, monkeypatch):
    """Dask's verdicts are scripted, since real ones would take a dozen workers' deaths."""
    from amod_gym.harness.running import cluster
    from amod_gym.harness.running.plan import make_plan
    from amod_gym.harness.running.runner import Outcome

    def submit(_, packed, **options):
        tasks = list(map(pickle.loads, packed))
        deadly = any(task.seed == 1 for task in tasks)
        death = distributed.KilledWorker("episode", None, 3) if deadly else None
        return [
            Mock(key=task.index, result=Mock(return_value=Outcome(task.index), side_effect=death))
            for task in tasks
        ]

    monkeypatch.setattr(cluster, "as_completed", lambda futures, loop: futures)
    outcomes = cluster._run(Mock(map=submit), "", make_plan("cvr", None, town, 3, {}).tasks())
    assert [(o.index, o.error is None) for o in outcomes] == [(0, True), (1, False), (2, True)]
