import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amod_gym import AmodError
from amod_gym.city import (
    City,
    Demand,
    DemandPeriod,
    Mixture,
    Roads,
    SpeedModel,
    TravelTimes,
    Trips,
    load_city,
    save_city,
)

MIXTURE = Mixture([1], [[50, 0]], [np.eye(2) * 1e4])
CITY = City(
    "三角",
    Roads.from_links([[0, 0], [100, 0], [0, 70]], [[0, 1], [1, 2], [2, 0]], node_ids=list("abc")),
    Demand(
        MIXTURE,
        MIXTURE,
        (10 / 3, 0),
        np.inf,
        periods=(DemandPeriod(6, MIXTURE, MIXTURE),),
        origin_counts=np.array([1.0, 0, 1]),
    ),
    SpeedModel(20),
    fleet_size=3,
    trips=Trips(np.array([5, 9]), np.int32([0, 2]), np.int32([1, 0])),
    notes=("Made by hand.",),
    travel_times=TravelTimes.from_sets(
        [[9, 8, 7.0001], [1, 2, 3]], [0, 60, 90], [0, 1, 0], [1, 1, 2]
    ),
)


@pytest.fixture
def folder(tmp_path):
    save_city(CITY, tmp_path / "new" / "city")
    return tmp_path / "new" / "city"


def test_round_trip(folder):
    city = load_city(folder)
    assert (city.fingerprint, city.notes) == (CITY.fingerprint, CITY.notes)


def test_trips_made_by_hand_are_put_in_order():
    times = np.array(["1970-01-01T00:00:09", "1970-01-01T00:00:05"], "datetime64[ms]")
    trips = replace(CITY, trips=Trips(times, [2, 0], [0.0, 1.0])).trips
    assert np.array([trips.time_s, trips.origin, trips.destination]).tolist() == [
        [5, 9],
        [0, 2],
        [1, 0],
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"trips": Trips([5], [0], [3])}, "from 0 to 2"),
        ({"trips": Trips([5], [-1], [1])}, "from 0 to 2"),
        ({"trips": Trips([5], [1], [1])}, "on one node"),
        ({"trips": Trips([5, 6], [0], [1])}, "a time and two ends"),
        ({"trips": Trips([], [], [])}, "one or more"),
        ({"trips": Trips([np.nan], [0], [1])}, "time_s"),
        ({"trips": Trips([5], ["a"], ["b"])}, "whole numbers"),
        ({"travel_times": TravelTimes.from_sets([1, 2])}, "2 links, but the roads have 3"),
        ({"travel_times": replace(CITY.travel_times, pace=[1])}, "pace"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_parts_that_do_not_fit_the_city_are_refused(change, message):
    with pytest.raises(AmodError, match=message):
        replace(CITY, **change)


def test_longitude_and_latitude():
    assert CITY.roads.lon_lat() is None
    on_the_equator = Roads.from_links(
        [[5e5, 0], [5e5, 1106]], [[0, 1]], two_way=True, crs="EPSG:32633"
    )
    np.testing.assert_allclose(on_the_equator.lon_lat(), [[15, 0], [15, 0.01]], atol=2e-5)


def test_overwrite_must_be_asked_for_and_keeps_other_files(folder):
    (folder / "results.csv").write_text("mine")
    with pytest.raises(AmodError, match="--overwrite"):
        save_city(replace(CITY, fleet_size=4), folder)
    save_city(replace(CITY, fleet_size=4), folder, overwrite=True)
    assert load_city(folder).fleet_size == 4
    assert sorted(path.suffix for path in folder.iterdir()) == [".csv", ".json", ".npz"]


@pytest.mark.parametrize("name", ["thesis.tex", "city.json"])
def test_overwrite_never_touches_another_folder(name, tmp_path):
    (tmp_path / name).write_text("{}")
    with pytest.raises(AmodError, match="no city"):
        save_city(CITY, tmp_path, overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["{}"]


def test_a_failed_write_leaves_things_as_they_were(folder, monkeypatch):
    def full_disk(*_, **__):
        raise OSError("No space left on device")

    before = sorted(folder.parent.rglob("*"))
    monkeypatch.setattr("pathlib.Path.write_text", full_disk)
    for target in (folder, folder.with_name("other")):
        with pytest.raises(OSError, match="No space"):
            save_city(replace(CITY, fleet_size=4), target, overwrite=True)
    assert load_city(folder).fingerprint == CITY.fingerprint
    assert sorted(folder.parent.rglob("*")) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "newer"),
        ({"version": "one"}, "damaged"),
        ({"fleet_size": 10**9}, "fleet_size"),
        ({"speed": {"free_kmh": float("nan"), "jam_vehicles": None}}, "free_kmh"),
        ({"demand": {}}, "'periods' is missing"),
        ({"arrays": "../elsewhere.npz"}, "not the name"),
    ],
)
def test_bad_manifest(change, message, folder):
    manifest = json.loads((folder / "city.json").read_text())
    (folder / "city.json").write_text(json.dumps(manifest | change))
    with pytest.raises(AmodError, match=message):
        load_city(folder)


@pytest.mark.parametrize(
    "change",
    [
        {"head": np.int32([1, 2, 3])},
        {"head": np.int32([1, 0, 0])},
        {"length_m": np.array([1, np.nan, 1])},
        {"xy_m": np.zeros((3, 3))},
        {"node_ids": np.array([{}, {}, {}])},
        {"origin_counts": np.ones(2)},
        {"trip_origin": np.int32([-1, 2])},
        {"trip_origin": np.int32([1, 2])},
        {"trip_time_s": np.array([9, 5])},
        {"travel_link_s": np.ones((2, 4))},
        {"travel_link_set": np.array([0, 1, 2])},
        {"travel_pace": np.zeros(3)},
    ],
    ids=str,
)
def test_bad_arrays(change, folder):
    (path,) = folder.glob("*.npz")
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **arrays | change)
    with pytest.raises(AmodError, match="damaged"):
        load_city(folder)


def test_an_array_that_claims_to_be_huge_is_not_allocated(folder):
    (path,) = folder.glob("*.npz")
    np.savez_compressed(path, xy_m=np.zeros((100_000, 2)))
    with pytest.raises(AmodError, match="claims to be larger"):
        load_city(folder)


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_harmless(tmp_path_factory, place, bits):
    folder = tmp_path_factory.mktemp("city")
    save_city(CITY, folder)
    (path,) = folder.glob("*.npz")
    content = bytearray(path.read_bytes())
    content[int(place * len(content))] ^= bits
    path.write_bytes(content)
    try:
        assert load_city(folder).fingerprint == CITY.fingerprint
    except AmodError as error:
        assert "damaged" in str(error)


@pytest.mark.parametrize("pattern", ["city.json", "*.npz"])
def test_a_cut_or_missing_file_is_refused_and_can_be_replaced(pattern, folder):
    (path,) = folder.glob(pattern)
    for damage in (lambda: path.write_bytes(path.read_bytes()[:200]), path.unlink):
        damage()
        with pytest.raises(AmodError, match="damaged"):
            load_city(folder)
        save_city(CITY, folder, overwrite=True)
