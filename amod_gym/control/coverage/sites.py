"""The vehicles that take part in a partition, and what it finds out about each."""

import numpy as np

from ...base.kernels.jit import record_type

SITE = record_type(
    # Given
    x_m=np.float64,
    y_m=np.float64,
    to_go_m=np.float64,  # to `node`, its next intersection
    node=np.int32,
    vehicle=np.int32,  # sites come in order of vehicle
    # Found
    target=np.int32,  # the node at its cell's centroid; `node` if the cell has no mass
    mass=np.float64,  # its cell W's share of the demand, Eq. 7
    centroid_x_m=np.float64,  # on a raster, the exact centroid
    centroid_y_m=np.float64,
    # Found on request
    near_moment_m2=np.float64,  # J(W), Eq. 10
    whole_moment_m2=np.float64,  # J(V), Eq. 23
)
