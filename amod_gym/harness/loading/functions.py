"""Settings whose value is a user's function, such as ``matching``. A run knows each by a name."""

from collections.abc import Callable, Mapping
from typing import Any

from ...base.errors import AmodError
from ...base.values import format_value
from .specs import import_attribute

_MAY_NAME_A_FUNCTION = ("matching",)


class Functions(dict[str, Callable[..., Any]]):
    """By name. Tasks, tables and records hold the names, and only environments the functions."""

    def named(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return the settings with a name for each function, and remember the functions."""
        return {setting: self._name(setting, value) for setting, value in settings.items()}

    def resolved(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        return {
            setting: self.get(value, value) if isinstance(value, str) else value
            for setting, value in settings.items()
        }

    def _name(self, setting: str, value: Any) -> Any:
        if setting in _MAY_NAME_A_FUNCTION and isinstance(value, str) and ":" in value:
            if value not in self:
                found = import_attribute(*value.split(":", 1))
                if not callable(found):
                    raise AmodError(f"{setting} must name a function, and {value} is none.")
                self[value] = found
            return value
        if not callable(value):
            return value
        if known := [name for name, function in self.items() if function is value]:
            return known[0]
        name, copy = format_value(value), 1
        while name in self:
            copy += 1
            name = f"{format_value(value)} #{copy}"
        self[name] = value
        return name
