import itertools
import mmap

import numpy as np
import pytest
from reference import all_distances_m
from towns import make, play, random_town, with_link_times

from amod_gym import AmodError
from amod_gym.base import table_cache
from amod_gym.base.kernels.cache import source_digest
from amod_gym.city import Roads
from amod_gym.city.routing import Router, preparing
from amod_policies import CVR


def chessboard(side=7):
    """Many routes tie."""
    xy = list(itertools.product(range(side), repeat=2))
    pairs = itertools.combinations(range(len(xy)), 2)
    links = [(a, b) for a, b in pairs if np.abs(np.subtract(xy[a], xy[b])).sum() == 1]
    return Roads.from_links(np.array(xy) * 100, links, two_way=True)


HEAPED = Roads.from_links(np.zeros((30, 2)), [(n, (n + 1) % 30) for n in range(30)], np.arange(30))


@pytest.fixture(params=["table", "labels", "landmarks"])
def method(request, monkeypatch):
    if request.param == "landmarks":  # as on a network too large for labels
        monkeypatch.setattr(preparing, "LABEL_BYTES", 0)
    return "table" if request.param == "table" else "search"


@pytest.mark.parametrize(
    "roads", [random_town(0, nodes=150, one_way=True).roads, chessboard(), HEAPED]
)
def test_distances_agree_with_floyd_warshall(roads, method):
    router, expected_m = Router(roads, method), all_distances_m(roads)
    nodes = np.arange(roads.node_count)
    np.testing.assert_array_equal(router.matrix_m(nodes, nodes), expected_m)
    within_m = np.where(expected_m <= 500, expected_m, np.inf)
    np.testing.assert_array_equal(router.matrix_m(nodes, nodes, limit_m=500), within_m)
    origins, destinations = np.indices(expected_m.shape).reshape(2, -1)
    np.testing.assert_array_equal(router.distances_m(origins, destinations), expected_m.ravel())


def test_every_method_breaks_ties_alike(method):
    roads = chessboard()
    by_table, by_search = Router(roads, "table"), Router(roads, method)
    for origin, destination in itertools.product(range(49), repeat=2):
        nodes, along_m = by_table.path(origin, destination)
        assert nodes.tolist() == by_search.path(origin, destination)[0].tolist()
        assert along_m[-1] == np.abs(roads.xy_m[origin] - roads.xy_m[destination]).sum()


@pytest.mark.parametrize("matching", ["nearest", "batch"])
def test_every_method_gives_the_same_episode_under_link_times(method, matching):
    town = with_link_times(random_town(1, one_way=True))
    first, second = (
        play(make(town, routing=way, matching=matching), CVR()) for way in ("table", method)
    )
    assert first == second


def test_bad_nodes_and_absurd_lengths_are_refused():
    router = Router(chessboard())
    for ask in (router.matrix_m, router.distances_m, router.path):
        with pytest.raises(AmodError, match="numbered 0 to 48"):
            ask(0, 49)
    chain = Roads.from_links(np.eye(4, 2), [(0, 1), (1, 2), (2, 3)], [9e6] * 3, two_way=True)
    with pytest.raises(AmodError, match="in metres"):
        Router(chain)


def test_roads_that_fall_apart_are_refused():
    with pytest.raises(AmodError, match="two_way=True"):
        Roads.from_links([(0, 0), (1, 0)], [(0, 1)])


def test_a_large_table_is_built_once_and_mapped(tmp_path, monkeypatch):
    monkeypatch.setenv("AMOD_GYM_CACHE", str(tmp_path))
    builds = []

    def fetch_as_a_new_process():
        table_cache._in_use.clear()
        return table_cache.shared_table("t", (1,), lambda: builds.append(1) or np.arange(2**18))

    fetch_as_a_new_process()
    table = fetch_as_a_new_process()
    assert (len(builds), table[-1]) == (1, 2**18 - 1)
    assert isinstance(table.base.base, mmap.mmap)

    (stored,) = tmp_path.glob("tables/*.npy")
    stored.unlink()
    stored.write_bytes(b"damaged")
    assert fetch_as_a_new_process()[-1] == 2**18 - 1
    assert len(builds) == 2
    with stored.open("r+b") as file:  # of full length, as after a crash
        file.seek(2**20)
        file.write(bytes(4096))
    np.testing.assert_array_equal(fetch_as_a_new_process(), np.arange(2**18))
    assert len(builds) == 3


def test_the_kernel_cache_follows_imports(tmp_path):
    digests = set()
    for version, (callee, bystander) in enumerate([("a", "a"), ("a", "b"), ("b", "a")]):
        folder = tmp_path / str(version)
        folder.mkdir()
        (folder / "caller.py").write_text("from .middle import step\n")
        (folder / "middle.py").write_text("from .callee import step\n")
        (folder / "callee.py").write_text(callee)
        (folder / "bystander.py").write_text(bystander)
        digests.add((callee, source_digest(folder / "caller.py")))
    assert len(digests) == len({digest for _, digest in digests}) == 2
