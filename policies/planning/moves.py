"""From a flow between zones to orders for vehicles."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from amod_gym.api import Bools, Floats, Ints, Zoning


def send_nearest(
    flow: Ints, zoning: Zoning, xy_m: Floats, node: Ints, spare: Bools
) -> tuple[Ints, Ints]:
    """Return the spare vehicles that make the trips [from, to] most directly, and their targets."""
    targets, zone_of_vehicle = np.full(len(node), -1), zoning.zone_of[node]
    for zone in np.flatnonzero(flow.any(axis=1)):
        (here,) = (spare & (zone_of_vehicle == zone)).nonzero()
        ends = np.repeat(zoning.centres, flow[zone])
        line_m = np.linalg.norm(xy_m[node[here], None] - xy_m[ends], axis=2)
        vehicles, trips = linear_sum_assignment(line_m)
        targets[here[vehicles]] = ends[trips]
    (sent,) = (targets >= 0).nonzero()
    return sent, targets[sent]
