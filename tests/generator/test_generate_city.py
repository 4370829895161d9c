import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amod_gym.base.errors import AmodError
from amod_gym.city import Roads, generate_city
from amod_gym.city.generator.blocks import Plan


def crossings(roads):
    """Count the pairs of links that cross between their ends, by trying every pair."""
    forward = roads.tail < roads.head
    start, end = roads.xy_m[roads.tail[forward]], roads.xy_m[roads.head[forward]]

    def side(points):
        along, offset = (end - start)[:, None], points - start[:, None]
        return along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0]

    straddles = side(start) * side(end) < 0
    return (straddles & straddles.T).sum() // 2


@pytest.fixture(scope="module")
def large():
    return generate_city(20_000, seed=1)


@given(nodes=st.integers(10, 600), seed=st.integers(0, 2**40))
def test_any_size_gives_a_flat_two_way_network_of_that_size(nodes, seed):
    roads = generate_city(nodes, seed=seed).roads
    assert len(np.unique(roads.xy_m, axis=0)) == roads.node_count == nodes
    assert (roads.matrix_m() != roads.matrix_m().T).nnz == 0
    assert len(roads.tail) // 2 == pytest.approx(nodes * 2013 / 1858, abs=2)
    assert roads.length_m.mean() == pytest.approx(118, abs=0.01)
    assert crossings(roads) == 0


def test_the_seed_decides_the_city():
    assert generate_city(300, seed=4).fingerprint == generate_city(300, seed=4).fingerprint
    assert generate_city(300, seed=4).roads.fingerprint != generate_city(300).roads.fingerprint


def test_numpy_integers_give_the_same_city():
    assert generate_city(np.int32(50), seed=np.int64(2)).fingerprint == (
        generate_city(50, seed=2).fingerprint
    )


def test_a_large_city_keeps_the_proportions_of_the_district(large):
    size = 20_000 / 1858
    assert large.roads.street_km == pytest.approx(237 * size, rel=0.01)
    assert np.median(large.roads.length_m) == pytest.approx(85, rel=0.05)
    assert np.ptp(large.roads.xy_m, axis=0).prod() == pytest.approx(12_800 * 8_400 * size, rel=0.3)
    assert large.fleet_size == round(150 * size)
    assert sum(large.demand.per_hour) == pytest.approx(2400 * size)
    assert large.speed.jam_vehicles == pytest.approx(7200 * size, rel=0.01)


def test_nodes_are_denser_where_demand_is(large):
    xy_m = large.roads.xy_m
    _, square, nodes = np.unique(xy_m // 2000, axis=0, return_inverse=True, return_counts=True)
    demand = large.demand.origins.log_density(xy_m)
    assert np.corrcoef(nodes[square.ravel()], demand)[0, 1] > 0.5


def test_neighbours_are_mostly_near_in_number(large):
    assert np.percentile(abs(large.roads.tail - large.roads.head), 90) < 50


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nodes": 9}, "nodes must be a whole number of 10 or more"),
        ({"nodes": 100.5}, "nodes must be"),
        ({"nodes": "100"}, "nodes must be"),
        ({"nodes": 10**12}, "past the limit"),
        ({"seed": -1}, "seed must be"),
        ({"seed": None}, "seed must be"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(AmodError, match=message):
        generate_city(**arguments)


def test_cutting_a_square_twice_makes_a_t_junction():
    plan = Plan([0j, 100 + 0j, 100 + 100j, 100j])

    def cut(block, point_m, heading):
        ends = [plan.junction_at(end, 5) for end in plan.landings(block, point_m, heading)]
        plan.cut(block, *ends)
        return ends

    def corners(block):
        return {start_m for start_m, _ in plan.outline_m(block)}

    south, north = cut((0, 1), 50 + 50j, 1j)
    cut((south, north), 25 + 50j, 1)
    assert corners((0, 1)) == {0, 50, 50 + 50j, 50j}
    assert corners((north, south)) == {50, 100, 100 + 100j, 50 + 100j, 50 + 50j}
    assert len(plan.streets()) == 10

    # A street that lands 3 m from that junction is drawn in, and makes it a crossroads.
    west, _ = cut((north, south), 75 + 53j, 1)
    assert plan.junctions_m[west] == 50 + 50j


def test_the_count_of_crossings_sees_a_bridge():
    bow_tie = [[0, 1], [1, 2], [2, 3], [3, 0]]
    roads = Roads.from_links([[0, 0], [9, 9], [9, 0], [0, 9]], bow_tie, two_way=True)
    assert crossings(roads) == 1
