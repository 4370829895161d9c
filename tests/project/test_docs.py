import re
import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
from city_import import town

from amod_gym.cli.main import main
from amod_gym.sim.settings import Settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


SHORTER = {  # of a flag that is given twice, the last counts
    "evaluate": "--seeds 2 --jobs 1",
    "fleet-size": "--seeds 2 --jobs 1",
    "render": "--until-min 2",
}


def test_the_readmes_commands_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for table in (town.nodes, town.links, town.trips):
        table().to_csv(tmp_path / f"{table.__name__}.csv", index=False)
    for line in "".join(blocks(ROOT / "README.md", "sh")).splitlines():
        program, *arguments = shlex.split(line)
        assert program == "amod"
        arguments += SHORTER.get(arguments[0], "").split()
        monkeypatch.setattr(sys, "argv", [program, *arguments])
        with pytest.raises(SystemExit, match=r"^0$"):
            main()
        assert capsys.readouterr().out
    assert (tmp_path / "results" / "report.html").is_file()
    assert (tmp_path / "run.gif").is_file()


@pytest.mark.parametrize(
    "code",
    [
        *blocks(ROOT / "README.md", "python"),
        *blocks(ROOT / "docs/reference/environment.md", "python"),
    ],
    ids=lambda code: code.splitlines()[-1][:30],
)
def test_the_python_examples_run(tmp_path, code):
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    assert "mean_system_time_s" in run(tmp_path, "example.py")


# These run in this process, to save starting one each.
QUICK_EXAMPLES = ("guides/batches", "guides/multi-agent", "reference/zones")


@pytest.mark.parametrize("page", QUICK_EXAMPLES)
def test_a_pages_first_example_plays_a_day_to_its_end(page, capsys):
    exec(blocks(ROOT / f"docs/{page}.md", "python")[0], {})
    assert re.search(r"\d{3}\.\d", capsys.readouterr().out)  # a cost in seconds


def test_the_guides_policy_beats_doing_nothing(tmp_path):
    page = ROOT / "docs/guides/write-a-policy.md"
    (tmp_path / "my_policy.py").write_text(blocks(page, "python")[0], encoding="utf-8")
    run(tmp_path, "-P", "-m", "amod_gym", *shlex.split(blocks(page, "sh")[0])[1:], "--jobs=1")
    ranking = pd.read_csv(tmp_path / "results" / "ranking.csv")
    assert ranking[["policy", "rank"]].to_numpy().tolist() == [
        ["my_policy:ToDemand", 1],
        ["do-nothing", 2],
    ]


def test_every_script_that_a_page_names_exists():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    scripts = set(re.findall(r"experiments/[\w/]+\.py", text))
    assert scripts
    assert [script for script in scripts if not (ROOT / script).is_file()] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_between_pages_leads_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)


def test_every_setting_is_documented():
    text = (ROOT / "docs/reference/environment.md").read_text("utf-8")
    assert [field.name for field in fields(Settings) if f"`{field.name}`" not in text] == []
