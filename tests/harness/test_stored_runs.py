import csv
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pandas as pd
import pytest
from filelock import FileLock
from towns import make, play

from amod_gym import AmodError, evaluate
from amod_policies import CVRAlpha

pytestmark = pytest.mark.usefixtures("no_report")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

RUN = "evaluate --city town --policies cvr lp --seeds 4 --jobs 1"
STALLING = """
    import os, time
    from pathlib import Path
    from amod_gym.harness.guarding.seeds import policy_seed

    class Stalling:
        def reset(self, env, seed):
            if seed in map(policy_seed, (3, 4, 5)) and Path("stall").exists():
                Path(f"stalled-{os.getpid()}").touch()
                time.sleep(600)

        def act(self, observation):
            return 2
"""


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def table(folder):
    return (folder / "episodes.csv").read_bytes()


def wait_until(condition):
    deadline_s = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def test_the_folder_holds_the_results_and_how_to_repeat_them(amod, town, desk):
    amod(f"{RUN} --set fleet_size=5,9 speed_kmh=25 --out results")
    record = json.loads((desk / "results/run.json").read_text())
    specs = [policy["spec"] for policy in record["policies"]]
    again = evaluate(
        specs, seeds=record["seeds"], city=town, sweep=record["sweep"], jobs=1, **record["settings"]
    )
    stored = pd.read_csv(desk / "results/episodes.csv")
    pd.testing.assert_frame_equal(stored, again, rtol=1e-12)
    assert record["command"].startswith("amod evaluate --city town")
    assert record["policies"][1]["settings"]["action_mode"] == "targets"


@posix_only
@pytest.mark.parametrize(("stop", "jobs", "status"), [("SIGINT", 1, 130), ("SIGKILL", 2, -9)])
def test_a_stopped_run_does_only_what_is_left(amod, write_module, desk, played, stop, jobs, status):
    run = f"evaluate --city town --policies cvr {write_module(STALLING)}:Stalling --seeds 6"
    amod(f"{run} --jobs 1 --out whole")
    (desk / "stall").touch()
    command = [sys.executable, "-m", "amod_gym", *f"{run} --jobs {jobs} --out stopped".split()]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # even in background
    ) as process:
        try:
            wait_until(lambda: len(list(desk.glob("stalled-*"))) == jobs)
            wait_until(lambda: (desk / "stopped/episodes.jsonl").read_text().count("\n") == 9)
            process.send_signal(getattr(signal, stop))
            # Workers hold this pipe too, so it closes only once none is left behind.
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == status
    (desk / "stall").unlink()
    played.clear()
    assert "9 episodes came from the earlier run" in amod(f"{run} --jobs 1 --out stopped").out
    assert [task.seed for task in played] == [3, 4, 5]
    assert table(desk / "stopped") == table(desk / "whole")


@posix_only
def test_a_full_disk_keeps_what_was_stored(town, desk, played):
    import resource

    def run(out):
        return evaluate("cvr", city=town, seeds=8, jobs=1, out=out)

    run("whole")
    lines = (desk / "whole/episodes.jsonl").read_bytes().splitlines(keepends=True)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (sum(map(len, lines[:5])) + 99, limits[1]))
    try:
        with pytest.raises(AmodError, match="same command does what is left"):
            run("full")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    played.clear()
    run("full")
    run("full")
    assert [task.seed for task in played] == [5, 6, 7]
    assert table(desk / "full") == table(desk / "whole")


def test_missing_means_survive_the_store(town, desk, played):
    first, second = (
        evaluate("cvr", city=town, seeds=1, demand_per_hour=0, out="results") for _ in range(2)
    )
    assert len(played) == 1
    assert first["mean_wait_s"].isna().all()
    assert first.equals(second)


@pytest.mark.parametrize(
    ("flags", "difference"),
    [
        ("--set fleet_size=11", "fleet_size"),
        ("--set fleet_size=10,11 cancel_penalty=2", "cancel_penalty"),
    ],
)
def test_another_runs_folder_is_refused_untouched(amod, desk, flags, difference):
    amod(f"{RUN} --out results")
    before = contents(desk / "results")
    ran = amod(f"{RUN} --out results {flags}")
    assert ran.status == 2
    assert f"another run's results, with a difference in {difference}" in ran.err
    assert contents(desk / "results") == before


