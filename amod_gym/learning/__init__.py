"""Train agents with Stable-Baselines3, and load them as policies."""

from typing import TYPE_CHECKING, Any

from ..base.lazy import lazy_exports
from .extra import require_sb3

if TYPE_CHECKING:
    from .agent import load_agent
    from .run import train
    from .vec_env import SB3VecEnv

__all__ = ["SB3VecEnv", "load_agent", "train"]
_load = lazy_exports(__name__, {"SB3VecEnv": ".vec_env", "load_agent": ".agent", "train": ".run"})


def __getattr__(name: str) -> Any:
    if name == "SB3VecEnv":
        require_sb3(name)
    return _load(name)
