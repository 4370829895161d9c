from dataclasses import replace

import numpy as np
import pytest
from city_import import town
from PIL import Image
from typer.testing import CliRunner

from amod_gym import AmodError
from amod_gym.city import Roads, TravelTimes, build_city, load_city
from amod_gym.city.density import percent_per_km2
from amod_gym.city.shenzhen import stand_in
from amod_gym.cli.city import app
from amod_gym.render.city_map import city_figure
from amod_gym.render.city_text import text_map

BUILD = "build --network nodes.csv --links links.csv --trips trips.csv --out town"


def amod_city(line):
    result = CliRunner().invoke(app, line, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town.nodes().to_csv("nodes.csv", index=False)
    town.links().to_csv("links.csv", index=False)
    town.trips().to_csv("trips.csv", index=False)


@pytest.mark.usefixtures("_files")
def test_build_then_info():
    assert "Read 12 rows of trips.csv and kept 12." in amod_city(BUILD)
    same = build_city(town.nodes(), town.trips(), links=town.links(), name="town")
    assert load_city("town").fingerprint == same.fingerprint
    with pytest.raises(AmodError, match="--overwrite"):
        amod_city(BUILD)
    amod_city(f"{BUILD} --overwrite --hours 7-9 --column end_time= --name '[/b] $_$'")
    output = amod_city("info town --map maps/town.png")
    for fact in ("[/b] $_$", "12 requests in 2 h from 07:00", "36 km/h", "Where trips start"):
        assert fact in output
    with Image.open("maps/town.png") as picture:
        assert len(picture.convert("RGB").getcolors(10**6)) > 100


def test_info_knows_the_built_in_city():
    assert "1,858 nodes" in amod_city("info stand-in")


def test_text_map_has_north_at_the_top():
    links = town.links().query("to_node <= 1006 or from_node % 6 == 5 and to_node % 6 == 5")
    trips = town.trips().assign(dropoff_lon=114.05, dropoff_lat=22.54)
    city = build_city(town.nodes(), trips, links=links)  # an L, along the south and the west
    *rows, _ = text_map(city, 20, 8, colour=False).plain.splitlines()
    assert [len(row) for row in rows[:-1]] == [1] * 7 and len(rows[-1]) > 10


@pytest.mark.usefixtures("_files")
def test_every_file_of_trips_is_read_and_no_other_flag_is_overwritten():
    for name in ("b.csv", "c.csv"):
        town.trips().to_csv(name)
    assert "36 rows of 3 files" in amod_city(f"{BUILD} --trips b.csv c.csv")
    with pytest.raises(AmodError, match="--links is given 2 times"):
        amod_city(f"{BUILD} --links b.csv")


def test_the_map_shows_trips_per_area_however_dense_the_nodes():
    east_m = np.r_[0:2000:50, 2000:4001:250]
    links = np.c_[np.arange(len(east_m) - 1), np.arange(1, len(east_m))]
    roads = Roads.from_links(np.c_[east_m, 0 * east_m], links, two_way=True)
    counts = np.where(east_m < 2000, 2.0, 5.0)  # 40 trips a kilometre in the west, 20 in the east
    demand = replace(stand_in().demand, origin_counts=counts)
    times = TravelTimes.from_sets(roads.length_m / 10)
    city = replace(stand_in(), roads=roads, demand=demand, travel_times=times)
    ((west, east),) = percent_per_km2(city, "origin", np.array([1000, 3000]), np.zeros(1))
    assert west / east == pytest.approx(2, rel=0.01)
    (speeds,) = (ax for ax in city_figure(city).axes if ax.get_title() == "Speeds")
    np.testing.assert_allclose(speeds.collections[0].get_array(), 36)
