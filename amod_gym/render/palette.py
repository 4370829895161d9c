"""The colours that frames, reports and figures share. States follow the paper's Fig. 2."""

ACTIVE_IDLE = "#1f6fd6"
ASSIGNED = "#12a05c"
CARRYING = "#dc3545"
HELD = "#6f7884"
WAITING = "#8a2be2"

STATE_COLOURS = {
    "active_idle": ACTIVE_IDLE,
    "held": HELD,
    "assigned": ASSIGNED,
    "carrying": CARRYING,
}
"""A vehicle's states, named as the columns of ``time_series()``."""

STATE_LABELS = {
    "active_idle": "Rebalancing",
    "held": "Holding",
    "assigned": "Picking up",
    "carrying": "Carrying",
}

INK = "#1d242c"
FAINT_INK = "#66707c"
RULE = "#dfe3e8"
PAPER = "#ffffff"
LAND = "#f7f8fa"
ROAD = "#9aa2ad"
DEMAND = "#ffc75f"
