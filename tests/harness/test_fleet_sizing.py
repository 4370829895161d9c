import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from amod_gym import evaluate
from amod_gym.harness import size_fleet
from amod_gym.harness.fleet_sizing import next_size, smallest_meeting

RUN = "fleet-size --city town --jobs 1 --seeds 3 --set speed_kmh=36"
POLICIES = """
    from amod_policies import CVR

    class Seer(CVR):
        clairvoyant = True

    class Broken(CVR):
        def act(self, observation):
            raise KeyError("oops")
"""


def search(shortfall, start, largest):
    tried = {}
    while size := next_size(tried, start, largest):
        assert size not in tried
        assert 1 <= size <= largest
        tried[size] = shortfall(size)
    return smallest_meeting(tried), len(tried)


@given(needed=st.integers(1, 2400), start=st.integers(1, 3000), bend=st.floats(0.2, 4))
def test_the_search_finds_the_exact_size_in_few_tries(needed, start, bend):
    found, tries = search(lambda size: (needed / size) ** bend - 1, start, 2400)
    assert found == needed
    assert tries <= 35


def test_the_search_finds_a_window_that_congestion_closes():
    def shortfall(size):
        return math.inf if size > 1000 else abs(size - 430) - 40  # doubling steps over it

    assert search(shortfall, 150, 2400)[0] == 390
    assert search(lambda size: shortfall(size) + 41, 150, 2400)[0] is None


def test_each_size_is_where_the_plain_sweep_crosses_the_target(town):
    common = {"city": town, "seeds": 6, "jobs": 1, "speed_kmh": 36}
    (row,) = size_fleet("cvr", completion_rate=0.8, **common).to_dict("records")
    assert row["fleet_size_low"] < row["fleet_size"] < row["fleet_size_high"]
    for column, margins in {"fleet_size_low": 1, "fleet_size": 0, "fleet_size_high": -1}.items():
        sweep = {"fleet_size": [row[column] - 1, row[column]]}
        rates = evaluate("cvr", sweep=sweep, **common).groupby("fleet_size")["completion_rate"]
        fewer, enough = rates.mean() + margins * stats.t.ppf(0.975, 5) * rates.sem()
        assert fewer < 0.8 <= enough


def test_both_targets_must_be_met(town):
    fleets = size_fleet("cvr", city=town, seeds=2, jobs=1, completion_rate=0.3, mean_wait_s=120)
    assert fleets["mean_wait_s"][0] <= 120
    assert fleets["completion_rate"][0] > 0.6


def test_any_metric_can_be_a_target(amod, town):
    run = {"city": town, "seeds": 3, "jobs": 1, "speed_kmh": 36}
    size = size_fleet("cvr", targets={"cost_s": 200}, **run)["fleet_size"][0]
    costs_s = evaluate("cvr", sweep={"fleet_size": [size - 1, size]}, **run).groupby("fleet_size")
    fewer_s, enough_s = costs_s["cost_s"].mean()
    assert fewer_s > 200 >= enough_s
    ran = amod(f"{RUN} --policies cvr --target cost_s=200")
    assert "cost_s at most 200" in ran.out
    assert f"{enough_s:.1f} ± " in ran.out


def test_the_command_marks_the_clairvoyant_and_outlives_a_broken_policy(amod, write_module):
    mine = write_module(POLICIES)
    ran = amod(f"{RUN} --completion-rate 0.6 --policies {mine}:Seer {mine}:Broken lp")
    assert ran.status == 1
    assert f"{mine}:Broken with fleet_size=10 failed on seeds 0, 1, 2" in ran.err
    assert ran.out.index("\nlp ") < ran.out.index(f"{mine}:Seer (clairvoyant)")


def test_a_target_out_of_reach_is_said_to_be(amod):
    ran = amod(f"{RUN} --mean-wait-s 1 --policies cvr --max-fleet-size 12")
    assert ran.status == 0
    assert "not reached" in ran.out
    assert "up to 12" in ran.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "State a target"),
        ("--completion-rate 95", "like 0.95"),
        ("--target cost=9", "Did you mean 'cost_s'"),
        ("--target cost_s", "above 0"),
        ("--mean-wait-s nan", "above 0"),
        ("--mean-wait-s 60 --max-fleet-size 0", "from 1 to"),
        ("--mean-wait-s 60 --set fleet_size=3", "The search chooses"),
        ("--mean-wait-s 60 --set od_balance=0,1", "one value"),
        ("--mean-wait-s 60 --set demand_per_hour=0", "no fleet to size"),
    ],
)
def test_bad_input_is_refused(amod, flags, message):
    ran = amod(f"{RUN} {flags}")
    assert ran.status == 2
    assert message in ran.err
