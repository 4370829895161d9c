"""Seeded cities of any size."""

from .city import generate_city

__all__ = ["generate_city"]
