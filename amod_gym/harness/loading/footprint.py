"""All that a policy, a wrapper or a matching rule rests on, found by following what it uses.

Live values are followed, since a script or a notebook may have set them. The files that they came
from count too, since a module may be imported late, or be used in ways that cannot be followed.
"""

import ast
import dis
import os
import sys
from collections import Counter, deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ...envs.policy import Policy
from .digest import Code, Digester, code_name, short_hash
from .shipped import PACKAGE, alterations
from .users_code import Source, is_users, package_of, read_sources, statements

_LOOK_UP_BY_NAME = {"globals", "eval", "exec"}
_READ_VARIABLES = {"environ", "getenv"}
# Compiled libraries open such files unseen. Kinds that are often logs are left out.
_DATA_SUFFIXES = (
    *(".npy", ".npz", ".pkl", ".json", ".yaml", ".yml", ".toml", ".zip", ".pt", ".pth", ".ckpt"),
    *(".onnx", ".safetensors", ".h5", ".hdf5", ".keras", ".ubj", ".nc", ".gpkg", ".db", ".sqlite"),
    *(".parquet", ".feather", ".arrow"),
)


@dataclass
class Footprint:
    parts: dict[str, str] = field(default_factory=dict)  # a hash of each thing, by its name
    versions: dict[str, int] = field(default_factory=dict)  # of shipped policies past the first
    altered: list[str] = field(default_factory=list)  # in shipped policies, by the user's code
    unknown: list[str] = field(default_factory=list)  # parts that could not be looked into
    modules: set[str] = field(default_factory=set)  # the user's, that define what it uses
    sources: dict[str, Source] = field(default_factory=dict)  # those, and all that they import
    values: dict[tuple[str, str], object] = field(default_factory=dict)  # by module and name
    data_files: set[str] = field(default_factory=set)  # that it names
    hashes: set[str] = field(default_factory=set)  # of the values in it

    @property
    def digest(self) -> str:
        return short_hash(ascii(sorted(self.parts.items())).encode())

    def holds(self, value: object) -> bool:
        return Digester().digest(value) in self.hashes


def footprint_of(value: object, also_own: Collection[str] = ()) -> Footprint:
    """``also_own`` names installed packages that are to be followed like the user's own."""
    return _Survey(also_own).run(value)


