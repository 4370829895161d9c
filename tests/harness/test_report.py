import base64
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from defusedxml import ElementTree
from towns import make, play

from amod_gym import evaluate
from amod_gym.harness.report.charts import pareto_front
from amod_gym.harness.report.day import Day
from amod_gym.harness.running.traces import trace_episode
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
    day.add(trace_episode(env.unwrapped))
    assert day.requests.sum() == metrics["requests"]
    assert day.served.sum() / day.requests.sum() == metrics["completion_rate"]
    assert day.wait_s.sum() / day.served.sum() == pytest.approx(metrics["mean_wait_s"], abs=0.5)
    assert np.all(day.vehicles.sum(axis=0) == town.fleet_size)


def test_the_pareto_front_worked_on_paper():
    points = [(3, 1), (0, 9), (1, 5), (1, 6), (2, 5), (4, 2)]
    assert pareto_front(points) == [(0, 9), (1, 5), (3, 1)]
