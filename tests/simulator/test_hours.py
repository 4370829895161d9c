import dataclasses

import pytest
from towns import make, random_town, street

from amod_gym import AmodError
from amod_gym.base.errors import IgnoredSettingWarning
from amod_gym.city import load_city, save_city

TOWN = random_town(0)
DAY = tuple(100.0 * hour for hour in range(1, 25))
SAMPLED = dataclasses.replace(
    TOWN,
    demand=dataclasses.replace(
        TOWN.demand, start_hour=7, per_hour=(80.0, 90.0), day_per_hour=DAY, scale=0.1
    ),
)


def expected(city=SAMPLED, **settings):
    forecast = make(city, **settings).unwrapped.scenario.forecast
    return forecast.start_s / 3600, forecast.per_hour.tolist()


@pytest.mark.parametrize(
    ("settings", "start_hour", "per_hour"),
    [
        ({}, 7, [80, 90]),
        ({"demand_scale": 1}, 7, [800, 900]),
        ({"hours": (8, 11)}, 8, [90, 100, 110]),
        ({"hours": "23-1", "demand_scale": 0.5}, 23, [1200, 50]),
        ({"hours": (0, 24), "demand_scale": 1}, 0, list(DAY)),
        ({"hours": (3, 5), "demand_per_hour": (7, 8)}, 3, [7, 8]),
    ],
)
def test_hours_and_scale_choose_from_the_day(settings, start_hour, per_hour):
    assert expected(**settings) == (start_hour, per_hour)


def test_the_day_is_stored(tmp_path):
    save_city(SAMPLED, tmp_path / "city")
    assert expected(load_city(tmp_path / "city"), hours=(1, 2)) == (1, [20])


@pytest.mark.parametrize(
    ("city", "settings", "message"),
    [
        (TOWN, {"hours": (0, 2)}, "only for the 1 hours from 0:00"),
        (SAMPLED, {"hours": (3, 5), "demand_per_hour": 7}, "2 hours long"),
        (SAMPLED, {"hours": (7, 25)}, "whole hours of the day"),
        (SAMPLED, {"hours": 3}, "whole hours of the day"),
    ],
)
def test_hours_that_cannot_be_played_are_refused(city, settings, message):
    with pytest.raises(AmodError, match=message):
        make(city, **settings)


def test_a_scale_beside_given_rates_is_not_silently_ignored():
    with pytest.warns(IgnoredSettingWarning, match="demand_scale"):
        assert expected(demand_scale=2, demand_per_hour=5) == (7, [5])


def test_hours_choose_a_replays_window():
    city = street([0, 500], [(hour * 3600 + 5, 0, 1) for hour in range(6)])
    env = make(city, replay=True, hours=(2, 4))
    env.reset(seed=0)
    assert env.unwrapped.sim.requests["issued_s"].tolist() == [5, 3605]
    with pytest.raises(AmodError, match="not both"):
        make(city, replay=True, hours=(2, 4), replay_from="1970-01-01 01:00")
