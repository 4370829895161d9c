"""The future, for the yardsticks that are allowed it."""

from typing import Any

import gymnasium as gym

from ..city import Trips


def coming_requests(env: gym.Env[Any, Any]) -> Trips:
    """Return all of an episode's requests, timed from its start.

    In a ranking, only a policy that sets ``clairvoyant = True`` is given the true ones.
    """
    requests = env.get_wrapper_attr("sim").requests
    return Trips(*(requests[name].copy() for name in ("issued_s", "origin", "destination")))
