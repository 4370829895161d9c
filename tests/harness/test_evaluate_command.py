import pytest
from rich.text import Text

from amod_gym.base.values import format_value, parse_value

RUN = "evaluate --city town --jobs 1 --seeds 3"
POLICIES = """
    from amod_gym import Policy
    from amod_gym.harness.guarding.seeds import policy_seed

    class Hold(Policy):
        def __init__(self, count):
            self.count = count

        def act(self, observation):
            return self.count

    class Seer(Policy):
        clairvoyant = True

        def act(self, observation):
            return 0

    class Crowd(Policy):
        env_kwargs = {"fleet_size": 30}

        def act(self, observation):
            return 0

    class Unlucky(Policy):
        def reset(self, env, seed=None):
            self.luck = 1 // (seed - policy_seed(1))

        def act(self, observation):
            return 0

    def act(observation):
        return 0
"""


@pytest.fixture
def mine(write_module):
    return write_module(POLICIES)


def rows(ran):
    """Return each row's rank, policy and first figure."""
    lines = [line.split() for line in ran.out.splitlines()]
    return [line[:3] for line in lines if line and line[0].strip("=-0123456789") == ""]


def test_the_default_is_the_papers_six(amod):
    ran = amod(RUN)
    names = {"cvr", "cvr-graph", "cvr-alpha", "cvr-pi", "lp", "do-nothing"}
    assert (ran.status, {row[1] for row in rows(ran)}) == (0, names)


def test_a_users_policy_ties_with_its_equal(amod, mine):
    ran = amod(f"{RUN} --policies cvr {mine}:Hold:count=10 do-nothing --rank-by rebalancing_km")
    ranked = [row[:2] for row in rows(ran)]
    assert ranked == [["=1", f"{mine}:Hold:count=10"], ["=1", "do-nothing"], ["3", "cvr"]]
    assert "1.00 tie" in ran.out


def test_a_clairvoyant_is_apart_and_marked_in_every_table(amod, mine):
    ran = amod(f"{RUN} --policies {mine}:Seer do-nothing --set fleet_size=10,20")
    assert rows(ran)[1::2] == [["-", f"{mine}:Seer", "(clairvoyant)"]] * 2
    assert [row[:2] for row in rows(ran)[::2]] == [["1", "do-nothing"]] * 2


def test_a_policy_with_its_own_fleet_is_not_ranked(amod, mine):
    ran = amod(f"{RUN} --policies {mine}:Crowd cvr lp")
    assert f"{mine}:Crowd is not ranked: it brings its own fleet_size=30" in ran.out
    assert rows(ran)[2][:2] == ["-", f"{mine}:Crowd"]
    assert "not ranked" not in amod(f"{RUN} --policies {mine}:Crowd cvr --set fleet_size=30").out


def test_a_policy_that_raises_is_named_with_its_seed_and_line(amod, mine, desk, no_report):
    ran = amod(f"{RUN} --policies {mine}:Unlucky cvr --out results")
    assert ran.status == 1
    assert f"{mine}:Unlucky failed on seed 1: ZeroDivisionError" in ran.err
    assert "1 // (seed - policy_seed(1))" in ran.err
    assert "harness" not in ran.err
    assert [row[0] for row in rows(ran)] == ["1", "-"]
    assert len((desk / "results/episodes.csv").read_text().splitlines()) == 1 + 5


def test_one_seed_claims_no_interval(amod):
    ran = amod(f"{RUN} --policies cvr lp --seeds 1000-1000")
    assert "±" not in ran.out
    assert "may be chance" in ran.out


def test_a_mean_over_nobody_is_not_ranked(amod):
    ran = amod(f"{RUN} --policies cvr --set demand_per_hour=0")
    assert (ran.status, rows(ran)) == (0, [["-", "cvr", "n/a"]])


def test_a_narrow_terminal_loses_no_figure(amod, monkeypatch):
    wide = amod(f"{RUN} --policies cvr lp").out
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    narrow = Text.from_ansi(amod(f"{RUN} --policies cvr lp").out).plain
    assert max(map(len, narrow.splitlines())) <= 60
    assert {word for word in wide.split() if "." in word[:-1]} <= set(narrow.split())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--policies cvrr", "Did you mean 'cvr'?"),
        ("--policies cvr,lp", "not commas: cvr lp"),
        ("--policies cvr-alpha:alfa=0.3", "Did you mean 'alpha'?"),
        ("--policies cvr-alpha:alpha=3", "from 0 to 1"),
        ("--policies cvr-alpha:alpha=0.2,0.4", "list the policy once for each"),
        ("--policies cvr-alpha:coverage=grph", "'continuous', 'graph'"),
        ("--policies {mine}:Sear", "Did you mean 'Seer'?"),
        ("--policies {mine}:Hold", "Hold:count=1"),
        ("--policies {mine}:act", "must return a policy"),
        ("--policies {mine}.py:Seer", "Name the module"),
        ("--policies not_here.module:Class", "Run from the folder that holds it"),
        ("--policies runs/ppo", "no trained agent at"),
        ("--policies cvr --set coverage=graph", "cvr needs coverage=continuous"),
        ("--policies {mine}:Crowd --set fleet_size=30,40", "contradicts your fleet_size=40"),
        ("--set fleetsize=3", "Did you mean 'fleet_size'?"),
        ("--set fleet_size", "name=value"),
        ("--set fleet_size=5,0", "from 1, not 0"),
        ("--set fleet_size=5,5", "twice"),
        ("--set fleet_size=5 fleet_size=6", "twice"),
        ("--set demand_per_hour=60,120", "demand_per_hour=60/120"),
        ("--set control_period_s=10,7 decision_period_s=20", "multiple of"),
        ("--rank-by mean_wait", "Did you mean 'mean_wait_s'?"),
        ("--seeds 0", "--seeds must be"),
        ("--seeds 9-5", "--seeds must be"),
        ("--seeds 170000", "past the limit"),
        ("--episode-timeout 0", "above 0"),
        ("--wrappers TimeLimit", "as my.module:Class"),
        ("--wrappers gymnasium.wrappers:TimeLimit", "max_episode_steps"),
        ("--jobs 0", "1 or more"),
        ("--scheduler ''", "not both"),
        ("--env AMoD-Shenzhen-v0", "not both"),
        ("--env AMoD-v1", "Did you mean 'AMoD-v0'?"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(amod, mine, desk, flags, message):
    ran = amod(f"{RUN} --out results {flags.format(mine=mine)}")
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err
    assert not (desk / "results").exists()


@pytest.mark.parametrize("value", [3, 0.25, True, None, "graph", (600, 1200), "2015-01-15 07:30"])
def test_a_printed_value_can_be_typed_again(value):
    assert parse_value(format_value(value)) == value
