"""CVR-graph: Section V of Zhu et al."""

from .cvr import CVR


class CVRGraph(CVR):
    """CVR with cells and centroids measured along the roads.

    A cell is the nodes nearest to a vehicle and within √2 × ``radius_m`` of it (Eqs. 18 and 19).
    Its centroid is the node of least demand-weighted squared distance to the others (Eq. 22).
    """

    env_kwargs = {"action_mode": "hold_count", "coverage": "graph"}  # noqa: RUF012
    version = 2
