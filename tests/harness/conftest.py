import itertools
import shlex
import sys
import textwrap
from typing import NamedTuple

import pytest
from towns import random_town

from amod_gym.city.folder import save_city
from amod_gym.cli.main import main
from amod_gym.harness.running.runner import EpisodeRunner

_module_numbers = itertools.count()


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def town():
    """Ten vehicles for one hour: an episode takes milliseconds."""
    return random_town(1)


@pytest.fixture
def desk(town, tmp_path, monkeypatch):
    """An empty working folder, but for the city in ``town``."""
    save_city(town, tmp_path / "town")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


@pytest.fixture
def amod(desk, monkeypatch, capsys):
    """Run the command line in this process."""

    def run(line):
        monkeypatch.setattr(sys, "argv", ["amod", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Ran(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def write_module(desk):
    """Write a user's module into the working folder, and return its name."""

    def write(source):
        name = f"users_{next(_module_numbers)}"
        (desk / f"{name}.py").write_text(textwrap.dedent(source))
        return name

    return write


@pytest.fixture
def played(monkeypatch):
    """The episodes that this process plays."""
    tasks, play_one = [], EpisodeRunner.play
    monkeypatch.setattr(
        EpisodeRunner, "play", lambda *call: tasks.append(call[1]) or play_one(*call)
    )
    return tasks


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than the episodes do."""
    monkeypatch.setattr("amod_gym.harness.report.page.report_page", lambda *_: "")