class _Survey:
    def __init__(self, also_own: Collection[str]) -> None:
        self._also_own = also_own
        self._found = Footprint()
        self._digester = Digester(self._meet)
        self._texts = self._digester.texts  # includes every name that the code uses
        self._met: dict[Code, str] = {}
        self._copies: Counter[str] = Counter()
        self._unread: deque[Code] = deque()
        self._namespaces: dict[str, dict[str, Any]] = {}  # of which any named member may be used
        self._imported: set[str] = set()  # inside functions

    def run(self, value: object) -> Footprint:
        found = self._found
        self._add("its arguments or weights", value)
        while self._unread or self._add_named_members():
            while self._unread:
                self._read(self._unread.popleft())
        found.sources = read_sources(found.modules | self._imported, self._also_own)
        self._add_files()
        if self._texts & _READ_VARIABLES:
            for name in sorted(self._texts & os.environ.keys() - {"_"}):
                self._add(f"${name}", os.environ[name])
        folders = {Path.cwd(), *(Path(source.path).parent for source in found.sources.values())}
        named = [f / text for text in self._texts if text.endswith(_DATA_SUFFIXES) for f in folders]
        found.data_files = set(map(str, named))  # one that is not there may come
        found.hashes = self._digester.hashes
        return found

    def _is_own(self, module: object) -> bool:
        return package_of(str(module)) in self._also_own or is_users(str(module))

    def _meet(self, code: Code) -> str:
        if code not in self._met:
            name = code_name(code)
            self._copies[name] += 1
            self._met[code] = name + f" #{self._copies[name]}" * (self._copies[name] > 1)
            self._unread.append(code)
        return self._met[code]

    def _add(self, name: str, value: object) -> None:
        opaque = self._digester.opaque
        hashed = self._found.parts.get(name, "") + self._digester.digest(value)
        self._found.parts[name] = short_hash(hashed.encode())
        if self._digester.opaque > opaque:
            self._found.unknown.append(name)

    def _bind(self, module: str, name: str, value: object) -> None:
        if self._found.values.get((module, name), self) is not value:
            self._found.values[module, name] = value
            self._add(f"{module}.{name}", value)

    def _read(self, code: Code) -> None:
        if isinstance(code, ModuleType):
            self._open(code.__name__)
        elif isinstance(code, FunctionType):
            self._read_function(code)
        elif self._is_own(code.__module__):
            self._read_class(code)
        elif issubclass(code, Policy):
            self._read_shipped(code)

    def _read_shipped(self, kind: type[Policy]) -> None:
        if kind.version != 1:
            self._found.versions[kind.__name__] = kind.version
        if package_of(kind.__module__) == PACKAGE:
            for module, name, value in alterations(kind.__module__):
                if (module, name) not in self._found.values:
                    self._found.altered.append(f"{module}.{name}")
                self._bind(module, name, value)

    def _open(self, module: str) -> None:
        if module in sys.modules and self._is_own(module):
            self._found.modules.add(module)
            self._namespaces[module] = vars(sys.modules[module])
        elif package_of(module) == PACKAGE:
            self._imported.add(module)

    def _read_class(self, kind: type) -> None:
        self._found.modules.add(kind.__module__)
        self._add(self._met[kind], (kind.__bases__, type(kind)))
        for name, member in list(vars(kind).items()):
            is_pythons = name.startswith("__") and (not callable(member) or "annotate" in name)
            if not (is_pythons or name == "_abc_impl" or hasattr(member, "__objclass__")):
                self._bind(kind.__module__, f"{kind.__qualname__}.{name}", member)
        self._add(self._met[kind], getattr(kind, "__members__", None))  # an enum's

    def _read_function(self, function: FunctionType) -> None:
        module, cells = function.__globals__.get("__name__", "__main__"), []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty one
                cells.append(cell.cell_contents)
        if not self._is_own(module):
            if "<locals>" in function.__code__.co_qualname and package_of(module) != "dataclasses":
                self._add(self._met[function], cells)  # a library's decorator holds the user's code
            return
        self._found.modules.add(module)
        defaults = function.__defaults__, function.__kwdefaults__
        self._add(self._met[function], (function.__code__, defaults, cells, vars(function)))
        for step in _instructions(function.__code__):
            if step.opname == "IMPORT_NAME":
                self._imported.add(step.argval)
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not step.argval.startswith("__"):
                if step.argval in function.__globals__:
                    self._bind(module, step.argval, function.__globals__[step.argval])
                elif step.argval in _LOOK_UP_BY_NAME:
                    self._namespaces[module] = function.__globals__

    def _add_named_members(self) -> bool:
        """Follow ``config.HOLD`` and its kin, and return whether that found anything new."""
        count = len(self._found.parts), len(self._met)
        for module, members in list(self._namespaces.items()):
            for name in sorted(self._texts & members.keys()):
                if not name.startswith("__"):
                    self._bind(module, name, members[name])
        if PACKAGE in map(package_of, self._imported):
            shipped = import_module(PACKAGE)
            for name in sorted(self._texts.intersection(shipped.__all__)):
                self._digester.digest(getattr(shipped, name))
        return count != (len(self._found.parts), len(self._met))

    def _add_files(self) -> None:
        bodies = {name: statements(source.text) for name, source in self._found.sources.items()}
        if not self._texts & _LOOK_UP_BY_NAME:
            used = {kind.__name__ for kind in self._met if isinstance(kind, type)}
            _drop_unused_classes(bodies, self._found.modules - self._namespaces.keys(), used)
        for module, body in bodies.items():
            path = Path(self._found.sources[module].path)
            is_compiled = path.is_file() and path.suffix != ".py"
            content = path.read_bytes() if is_compiled else _dump(body).encode()
            self._found.parts[f"the module {module}"] = short_hash(content)
            live = vars(sys.modules[module]) if module in sys.modules else {}
            for name, written in _constants(body):  # a late import may have been set since
                if name in self._texts & live.keys() and repr(live[name]) != repr(written):
                    self._bind(module, name, live[name])


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _dump(body: list[ast.stmt]) -> str:
    return "\n".join(map(ast.dump, body))


def _drop_unused_classes(
    bodies: dict[str, list[ast.stmt]], followed: set[str], used: set[str]
) -> None:
    """Leave out classes that nothing names, so that a file may gain another policy."""
    aside = [
        (bodies[module], statement)
        for module in sorted(followed & bodies.keys())
        for statement in bodies[module]
        if isinstance(statement, ast.ClassDef) and statement.name not in used
    ]
    for body, statement in aside:
        body.remove(statement)
    while aside:
        rest = "".join(map(_dump, bodies.values()))
        named = [pair for pair in aside if repr(pair[1].name) in rest]
        aside = [pair for pair in aside if named and pair not in named]
        for body, statement in named:
            body.append(statement)


def _constants(body: list[ast.stmt]) -> Iterator[tuple[str, object]]:
    for statement in body:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                with suppress(ValueError, TypeError):
                    yield name, ast.literal_eval(value or "None")
