"""Whether a policy has a replay's trips from elsewhere, where no stand-in can hide them."""

from pathlib import Path

from ...city import City
from ..loading.loaded import LoadedPolicy
from ..loading.opened_files import OpenedFiles

HAS_THE_TRIPS = (
    "has the replayed city's recorded trips from outside the ranking. If it reads those that are "
    "played, its rank is wrong: use self.scenario.city, or set clairvoyant = True."
)


def opened_the_city(opened: OpenedFiles, city: City) -> bool:
    """A city's folder names its arrays by their fingerprint."""
    return any(city.fingerprint[:12] in Path(path).name for path in opened.read)


def brings_the_trips(loaded: LoadedPolicy, city: City) -> bool:
    """Look in its arguments, in the values that its code uses, and at what its import opened."""
    if loaded.clairvoyant or (loaded.is_ours and not loaded.wrappers) or city.trips is None:
        return False
    holds = any(map(loaded.footprint.holds, (city, city.trips.time_s)))
    return holds or opened_the_city(loaded.opened, city)
