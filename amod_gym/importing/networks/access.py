"""Which links cars may use, by OpenStreetMap's tags and GMNS's columns."""

import re

import numpy as np
import pandas as pd

from ...base.arrays import Bools
from ...base.errors import AmodError
from ..columns import plain
from ..tables.table import Table
from ..tables.values import as_text, each_distinct

_NOT_ROADS = re.compile(
    "foot(way|path)?|path|pedestrian|steps|stairs|sidewalk|crosswalk|crossing|walk(way)?|corridor"
    "|elevator|escalator|ladder|platform|viaferrata|bridleway|trail|track(grade.)?|cycleway"
    "|bike(way|path)?|shareduse(path)?|bus(way|guideway|stop)|rail(way|road)?|lightrail|tram|subway"
    "|construction|proposed|planned|abandoned|disused|razed|no|raceway|escape|services|restarea"
)
_CLOSED = re.compile(
    "no|private|agricultural|forestry|delivery|emergency|military|bus|psv|permit|official"
)
_CAR_USES = re.compile(r"all|auto(mobile)?s?|cars?|sov|hov\d?|taxi|drive|motorvehicle|vehicle|[ac]")
_OTHER_USES = re.compile(
    "walk|foot|ped(estrian)?s?|bike|bicycle|bus|transit|pt|rail(way)?|tram|subway|train|ferry"
    "|truck|freight|none|parking|shoulder|aeroway|[wbt]"
)
_ACCESS_ROLES = ("access", "vehicle_access", "motor_access", "car_access")  # later ones overrule


def for_cars(table: Table, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Return the rows of links that cars may use."""
    barred: dict[str, Bools] = {}
    if table.has("road_class"):
        barred["road_class"] = _any_part_is(_NOT_ROADS, rows["road_class"])
    if table.has("allowed_uses"):
        barred["allowed_uses"] = each_distinct(
            as_text(rows["allowed_uses"]), _only_for_others, bool
        )
    settled = np.zeros(len(rows), bool)
    for role in filter(table.has, reversed(_ACCESS_ROLES)):
        barred[role] = _any_part_is(_CLOSED, rows[role]) & ~settled
        settled |= (as_text(rows[role]) != "").to_numpy(bool)
    kept = np.ones(len(rows), bool)
    for role, marked in barred.items():
        if (newly := marked & kept).any():
            kept &= ~marked
            example = as_text(rows[role])[newly].mode().iloc[0]
            what = f"by {table.where(role)}, such as {example!r}"
            if not kept.any():
                raise AmodError(
                    f"No link is left for cars {what}. Use a network for driving, or ignore the "
                    f"column with --column {role}=."
                )
            notes.append(
                f"Left out {newly.sum():,} links that are not for cars, {what} (--column {role}= "
                "keeps them)."
            )
    return rows[kept]


def _parts(cell: str) -> list[str]:
    """Split a list, such as OSMnx's ['steps', 'footway'] for ways that it merged."""
    return [plain(part) for part in re.split(r"[,;|/]", cell.strip("[]"))]


def _any_part_is(pattern: re.Pattern[str], cells: pd.Series) -> Bools:
    return each_distinct(as_text(cells), lambda c: any(map(pattern.fullmatch, _parts(c))), bool)


def _only_for_others(cell: str) -> bool:
    uses = _parts(re.sub(r"\s+", ",", re.sub(r"(?i)motor\s+", "motor", cell)))
    if re.fullmatch("[ctwb]+", cell):  # AequilibraE writes a letter for each mode
        uses = list(cell)
    return any(map(_OTHER_USES.fullmatch, uses)) and not any(map(_CAR_USES.fullmatch, uses))
