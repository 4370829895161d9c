"""The released name of :mod:`amod_gym.learning`."""

from ...learning import __all__ as __all__
from ...learning import __getattr__ as __getattr__
