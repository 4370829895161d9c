"""One small map in each format.

4 ---- 5 ---- 6        2 to 5 is one-way, northward, and 3 to 6 is a footpath.
|      ^      :        Blocks are 300 m by 400 m.
1 ---- 2 ---- 3
"""

import gzip

import numpy as np
import osmium
import pandas as pd
import pytest
import shapely
from city_import import layers, town
from pyproj import Transformer

from amod_gym import AmodError
from amod_gym.importing.networks.formats import matsim, osm, sumo, tntp
from amod_gym.importing.tables import shapes

EAST_M, NORTH_M = 500_000, 2_500_000
XY_M = {n + 1: (n % 3 * 300, n // 3 * 400) for n in range(6)}
TO_DEGREES = Transformer.from_crs(32650, 4326, always_xy=True).transform
LON_LAT = {n: TO_DEGREES(EAST_M + x, NORTH_M + y) for n, (x, y) in XY_M.items()}
TWO_WAY = {(1, 2): 300, (2, 3): 300, (4, 5): 300, (5, 6): 300, (1, 4): 400}
ROADS = TWO_WAY | {(b, a): m for (a, b), m in TWO_WAY.items()} | {(2, 5): 400}
WAYS = [[1, 2, 3], [4, 5, 6], [1, 4], [5, 2], [3, 6]]
HIGHWAY = ["primary"] * 3 + ["residential", "footway"]
ONE_WAY = ["", "no", "no", "-1", "no"]


def assert_the_map(network, kmh=None):
    roads = network.roads
    corner_m = roads.xy_m.min(axis=0)
    column, row = ((roads.xy_m - corner_m) / [300, 400]).round().astype(int).T
    name = (1 + column + 3 * row).tolist()
    found = {
        (name[a], name[b]): m
        for a, b, m in zip(roads.tail, roads.head, roads.length_m, strict=True)
    }
    assert found == pytest.approx(ROADS, abs=0.2)
    if roads.crs:
        np.testing.assert_allclose(roads.lon_lat()[name.index(1)], LON_LAT[1], atol=1e-6)
    if kmh:
        np.testing.assert_allclose(3.6 * roads.length_m / network.travel_times.link_s[0], kmh, 1e-3)


def lines(ways=WAYS):
    return [shapely.LineString([LON_LAT[node] for node in way]) for way in ways]


@pytest.mark.parametrize("form", layers.FORMATS)
def test_lines(form, tmp_path):
    path = layers.write(tmp_path, form, lines(), highway=HIGHWAY, oneway=ONE_WAY, maxspeed="25 mph")
    assert_the_map(town.network(path), kmh=40.23)


@pytest.mark.parametrize(
    "columns",
    [
        {"fclass": HIGHWAY, "oneway": list("BBBTB")},
        {"highway": HIGHWAY, "other_tags": ["", "", "", '"lit"=>"no","oneway"=>"-1"', ""]},
        {"modes": ["ctw", "c", "cb", "ct", "wb"], "direction": [0, 0, 0, -1, 0]},
        {"highway": [*HIGHWAY[:4], ""], "oneway": ONE_WAY},
        {"oneway": ONE_WAY, "access": ["no", *[""] * 3, "private"], "motorcar": ["yes", *[""] * 4]},
    ],
    ids=["Geofabrik", "GDAL", "AequilibraE", "a river", "access"],
)
def test_lines_as_other_programs_describe_them(columns, tmp_path):
    assert_the_map(town.network(layers.write(tmp_path, "geojson", lines(), **columns)))


def test_a_line_that_is_cut_shares_out_its_length_and_time(tmp_path):
    metres = np.array([600, 600, 400, 400, 400])
    columns = {"length": metres / 1000, "travel_time": metres / 10, "oneway": ONE_WAY}
    path = layers.write(tmp_path, "geojson", lines(), highway=HIGHWAY, **columns)
    assert_the_map(town.network(path), kmh=36)


def test_lines_with_node_ids_keep_them_however_they_are_drawn(tmp_path):
    u, v = np.array(list(ROADS)).T
    path = layers.write(tmp_path, "geojson", lines(np.sort(list(ROADS))), u=u, v=v, oneway=True)
    assert town.streets(town.network(path).roads) == pytest.approx(ROADS, abs=0.2)


def test_a_bent_line_is_as_long_as_its_shape_and_ends_that_nearly_meet_do():
    drawn = ["LINESTRING (0 0, 300 400, 600 0)", "LINESTRING (600.2 0.1, 900 0)"]
    roads = town.network(pd.DataFrame({"wkt": drawn})).roads
    assert sorted(roads.length_m) == [299.8, 299.8, 1000, 1000]


def osm_xml(ways=WAYS, tags=None):
    tags = tags or [
        {"highway": h, "oneway": o, "maxspeed": "50"} for h, o in zip(HIGHWAY, ONE_WAY, strict=True)
    ]
    nodes = [
        f'<node id="{n}" lon="{lon:.7f}" lat="{lat:.7f}"/>' for n, (lon, lat) in LON_LAT.items()
    ]
    elements = [
        f'<way id="{i + 1}">'
        + "".join(f'<nd ref="{node}"/>' for node in way)
        + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in of_way.items())
        + "</way>"
        for i, (way, of_way) in enumerate(zip(ways, tags, strict=True))
    ]
    return f'<osm version="0.6">{"".join(elements + nodes)}</osm>'  # ways first, as Overpass does


def test_openstreetmap(tmp_path):
    (tmp_path / "a.osm").write_text(osm_xml([[99, *WAYS[0], 98], *WAYS[1:]]))  # cut at the border
    with osmium.SimpleWriter(str(tmp_path / "a.pbf")) as writer:
        osmium.apply(str(tmp_path / "a.osm"), writer)
    for name in ("a.osm", "a.pbf"):
        network = town.network(tmp_path / name)
        assert_the_map(network, kmh=50)
        assert network.roads.node_ids.tolist() == list(XY_M) and network.times_are_limits


@pytest.mark.parametrize("implying", [{"highway": "motorway"}, {"junction": "roundabout"}])
def test_openstreetmap_implies_some_one_way_streets(implying, tmp_path):
    tags = [{"highway": highway} for highway in HIGHWAY]
    tags[3] |= implying
    (tmp_path / "a.osm").write_text(osm_xml([*WAYS[:3], [2, 5], WAYS[4]], tags))
    assert_the_map(town.network(tmp_path / "a.osm"))


def matsim_xml(crs="WGS84_UTM50N"):
    nodes = [f'<node id="{n}" x="{EAST_M + x}" y="{NORTH_M + y}"/>' for n, (x, y) in XY_M.items()]
    links = [
        f'<link id="{a}{b}" from="{a}" to="{b}" length="{m}" freespeed="10"/>'
        for (a, b), m in ROADS.items()
    ]
    links.append('<link id="t" from="3" to="6" length="400" freespeed="Infinity" modes="pt,bus"/>')
    return (
        '<?xml version="1.0"?><!DOCTYPE network SYSTEM "network_v2.dtd"><network><attributes>'
        f'<attribute name="coordinateReferenceSystem">{crs}</attribute></attributes>'
        f"<nodes>{''.join(nodes)}</nodes><links>{''.join(links)}</links></network>"
    )


@pytest.mark.parametrize("crs", ["WGS84_UTM50N", "EPSG:32650", "Atlantis", "Home"])
def test_matsim(crs, tmp_path):
    (tmp_path / "network.xml.gz").write_bytes(gzip.compress(matsim_xml(crs).encode()))
    network = town.network(tmp_path / "network.xml.gz")
    assert_the_map(network, kmh=36)
    assert (network.roads.crs is None) == (crs in ("Atlantis", "Home"))
    assert town.says(network.notes, "Warning.*'Home'") == (crs == "Home")


def sumo_xml():
    """Lanes stop 12 m short of the next junction's far side."""
    edges = "".join(
        f"""<edge id="{a}{b}" from="{a}" to="{b}">
            <lane allow="pedestrian" speed="2" length="1"/><lane speed="10" length="{metres - 12}"/>
        </edge>
        <connection from="{a}{b}" via=":j_0" dir="s"/><connection from="{a}{b}" via=":j_1" dir="t"/>
        """
        for (a, b), metres in ROADS.items()
    )
    junctions = "".join(f'<junction id="{n}" x="{x}" y="{y}"/>' for n, (x, y) in XY_M.items())
    return f"""<net>
        <location netOffset="-{EAST_M},-{NORTH_M}" projParameter="+proj=utm +zone=50 +datum=WGS84"/>
        <edge id=":j" function="internal">
            <lane id=":j_0" length="12"/><lane id=":j_1" length="3"/>
        </edge>
        <edge id="f" from="3" to="6"><lane disallow="passenger taxi" speed="9" length="400"/></edge>
        {edges}{junctions}</net>"""


def test_sumo(tmp_path):
    (tmp_path / "a.net.xml").write_text(sumo_xml())
    network = town.network(tmp_path / "a.net.xml")
    assert_the_map(network, kmh=36)
    for ends in (
        [*LON_LAT[6], *LON_LAT[1]],
        [600, 400, 0, 1],
        np.add([600, 400, 0, 0], [EAST_M, NORTH_M] * 2),
    ):
        found, _ = town.observed(
            pd.DataFrame([ends], columns=["o_x", "o_y", "d_x", "d_y"]), network
        )
        assert (found.origin.tolist(), found.destination.tolist()) == ([5], [0])


def write_tntp(folder, node_unit_m=0.3048, separator="\t"):
    top = "<NUMBER OF ZONES> 2\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 11\n<END OF METADATA>\n\n"
    rows = [
        [
            "~",
            "Init node",
            "Term node",
            "Capacity",
            "Length",
            "Free Flow Time",
            "B",
            "Power",
            "Speed limit",
        ]
    ]
    rows += [
        ["", a, b, 900, m / 1609.344, m / 600, 0.15, 4, 99, ";"] for (a, b), m in ROADS.items()
    ]
    (folder / "A_net.tntp").write_text(
        top + "\n".join(separator.join(map(str, row)) for row in rows)
    )
    nodes = "".join(f"{n}  {x / node_unit_m}  {y / node_unit_m} ;\n" for n, (x, y) in XY_M.items())
    (folder / "A_node.tntp").write_text("node X Y ;\n" + nodes)
    return folder / "A_net.tntp", folder / "A_node.tntp"


@pytest.mark.parametrize("separator", ["\t", "  ", ","])
def test_tntp_in_miles_and_minutes_on_a_map_in_feet(separator, tmp_path):
    net, nodes = write_tntp(tmp_path, separator=separator)
    for files in ([net], [nodes], [nodes, net], [net, nodes]):
        assert_the_map(town.network(*files), kmh=36)


def test_tntp_on_a_drawing_needs_the_unit_of_its_lengths(tmp_path):
    net, _ = write_tntp(tmp_path, node_unit_m=16.09344)
    with pytest.raises(AmodError, match="--length-unit"):
        town.network(net)
    assert_the_map(town.network(net, length_unit="mi"), kmh=36)


def test_tntp_zones_are_where_their_connectors_lead(tmp_path):
    nodes = pd.concat(
        [pd.DataFrame({"node_id": [1, 2], "lon": 114.051, "lat": [22.531, 22.539]}), town.nodes()]
    )
    connectors = [(1, 1001), (1, 1008), (2, 1031)]
    pairs = [*connectors, *town.links().to_numpy(int)[:, :2]]
    rows = "".join(f"{a} {b} 1 220 1;\n{b} {a} 1 220 1;\n" for a, b in pairs)
    (tmp_path / "net").write_text(f"<NUMBER OF ZONES> 2\n<FIRST THRU NODE> 3\n{rows}")
    (tmp_path / "trips").write_text(
        "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 50\nOrigin 1\n1 : 0; 2 : 30.5;"
    )
    network = town.network(tmp_path / "net", nodes)
    assert [ends for ends in town.streets(network.roads) if 1 in ends] == [(1, 1001), (1001, 1)]
    found, notes = town.observed(tmp_path / "trips", network)
    ids = network.roads.node_ids
    flows = set(zip(ids[found.origin], ids[found.destination], found.count, strict=True))
    assert flows == {(1001, 1031, 15.25), (1008, 1031, 15.25)}
    assert town.says(notes, "Warning.*cut short")


@pytest.mark.parametrize(
    ("config", "unit_m", "length_unit_m"),
    [
        ("short_length,long_length,crs\nfoot,foot,", 0.3048, 0.3048),
        ("short_length,long_length,crs\nfoot,mile,", 0.3048, 1609.344),
        ("short_length,long_length,crs\nfoot,mile,", 0.3048, 0.3048),
        ("Short_Length;Long_Length\nfeet;miles", 0.3048, None),
        ("short_length,meter\nlong_length,kilometer\ncrs,32650", 1, 1000),
    ],
)
def test_gmns_units_and_uses(config, unit_m, length_unit_m, tmp_path):
    x, y = (np.array(list(XY_M.values())) + np.array([EAST_M, NORTH_M])).T / unit_m
    pd.DataFrame({"node_id": list(XY_M), "x_coord": x, "y_coord": y}).to_csv(tmp_path / "node.csv")
    (tmp_path / "config.csv").write_text(config)
    links = pd.DataFrame([*ROADS, (3, 6)], columns=["from_node_id", "to_node_id"])
    links["allowed_uses"] = (
        ["walk;auto", "ALL", "", "SOV, HOV2"] * 2 + ["auto"] * 3 + ["WALK, BIKE"]
    )
    links["geometry_id"], links["dir_flag"] = range(12), [1, -1] * 6
    if length_unit_m:
        links["length"] = [f"{m / length_unit_m:.6E}" for m in (*ROADS.values(), 400)]
    assert_the_map(town.network(tmp_path / "node.csv", links))


def test_latitude_first_under_the_names_x_and_y():
    for lon, lat in ((-73.99, 40.73), (15.0, 60.0)):  # told by Antarctica, and by the lengths
        nodes = town.nodes(lon, lat).set_axis(["id", "y", "x"], axis=1)
        links = town.links().assign(length_m=np.repeat([223 * np.cos(np.radians(lat)), 223], 30))
        with pytest.raises(AmodError, match=r"swapped.*node_x=y"):
            town.network(nodes, links)
        assert town.network(nodes, links, columns={"node_x": "y", "node_y": "x"}).roads.crs


@pytest.mark.parametrize("root", ["osm", "net", "network"])
def test_xml_entities_are_refused(root, tmp_path):
    (tmp_path / "a").write_text(f'<!DOCTYPE {root} [<!ENTITY a "aa">]><{root}>&a;</{root}>')
    with pytest.raises(AmodError, match="XML entities"):
        town.network(tmp_path / "a")


def test_limits_hold_for_every_format(tmp_path, monkeypatch):
    paths = [layers.write(tmp_path, form, lines(), name="a") for form in ("geojson", "zip", "gpkg")]
    for name, text in {"osm": osm_xml(), "matsim": matsim_xml(), "sumo": sumo_xml()}.items():
        (tmp_path / name).write_text(text)
        paths.append(tmp_path / name)
    for module in (matsim, osm, sumo, tntp, shapes):
        monkeypatch.setattr(module, "MAX_LINKS", 3)
    for path in (*paths, write_tntp(tmp_path)[0]):
        with pytest.raises(AmodError, match="past the limit"):
            town.network(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<routes><trip/></routes>", "XML of <routes>"),
        (sumo_xml()[:-40], "cut short"),
        (osm_xml(tags=[{"highway": "steps"}] * 5), "No link is left for cars.*road_class="),
        (osm_xml([[7, 8]] * 5), "not their nodes"),
        ('{"elements": []}', "not GeoJSON"),
        ("<NUMBER OF LINKS> 1\n1 2 3 4 5;", "no node file"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_name_the_cause(content, message, tmp_path):
    (tmp_path / "net").write_text(content)
    with pytest.raises(AmodError, match=message):
        town.network(tmp_path / "net")
