"""Many episodes of one scenario, stepped together in compiled code."""

from .env import AMoDVectorEnv

__all__ = ["AMoDVectorEnv"]
