import base64
import time
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from defusedxml import ElementTree
from towns import make, play

from amod_gym import evaluate
from amod_gym.harness import format_ranking
from amod_gym.harness.report.charts import pareto_front
from amod_gym.harness.report.day import Day
from amod_gym.harness.report.service import Breakdown, Districts, by_hour
from amod_gym.harness.results.measures import MEASURES
from amod_gym.harness.running.traces import STATES, trace_episode
from amod_gym.sim.metrics import METRICS
from amod_policies import CVR

CITY, LABEL = "<script>alert(1)</script>", "_<script>$\\x{$\"'&深"


class Seer(CVR):
    clairvoyant = True


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts, self.pictures = set(), [], [], {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.addresses += [attributes[key] for key in ("src", "href") if key in attributes]
        if tag == "img":
            self.pictures[attributes["alt"]] = attributes["src"]

    def handle_data(self, data):
        self.texts.append(data)

    def words_in(self, alt):
        svg = ElementTree.fromstring(base64.b64decode(self.pictures[alt].partition(",")[2]))
        assert not [element for element in svg.iter() if element.tag.endswith("script")]
        return {text.strip() for text in svg.itertext()}


@pytest.fixture(scope="module")
def report(town, tmp_path_factory):
    """The page of a sweep, and its episodes."""
    out, city = tmp_path_factory.mktemp("report"), replace(town, name=CITY)
    policies = {LABEL: "lp", "seer": Seer}
    table = evaluate(policies, city=city, seeds=3, sweep={"fleet_size": [5, 9]}, jobs=1, out=out)
    return Page(out / "report.html"), table


def test_the_page_needs_nothing_else_and_has_every_picture(report):
    page, _ = report
    assert all(address.startswith("data:") for address in page.addresses)
    assert page.pictures.keys() >= {
        "Means with 95 % intervals: fleet_size=5",
        "System time against rebalancing distance: fleet_size=9",
        "Each policy against fleet_size: System time",
        "Vehicle states over time: seer (clairvoyant)",
        f"Map of waits: {LABEL}",
        f"Map of cancellations: {LABEL}",
    }


def test_the_page_shows_the_runs_means_and_settings(report):
    page, table = report
    for mean_s in table.groupby(["fleet_size", "policy"])["mean_system_time_s"].mean():
        assert any(text.startswith(f"{mean_s:.1f} ± ") for text in page.texts)
    assert page.texts[page.texts.index("pickup_tolerance_s") + 1] == "300"


def test_names_stay_text_in_the_page_and_its_charts(report):
    page, _ = report
    assert "script" not in page.tags
    assert {CITY, LABEL, "seer (clairvoyant)"} <= set(page.texts)
    for chart in ("Means with 95 % intervals", "System time against rebalancing distance"):
        assert {LABEL, "seer (clairvoyant)"} <= page.words_in(f"{chart}: fleet_size=5")


def test_a_day_without_riders_has_a_report(town, tmp_path):
    evaluate("cvr", city=town, seeds=1, demand_per_hour=0, out=tmp_path)
    assert "n/a" in Page(tmp_path / "report.html").texts


def test_the_pictures_of_the_day_add_up_to_the_metrics(town):
    env, day = make(town), Day()
    metrics = play(env, CVR())
    day.add(trace_episode(env.unwrapped, 0, 0))
    assert day.requests.sum() == metrics["requests"]
    assert day.served.sum() / day.requests.sum() == metrics["completion_rate"]
    assert day.wait_s.sum() / day.served.sum() == pytest.approx(metrics["mean_wait_s"], abs=0.5)
    series = env.unwrapped.time_series().set_index("time_s")
    assert np.array_equal(day.vehicles[:, 7], series.loc[7 * day.every_s, list(STATES)])
    assert np.all(day.vehicles.sum(axis=0) == town.fleet_size)


def test_hours_and_districts_hold_what_the_request_table_does(town):
    env, day = make(town, demand_per_hour=(60, 300)), Day()
    play(env, CVR())
    day.add(trace_episode(env.unwrapped, 0, 0))
    requests = env.unwrapped.request_table()
    waits_s = requests.groupby(requests["issued_s"] // 3600)["wait_s"]
    hours = by_hour({"cvr": day}, start_s=23 * 3600 + 1800)
    assert hours.names == ["23:30", "00:30"]
    expected = [waits_s.count() / waits_s.size(), waits_s.mean()]
    assert hours.means("cvr") == pytest.approx(np.array(expected), rel=1e-3)
    assert hours.worst("cvr")[0] == "00:30"
    districts = Districts(town.roads).breakdown({"cvr": day})
    assert districts.sums["cvr"][0].sum() == len(requests)


def test_the_worst_served_worked_on_paper():
    requests, served, wait_s = [19, 40, 20, 80], [0, 20, 10, 60], [0, 2000, 1500, 60_000]
    breakdown = Breakdown("District", list("abcd"), {"p": np.array([requests, served, wait_s])})
    assert breakdown.worst("p") == ["c", "50.0", "150.0"]  # a is too small, and b waits less


def test_the_assumptions_follow_the_settings(town):
    plain = " ".join(make(town).unwrapped.scenario.assumptions())
    changed = {"noncompliant_share": 0.25, "surge_per_hour": 40, "cancel_penalty": 2}
    changed |= {"seats": 3, "matching": "insertion", "start_nodes": "demand"}
    said = " ".join(make(town, **changed).unwrapped.scenario.assumptions())
    for text in ("drivers, 25 %", "adds 40 ", "as 600 s", "40 % longer", "where riders do"):
        assert text in said
        assert text not in plain


def test_every_metric_is_defined(report):
    page, _ = report
    assert {MEASURES[metric].meaning for metric in METRICS} <= set(page.texts)


def test_the_time_for_a_decision_is_the_policys(town, tmp_path):
    class Slow(CVR):
        def act(self, observation):
            time.sleep(0.02)
            return 0

    evaluate(Slow, city=town, seeds=1, decision_period_s=1200, out=tmp_path)
    texts = Page(tmp_path / "report.html").texts
    act_ms, step_ms = map(float, texts[texts.index("1200") + 1 :][:2])
    assert 20 <= act_ms <= step_ms


def test_markdown_and_latex_keep_names_as_text(report):
    _, table = report
    table = table.replace({LABEL: "[a]_b|c 5% <i>"})
    means_s = table.groupby(["fleet_size", "policy"])["mean_system_time_s"].mean()
    mean_s = means_s[5, "[a]_b|c 5% <i>"]
    assert rf"| 1 | \[a\]\_b\|c 5% \<i\> | {mean_s:.1f} ± " in format_ranking(table)
    latex = format_ranking(table, style="latex")
    assert rf"1 & {{[}}a{{]}}\_b$|$c 5\% $<$i$>$ & {mean_s:.1f} $\pm$ " in latex


def test_the_pareto_front_worked_on_paper():
    points = [(3, 1), (0, 9), (1, 5), (1, 6), (2, 5), (4, 2)]
    assert pareto_front(points) == [(0, 9), (1, 5), (3, 1)]
