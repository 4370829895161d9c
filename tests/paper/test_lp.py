import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from amod_gym.api import pair_nearest
from amod_gym.city import Roads
from amod_gym.city.routing import Router

GRID = np.arange(400).reshape(20, 20)
LINKS = np.r_[
    np.c_[GRID[:-1].ravel(), GRID[1:].ravel()], np.c_[GRID[:, :-1].ravel(), GRID[:, 1:].ravel()]
]


@given(st.integers(0, 10**6), st.integers(1, 60), st.sampled_from([5, 400]))
def test_a_large_fleet_is_paired_as_scipy_would_even_among_ties(seed, count, spread):
    router = Router(Roads.from_links(np.c_[divmod(GRID.ravel(), 20)] * 100.1, LINKS, two_way=True))
    rng = np.random.default_rng(seed)
    nodes, places = rng.integers(400, size=500), rng.integers(spread, size=count)
    to_go_m = (rng.uniform(0, 100, 500) * (rng.random(500) < 0.3)).astype(np.float32)
    vehicles, paired = pair_nearest(router, nodes, to_go_m, places)
    expected = linear_sum_assignment(router.matrix_m(nodes, places) + to_go_m[:, None])
    assert dict(zip(vehicles, paired, strict=True)) == dict(zip(*expected, strict=True))
