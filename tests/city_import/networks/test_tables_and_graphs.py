import gzip

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from city_import import town
from pyproj import Geod, Transformer

from amod_gym import AmodError
from amod_gym.importing.networks import nodes as network_reader
from amod_gym.importing.networks.formats import graphs

OSMNX_STREETS = {(7, 8): 205.5, (8, 7): 205.5, (8, 2**60 + 1): 230, (2**60 + 1, 7): 310}


def osmnx_like(crs="epsg:4326"):
    """A triangle with one two-way side, a parallel edge, a loop and a dead end; all as text."""
    graph = nx.MultiDiGraph(crs=crs)
    places = {7: (114.05, 22.53), 8: (114.052, 22.53), 2**60 + 1: (114.052, 22.532), 9: (114, 22.5)}
    for node, (lon, lat) in places.items():
        x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
        graph.add_node(node, x=str(x), y=str(y), lon=str(lon), lat=str(lat))
    for (u, v), length in [((7, 8), 400), *OSMNX_STREETS.items(), ((7, 7), 50), ((7, 9), 6200)]:
        graph.add_edge(u, v, length=str(length), oneway="True", name="深南大道")
    return graph


@pytest.mark.parametrize("crs", ["epsg:4326", "epsg:32650", "epsg:3857"])
@pytest.mark.parametrize("as_file", [False, True])
def test_osmnx_graph(crs, as_file, tmp_path):
    source = osmnx_like(crs)
    if as_file:
        nx.write_graphml(source, source := tmp_path / "town.graphml")
    network = town.network(source)
    assert town.streets(network.roads) == OSMNX_STREETS
    true_m = Geod(ellps="WGS84").inv(114.05, 22.53, 114.052, 22.53)[2]
    assert np.linalg.norm(network.roads.xy_m[0] - network.roads.xy_m[1]) == pytest.approx(
        true_m, 2e-3
    )
    assert any("Dropped 1 node ('9')" in note for note in network.notes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_graphml_saved_again_by_an_editor(encoding, tmp_path):
    nx.write_graphml(osmnx_like(), path := tmp_path / "town.graphml")
    path.write_bytes(gzip.compress(path.read_text("utf-8").encode(encoding)))
    assert town.streets(town.network(path).roads) == OSMNX_STREETS


def test_undirected_graph_with_positions_and_named_nodes():
    graph = nx.Graph([("a", "b"), ("b", "c")])
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (300, 400), "c": (300, 500)}, "pos")
    roads = town.network(graph).roads
    assert town.streets(roads) == {
        ("a", "b"): 500,
        ("b", "a"): 500,
        ("b", "c"): 100,
        ("c", "b"): 100,
    }
    assert roads.crs is None


def test_a_grid_of_whole_numbers_is_not_degrees():
    graph = nx.grid_2d_graph(3, 3)
    nx.set_node_attributes(graph, {node: node for node in graph}, "pos")
    assert set(town.network(graph).roads.length_m) == {1}


@pytest.mark.parametrize("entity", ['"lol"', 'SYSTEM "beside.txt"'])
def test_xml_entities_are_refused(entity, tmp_path):
    path = tmp_path / "town.graphml"
    path.write_text(f"<!DOCTYPE graphml [<!ENTITY a {entity}>]><graphml>&a;&a;</graphml>")
    with pytest.raises(AmodError, match="XML entities"):
        town.network(path)


def test_links_listed_once_are_two_way():
    network = town.network()
    assert len(network.roads.tail) == 120
    assert "taken as two-way" in network.notes[1]
    with pytest.raises(AmodError, match="--direction two-way"):
        town.network(direction="one-way")


def test_links_that_list_both_directions_are_one_way():
    links = town.links()
    back = links.rename(columns={"from_node": "to_node", "to_node": "from_node"})
    links = pd.concat([links, back[1:]])
    streets = town.streets(town.network(link_source=links).roads)
    assert (1001, 1002) in streets and (1002, 1001) not in streets
    assert len(town.network(link_source=links, direction="two-way").roads.tail) == 120


def test_a_ring_is_one_way():
    links = pd.DataFrame({"u": [1001, 1002, 1008, 1007], "v": [1002, 1008, 1007, 1001]})
    assert len(town.network(link_source=links).roads.tail) == 4


