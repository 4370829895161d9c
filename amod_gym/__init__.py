"""Where should idle taxis go? Importing this package registers its Gymnasium ids."""

from typing import TYPE_CHECKING

import gymnasium

from .base.errors import AmodError
from .base.lazy import lazy_exports

if TYPE_CHECKING:
    from .city import City
    from .envs.multi_agent import parallel_env
    from .envs.policy import Policy
    from .harness.evaluation import evaluate

__version__ = "0.1.0"
__all__ = ["AmodError", "City", "Policy", "evaluate", "parallel_env"]
__getattr__ = lazy_exports(
    __name__,
    {
        "City": ".city",
        "Policy": ".envs.policy",
        "evaluate": ".harness.evaluation",
        "parallel_env": ".envs.multi_agent",
    },
)

_IDS: dict[str, dict[str, object]] = {
    "AMoD-Shenzhen-v0": {"city": "builtin:shenzhen"},
    "AMoD-ShenzhenRoads-v0": {"city": "fetched:shenzhen"},
    "AMoD-Manhattan-v0": {
        "city": "fetched:manhattan",
        "boarding_s": 30,
        "moving_demand": True,
        "start_nodes": "demand",
    },
    "AMoD-v0": {},
}
for _id, _kwargs in _IDS.items():
    gymnasium.register(
        _id,
        entry_point="amod_gym.envs.env:AMoDEnv",
        vector_entry_point="amod_gym.envs.vector:AMoDVectorEnv",
        kwargs=_kwargs,
    )
