"""Whatever a stored episode rests on, a change to it is noticed, and nothing else is."""

import sys
import textwrap
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest

import amod_policies
from amod_gym import evaluate
from amod_gym.harness import RankingWarning
from amod_gym.harness.loading.footprint import footprint_of
from amod_policies import CVRAlpha, DoNothing

pytestmark = pytest.mark.usefixtures("no_report")

# The policy holds what `hold()` returns. Each study's first file has a 0 that becomes a 9.
ACTS = "\nclass Mine:\n    def act(self, observation):\n        return hold()\n"
STUDIES = {
    "an imported constant": {"conf.py": "N = 0", "mine.py": "from conf import N\nhold = lambda: N"},
    "a late import": {
        "conf.py": "N = 0",
        "mine.py": "def hold():\n    import conf\n    return conf.N",
    },
    "a worked-out import": {
        "conf.py": "N = 0",
        "mine.py": "import importlib\nhold = lambda: importlib.import_module('CONF'.lower()).N",
    },
    "a folder of modules": {
        "lab/deep/conf.py": "N = 0",
        "lab/rules.py": "def hold():\n    from .deep import conf\n    return conf.N",
        "mine.py": "from lab.rules import hold",
    },
    "a file read on import": {
        "n.txt": "0",
        "mine.py": "N = open('n.txt').read()\nhold = lambda: int(N)",
    },
    "a file read once": {
        "n.txt": "0",
        "mine.py": "import functools, pathlib\n"
        "hold = functools.cache(lambda: int(pathlib.Path('n' + '.txt').read_text()))",
    },
}
NOTEBOOKS = {
    "a nested dict": "C = {'a': [N]}\nhold = lambda: C['a'][0]",
    "a comprehension": "hold = lambda: [N for _ in 'a'][0]",
    "an object": "import types\nC = types.SimpleNamespace(n=N)\nhold = lambda: C.n",
    "a class": "class C:\n  n = (N,)\n  m = property(lambda c: c.n[0])\nhold = lambda: C().m",
    "a dataclass": "from dataclasses import *\n@dataclass\nclass C: n: int = N\n"
    "hold = lambda: C().n",
    "an enum": "import enum\nC = enum.IntEnum('C', {'A': N})\nhold = lambda: int(C.A)",
    "a partial": "import functools\nhold = functools.partial(int, N)",
    "a closure": "hold = (lambda n: lambda: n)(N)",
    "a table": "import pandas\nC = pandas.DataFrame({'n': [N]})\nhold = lambda: C.n[0]",
    "a library's decorator": "import numpy\n@numpy.errstate(all='ignore')\ndef hold(): return N",
    "a name as text": "hold = lambda: globals()['N']",
    "a variable": "import os\nos.environ['HOLD'] = str(N)\nhold = lambda: int(os.getenv('HOLD'))",
    "a compiled function": "compiled = njit(lambda: N)\nhold = lambda: compiled.py_func()",
}


