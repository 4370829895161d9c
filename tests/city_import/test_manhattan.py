import gymnasium as gym
import numpy as np
import pytest
from city_import import town
from towns import play
from typer.testing import CliRunner

from amod_gym import AmodError
from amod_gym.city import Roads, manhattan
from amod_gym.cli.city import app
from amod_policies import CVR, LP, DoNothing

ENV_ID = "AMoD-Manhattan-v0"


@pytest.fixture(autouse=True)
def _empty_home(tmp_path, monkeypatch):
    monkeypatch.setenv("AMOD_GYM_HOME", str(tmp_path / "home"))


@pytest.fixture
def fetched(real_data):
    command = ["fetch", "manhattan", "--from", str(real_data / "manhattan" / "original")]
    assert "4,091 nodes" in CliRunner().invoke(app, command, catch_exceptions=False).output


def test_before_a_fetch_the_error_names_the_command():
    with pytest.raises(AmodError, match="amod city fetch manhattan"):
        gym.make(ENV_ID)


def test_the_files_give_latitude_first_and_one_way_links(tmp_path):
    (tmp_path / "points.csv").write_text("1,40.700,-74.0\n2,40.701,-74.0\n4,40.701,-74.001\n")
    (tmp_path / "edges.csv").write_text("1,1,2\n2,2,4\n3,4,1\n")
    streets_m = town.streets(manhattan.PUBLISHED.read_roads(tmp_path))
    assert streets_m == pytest.approx({(1, 2): 111.0, (2, 4): 84.5, (4, 1): 139.5}, abs=0.1)


def test_the_shipped_model_holds_a_day_of_taxi_traffic():
    ring = np.arange(9452)
    xy_m = np.c_[np.cos(ring / 1504), np.sin(ring / 1504)] * 3000 + (586_000, 4_512_000)
    city = manhattan.on_roads(Roads.from_links(xy_m, np.c_[ring, np.roll(ring, 1)]))
    assert sum(city.demand.day_per_hour) == pytest.approx(310_536, rel=1e-3)
    assert 10 < np.median(3.6 * city.roads.length_m / city.travel_times.link_s) < 20


@pytest.mark.parametrize(
    ("policy", "cost_s"), [(DoNothing, 221.621294), (CVR, 210.948340), (LP, 216.362545)]
)
def test_the_id_keeps_its_results(fetched, policy, cost_s):
    metrics = play(gym.make(ENV_ID, **policy.env_kwargs), policy())
    assert (metrics["requests"], metrics["cost_s"]) == (7547, pytest.approx(cost_s, rel=1e-6))


def test_one_line_gives_the_whole_day(fetched):
    env = gym.make(ENV_ID, hours="0-24", demand_scale=1, fleet_size=5000)
    forecast = env.unwrapped.scenario.forecast
    assert (forecast.start_s, forecast.duration_s) == (0, 86_400)
    assert forecast.per_hour.sum() == pytest.approx(310_536, rel=1e-3)
