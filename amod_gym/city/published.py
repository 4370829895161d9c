"""A city whose roads others have published, and to which the package adds what it has fitted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..base.errors import AmodError
from ..base.files import home
from .model import City
from .roads import Roads


@dataclass(frozen=True)
class Published:
    name: str
    env_id: str
    url: str  # of the folder that holds the files
    sha256: Mapping[str, str]  # by file name
    read_roads: Callable[[Path], Roads]
    on_roads: Callable[[Roads], City]

    @property
    def folder(self) -> Path:
        return home() / "cities" / self.name.lower()

    def open(self) -> City:
        """Return the fetched roads, with this version's demand and traffic."""
        from .folder import load_city

        if not self.folder.exists():
            raise AmodError(
                f"{self.name}'s real roads have not been fetched. Run `amod city fetch "
                f"{self.name.lower()}`, or use the built-in city, AMoD-Shenzhen-v0."
            )
        return self.on_roads(load_city(self.folder).roads)
