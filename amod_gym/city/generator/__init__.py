"""Seeded cities of any size, and the built-in stand-in for Shenzhen."""

from typing import TYPE_CHECKING

from ...lazy import lazy_exports
from .stand_in import stand_in_roads

if TYPE_CHECKING:
    from .city import generate_city

__all__ = ["generate_city", "stand_in_roads"]
__getattr__ = lazy_exports(__name__, {"generate_city": ".city"})
