"""Where the first release's ``model.zip`` files look for their features extractor."""

from ...learning.models import Normalise

__all__ = ["Normalise"]
