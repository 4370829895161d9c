"""Matrices, GPS logs, lines, several files, and columns that mislead."""

import numpy as np
import pandas as pd
import pytest
from city_import import town

from amod_gym import AmodError
from amod_gym.importing.trips.observed import with_times_spread

MATRICES = {
    "plain": ",1001,1002,1003\n1001,0,5,1.5\n1002,7,0,\n1003,0,0,0\n",
    "title and totals": "Trips from, "
    "to\n\nfrom;1001;1002;1003;Total\n1001;0;5;1,5;6,5\n1002;7;0;-;7\nTotal;7;5;1,5;13,5\n",
    "R": '"X1001" "X1002" "X1003"\n"1001" 0 5 1.5\n"1002" 7 0 0\n"1003" 0 0 0\n',
    "turned": "to/from\t1002\t1001\n1001\t7\t0\n1002\t0\t5\n1003\t0\t1.5\n",
}


@pytest.mark.parametrize("form", MATRICES)
def test_square_matrix(form, tmp_path):
    (tmp_path / "od").write_text(MATRICES[form], "utf-16")
    found, _ = town.observed(tmp_path / "od")
    flows = sorted(zip(found.origin, found.destination, found.count, strict=True))
    assert flows == [(0, 1, 5), (0, 2, 1.5), (1, 0, 7)]


def test_a_file_with_no_header_is_refused_or_read_by_position(tmp_path):
    trips = town.trips().assign(kind="A", paid="to")
    trips.to_csv(tmp_path / "trips", header=False, index=False)
    with pytest.raises(AmodError, match=r"no row of column names.*#N.*latitude"):
        town.observed(tmp_path / "trips")
    roles = ["start_time", "end_time", "origin_x", "origin_y", "destination_x", "destination_y"]
    town.assert_usual_trips(
        tmp_path / "trips", columns={r: f"#{i + 1}" for i, r in enumerate(roles)}
    )


def gps_log():
    """Each of the usual trips, by a taxi of its own."""
    points = []
    for taxi, trip in enumerate(town.trips().itertuples()):
        start, end = (trip.pickup_lon, trip.pickup_lat), (trip.dropoff_lon, trip.dropoff_lat)
        # A spell cut off by the log's start, the trip with a flicker in it, and one left open.
        flags = {-200: 1, -100: 0, 0: 1, 90: 1, 100: 0, 110: 1, 200: 1, 300: 0, 350: 0, 400: 1}
        for at_s, flag in flags.items():
            time = trip.pickup_time + pd.Timedelta(seconds=at_s)
            points.append([f"B{taxi:02}", time, *(start if at_s <= 0 else end), flag])
    return pd.DataFrame(points, columns=["VehicleNum", "Stime", "Lng", "Lat", "OpenStatus"])[::-1]


