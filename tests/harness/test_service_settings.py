"""Settings that hold a list or a function, or have no effect, and metrics beyond the paper's."""

import json
import sys

import pandas as pd
import pytest
from towns import make, play

from amod_gym import evaluate
from amod_gym.harness import rank
from amod_gym.sim.metrics import METRICS
from amod_gym.sim.settings import Settings
from amod_policies import CVR

pytestmark = pytest.mark.usefixtures("no_report")

RULE = """
    import numpy as np

    WITHIN_S = {within_s}

    def greedy(costs_s):
        return [(r, row.argmin()) for r, row in enumerate(costs_s) if row.min() < WITHIN_S]
"""
RUN = "evaluate --city town --policies cvr --seeds 2"


def test_a_list_of_start_nodes_is_one_value(amod, town):
    nodes = ["n3", "n3", "n8"]
    expected_s = play(make(town, start_nodes=nodes), CVR())["cost_s"]
    assert evaluate("cvr", city=town, seeds=1, start_nodes=nodes)["cost_s"].item() == expected_s
    ran = amod("evaluate --city town --policies cvr --seeds 1 --set start_nodes=n3/n3/n8")
    assert f"{expected_s:.1f}" in ran.out


def test_a_matching_function_is_swept_recorded_sent_and_watched(
    amod, town, desk, write_module, played
):
    module = write_module(RULE.format(within_s=999))
    run = f"{RUN} --set matching=nearest,{module}:greedy --out results"
    assert amod(f"{run} --jobs 1 --episode-timeout 600").status == 0
    rule, episodes = sys.modules[module], pd.read_csv("results/episodes.csv")
    assert episodes["matching"].tolist() == ["nearest"] * 2 + [f"{module}:greedy"] * 2
    assert episodes["cost_s"][2] == pytest.approx(
        play(make(town, matching=rule.greedy), CVR())["cost_s"]
    )
    assert (
        json.loads((desk / "results/run.json").read_text())["sweep"]["matching"][1]
        == f"{module}:greedy"
    )

    played.clear()
    evaluate("cvr", city=town, seeds=2, jobs=1, matching=rule.greedy, out="results")
    assert not played
    rule.WITHIN_S = 60
    assert "a change in the code of matching" in amod(f"{run} --jobs 1").err
    assert [task.cell["matching"] for task in played] == [f"{module}:greedy"] * 2


def test_two_nameless_functions_are_two_values(town):
    rules = [lambda costs_s: [], lambda costs_s: [(0, costs_s[0].argmin())]]
    episodes = evaluate("cvr", city=town, seeds=1, jobs=1, sweep={"matching": rules})
    assert episodes["matching"].nunique() == 2
    assert episodes["completion_rate"][0] == 0 < episodes["completion_rate"][1]


def test_an_ignored_setting_is_named_once(amod):
    ran = amod(f"{RUN} --policies lp --jobs 1 --set batch_period_s=20 fleet_size=4,5")
    assert (ran.out + ran.err).count("batch_period_s has no effect") == 1


def test_a_correction_plays_again_only_the_episodes_that_it_touches(amod, played, monkeypatch):
    run = f"{RUN} --jobs 1 --set noncompliant_share=0,0.5 --out results"
    with monkeypatch.context() as patch:
        patch.setattr(Settings, "corrections", lambda _: ())
        amod(run)
    played.clear()
    assert "the simulator has since been corrected (standing orders" in amod(run).err
    assert [task.cell for task in played] == [{"noncompliant_share": 0.5}] * 2


def test_every_metric_can_order_a_ranking(amod, desk):
    assert amod(f"{RUN} --policies lp --jobs 1 --rank-by utilisation --out results").status == 0
    episodes = pd.read_csv(desk / "results/episodes.csv")
    assert set(METRICS) <= set(pd.read_csv(desk / "results/ranking.csv"))
    for metric in METRICS:
        assert rank(episodes, metric)["rank"][0] == 1
