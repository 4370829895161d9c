"""Which modules are the user's own, and which others of theirs they import."""

import ast
import sys
import sysconfig
from collections.abc import Collection, Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

OUR_PACKAGES = ("amod_gym", "amod_policies")
_IMPORTERS = ("import_module", "__import__")


class Source(NamedTuple):
    path: str
    text: bytes  # empty for a compiled module, or a package that is only a folder
    is_package: bool


def package_of(module_name: str) -> str:
    return module_name.partition(".")[0]


def is_installed(path: Path) -> bool:
    """Whether a file came with Python or from a package's installer."""
    in_site = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(in_site) or path.is_relative_to(sysconfig.get_path("stdlib"))


def is_users(module_name: str) -> bool:
    """Whether a module is the user's own work: neither installed, nor Python's, nor ours."""
    if module_name == "__main__":
        return True
    path = None if package_of(module_name) in OUR_PACKAGES else _locate(module_name)[0]
    return path is not None and path.exists() and not is_installed(path)


def is_importable(module: ModuleType) -> bool:
    """Whether another process with this one's path would find the same file by its name."""
    spec = _find(module.__name__)
    return spec is not None and spec.origin == getattr(module, "__file__", None)


def read_sources(names: Iterable[str], also_own: Collection[str] = ()) -> dict[str, Source]:
    """Return these modules and all of the user's that they may import, without running any."""
    sources: dict[str, Source] = {}
    unread, seen = list(names), {"__main__", ""}
    while unread:
        name = unread.pop()
        if name in seen or not (package_of(name) in also_own or is_users(name)):
            continue
        seen.add(name)
        path, is_package = _locate(name)
        if path is not None and path.exists():
            text = path.read_bytes() if path.suffix == ".py" else b""
            sources[name] = Source(str(path), text, is_package)
            parent = name.rpartition(".")[0]
            unread += [parent, *_imports(statements(text), name if is_package else parent)]
    return dict(sorted(sources.items()))


def whole_packages(sources: dict[str, Source]) -> dict[str, Source]:
    """Add the rest of each package, whose code may import by names that it works out."""
    names = list(sources)
    for name, source in sources.items():
        if source.path.endswith("__init__.py"):
            folder = Path(source.path).parent
            for file in folder.rglob("*.py"):
                parts = file.relative_to(folder).with_suffix("").parts
                names.append(".".join([name, *parts]).removesuffix(".__init__"))
    return read_sources(names)


def statements(text: bytes) -> list[ast.stmt]:
    """Return what importing a file runs."""
    try:
        body = ast.parse(text).body
    except (SyntaxError, ValueError):  # whoever imports it will be told
        return [ast.Expr(ast.Constant(text))]
    main = "__name__ == '__main__'"
    return [s for s in body if not (isinstance(s, ast.If) and ast.unparse(s.test) == main)]


def _imports(body: list[ast.stmt], package: str) -> Iterator[str]:
    for node in ast.walk(ast.Module(body, [])):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            module = ".".join(filter(None, [above, node.module]))
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_IMPORTERS):
            yield from (str(a.value) for a in node.args[:1] if isinstance(a, ast.Constant))


def _locate(name: str) -> tuple[Path | None, bool]:
    """Return a module's file, or a bare package's folder, and whether it is a package."""
    if (module := sys.modules.get(name)) is not None:
        file, folders = vars(module).get("__file__"), vars(module).get("__path__")
    elif spec := _find(name):
        file, folders = spec.origin, spec.submodule_search_locations
    else:
        return None, False
    place = file or next(iter(folders or ()), None)
    return Path(place) if place else None, folders is not None


def _find(name: str) -> ModuleSpec | None:
    parent = name.rpartition(".")[0]
    if not all(part.isidentifier() for part in name.split(".")):
        return None
    if parent:
        above = _find(parent)
        folders = above and above.submodule_search_locations
        try:
            return PathFinder.find_spec(name, list(folders)) if folders else None
        except KeyError:  # a bare package, in one that is not imported yet
            return _bare_package(name, list(folders or ()))
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return next(filter(None, (finder.find_spec(name, None) for finder in finders)), None)


def _bare_package(name: str, above: list[str]) -> ModuleSpec:
    spec = ModuleSpec(name, None, is_package=True)
    spec.submodule_search_locations = [str(Path(f, name.rpartition(".")[2])) for f in above]
    return spec