@pytest.mark.parametrize(
    ("column", "one_way", "two_way", "missing"),
    [
        ("directed", "TRUE", "FALSE", (1002, 1001)),
        ("oneway", "yes", "", (1002, 1001)),
        ("dir_flag", -1, 0, (1001, 1002)),
        ("Two way", 0.0, 1.0, (1002, 1001)),
    ],
)
def test_stated_directions(column, one_way, two_way, missing):
    links = town.links().assign(**{column: [one_way] + [two_way] * 59})
    streets = town.streets(town.network(link_source=links).roads)
    assert len(streets) == 119 and missing not in streets


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("length", 0.2305),
        ("length", 230.5 / 1609.344),
        ("length", 230.5 / 0.3048),
        ("Length (km)", "0,2305"),
        ("length_km", "230.5 m"),
    ],
)
def test_length_units(heading, value):
    links = town.links().drop(columns="length_m").assign(**{heading: value})
    assert set(town.network(link_source=links).roads.length_m) == {230.5}


def test_gmns_tables():
    nodes = town.nodes().set_axis(["node_id", "x_coord", "y_coord"], axis=1).assign(zone_id=1)
    links = town.links().set_axis(["from_node_id", "to_node_id", "length"], axis=1)
    roads = town.network(nodes, links.assign(link_id=range(60), directed=False)).roads
    assert roads.fingerprint == town.network().roads.fingerprint


def test_fleetpy_files(tmp_path):
    nodes = town.nodes()
    x, y = Transformer.from_crs(4326, 32650, always_xy=True).transform(nodes["lon"], nodes["lat"])
    table = {"node_index": nodes["node_id"], "is_stop_only": False, "pos_x": x, "pos_y": y}
    pd.DataFrame(table).to_csv(tmp_path / "nodes.csv", index=False)
    links = town.links().rename(columns={"length_m": "distance"}).assign(travel_time=20)
    unnamed = town.network(tmp_path / "nodes.csv", links)
    with pytest.raises(AmodError, match="--network-crs"):
        town.observed(town.trips(), unnamed)
    (tmp_path / "crs.info").write_text("epsg:32650")
    town.assert_usual_trips(town.trips(), town.network(tmp_path / "nodes.csv", links))
    demand = pd.DataFrame({"rq_time": [40_000.5, 40_100], "start": 1003, "end": 1001})
    found, _ = town.observed(demand, unnamed)
    assert (found.time_s.tolist(), found.origin.tolist()) == ([40_000, 40_100], [2, 2])


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
@pytest.mark.parametrize("ids", [["007", "7", "0.10"], ["罗湖", "福田", "NA"]])
def test_text_ids_stay_as_written(ids, encoding, tmp_path):
    town.nodes().head(3).assign(node_id=ids).to_csv(tmp_path / "n", encoding=encoding, index=False)
    links = pd.DataFrame({"from": ids[:2], "to": ids[1:]})
    assert town.network(tmp_path / "n", links).roads.node_ids.tolist() == ids


def test_ids_meet_however_a_spreadsheet_spelt_them():
    links = town.links()
    links["from_node"] = links["from_node"].map("{:,}".format)
    links["to_node"] = links["to_node"].map("{:.18e}".format)
    roads = town.network(town.nodes().astype(float), links).roads
    assert town.streets(roads) == town.streets(town.network().roads)


def test_bad_rows_are_dropped_and_reported():
    nodes, links = town.nodes(), town.links()
    nodes.loc[0, ["lon", "lat"]] = 0
    nodes.loc[36] = [5, 114.05, 22.53]
    links.loc[60] = [1002, 4040, 10]
    network = town.network(nodes, links)
    assert network.roads.node_ids.tolist() == list(range(1002, 1037))
    assert all(example in " ".join(network.notes) for example in ("'1001", "'5", "'4040'"))


@pytest.mark.parametrize(
    ("nodes", "links", "message"),
    [
        (town.nodes(22.53, 114.05), town.links(), "swapped"),
        (town.nodes().replace({1002: 1001}), town.links(), "twice"),
        (town.nodes(), town.links() + 500, "belong together"),
        (town.nodes(), town.links().assign(oneway="maybe"), "'maybe'.*not a direction"),
        (
            town.nodes(),
            town.links().set_axis(["u", "v", "length"], axis=1).assign(length=20),
            "unit",
        ),
        (town.nodes(), None, "--links"),
        (town.nodes(500_000, 2_500_000), town.links(), "--network-crs"),
        (nx.path_graph(3), None, "no coordinates"),
        (5, town.links(), "path or a DataFrame"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_networks_name_the_cause(nodes, links, message):
    with pytest.raises(AmodError, match=message):
        town.network(nodes, links)


def test_limits_hold_while_reading(monkeypatch, tmp_path):
    monkeypatch.setattr(network_reader, "MAX_NODES", 10)
    monkeypatch.setattr(graphs, "MAX_NODES", 3)
    nx.write_graphml(osmnx_like(), tmp_path / "town.graphml")
    for source in (None, tmp_path / "town.graphml"):
        with pytest.raises(AmodError, match="past the limit"):
            town.network(source)
