"""Fitting recovers what was planted."""

import math

import numpy as np
import pytest
from city_import import town

from amod_gym import AmodError
from amod_gym.city import Mixture, Roads, build_city
from amod_gym.importing.fitting import places, times, traffic

HOUR_S, DAY_S = 3600, 86_400
WIDE = Mixture([1], [[2000, 2000]], [np.eye(2) * 1500**2])


def grid(east_m, north_m):
    xy_m = np.stack(np.meshgrid(east_m, north_m), axis=-1).reshape(-1, 2)
    steps = np.arange(len(xy_m)).reshape(len(north_m), -1)
    pairs = [
        np.c_[a.ravel(), b.ravel()]
        for a, b in [(steps[:, :-1], steps[:, 1:]), (steps[:-1], steps[1:])]
    ]
    return Roads.from_links(xy_m, np.vstack(pairs), two_way=True)


def hotspots(*centres_m):
    return Mixture([1] * len(centres_m), centres_m, [np.eye(2) * 300**2] * len(centres_m))


@pytest.mark.parametrize("centres_m", [[[2000, 2000]], [[1000, 1000], [2000, 3000], [3000, 1000]]])
def test_mixture_finds_the_hotspots(centres_m):
    roads = grid(*[np.arange(0, 4001, 100)] * 2)
    counts = np.random.default_rng(0).multinomial(1500, hotspots(*centres_m).shares(roads.xy_m))
    found_m = places.fit_mixture(roads, counts).means_m
    np.testing.assert_allclose(sorted(found_m.tolist()), centres_m, atol=50)


def test_dense_streets_do_not_draw_more_than_their_trips():
    roads = grid(np.r_[0:2000:50, 2000:4001:200], np.arange(0, 2001, 100))
    west = roads.xy_m[:, 0] < 2000
    counts = sum(500 * hotspots([east_m, 1000]).shares(roads.xy_m) for east_m in (1000, 3000))
    shares = places.fit_mixture(roads, counts).shares(roads.xy_m)
    assert shares[west].sum() == pytest.approx(0.5, abs=0.02)


def test_trip_decay_against_a_plain_gravity_model():
    roads = grid(*[np.arange(0, 4001, 250)] * 2)
    shares = WIDE.shares(roads.xy_m)
    distance_m = np.linalg.norm(roads.xy_m[:, None] - roads.xy_m, axis=2)
    flow = np.exp(-distance_m / 900)
    for _ in range(100):
        flow *= (shares / flow.sum(axis=1))[:, None]
        flow *= shares / flow.sum(axis=0)
    mean_m = (flow * distance_m).sum()
    assert places.fit_trip_decay_m(roads, WIDE, WIDE, mean_m) == pytest.approx(900, rel=0.03)
    assert places.fit_trip_decay_m(roads, WIDE, WIDE, 3000) == math.inf


def test_periods_follow_the_commute():
    roads = grid(*[np.arange(0, 1001, 100)] * 2)
    hour = np.repeat([8, 12, 18], [300, 10, 300])
    origin = np.where(hour == 18, 120, 0)
    morning, evening = places.fit_periods(roads, origin, 120 - origin, hour, None)
    assert (morning.start_hour, evening.start_hour) == (6, 16)
    assert morning.origins.means_m.tolist() == evening.destinations.means_m.tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("hours", "window"),
    [
        ([7, 8, 9, 31, 32, 33], (7, 3)),  # two mornings
        ([22, 23, 24, 25], (22, 4)),  # one night
        (list(range(12, 60)), (0, 24)),  # noon to noon, over three dates
    ],
)
def test_hourly_profile_is_that_of_an_average_day(hours, window):
    time_s = town.MORNING_S // DAY_S * DAY_S + np.repeat(hours, 100) * HOUR_S
    straggler_s = time_s[0] + 9 * DAY_S
    profile, _ = times.hourly_profile(np.r_[time_s, straggler_s], None, None)
    assert times.service_hours(profile) == window
    np.testing.assert_allclose(np.roll(profile, -window[0])[: window[1]], 100, atol=1)


def test_speed_ignores_day_long_and_impossible_durations():
    duration_s = np.r_[[180] * 20, [86_000] * 8, 1, 0, -60, np.nan]
    assert traffic.fit_speed(np.full(32, 1000.0), duration_s).free_kmh == 20
    assert traffic.fit_speed(np.full(32, 1000.0), np.full(32, 3.0)) is None


def build(trips, **options):
    return build_city(town.nodes(), trips, links=town.links(), **options)


def test_a_city_defaults_to_its_own_data():
    city = build(town.trips()[::-1])
    demand = city.demand
    assert (demand.start_hour, demand.per_hour, demand.od_balance) == (8, (12,), 1)
    assert demand.origin_counts.tolist() == [1] * 12 + [0] * 24
    # The middle two routes are 6 and 8 blocks of 230.5 m, and every trip takes 5 minutes.
    assert city.speed.free_kmh == pytest.approx(7 * 0.2305 * 12, abs=0.05)
    assert city.trips.origin.tolist() == list(range(12))
    assert build(town.trips(), hours=(7, 10)).demand.per_hour == (0, 12, 0)


def test_counts_are_spread_over_the_days_they_cover():
    counts = town.trips().drop(columns=["pickup_time", "dropoff_time"]).assign(count=20)
    city = build(counts)
    assert (city.demand.per_hour, city.trips, city.speed.free_kmh) == ((10,) * 24, None, 36)
    assert build(counts, days=5).demand.per_hour == (2,) * 24
    assert build(counts.assign(date=["2024-01-30", "2024-01-31"] * 6)).demand.per_hour[0] == 5


@pytest.mark.parametrize(("per_hour", "hours"), [(0.1, 24), (400, 6), (5000, 3)])
def test_an_episode_with_no_times_runs_until_it_has_enough_requests(per_hour, hours):
    assert times.steady_hours(per_hour) == hours


def test_a_large_day_is_cut_to_its_busiest_hours():
    times = [f"{hour}:30" for hour in range(6, 18)]
    trips = town.trips().assign(pickup_time=times, count=[5000] * 8 + [6000] * 3 + [5000])
    demand = build(trips).demand
    assert (demand.start_hour, demand.per_hour) == (14, (6000, 6000, 6000))


def test_one_trip_is_enough():
    assert build(town.trips().head(1)).demand.per_hour == (1,)


@pytest.mark.parametrize(
    "option",
    [
        {"hours": (7, 30)},
        {"hours": (1, 3)},
        {"hours": 7},
        {"days": 0},
        {"snap_m": "5"},
        {"columns": ["origin_x"]},
        {"snap_m": -1},
        {"direction": "both"},
        {"columns": {"origin": "a"}},
        {"timezone": "Mars/Olympus"},
        {"encoding": "zip"},
        {"trips_crs": "EPSG:0"},
    ],
    ids=str,
)
def test_bad_options_are_refused(option):
    with pytest.raises(AmodError):
        build(town.trips(), **option)
