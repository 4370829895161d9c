"""What a user's script has set in the shipped policies' modules, which no version speaks for."""

import ast
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, reduce
from importlib.util import resolve_name
from pathlib import Path, PurePath
from types import FunctionType

import numpy as np

from .digest import Digester
from .users_code import is_users, statements

PACKAGE = "amod_policies"
_CONSTANTS = (int, float, str, tuple, dict, np.ndarray, PurePath)


def alterations(module: str) -> Iterator[tuple[str, str, object]]:
    """Yield the module, name and value of each, in this module and the shipped ones it imports."""
    for owner, name, written in _definitions(module):
        with suppress(Exception):  # such as a name that only a type checker sees
            live = reduce(getattr, name.split("."), sys.modules[owner])
            if isinstance(live, FunctionType) and is_users(live.__module__):
                yield owner, name, live
            elif written and isinstance(live, _CONSTANTS):
                source = compile(ast.Expression(written), owner, "eval")
                shipped = eval(source, dict(vars(sys.modules[owner])))
                if _digest(live) != _digest(shipped):
                    yield owner, name, live


def _digest(value: object) -> str:
    return Digester().digest(dict(value) if isinstance(value, dict) else value)


@cache
def _definitions(module: str) -> list[tuple[str, str, ast.expr | None]]:
    body = statements(Path(str(sys.modules[module].__file__)).read_bytes())
    found = [(module, name, written) for name, written in _names(body)]
    for statement in body:
        if isinstance(statement, ast.ImportFrom) and statement.level and statement.module:
            relative = "." * statement.level + statement.module
            found += _definitions(resolve_name(relative, sys.modules[module].__package__))
    return list(dict.fromkeys(found))


def _names(body: list[ast.stmt], prefix: str = "") -> Iterator[tuple[str, ast.expr | None]]:
    for statement in body:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                if name != "version":  # it is stored by itself
                    yield prefix + name, value
            case ast.FunctionDef(name):
                yield prefix + name, None
            case ast.ImportFrom(_, names):
                yield from ((prefix + (one.asname or one.name), None) for one in names)
            case ast.ClassDef(name):
                yield from _names(statement.body, f"{prefix}{name}.")