def test_another_order_or_a_default_spelt_out_is_the_same_run(amod, played):
    amod(f"{RUN} --out results")
    played.clear()
    assert amod(f"{RUN} --out results --rank-by cost_s --set fleet_size=10").status == 0
    assert not played


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("episodes.csv", "my,own\n", "no readable run.json"),
        ("run.json", "[]", "no readable run.json"),
        ("run.json", '{"format": "amod-gym run", "version": 3}', "newer amod-gym"),
    ],
)
def test_a_foreign_file_is_never_overwritten(amod, desk, name, text, message):
    (desk / "theirs").mkdir()
    (desk / "theirs" / name).write_text(text)
    assert message in amod(f"{RUN} --out theirs").err
    assert contents(desk / "theirs") == {desk / "theirs" / name: text.encode()}


def test_two_runs_cannot_write_to_one_folder(amod, desk):
    with FileLock(desk / "results/.lock"):
        assert "Another run is writing" in amod(f"{RUN} --out results").err


def test_another_city_is_another_run(town, desk):
    evaluate("cvr", city=town, seeds=1, out="results")
    slower = replace(town, speed=replace(town.speed, free_kmh=20))
    with pytest.raises(AmodError, match="difference in the city"):
        evaluate("cvr", city=slower, seeds=1, out="results")


def test_a_folder_grows_and_plays_only_what_is_new(town, desk, played):
    def run(policies, seeds, out="grown", **more):
        played.clear()
        evaluate(policies, city=town, seeds=seeds, jobs=1, out=out, save_requests=True, **more)
        return [(task.policy, task.seed, *task.cell.values()) for task in played]

    run(["cvr"], 1)
    assert run(["cvr"], 2) == [("cvr", 1)]
    assert run(["lp", "cvr"], [1, 0]) == [("lp", 1), ("lp", 0)]
    swept = {"sweep": {"fleet_size": [7, town.fleet_size]}}
    assert run(["cvr", "lp"], 2, **swept) == [(p, s, 7) for p in ("cvr", "lp") for s in (0, 1)]
    run(["cvr", "lp"], 2, out="fresh", **swept)
    for name in ("episodes.csv", "ranking.csv", "ranking.md"):
        assert (desk / "grown" / name).read_text() == (desk / "fresh" / name).read_text()
    assert len(list(desk.glob("grown/requests/*"))) == 8
    assert not (desk / "grown/earlier").exists()


def test_a_smaller_run_loses_nothing(town, desk, played):
    def run(seeds):
        evaluate("cvr", city=town, seeds=seeds, jobs=1, out="results", save_requests=True)

    run(3)
    whole = table(desk / "results")
    run([1])
    assert table(desk / "results/earlier/1") == whole
    (left,) = desk.glob("results/requests/*")
    assert set(pd.read_csv(left)["seed"]) == {1}
    assert len(list(desk.glob("results/earlier/1/requests/*"))) == 2
    played.clear()
    evaluate("cvr", city=town, seeds=3, jobs=1, out="results")
    assert (played, table(desk / "results")) == ([], whole)


def test_a_policy_that_never_finished_can_be_mended_in_place(amod, write_module, desk, played):
    mine = write_module("class Mine:\n  def act(self, observation): return -1")
    run = f"{RUN} --policies {mine}:Mine --out results"
    assert amod(run).status == 1
    (desk / f"{mine}.py").write_text("class Mine:\n  def act(self, observation): return 1")
    del sys.modules[mine]
    played.clear()
    assert amod(run).status == 0
    assert {task.policy for task in played} == {f"{mine}:Mine"}


def test_request_tables_are_the_environments(town, desk):
    evaluate("cvr-alpha", city=town, seeds=[5], out="results")
    evaluate("cvr-alpha", city=town, seeds=[5], out="results", save_requests=True)
    play(env := make(town, **CVRAlpha().env_kwargs), CVRAlpha(), seed=5)
    (saved,) = map(pd.read_csv, (desk / "results/requests").iterdir())
    expected = env.unwrapped.request_table()
    assert saved["origin"].tolist() == expected["origin"].tolist()
    assert saved["wait_s"].tolist() == pytest.approx(expected["wait_s"].tolist(), nan_ok=True)
    assert set(saved["seed"]) == {5}


def test_formulas_stay_text_in_every_table(town, desk):
    labels = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", " =A1"]
    policies = dict.fromkeys(labels, "cvr")
    returned = evaluate(policies, city=town, seeds=1, jobs=1, out="results", save_requests=True)
    assert returned["policy"].tolist() == labels
    written = set()
    for path in (desk / "results").rglob("*.csv"):
        written |= {row["policy"] for row in csv.DictReader(path.read_text().splitlines())}
    assert written == {f"'{label}" for label in labels}
