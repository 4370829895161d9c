"""Find the city that an environment's ``city=`` names."""

import os

from ..base.errors import AmodError
from . import manhattan, shenzhen
from .model import City

CityLike = City | str | os.PathLike[str]


def open_city(city: CityLike | None) -> City:
    """Return a city given as itself, as a folder, or by the name that an id passes."""
    if isinstance(city, City):
        return city
    if not isinstance(city, str | os.PathLike):
        raise AmodError(
            f"city must be a city folder or a City, not {city!r}. Make one with `amod city "
            "build`, or use AMoD-Shenzhen-v0, which has its own."
        )
    if city == "builtin:shenzhen":
        return shenzhen.stand_in()
    if city == "fetched:shenzhen":
        return shenzhen.fetched()
    if city == "fetched:manhattan":
        return manhattan.PUBLISHED.open()
    from .folder import load_city

    return load_city(city)
