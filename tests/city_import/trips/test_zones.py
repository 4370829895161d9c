"""Trips by zone. The town's western three columns are one zone, and its eastern three another."""

import numpy as np
import pandas as pd
import pytest
import shapely
from city_import import layers, town

from amod_gym import AmodError
from amod_gym.city import build_city, load_city

WEST = np.flatnonzero(np.arange(36) % 6 < 3)
SHAPES = [
    shapely.box(114.049, 22.529, 114.055, 22.541),
    shapely.box(114.055, 22.529, 114.061, 22.541),
    shapely.box(114.1, 22.529, 114.11, 22.541),
]
COLUMNS = {
    "OBJECTID": [1, 2, 3],
    "zone": ["Old Wall", "Market", "Airport"],
    "LocationID": [2, 1, 7],
}
ZONES = pd.DataFrame(COLUMNS).assign(geometry=SHAPES)
CENTRES = pd.DataFrame(COLUMNS).assign(lon=[114.052, 114.058, 114.105], lat=22.535)
TLC = pd.DataFrame({"PULocationID": [2] * 36 + [2, 2], "DOLocationID": [1] * 36 + [7, 264]})


def assert_from_west_to_east(found):
    """Thirty-six trips, spread exactly evenly."""
    in_west = np.isin(np.arange(36), WEST)
    assert np.bincount(found.origin, found.count, 36) == pytest.approx(2 * in_west)
    assert np.bincount(found.destination, found.count, 36) == pytest.approx(2 * ~in_west)


@pytest.mark.parametrize("form", layers.FORMATS)
def test_polygons(form, tmp_path):
    found, notes = town.zone_trips(TLC, layers.write(tmp_path, form, SHAPES, **COLUMNS))
    assert_from_west_to_east(found)
    assert found.origin.tolist() == town.zone_trips(TLC, ZONES)[0].origin.tolist()
    assert town.says(notes, "1 with an end in a zone that the roads do not")
    assert town.says(notes, "1 with a zone that is not in")


@pytest.mark.parametrize(
    "zones",
    [CENTRES, pd.DataFrame({"node": 1001 + np.arange(36), "zone": np.tile([2, 2, 2, 1, 1, 1], 6)})],
    ids=["centroids", "each node's zone"],
)
def test_zones_without_polygons(zones):
    assert_from_west_to_east(town.zone_trips(TLC, zones)[0])


@pytest.mark.parametrize(
    "trips",
    [
        pd.DataFrame({"pickup_zone": ["OLD  WALL"] * 36, "dropoff_zone": "market"}),
        pd.DataFrame({"origin": ["002"], "destination": 1.0, "trips": 36}),
        pd.DataFrame({"orig_taz": [2], "dest_taz": 1, "total": 36}),
        pd.DataFrame({"hour": [7, 8], "from": 2, "to": 1, "rides": [30, 6]}),
        pd.DataFrame([[0, 36], [0, 0]], ["Old Wall", "Market"], ["Old Wall", "Market"]).rename_axis(
            "O/D"
        ),
        pd.DataFrame({"Pickup Census Tract": [17031] * 36, "Dropoff Census Tract": None}).assign(
            pickup_community_area="Old Wall", dropoff_community_area="Market"
        ),
        pd.DataFrame({"o_x": [114.052] * 36, "o_y": 22.535, "d_x": 114.058, "d_y": 22.535}),
    ],
    ids=["names", "long", "total", "hourly", "square", "two kinds", "centres"],
)
def test_ways_to_name_zones(trips):
    assert_from_west_to_east(town.zone_trips(trips, ZONES)[0])


def test_a_networks_own_zones_need_no_file():
    nodes = town.nodes().assign(zone_id=np.tile([1002] * 3 + [1001] * 3, 6))
    demand = pd.DataFrame({"o_zone_id": [1002], "d_zone_id": 1001, "volume": 36})
    assert_from_west_to_east(town.observed(demand, town.network(nodes, town.links()))[0])


def test_a_trip_within_a_zone_goes_somewhere():
    found, _ = town.zone_trips(
        pd.DataFrame({"origin": ["Old Wall"] * 500, "to": "Old Wall"}), ZONES
    )
    assert len(found.origin) == 500 and (found.origin != found.destination).all()
    assert set(found.origin) == set(found.destination) == set(WEST)


def test_true_places_are_not_moved_into_zones():
    found, _ = town.zone_trips(town.trips(), ZONES)
    assert found.origin.tolist() == list(range(12))


def test_a_centre_off_the_roads_is_pointed_out():
    trips = pd.concat([town.trips()] * 2)
    trips.iloc[:8, 2:4] = 114.05, 22.5255  # 498 m south of the corner
    assert town.says(town.observed(trips)[1], "Warning: 8 .* one point.*--snap-m 500")


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        (ZONES.assign(LocationID=[5, 6, 8], OBJECTID=0), "are not those of"),
        (ZONES.rename(columns={"LocationID": "a"}).assign(b=[1, 2, 7]), "'a' or 'b'.*zone_id="),
        (pd.DataFrame(COLUMNS), "does not place them"),
        (ZONES[["geometry"]], "no ids or names"),
        (CENTRES.assign(lat=23.5), "No zone .* lies on the roads"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_zones_name_the_cause(zones, message):
    with pytest.raises(AmodError, match=message):
        town.zone_trips(TLC, zones)


def test_the_city_keeps_the_borders_and_replays(tmp_path):
    trips = TLC.assign(pickup_datetime=pd.date_range("2024-01-31 08:00", periods=38, freq="7s"))
    built = build_city(town.nodes(), trips, links=town.links(), zones=CENTRES, out=tmp_path / "a")
    city = load_city(tmp_path / "a")
    assert city.fingerprint == built.fingerprint
    assert city.trips.time_s.tolist() == [town.MORNING_S + 7 * i for i in range(36)]
    west_m, east_m = city.roads.xy_m[[14, 15], 0]
    assert city.demand.zone_borders_m[..., 0] == pytest.approx((west_m + east_m) / 2, abs=20)


def test_short_trips_are_likelier_than_if_ends_were_drawn_apart():
    found, _ = town.zone_trips(pd.DataFrame({"origin": [2] * 9000, "destination": 1}), ZONES)
    assert set(np.bincount(found.origin, minlength=36)[WEST]) == {500}
    assert 0.05 < np.corrcoef(found.origin // 6, found.destination // 6)[0, 1] < 0.5
