"""Puts the chosen rule into an episode. Only that rule is imported and compiled."""

from ...base.kernels.pointers import bind
from ..settings import Settings
from ..state import Sim


def attach_matching(sim: Sim, settings: Settings) -> None:
    memory: object
    if settings.matching == "nearest":
        from .nearest import Nearest, match_nearest

        bind(sim.matcher, match_nearest, sim, memory := Nearest())
    elif settings.matching == "insertion":
        from .insertion import match_by_insertion, new_inserter

        memory = new_inserter(len(sim.requests), seat_to_the_end=True)
        bind(sim.matcher, match_by_insertion, sim, memory)
    elif settings.matching == "batch":
        from .batch import match_in_batches, new_batch

        bind(sim.matcher, match_in_batches, sim, memory := new_batch(sim, settings))
    else:
        from .batch import match_in_batches
        from .users_function import UsersPairing, find_function

        memory = UsersPairing(find_function(settings.matching), sim, settings)
        bind(sim.matcher, match_in_batches, sim, memory.batch)
    vars(sim)["matching"] = memory  # kernels hold only its address


def raise_matching_error(sim: Sim) -> None:
    """Raise what a user's function raised, if that is what ended the episode."""
    if error := getattr(vars(sim)["matching"], "error", None):
        raise error
