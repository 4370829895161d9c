import numpy as np
import pandas as pd
import pytest
from city_import import town
from pyproj import Transformer

from amod_gym import AmodError
from amod_gym.importing.tables.coordinates import gcj02_to_wgs84

HEADERS = {
    "TLC 2009": "Trip_Pickup_DateTime Trip_Dropoff_DateTime Start_Lon Start_Lat End_Lon End_Lat",
    "TLC 2010": "pickup_datetime dropoff_datetime pickup_longitude pickup_latitude "
    "dropoff_longitude dropoff_latitude",
    "TLC 2015": "tpep_pickup_datetime tpep_dropoff_datetime pickup_longitude pickup_latitude "
    "dropoff_longitude dropoff_latitude",
    "TLC green": "lpep_pickup_datetime Lpep_dropoff_datetime Pickup_longitude Pickup_latitude "
    "Dropoff_longitude Dropoff_latitude",
    "Chicago": "Trip_Start_Timestamp Trip_End_Timestamp Pickup_Centroid_Longitude "
    "Pickup_Centroid_Latitude Dropoff_Centroid_Longitude Dropoff_Centroid_Latitude",
    "TransBigData": "Stime Etime Lng Lat ELng ELat",
    "RideAustin": "started_on completed_on start_location_long start_location_lat "
    "end_location_long end_location_lat",
    "stations": "starttime stoptime start_station_longitude start_station_latitude "
    "end_station_longitude end_station_latitude",
    "short": "departure_time arrival_time o_x o_y d_x d_y",
}


@pytest.mark.parametrize("source", HEADERS)
def test_usual_column_names(source):
    trips = town.trips().set_axis(HEADERS[source].split(), axis=1)
    assert town.observed(trips.assign(passenger_count=2))[0].count is None
    town.assert_usual_trips(trips)


def test_other_names_are_mapped():
    trips = town.trips().rename(columns={"pickup_lon": "Kx", "dropoff_time": "Ankunft"})
    with pytest.raises(AmodError, match=r"'Kx'.*--column origin_x=NAME"):
        town.observed(trips)
    town.assert_usual_trips(trips, columns={"origin_x": "kx", "end_time": "Ankunft"})
    with pytest.raises(AmodError, match="Did you mean 'Ankunft'"):
        town.observed(trips, columns={"end_time": "Ankuft"})
    assert town.observed(town.trips(), columns={"start_time": ""})[0].time_s is None


def test_columns_that_may_be_times_are_pointed_out():
    _, notes = town.observed(town.trips().rename(columns={"pickup_time": "Abfahrt"}))
    assert "'Abfahrt' unread" in notes[-1] and "--column start_time=NAME" in notes[-1]


@pytest.mark.parametrize("names", [("pickup", "dropoff"), ("start", "end")])
def test_words_that_name_a_place_or_a_time(names):
    found, _ = town.observed(pd.DataFrame([[1002, 1005]], columns=names))
    assert (found.origin.tolist(), found.destination.tolist(), found.time_s) == ([1], [4], None)
    town.assert_usual_trips(town.trips().set_axis([*names, *town.trips().columns[2:]], axis=1))


@pytest.mark.parametrize(
    "duration",
    [
        {"trip_time_in_secs": 300},
        {"Duration (min)": "5"},
        {"duration": "0:05:00"},
        {"duration": pd.Timedelta(minutes=5)},
    ],
)
def test_durations(duration):
    town.assert_usual_trips(town.trips().drop(columns="dropoff_time").assign(**duration))


def test_every_dropped_row_has_its_reason():
    trips = town.trips().astype(str)
    trips.loc[0, "pickup_lon"] = "#N/A"
    trips.loc[1, ["dropoff_lon", "dropoff_lat"]] = "0"
    trips.loc[2, "pickup_time"] = "soon"
    trips.loc[3, "pickup_lat"] = "22.5"
    trips.loc[4, ["dropoff_lon", "dropoff_lat"]] = trips.loc[4, ["pickup_lon", "pickup_lat"]].values
    trips = pd.concat([trips, *[town.trips().astype(str)] * 2], ignore_index=True)
    trips.loc[5, "pickup_time"] = "2088-01-01 00:00:00"
    found, notes = town.observed(trips)
    assert found.origin[:6].tolist() == [6, 7, 8, 9, 10, 11]
    assert set(notes[:6]) == {
        "Read 36 rows of the trip table and kept 30.",
        "Dropped 2 with coordinates missing or unreadable.",
        "Dropped 1 with a time missing or unreadable.",
        "Dropped 1 with an end more than 250 m from any node.",
        "Dropped 1 that start and end on one node.",
        "Dropped 1 dated far from all the rest.",
    }


def test_snapping_distance():
    trips = town.trips()
    trips.loc[0, "pickup_lat"] -= 0.001  # 111 m south of the corner
    assert [len(town.observed(trips, snap_m=m)[0].origin) for m in (105, 115)] == [11, 12]


def test_projected_trips():
    places = town.nodes()
    to_mercator = Transformer.from_crs(4326, 3857, always_xy=True).transform
    places["lon"], places["lat"] = to_mercator(places["lon"], places["lat"])
    with pytest.raises(AmodError, match="--trips-crs"):
        town.observed(town.trips(places))
    town.assert_usual_trips(town.trips(places), trips_crs="EPSG:3857")


def test_gcj02_against_a_known_pair_in_beijing():
    found = gcj02_to_wgs84(np.array([[116.4102445, 39.9164043]]))
    np.testing.assert_allclose(found, [[116.404, 39.915]], atol=1e-6)


def test_gcj02_trips_are_read_when_named_and_suspected_when_not():
    lon_lat = town.nodes()[["lon", "lat"]].to_numpy()
    shifted = pd.DataFrame(2 * lon_lat - gcj02_to_wgs84(lon_lat), columns=["lon", "lat"])
    assert not any(
        "Warning" in n for n in town.assert_usual_trips(town.trips(shifted), trips_crs="GCJ-02")
    )
    _, notes = town.observed(pd.concat([town.trips(shifted)] * 5))
    assert any("--trips-crs gcj02" in note for note in notes)


def test_counts_between_node_ids():
    counts = pd.DataFrame({"from": [1001, 1002, 9, 1003], "to": 1036, "volume": [3, 0.5, 4, 0]})
    found, notes = town.observed(counts)
    assert (found.origin.tolist(), found.count.tolist(), found.time_s) == ([0, 1], [3, 0.5], None)
    assert "Dropped 1 with a node id that is not in the network." in notes


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        (town.trips(town.nodes().set_axis(["id", "lat", "lon"], axis=1)), "are swapped"),
        (town.trips(town.nodes(-73.99, 40.73)), r"another city.*\(-73\.9"),
        (town.trips(town.nodes(114.075, 22.53)), "Raise --snap-m"),
        (pd.DataFrame({"PULocationID": [1001], "DOLocationID": [1002]}), "zone ids"),
        (pd.DataFrame({"origin": [4, 79], "destination": [132, 7]}), "'4'.*zone ids"),
        (town.trips().assign(pickup_time="Tuesday"), "cannot be read as a time.*'Tuesday'"),
        (town.trips().assign(dropoff_lat=None), "12 with coordinates missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_trips_name_the_cause(trips, message):
    with pytest.raises(AmodError, match=message):
        town.observed(trips)
