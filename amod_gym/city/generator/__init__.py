"""Seeded cities of any size, and the built-in stand-in for Shenzhen."""

from .stand_in import stand_in_roads

__all__ = ["stand_in_roads"]
