"""The one error that users are meant to read."""

import difflib
from collections.abc import Iterable


class AmodError(ValueError):
    """Bad input. The message names the cause and the mend; the command line prints only that."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the closest known name, or else all of them."""
    names = sorted(known)
    close = difflib.get_close_matches(word, names, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(names)}."


def describe_error(error: BaseException) -> str:
    return str(error) if isinstance(error, AmodError) else f"{type(error).__name__}: {error}"