@pytest.mark.parametrize(
    ("name", "values"),
    [("OpenStatus", [0, 1]), ("is_empty", [True, False]), ("status", ["FREE", "POB"])],
)
def test_gps_points(name, values):
    log = gps_log().sort_values("VehicleNum", kind="stable")
    log[name] = np.array(values)[log.pop("OpenStatus")]
    assert town.says(town.assert_usual_trips(log), "less 24 whose start or end was not logged")


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (gps_log().drop(columns="OpenStatus"), "occupied=NAME"),
        (gps_log().drop(columns="VehicleNum"), "vehicle=NAME"),
        (gps_log().assign(OpenStatus=262144), "'262144'.*neither"),
        (gps_log().assign(OpenStatus=1), "vacant to occupied and back"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_gps_logs_name_the_cause(log, message):
    with pytest.raises(AmodError, match=message):
        town.observed(log)


@pytest.mark.parametrize(
    "spelling",
    [
        "[[{0},{1}],[114.055,22.535],[{2},{3}]]",
        "[({0}, {1}, 7.5), ({2}, {3}, 9.5)]",
        "SRID=4326;LINESTRING Z ({0} {1} 3, 114 22 3, {2} {3} 3)",
        "{0},{1};114,22;{2},{3};",
        "{0},{1} {2},{3}",
    ],
)
def test_lines(spelling):
    trips = town.trips()
    lines = [spelling.format(*ends) for ends in trips.iloc[:, 2:].to_numpy()]
    town.assert_usual_trips(trips.iloc[:, :2].assign(polyline=lines))


def test_points_in_one_cell():
    trips = town.trips()
    for end in ("pickup", "dropoff"):
        trips[f"{end}_location"] = [
            f"POINT ({x} {y})" for x, y in trips.filter(like=f"{end}_l").to_numpy()
        ]
    town.assert_usual_trips(trips.filter(regex="time|location"))


def test_the_example_of_googles_polyline_algorithm():
    nodes = pd.DataFrame({"id": [1, 2], "lon": [-120.2, -126.453], "lat": [38.5, 43.252]})
    network = town.network(nodes, pd.DataFrame({"u": [1], "v": [2]}))
    found, _ = town.observed(pd.DataFrame({"polyline": ["_p~iF~ps|U_ulLnnqC_mqNvxq`@"]}), network)
    assert (found.origin.tolist(), found.destination.tolist()) == ([0], [1])


def test_portos_points_are_fifteen_seconds_apart():
    line = "[[114.05,22.53],[114.051,22.53],[114.052,22.53]]"
    trips = pd.DataFrame({"CALL_TYPE": "A", "MISSING_DATA": False, "POLYLINE": [line, "[]"]})
    assert town.observed(trips)[0].duration_s.tolist() == [30]


def test_several_files_are_all_read(tmp_path):
    trips = town.trips()
    trips[:5].to_csv(tmp_path / "a.csv")
    trips[5:].rename(columns={"pickup_time": "start_time"}).to_parquet(tmp_path / "b.parquet")
    notes = town.assert_usual_trips([tmp_path / "a.csv", tmp_path / "b.parquet"])
    assert notes[0] == "Read 12 rows of a.csv and b.parquet and kept 12."
    with pytest.raises(AmodError, match="twice"):
        town.observed([tmp_path / "a.csv"] * 2)
    with pytest.raises(AmodError, match=r"a\.csv has times"):
        town.observed([tmp_path / "a.csv", trips.iloc[:, 2:]])


def test_requests_are_issued_when_asked_for_and_timed_from_the_pick_up():
    trips = town.trips()
    wait = pd.to_timedelta([200] * 9 + [None, -5, 86_400], unit="s")
    found, _ = town.observed(trips := trips.assign(request_datetime=trips["pickup_time"] - wait))
    assert (found.pickup_s - found.time_s).tolist() == [200] * 9 + [0] * 3
    assert found.duration_s.tolist() == [300] * 12
    town.assert_usual_trips(trips, columns={"start_time": "pickup_time"})
    found, notes = town.observed(trips.drop(columns="pickup_time"))
    assert found.duration_s is None and town.says(notes, "includes the wait")


@pytest.mark.parametrize(
    "duration",
    [
        {"trip_seconds": 423},
        {"duration": 7.05},
        {"duration": "0 days 00:07:03"},
        {"duration": "PT7M3S"},
        {"duration": "7 mins 3 secs"},
    ],
    ids=str,
)
def test_an_exact_duration_beats_rounded_times(duration):
    trips = town.trips().assign(**duration)
    trips["dropoff_time"] = (trips["pickup_time"] + pd.Timedelta(seconds=423)).dt.round("15min")
    trips["pickup_time"] = trips["pickup_time"].dt.round("15min")
    assert town.observed(trips)[0].duration_s == pytest.approx(423)


def test_rounded_times_are_spread_and_a_timetable_is_not():
    found, _ = town.observed(
        pd.DataFrame({"time": ["7:00", "7:15"], "from": 1001, "to": 1002, "trips": 450})
    )
    by_five_minutes = np.bincount(with_times_spread(found, None, []).time_s // 300)[7 * 12 :]
    assert by_five_minutes == pytest.approx([150] * 6, abs=35)
    assert with_times_spread(found, 1, []) is found
    timetable = pd.DataFrame({"time": np.arange(50) * 900, "from": 1001, "to": 1002})
    found, _ = town.observed(timetable)
    assert with_times_spread(found, None, []) is found


def test_a_tally_beside_single_trips_is_no_count():
    trips = pd.DataFrame(
        {"time": ["7:00:01", "7:00:42"], "from": 1001, "to": 1002, "trips": [8, 9]}
    )
    found, notes = town.observed(trips)
    assert len(found.origin) == 2 and found.count is None and town.says(notes, "count=trips")
    assert len(town.observed(trips, columns={"count": "trips"})[0].origin) == 17


def test_a_column_that_may_be_a_count_is_pointed_out():
    trips = pd.DataFrame({"hour": [7, 8], "orig": 1001, "dest": 1002, "Fahrten": [8, 9]})
    assert town.says(town.observed(trips)[1], "'Fahrten' left unread.*count=NAME")
