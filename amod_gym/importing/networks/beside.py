"""What FleetPy's crs.info and GMNS's config.csv say about the tables beside them."""

import re
from pathlib import Path

from ...base.errors import AmodError
from ..columns import METRES, METRES_A_SECOND, plain, words
from ..options import Options
from ..tables.streams import likely_encodings, read_sample
from ..tables.table import Table
from ..tables.values import as_text, id_key

_CONFIG_ROLES = {
    "crs": ["crs"],
    "long_length": ["longlength"],
    "short_length": ["shortlength"],
    "speed": ["speed"],
}
_SPEEDS = {"mile": "mph", "kilomet": "km/h", "met": "m/s"}


def stated_beside(node_file: Path) -> dict[str, str]:
    """Return those of crs, long_length, short_length and speed that are stated."""
    files = {path.name.lower(): path for path in node_file.parent.iterdir() if path.is_file()}
    stated = _gmns_config(files["config.csv"]) if "config.csv" in files else {}
    if "crs.info" in files:
        sample = read_sample(files["crs.info"])
        if code := re.search(
            r"(?i)epsg:\d+", sample.decode(likely_encodings(sample)[0], "replace")
        ):
            stated["crs"] = code[0]
    return stated


def _gmns_config(path: Path) -> dict[str, str]:
    try:
        table = Table(path, _CONFIG_ROLES, Options({}), path.name)
        if len(table.positions) == 1 and len(table.header) == 2:  # a row for each setting
            table.positions = {"name": 0, "value": 1}
            rows = [table.header, *table.whole(1000).to_numpy()]
            cells = {
                r: v for n, v in rows for r, names in _CONFIG_ROLES.items() if plain(n) in names
            }
        else:
            cells = as_text(table.whole(1000).iloc[0]).to_dict() if table.positions else {}
    except AmodError:  # some other program's config.csv
        return {}
    stated = {}
    for role, cell in cells.items():
        unit = "/".join(word for word in words(cell) if word not in ("us", "survey", "per"))
        unit = re.sub(r"^(mile|kilomet|met)\w*/(h|s)\w*", lambda m: _SPEEDS[m[1]], unit)
        if role == "crs" and cell.strip():
            stated[role] = f"EPSG:{id_key(cell)}" if id_key(cell).isdigit() else cell
        elif unit in (METRES_A_SECOND if role == "speed" else METRES):
            stated[role] = unit
    return stated
