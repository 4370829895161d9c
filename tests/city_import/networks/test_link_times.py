"""Link times that the user gives are kept exactly."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from city_import import town

from amod_gym import AmodError
from amod_gym.city import TravelTimes, build_city
from amod_gym.importing.fitting.routes import trip_times_s

LINKS = town.links().assign(link_id=np.arange(60) + 500)
OWN_S = 20.1234 + np.arange(60)


def seconds(network, at_s=0):
    """Return {(from id, to id): seconds} at a time of day."""
    times = network.travel_times
    link_s = times.link_s[times.link_set[times.period_at(at_s)]]
    return dict(zip(town.streets(network.roads), link_s.tolist(), strict=True))


def assert_times(network, right_s, at_s=0):
    found = seconds(network, at_s)
    for ends in (["from_node", "to_node"], ["to_node", "from_node"]):
        found_s = [found[tuple(pair)] for pair in LINKS[ends].to_numpy()]
        np.testing.assert_allclose(found_s, right_s, atol=6e-5)


@pytest.mark.parametrize(
    "column",
    [
        {"travel_time": OWN_S},
        {"travel_time": OWN_S, "speed_kph": 50},
        {"Travel time (min)": OWN_S / 60},
        {"VDF_fftt1": OWN_S / 60},
        {"free_speed": 3.6 * 230.5 / OWN_S},
        {"speed_mph": 230.5 / OWN_S / 0.44704},
        {"Speed (m/s)": 230.5 / OWN_S},
    ],
    ids=lambda column: " ".join(column),
)
def test_own_columns(column):
    assert_times(town.network(link_source=LINKS.assign(**column)), OWN_S)
    assert (
        town.network(link_source=LINKS.assign(**column), travel_times="none").travel_times is None
    )


def test_the_unit_of_bare_speeds(tmp_path):
    assert_times(town.network(link_source=LINKS.assign(freespeed=50 / 3.6)), 230.5 * 3.6 / 50)
    links, mph_s = LINKS.assign(free_speed=25), 230.5 / 25 / 0.44704
    assert_times(town.network(link_source=links, travel_time_unit="mph"), mph_s)
    town.nodes().to_csv(tmp_path / "node.csv")
    (tmp_path / "config.csv").write_text("dataset_name,speed,crs\nTown,mph,4326\n")
    assert_times(town.network(tmp_path / "node.csv", links), mph_s)


def test_a_column_that_makes_no_sense_is_left_out_with_a_warning():
    network = town.network(link_source=LINKS.assign(time=1_700_000_000))
    assert network.travel_times is None
    assert any(note.startswith("Warning") and "'time'" in note for note in network.notes)


def test_of_parallel_links_the_fastest_is_kept_with_its_own_length():
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([("a", {"x": 0, "y": 0}), ("b", {"x": 300, "y": 0})])
    for tail, head, length, time in [("a", "b", 300, 60), ("a", "b", 400, 20), ("b", "a", 300, 45)]:
        graph.add_edge(tail, head, length=length, travel_time=time)
    network = town.network(graph)
    assert town.streets(network.roads) == {("a", "b"): 400, ("b", "a"): 300}
    assert seconds(network) == {("a", "b"): 20, ("b", "a"): 45}
    assert set(town.network(graph, travel_times="none").roads.length_m) == {300}


def test_a_two_way_street_listed_both_ways_keeps_each_time():
    back = LINKS.rename(columns={"from_node": "to_node", "to_node": "from_node"})
    links = pd.concat([LINKS.assign(travel_time=20), back.assign(travel_time=50)])
    found = seconds(town.network(link_source=links.assign(oneway=False)))
    assert (found[1001, 1002], found[1002, 1001]) == (20, 50)


def wide(*headings):
    times = dict(zip(headings, (OWN_S, 2 * OWN_S), strict=True))
    return pd.DataFrame({"link_id": LINKS["link_id"], **times})[::-1]


def long(heading, *periods):
    return wide(*periods).melt("link_id", var_name=heading, value_name="travel_time")


@pytest.mark.parametrize(
    "table",
    [
        wide("07:00", "19:00"),
        wide("7", "19"),
        wide("7am", "7 PM"),
        wide("hour_07", "hour_19"),
        wide("0700_1900", "1900_0700"),
        long("hour", 7, 19),
        long("period", "07:00:00", "19:00:00"),
        long("time", 25_200, 68_400),
        long("timestamp", "2024-01-31 07:00", "2024-01-31 19:00"),
        long("hour", 7, 19).merge(LINKS).drop(columns="link_id"),
    ],
    ids=lambda table: " ".join(map(str, table.columns)),
)
def test_times_by_period(table, tmp_path):
    text = table.to_csv(index=False, sep=";", decimal=",")
    (tmp_path / "times.csv").write_text(f"Link times\n\n{text}", "utf-16")
    for source in (table, tmp_path / "times.csv"):
        network = town.network(link_source=LINKS, travel_times=source)
        assert network.travel_times.pace.tolist() == [1, 1, 1]
        for hour, factor in {6.9: 2, 7: 1, 18.9: 1, 19: 2}.items():
            assert_times(network, factor * OWN_S, hour * 3600)


def test_an_unknown_time_follows_the_link_and_the_period():
    table = wide("07:00", "19:00")
    table.loc[3, "19:00"] = 0
    found = seconds(town.network(link_source=LINKS, travel_times=table.drop(index=0)), 70_000)
    assert found[1004, 1005] == pytest.approx(2 * OWN_S[3], rel=0.02)
    assert found[1001, 1002] == pytest.approx(2 * OWN_S.mean(), rel=0.03)


def test_gmns_periods_overrule_the_links_own_speeds_for_a_while():
    table = pd.DataFrame({"link_id": [500], "time_day": "01111100_0700_0930", "free_speed": 18})
    network = town.network(link_source=LINKS.assign(free_speed=36), travel_times=table)
    found = [seconds(network, hour * 3600) for hour in (6, 7, 9.5)]
    assert [at[1001, 1002] for at in found] == [23.05, 46.1, 23.05]
    assert {at[1002, 1003] for at in found} == {23.05}


@pytest.mark.parametrize(
    ("links", "table", "message"),
    [
        (town.links(), wide("7", "19"), "links have no ids"),
        (LINKS.assign(link_id=range(60)), wide("7", "19"), "belong together"),
        (LINKS, wide("morning", "evening"), "such as 07:30"),
        (LINKS, wide("23", "47"), "times of one day"),
        (LINKS, long("period", "AM", "PM"), "'AM'.*not a time of day"),
        (LINKS, long("period", 1, 95), "not hours"),
        (LINKS, wide("7", "19") * [1, 1e4, 1e4], "--travel-time-unit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_times_name_the_cause(links, table, message):
    with pytest.raises(AmodError, match=message):
        town.network(link_source=links, travel_times=table)


def test_no_route_passes_through_a_stop():
    stop = pd.DataFrame({"node_id": [7], "lon": 114.0505, "lat": 22.5305, "is_stop_only": True})
    short_cut = pd.DataFrame({"from_node": [1001, 7], "to_node": [7, 1008], "length_m": [80, 230]})
    network = town.network(pd.concat([town.nodes(), stop]), pd.concat([town.links(), short_cut]))
    of_stop = {ends: m for ends, m in town.streets(network.roads).items() if 7 in ends}
    assert of_stop == {(1001, 7): 80, (7, 1001): 80}


def test_a_city_under_link_times_has_their_speed_and_congestion_only_if_asked():
    trips = town.trips().drop(columns="dropoff_time")
    for congestion in (False, True):
        links = LINKS.assign(speed_kph=27)
        speed = build_city(town.nodes(), trips, links=links, congestion=congestion).speed
        assert (speed.free_kmh, speed.jam_vehicles < np.inf) == (27, congestion)


def test_trip_times_are_those_of_networkx():
    roads, rng = town.network().roads, np.random.default_rng(0)
    times = TravelTimes.from_sets(rng.uniform(5, 90, (2, 120)), [0, 50], pace=[1, 2])
    origin, destination, clock_s = rng.integers([36, 36, 100], size=(200, 3)).T
    graphs = [nx.DiGraph(), nx.DiGraph()]
    for graph, link_s in zip(graphs, times.link_s / [[1], [2]], strict=True):
        graph.add_weighted_edges_from(zip(roads.tail, roads.head, link_s, strict=True))
    right_s = [
        nx.dijkstra_path_length(graphs[int(at_s >= 50)], *ends)
        for *ends, at_s in zip(origin, destination, clock_s, strict=True)
    ]
    np.testing.assert_allclose(trip_times_s(roads, times, origin, destination, clock_s), right_s)
