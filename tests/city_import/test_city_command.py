import pytest
from city_import import town
from PIL import Image
from typer.testing import CliRunner

from amod_gym import AmodError
from amod_gym.city import build_city, load_city
from amod_gym.cli.city import app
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
