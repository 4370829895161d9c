"""Cheapest routes. Kernels ask :mod:`.queries`; Python code asks a :class:`Router`."""

from .router import Router

__all__ = ["Router"]
