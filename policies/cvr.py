"""CVR: Section III of Zhu et al."""

from amod_gym.api import Floats, Policy


class CVR(Policy):
    """Every idle vehicle heads for the centroid of the demand in its Voronoi cell.

    Each control period, the environment runs Algorithm 1 for all that do not hold: it cuts the
    plane into cells W within ``radius_m`` of each idle vehicle (Eq. 8), weighs their pixels by the
    demand density (Eq. 7), and sends each vehicle to the intersection nearest its centroid.

    That is compiled. To read the algorithm, or to change it, see ``cvr_plain.py``.
    """

    env_kwargs = {"action_mode": "hold_count", "coverage": "continuous"}  # noqa: RUF012

    def act(self, observation: Floats) -> int:
        return 0  # none hold
