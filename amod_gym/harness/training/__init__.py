"""Train agents with Stable-Baselines3, and load them as policies."""

from typing import TYPE_CHECKING

from ...lazy import lazy_exports

if TYPE_CHECKING:
    from .agent import load_agent
    from .run import train
    from .vec_env import SB3VecEnv

__all__ = ["SB3VecEnv", "load_agent", "train"]
__getattr__ = lazy_exports(
    __name__, {"SB3VecEnv": ".vec_env", "load_agent": ".agent", "train": ".run"}
)
