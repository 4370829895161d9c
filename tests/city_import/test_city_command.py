import gymnasium as gym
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
    *rows, _ = text_map(city.roads, city.demand.origins, 20, 8, colour=False).plain.splitlines()
    assert [len(row) for row in rows[:-1]] == [1] * 7 and len(rows[-1]) > 10


@pytest.mark.parametrize(
    ("network", "links", "nodes", "one_way_links", "kept"),
    [
        ("shenzhen/nodes.csv", "shenzhen/links.csv", 1858, 2 * 2013, 3437),
        ("shenzhen/futian_west.graphml", None, 1751, 3963, 139),
        ("manhattan/nodes.csv", "manhattan/links.csv", 4091, 9452, 8542),
    ],
)
def test_real_cities_build_and_replay(real_data, network, links, nodes, one_way_links, kept):
    trips = (real_data / network).with_name("trips.csv")
    city = build_city(real_data / network, trips, links=links and real_data / links)
    assert (city.roads.node_count, len(city.roads.tail)) == (nodes, one_way_links)
    assert not any(note.startswith("Warning") for note in city.notes)
    periods = {"control_period_s": 600, "decision_period_s": 86_400}
    env = gym.make("AMoD-v0", city=city, replay=True, **periods)
    env.reset(seed=0)
    *_, info = env.step(0)
    assert info["metrics"]["requests"] == kept
