import re
import runpy
import sys
from importlib.metadata import entry_points
from pathlib import Path

import pytest

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
QUICK = ["--against", "cvr", "--scenarios", "paper", "--seeds", "3", "--jobs", "1"]
OWN_POLICY = """
from amod_gym import Policy

class Parked(Policy):
    def act(self, observation):
        return self.scenario.settings.fleet_size
"""


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(EXPERIMENTS)
    return runpy.run_path(str(EXPERIMENTS / "leaderboard.py"))


def test_every_built_in_policy_is_on_the_board(script):
    entries = entry_points(group="amod_gym.policies")
    shipped = {e.name for e in entries if e.dist.name == "amod-gym"}
    assert set(script["POLICIES"]) == shipped - {"cvr-plain"}  # which is cvr


def test_a_readers_policy_is_ranked(script, tmp_path, monkeypatch, capsys):
    (tmp_path / "parked.py").write_text(OWN_POLICY)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["leaderboard.py", "parked:Parked", *QUICK])
    script["main"]()
    printed = capsys.readouterr().out
    assert "| 1 | `cvr` |" in printed
    assert "| 2 | `parked:Parked` |" in printed


def test_part_of_the_board_cannot_overwrite_the_page(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["leaderboard.py", "--write", *QUICK])
    with pytest.raises(SystemExit):
        script["main"]()
    assert "whole board" in capsys.readouterr().err


def test_rewriting_changes_only_the_marked_place(script, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- a -->\nold\n<!-- /a -->\nAfter\n")
    script["rewrite"](page, "a", r"new \1")
    with pytest.raises(ValueError, match="no place"):
        script["rewrite"](page, "b", "lost")
    assert page.read_text() == "Before\n<!-- a -->\nnew \\1\n<!-- /a -->\nAfter\n"


def test_policies_are_ranked_under_each_rule(monkeypatch):
    monkeypatch.syspath_prepend(EXPERIMENTS)
    service = runpy.run_path(str(EXPERIMENTS / "service.py"))
    rules = {name: service["RULES"][name] for name in ("the paper's", "boarding")}
    cities = {"Shenzhen": service["CITIES"]["Shenzhen"]}
    table = service["under_each_rule"](cities, rules, ["do-nothing", "cvr"], seeds=3, jobs=1)
    paper, boarding = (re.findall(r"(\d+) \((\d)\)", row) for row in table.splitlines()[2:])
    assert [place for _, place in paper] == ["2", "1"]
    assert int(boarding[1][0]) > int(paper[1][0])
