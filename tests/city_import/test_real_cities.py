"""Real networks and trips build with no flags, and policies rank sensibly on them."""

import re

import gymnasium as gym
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from city_import import town
from pyproj import Geod

import amod_gym
from amod_gym.city import build_city


def build(folder, network, links=None):
    city = build_city(folder / network, folder / "trips.csv", links=links and folder / links)
    assert not any(note.startswith("Warning") for note in city.notes)
    return city


def system_times_s(city, **settings):
    episodes = amod_gym.evaluate(
        ["cvr", "do-nothing"], env_id="AMoD-v0", city=city, seeds=1, jobs=1, **settings
    )
    return episodes.set_index("policy")["mean_system_time_s"]


def assert_rebalancing_pays(city, **settings):
    times_s = system_times_s(city, control_period_s=60, **settings)
    assert times_s["cvr"] < 0.9 * times_s["do-nothing"]


def requests(city, **settings):
    """Play a whole day in one step."""
    env = gym.make("AMoD-v0", city=city, control_period_s=600, decision_period_s=86_400, **settings)
    env.reset(seed=0)
    env.step(0)
    return env.unwrapped.request_table()


def assert_routes_are_those_of(graph, table):
    """The table's ids are the user's, and its trips as long as the directed graph says."""
    for trip in table.head(20).itertuples():
        length_m = nx.shortest_path_length(graph, trip.origin, trip.destination, weight="length")
        assert trip.trip_m == pytest.approx(length_m, rel=0.002)


@pytest.fixture(scope="module")
def manhattan(real_data):
    return build(real_data / "manhattan", "nodes.csv", "links.csv")


def test_shenzhen_tables_are_two_way(real_data):
    city = build(real_data / "shenzhen", "nodes.csv", "links.csv")
    links = pd.read_csv(real_data / "shenzhen/links.csv").rename(columns={"length_m": "length"})
    graph = nx.from_pandas_edgelist(links, "from_node", "to_node", "length")
    assert (city.roads.node_count, len(city.roads.tail)) == (1858, 2 * 2013)
    assert_routes_are_those_of(graph, requests(city, speed_kmh=20))
    assert_rebalancing_pays(city)


def test_futian_graphml(real_data):
    city = build(real_data / "shenzhen", "futian_west.graphml")
    graph = nx.read_graphml(real_data / "shenzhen/futian_west.graphml", node_type=int)
    for *edge, link in list(graph.edges(keys=True, data=True)):
        link["length"] = float(link["length"])
        on_foot = re.search("footway|path|pedestrian|steps|track", link["highway"])
        if on_foot or re.search("no|private|bus", link.get("access", "")):
            graph.remove_edge(*edge)
    assert set(city.roads.node_ids) == max(nx.strongly_connected_components(graph), key=len)
    assert_routes_are_those_of(graph, requests(city, speed_kmh=20))
    assert_rebalancing_pays(city)


def test_manhattan_tables_are_one_way(real_data, manhattan):
    places = pd.read_csv(real_data / "manhattan/nodes.csv", index_col="node_id")[["lon", "lat"]]
    links = pd.read_csv(real_data / "manhattan/links.csv")
    ends = [places.loc[links[end]].to_numpy().T for end in ("from_node", "to_node")]
    links["length"] = Geod(ellps="WGS84").inv(*ends[0], *ends[1])[2]
    graph = nx.from_pandas_edgelist(links, "from_node", "to_node", "length", nx.DiGraph)
    assert (manhattan.roads.node_count, len(manhattan.roads.tail)) == (4091, 9452)
    assert_routes_are_those_of(graph, requests(manhattan, speed_kmh=20))


@pytest.mark.parametrize("replay", [False, True])
def test_manhattan_ranks(manhattan, replay):
    assert_rebalancing_pays(manhattan, replay=replay)


def test_sampled_demand_is_like_the_recorded(manhattan):
    recorded, sampled = requests(manhattan, replay=True), requests(manhattan)
    assert len(recorded) == 8542
    assert len(sampled) == pytest.approx(len(recorded), rel=0.04)
    assert sampled["trip_m"].mean() == pytest.approx(recorded["trip_m"].mean(), rel=0.05)


def test_moving_demand_follows_the_recorded_day(manhattan):
    def drift_north_m(**settings):
        """How much further north riders start in the morning than at night."""
        table = requests(manhattan, **settings)
        hour, north_m = table["issued_s"] // 3600, table["origin_y_m"]
        return np.mean(north_m[hour.between(6, 9)]) - np.mean(north_m[hour < 6])

    recorded_m = drift_north_m(replay=True)
    assert recorded_m > 500
    assert drift_north_m(moving_demand=True) == pytest.approx(recorded_m, abs=200)
    assert abs(drift_north_m()) < 200


def test_fleetpy_keeps_its_ids_times_and_requests(real_data):
    folder = real_data / "fleetpy"
    city = build_city(folder / "nodes.csv", folder / "requests.csv", links=folder / "edges.csv")
    ids, trips = city.roads.node_ids, city.trips
    right = pd.read_csv(folder / "requests.csv")[["rq_time", "start", "end"]]
    assert (np.c_[trips.time_s, ids[trips.origin], ids[trips.destination]] == right).all(axis=None)
    edges = pd.read_csv(folder / "edges.csv", index_col=["from_node", "to_node"])
    given_s = edges["travel_time"].reindex(
        zip(ids[city.roads.tail], ids[city.roads.head], strict=True)
    )
    assert given_s.isna().sum() <= 28  # the ways back from stop-only nodes
    assert (given_s - city.travel_times.link_s[0]).abs().max() < 5.1e-5


def test_manhattans_fitted_times_beat_one_speed(manhattan):
    (note,) = (note for note in manhattan.notes if note.startswith("Fitted"))
    fitted_s, one_speed_s = map(int, re.search(r"is (\d+) s, against (\d+) s", note).groups())
    assert fitted_s < 0.75 * one_speed_s


def test_tlc_trips_by_zone(real_data):
    folder = real_data / "manhattan"
    network = town.network(folder / "nodes.csv", folder / "links.csv")
    found, _ = town.zone_trips(folder / "zone_trips.csv", folder / "taxi_zones.zip", network)
    assert len(found.origin) == 8491
    # Its first trip starts in zone 230, Times Square.
    np.testing.assert_allclose(
        network.roads.lon_lat()[found.origin[0]], [-73.985, 40.76], atol=0.006
    )
