import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from amod_policies.lp import _candidates


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_leaving_out_far_vehicles_changes_no_assignment_even_among_ties(seed, count):
    rng = np.random.default_rng(seed)
    vehicles, requests = rng.integers(20, size=(400, 1, 2)), rng.integers(5, size=(count, 2))
    distance_m = np.abs(vehicles - requests).sum(axis=2) * 100.1
    (near,) = _candidates(distance_m).nonzero()
    rows, columns = linear_sum_assignment(distance_m[near])
    assert len(near) < 250
    np.testing.assert_array_equal((near[rows], columns), linear_sum_assignment(distance_m))
