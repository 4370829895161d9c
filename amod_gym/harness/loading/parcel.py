"""Users' objects and code, packed for another process."""

import io
import pickle
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import reduce
from importlib import import_module
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from .digest import Code, Digester, code_name
from .footprint import Footprint
from .users_code import Source, is_importable, is_users


class Parcel:
    """A value whose modules the other process imports, and then sets as they are set here."""

    def __init__(self, value: object, footprint: Footprint, *, remote: bool) -> None:
        modules = [sys.modules[name] for name in footprint.modules if name in sys.modules]
        modules = [m for m in modules if m.__name__ != "__main__" and is_users(m.__name__)]
        carried = [module for module in modules if not is_importable(module)]
        with _by_value(carried):
            self._pickle: bytes = cloudpickle.dumps(value)
            self._values = dict(_live_values(footprint, {m.__name__ for m in carried}))
        self._spare = None  # for a machine where an import fails, as for want of a data file
        if remote and modules:
            with suppress(Exception), _by_value(modules):
                self._spare = cloudpickle.dumps(value)

    def open(self) -> Any:
        """Return a new copy of the value."""
        try:
            for (module, name), (digest, value) in self._values.items():
                *owners, last = name.split(".")
                owner = reduce(getattr, owners, import_module(module))
                if last not in vars(owner) or Digester().digest(vars(owner)[last]) != digest:
                    setattr(owner, last, pickle.loads(value))
            self._values = {}
            return pickle.loads(self._pickle)
        except Exception:
            if self._spare is None:
                raise
            self._pickle, self._spare, self._values = self._spare, None, {}
            return self.open()


class CarriedModules(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """Lets a machine that lacks the user's files import them."""

    def __init__(self, sources: dict[str, Source]) -> None:
        self._sources = {n: s for n, s in sources.items() if s.path.endswith(".py") or s.is_package}
        self._imported: dict[str, ModuleType] = {}

    @contextmanager
    def importable(self) -> Iterator[None]:
        """A worker outlives a run, and may serve two at once, so none sees another's modules."""
        displaced = self._take()
        sys.modules.update(self._imported)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._imported = self._take()
            sys.modules.update(displaced)

    def _take(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self._sources if name in sys.modules}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if (source := self._sources.get(name)) is None:
            return None
        folders: list[str] | None = [] if source.is_package else None
        return spec_from_file_location(
            name, source.path, loader=self, submodule_search_locations=folders
        )

    def get_filename(self, fullname: str) -> str:
        return self._sources[fullname].path

    def get_data(self, path: str) -> bytes:
        for source in self._sources.values():
            if source.path == path:
                return source.text
        raise FileNotFoundError(path)


def copy_of(value: object) -> Any:
    """Copy whatever could be sent to a worker, which is more than ``deepcopy`` can.

    Code is shared: unpickling a notebook's class would cut it off from the notebook's variables.
    """
    stream = io.BytesIO()
    pickler = _SharingPickler(stream)
    pickler.code = []
    pickler.dump(value)
    unpickler = _SharingUnpickler(io.BytesIO(stream.getvalue()))
    unpickler.code = pickler.code
    return unpickler.load()


class _SharingPickler(cloudpickle.Pickler):  # type: ignore[misc]
    code: list[object]

    def persistent_id(self, value: object) -> int | None:
        if not isinstance(value, Code):
            return None
        self.code.append(value)
        return len(self.code) - 1


class _SharingUnpickler(pickle.Unpickler):
    code: list[object]

    def persistent_load(self, place: int) -> object:
        return self.code[place]


@contextmanager
def _by_value(modules: Iterable[ModuleType]) -> Iterator[None]:
    with ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _live_values(
    footprint: Footprint, carried: set[str]
) -> Iterator[tuple[tuple[str, str], tuple[str, bytes]]]:
    """Yield the hash and the pickle of each value that an import alone might not give."""
    for (module, name), value in footprint.values.items():
        is_defined_there = isinstance(value, type | FunctionType) and (
            code_name(value) == f"{module}.{name}"
        )
        if not (module in {*carried, "__main__"} or "<" in name or is_defined_there):
            with suppress(Exception):  # what cannot be sent is left to the import
                yield (module, name), (Digester().digest(value), cloudpickle.dumps(value))
