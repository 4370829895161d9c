"""Helps autodoc to show every public name as the source writes it, and warns of any left out."""

import inspect
import pkgutil
import re
import sys
from typing import NewType

import numpy.typing
from sphinx.ext.napoleon.docstring import GoogleDocstring
from sphinx.pycode import ModuleAnalyzer
from sphinx.util.logging import getLogger

from amod_gym.base import arrays

COMMENTED_FIELD = re.compile(r"^    (\w+)(?::| =) .*  # (?!type:|noqa)(.*)", re.MULTILINE)
SHORT_TYPES = {arrays: ("Floats", "Ints", "Bools", "Records"), numpy.typing: ("ArrayLike",)}


def keep_types_short(app):
    """Spelled out, each of these aliases fills a line or three."""
    for module, names in SHORT_TYPES.items():
        for name in names:
            alias = NewType(name, object)
            alias.__module__ = "builtins"  # shown without a path
            setattr(module, name, alias)


def load_lazy_names(app, what, name, module, options, lines):
    """Autodoc looks in ``dir(module)``, which lacks the names that are imported on first use."""
    if what == "module":
        vars(module).update(
            {each: getattr(module, each) for each in getattr(module, "__all__", ())}
        )


def read_sections(app, what, name, value, options, lines):
    """Read "Args:" and the like. Napoleon alone would also cut a property's text at a colon."""
    if what in ("class", "function", "method"):
        lines[:] = GoogleDocstring(lines).lines()


def describe_fields(app, what, name, cls, options, lines):
    """A field's shape and unit stand in the comment that ends its line, which autodoc ignores."""
    if what == "class" and isinstance(cls, type):
        described = ModuleAnalyzer.for_module(cls.__module__).find_attr_docs()
        for field, comment in COMMENTED_FIELD.findall(inspect.getsource(cls)):
            described.setdefault((cls.__qualname__, field), [re.sub("`+", "``", comment), ""])


def warn_of_missing_names(app, env):
    """Each name in a documented module's ``__all__`` must be on some page, under any path."""
    domain = env.domains["py"]
    kinds = ("class", "data", "exception", "function")
    shown = [name for name, entry in domain.objects.items() if entry.objtype in kinds]
    objects = {id(pkgutil.resolve_name(name)) for name in shown}
    for module in map(sys.modules.get, domain.modules):
        for name in getattr(module, "__all__", ()):
            if id(getattr(module, name)) not in objects:
                getLogger(__name__).warning(f"{module.__name__}.{name} is on no page")


def setup(app):
    app.connect("builder-inited", keep_types_short)
    app.connect("autodoc-process-docstring", load_lazy_names)
    app.connect("autodoc-process-docstring", read_sections)
    app.connect("autodoc-process-docstring", describe_fields)
    app.connect("env-check-consistency", warn_of_missing_names)
