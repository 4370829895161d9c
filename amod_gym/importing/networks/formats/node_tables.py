"""Tables of nodes and links, with FleetPy's crs.info or GMNS's config.csv beside them."""

import os
import re
from pathlib import Path

from ....base.errors import AmodError
from ...columns import METRES, METRES_A_SECOND, plain, words
from ...options import LENGTH_UNITS, Options
from ...tables.streams import open_text
from ...tables.table import Table, TableLike
from ...tables.values import as_text, id_key, id_keys
from ..listing import Listing

_SETTINGS = {
    "crs": ["crs"],
    "long_length": ["longlength"],
    "short_length": ["shortlength"],
    "speed": ["speed"],
}
_SPEEDS = {"mile": "mph", "kilomet": "km/h", "met": "m/s"}


def read_node_tables(nodes: TableLike, links: TableLike, options: Options) -> Listing:
    stated = _stated_beside(Path(nodes)) if isinstance(nodes, str | os.PathLike) else {}
    listing = Listing.of(nodes, links, stated.get("crs"), options)
    # GMNS gives links in long_length, but published networks often use short_length.
    units = (stated.get(setting) for setting in ("long_length", "short_length"))
    listing.length_units = tuple(unit for unit in units if unit)
    listing.speed_unit = stated.get("speed")
    return listing


def _stated_beside(node_file: Path) -> dict[str, str]:
    """Return those of the settings that are stated."""
    beside = node_file.parent.glob("[cC]*") if node_file.is_file() else ()
    files = {path.name.lower(): path for path in beside if path.is_file()}
    cells = _gmns_config(files["config.csv"]) if "config.csv" in files else {}
    stated = {role: value for role, cell in cells.items() if (value := _setting(role, cell))}
    if "crs.info" in files:
        with open_text(files["crs.info"], None) as text:
            if code := re.search(r"(?i)epsg:\d+", text.read(10_000)):
                stated["crs"] = code[0]
    return stated


def _gmns_config(path: Path) -> dict[str, str]:
    try:
        table = Table(path, _SETTINGS, Options({}), path.name)
        if len(table.positions) > 1 or len(table.header) != 2:
            if not table.positions:
                return {}
            cells = table.whole(1000).apply(as_text)
            row = cells[(cells != "").any(axis=1)].tail(1)  # under a row of units, if there is one
            return {role: key for role in row for key in id_keys(table, row[role])}
        with open_text(path, None) as text:  # a row for each setting
            rows = re.findall(r'(?m)^\W*([\w ]+)"?[,;\t]\s*"?([^"\r\n]*)', text.read(10_000))
    except AmodError:  # some other program's config.csv
        return {}
    return {role: cell for name, cell in rows for role in _SETTINGS if plain(name) == plain(role)}


def _setting(role: str, cell: str) -> str | None:
    if role == "crs":
        code = re.fullmatch(r"(?i)(?:epsg\W*)?(\d+)", id_key(cell))
        return f"EPSG:{code[1]}" if code else cell
    unit = "/".join(word for word in words(cell) if word not in ("us", "survey", "per"))
    if role == "speed":
        unit = re.sub(r"^(mile|kilomet|met)\w*/[hs]\w*", lambda found: _SPEEDS[found[1]], unit)
        return unit if unit in METRES_A_SECOND else None
    return next((name for name in LENGTH_UNITS if METRES[name] == METRES.get(unit)), None)
