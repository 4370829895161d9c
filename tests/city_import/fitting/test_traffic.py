"""Fitted link times recover what was planted, and the closing check sees what disagrees."""

import numpy as np
import pandas as pd
import pytest
from city_import import town

from amod_gym import AmodError
from amod_gym.city import Mixture, TravelTimes, build_city
from amod_gym.importing.fitting import link_times, places
from amod_gym.importing.fitting.link_times import fit_link_times
from amod_gym.importing.fitting.regression import Timed
from amod_gym.importing.fitting.routes import trip_times_s

ROADS = town.network().roads
STEADY = TravelTimes.from_sets(np.full(120, 230.5 / 25 * 3.6))  # 25 km/h
EASTWARD = ROADS.head - ROADS.tail == 1
# Eastward links are slow in the morning, and all traffic is fast at night.
PLANTED = TravelTimes.from_sets(
    [np.full(120, 30), np.where(EASTWARD, 60, 30)], [0, 6 * 3600, 10 * 3600], [0, 1, 0], [1.5, 1, 1]
)


@pytest.fixture(autouse=True)
def _quick_demand(monkeypatch):
    monkeypatch.setattr(
        places, "fit_mixture", lambda roads, _: Mixture([1], roads.xy_m[:1], [np.eye(2) * 1e6])
    )


def draw(count, times, noise=0.1, seed=0):
    rng = np.random.default_rng(seed)
    origin = rng.integers(36, size=count)
    ends = origin, (origin + rng.integers(1, 36, count)) % 36, rng.integers(86_400, size=count)
    return Timed(
        *ends, trip_times_s(ROADS, times, *ends) * rng.lognormal(-(noise**2) / 2, noise, count)
    )


def test_planted_times_are_found_with_sets_at_one_level():
    fit, truth = fit_link_times(ROADS, draw(6000, PLANTED)), draw(500, PLANTED, noise=0, seed=1)
    found_s = trip_times_s(ROADS, fit.times, truth.origin, truth.destination, truth.start_s)
    assert np.mean(np.abs(found_s / truth.duration_s - 1)) < 0.04
    assert found_s.sum() == pytest.approx(truth.duration_s.sum(), rel=0.01)
    assert fit.error_s == pytest.approx(0.08 * fit.mean_s, rel=0.2)  # what the noise alone leaves
    assert fit.one_speed_error_s > 2 * fit.error_s
    assert fit.times.link_s.mean(axis=1) == pytest.approx([fit.times.link_s.mean()] * 5, rel=0.05)


def test_the_fit_has_only_the_detail_that_the_trips_bear_out():
    by_hour = TravelTimes.from_sets(STEADY.link_s, [0, 43_200], [0, 0], [1, 2])
    assert fit_link_times(ROADS, draw(50, PLANTED)) is None
    assert fit_link_times(ROADS, draw(1000, STEADY)).times is None
    times = fit_link_times(ROADS, draw(400, by_hour)).times
    assert times.link_s.shape == (1, 120) and np.ptp(times.link_s) == 0
    assert times.pace[72] / times.pace[24] == pytest.approx(2, rel=0.1)


def test_a_large_network_is_fitted_on_some_origins(monkeypatch):
    monkeypatch.setattr(link_times, "MOST_SEARCHED_NODES", 36 * 9)
    assert fit_link_times(ROADS, draw(1000, STEADY)).trips == pytest.approx(250, rel=0.25)


def table(times=STEADY, count=300):
    trips = draw(count, times)
    start = pd.to_datetime(trips.start_s + 86_400 * 20_000, unit="s")
    ends = {"origin": trips.origin + 1001, "destination": trips.destination + 1001}
    return pd.DataFrame({"start_time": start, **ends, "duration": trips.duration_s})


def build(trips, links=None, **options):
    return build_city(
        town.nodes(), trips, links=town.links() if links is None else links, **options
    )


def warnings(city):
    return " ".join(note for note in city.notes if note.startswith("Warning"))


def test_which_times_a_city_gets():
    trips, own = table(PLANTED, 600), town.links().assign(free_speed=60)
    fitted = build(trips)
    assert town.says(fitted.notes, r"Fitted .* mean error is \d+ s, against \d+ s at one speed")
    assert build(trips, travel_times="none").travel_times is None
    assert fitted.speed == build(trips, travel_times="none").speed
    given = build(trips, own)
    assert given.speed.free_kmh == 60 and "--travel-times fit" in warnings(given)
    limits = town.links().assign(maxspeed=60)
    for city in (build(trips, own, travel_times="fit"), build(trips, limits)):
        np.testing.assert_allclose(city.travel_times.link_s, fitted.travel_times.link_s, rtol=0.01)
    assert build(trips.drop(columns="duration"), limits).speed.free_kmh == 60
    with pytest.raises(AmodError, match="durations"):
        build(trips.drop(columns="duration"), travel_times="fit")


def test_durations_in_minutes_and_rounded_times_give_the_true_speed():
    trips = table(count=2000)
    end = (trips["start_time"] + pd.to_timedelta(trips["duration"], unit="s")).dt.round("15min")
    rounded = trips.assign(start_time=trips["start_time"].dt.round("15min"), end_time=end)
    for form in (trips.assign(duration=trips["duration"] / 60), rounded.drop(columns="duration")):
        city = build(form)
        assert city.speed.free_kmh == pytest.approx(25, rel=0.1) and not warnings(city)


TRIPS = table()
MILES = TRIPS["duration"] * 25 / 3.6 / 1609.344


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        (TRIPS.assign(trip_distance=MILES), None),
        (
            TRIPS.assign(trip_miles=MILES / 3.28),
            "distances are typically 0.30 times.*--network-crs",
        ),
        (TRIPS.assign(distance=MILES.to_numpy()[::-1]), "distances hardly follow"),
        (TRIPS.assign(duration=TRIPS["duration"] / 3.28), "go at 8.* km/h.*--duration-unit"),
        (TRIPS.assign(duration=TRIPS["duration"].to_numpy()[::-1]), "durations hardly follow"),
        (TRIPS.assign(duration="long"), "no duration can be read"),
        (
            TRIPS.assign(start_time=pd.date_range("2020", periods=300, freq="25h")),
            "only .* requests.*--days",
        ),
        (TRIPS.assign(start_time=np.arange(300) % 24), "within five minutes"),
        (table(count=900).assign(start_time=np.r_[0:86_400:144, 7200:21_600:48]), "--timezone"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_closing_check(trips, message):
    found = warnings(build(trips, travel_times="none"))
    assert town.says([found], message) if message else not found


def test_recorded_distances_correct_the_speeds_between_zones():
    zones = pd.DataFrame({"node": 1001 + np.arange(36), "zone": 1001 + np.arange(36)})
    trips = table(PLANTED, 800)
    blocks = sum(
        abs(f(trips["origin"] - 1001, 6) - f(trips["destination"] - 1001, 6))
        for f in (np.mod, np.floor_divide)
    )
    plain = build(trips, zones=zones).travel_times
    slowed = build(trips.assign(distance_m=blocks * 230.5 / 1.1), zones=zones).travel_times
    np.testing.assert_allclose(slowed.link_s, 1.1 * plain.link_s, rtol=0.01)
