"""The chance that is a policy's own, as opposed to the day's."""

import hashlib
import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

_LOWEST = 2**30  # far above the seeds that people count up to; up to twice this fits any library


def policy_seed(day_seed: int) -> int:
    """Return a seed that repeats with the day's, but draws nothing that the day's does."""
    digest = hashlib.sha256(f"policy {day_seed}".encode()).digest()
    seed = _LOWEST + int.from_bytes(digest[:8]) % (_LOWEST // 2)
    return seed + (seed == day_seed)


@contextmanager
def global_generators_seeded(seed: int) -> Iterator[None]:
    """Make a policy that draws from ``random``, ``np.random`` or torch repeatable too."""
    with ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            restore.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed % 2**64)
        yield