@pytest.fixture
def run(town, desk, played, monkeypatch):
    """Rank into one folder, and return how many episodes were played and whether vehicles moved."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # an edit may come within a second
    monkeypatch.setenv("HOLD", "")

    def rank_it(policies, seeds=2, jobs=1, **more):
        played.clear()
        day = {"city": town, "fleet_size": 9, "decision_period_s": 900, "out": "results"}
        episodes = evaluate(policies, seeds=seeds, jobs=jobs, **day | more)
        return len(played), bool(episodes["rebalancing_km"].all())

    yield rank_it
    start_afresh()


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(textwrap.dedent(text) + ACTS * (name == "mine.py"))


def start_afresh():
    for name in [name for name in sys.modules if name.split(".")[0] in ("mine", "conf", "lab")]:
        del sys.modules[name]


@pytest.mark.parametrize("study", STUDIES)
def test_an_edited_file_is_noticed(run, study):
    write(STUDIES[study])
    assert run("mine:Mine") == (2, True)
    assert run("mine:Mine", seeds=3) == (1, True)
    edited = Path(next(iter(STUDIES[study])))
    edited.write_text(edited.read_text().replace("0", "9"))
    start_afresh()
    assert run("mine:Mine", seeds=3) == (3, False)
    edited.write_text(edited.read_text().replace("9", "0"))
    start_afresh()
    assert run("mine:Mine", seeds=3) == (0, True)


@pytest.mark.parametrize("notebook", NOTEBOOKS)
def test_a_notebooks_variable_is_noticed(run, notebook):
    def policy(count):
        names = {"__name__": "__main__", "N": count, "njit": numba.njit, "unused": object()}
        exec(NOTEBOOKS[notebook] + ACTS, names)
        return names["Mine"]

    assert [run(policy(count)) for count in (0, 0, 9)] == [(2, True), (0, True), (2, False)]


@pytest.mark.parametrize("study", ["an imported constant", "a late import"])
def test_what_a_script_sets_in_a_module_is_noticed_and_reaches_workers(run, study, capsys):
    write(STUDIES[study])
    run("mine:Mine")
    owner = "conf" if "late" in study else "mine"
    sys.modules[owner].N = 9
    # With a timeout, a worker plays.
    assert run("mine:Mine", episode_timeout_s=600 if "late" in study else None)[1] is False
    said = capsys.readouterr().err
    assert f"2 stored episodes must be played again, as there is a change in {owner}.N" in said


PICKS = {
    "the latest": "sorted(Path('saved').glob('*.txt'))[-1].read_text()",
    "the latest run's": "open(f'runs/{max(os.listdir(\"runs\"))}/n.txt').read()",
    "an optional one": "Path('tuned.json').read_text() if os.path.exists('tuned.json') else 0",
}


@pytest.mark.parametrize("pick", PICKS)
def test_a_new_file_that_it_would_pick_is_noticed(run, pick):
    code = f"import os\nfrom pathlib import Path\nhold = lambda: int({PICKS[pick]})"
    write({"mine.py": code, "saved/1.txt": "0", "runs/1/n.txt": "0"})
    assert run("mine:Mine") == (2, True)
    write({"saved/plot.png": "", "runs/0.md": "", "other.json": ""})
    assert run("mine:Mine") == (0, True)
    write({"saved/2.txt": "9", "runs/2/n.txt": "9", "tuned.json": "9"})
    assert run("mine:Mine") == (2, False)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("cvr_pi.PAPER_FLEET", 15),
        ("cvr_pi.CVRPI.act", lambda self, observation: 9),
        ("cvr_pi.number", lambda name, value: 2 * value),
    ],
)
def test_what_a_script_sets_in_a_shipped_policy_is_noticed_and_said(run, monkeypatch, name, value):
    with warnings.catch_warnings(action="error"):
        run(["cvr-pi", "cvr"])
    monkeypatch.setattr(f"amod_policies.{name}", value)
    with pytest.warns(RankingWarning, match=f"cvr-pi is not as it was shipped: .*{name}"):
        assert run(["cvr-pi", "cvr"])[0] == 2


def test_no_shipped_policy_seems_altered():
    for name in amod_policies.__all__:
        assert not footprint_of(getattr(amod_policies, name)).altered


def test_comments_and_other_policies_in_the_file_change_nothing(run):
    write({"mine.py": "hold = lambda: 0"})
    run("mine:Mine")
    write({"mine.py": "# Mine\nclass Other:\n    act = len\n\nhold = lambda: (0)"})
    start_afresh()
    assert run("mine:Mine") == (0, True)


def test_what_a_policy_writes_is_not_what_it_rests_on(run):
    write({"mine.py": "def hold():\n    open('log.json', 'a').write('.')\n    return 0"})
    assert [run("mine:Mine", seeds)[0] for seeds in (1, 2, 2)] == [1, 1, 0]


def test_arguments_weights_and_wrappers_are_noticed(run):
    policy = CVRAlpha(0.5)
    policy.weights = np.zeros(3)
    assert [run({"a": policy})[0], run({"a": policy})[0]] == [2, 0]
    policy.weights[1] = 1e-12
    assert run({"a": policy})[0] == 2
    assert [run({"a": f"cvr-alpha:alpha={alpha}"})[0] for alpha in (0.1, 0.2, 0.1)] == [2, 2, 0]
    assert run({"a": policy}, wrappers=[lambda env: env])[0] == 2


def test_reading_a_policys_settings_does_not_change_it(run):
    run(policy := DoNothing())
    assert policy.env_kwargs
    assert run(policy)[0] == 0


def test_a_shipped_policys_new_version_is_played_again(run, monkeypatch, capsys):
    class Heir(DoNothing):
        version = "its own"

    policies, version = {"ours": "do-nothing", "heir": Heir, "other": "lp"}, DoNothing.version
    run(policies)
    monkeypatch.setattr(DoNothing, "version", version + 1)
    assert run(policies)[0] == 4
    assert f"ours: 2 stored episodes must be played again, as they are of version {version} of" in (
        capsys.readouterr().err
    )


def test_what_cannot_be_known_is_said(run, capsys):
    write({"mine.py": "COUNTS = (0 for _ in iter(int, 1))\nhold = lambda: next(COUNTS)"})
    assert [run("mine:Mine")[0] for _ in range(2)] == [2, 0]
    assert "a change in mine.COUNTS cannot be seen" in capsys.readouterr().err
