"""Settings and arguments as they are typed, and users' text as it is shown."""

import ast
import re
from collections.abc import Mapping
from typing import Any

from .errors import AmodError

_WORDS = {"true": True, "false": False, "none": None}


def parse_value(text: str) -> Any:
    """Read a number, true, false, none, a list as 1/2/3 or [1,2,3], or else text."""
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if text.startswith(("(", "[", "'", '"')):
        try:
            return ast.literal_eval(text)
        except (SyntaxError, ValueError, TypeError):
            raise AmodError(f"Cannot read {text!r}. Write a list as 1/2/3 or [1,2,3].") from None
    try:
        numbers = tuple(_number(part) for part in text.split("/"))
    except ValueError:
        return text
    return numbers if len(numbers) > 1 else numbers[0]


def _number(text: str) -> float:
    try:
        return int(text)
    except ValueError:
        return float(text)


def split_commas(text: str) -> list[str]:
    """Split at the commas that are outside brackets."""
    return re.split(r",(?![^(\[]*[)\]])", text)


def format_value(value: Any) -> str:
    """Write a value so that :func:`parse_value` reads it back."""
    if isinstance(value, tuple | list):
        items = "/".join(map(format_value, value))
        return items if len(value) > 1 else f"[{items}]"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    if callable(value):
        named = value if hasattr(value, "__qualname__") else getattr(value, "func", type(value))
        return f"{getattr(named, '__module__', '')}:{getattr(named, '__qualname__', 'function')}"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def format_settings(settings: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={format_value(value)}" for name, value in settings.items())


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
