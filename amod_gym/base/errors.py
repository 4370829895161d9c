"""The error and the warning that users are meant to read."""

import difflib
import warnings
from collections.abc import Iterable


class AmodError(ValueError):
    """Bad input. The message names the cause and the mend; the command line prints only that."""


class IgnoredSettingWarning(UserWarning):
    """A setting was given that can have no effect beside the others."""


def warn_ignored(message: str) -> None:
    warnings.warn(message, IgnoredSettingWarning, stacklevel=3)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the closest known name, or else all of them."""
    names = sorted(known)
    close = difflib.get_close_matches(word, names, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(names)}."


def describe_error(error: BaseException) -> str:
    return str(error) if isinstance(error, AmodError) else f"{type(error).__name__}: {error}"
