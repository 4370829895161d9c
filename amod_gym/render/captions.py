"""What surrounds the map: the title and clock above, live figures and the legend below."""

import numpy as np

from ..base.arrays import Record
from ..city.travel_times import DAY_S
from ..sim.scenario import Scenario
from . import marks, palette
from .canvas import Box, Canvas, Mark

HEADER, FOOTER = 54, 112
INSET = 14
KEY_RADIUS = 4.4
COLUMNS = (0, 0.28, 0.51, 0.77)  # of the footer's width; the first has the longest label


def draw_header(canvas: Canvas, box: Box, scenario: Scenario, title: str, tally: Record) -> None:
    """Write above the map's ``box``. With no title, the city's name takes its place."""
    city, fleet = scenario.city.name, scenario.settings.fleet_size
    duration_s, right = scenario.forecast.duration_s, box.width - INSET
    time_s = min(int(tally["time_s"]), duration_s)
    clock = clock_text(scenario.forecast.start_s, time_s, duration_s)
    if tally["gridlock"]:
        clock = f"Gridlock at {clock}"
    room = right - 2 * INSET - canvas.text(right, 35, clock, 21, bold=True, align="right")
    canvas.text(INSET, 26, title or city, 17, bold=True, room=room)
    vehicles = "1 vehicle" if fleet == 1 else f"{fleet:,} vehicles"
    subtitle = f"{vehicles} · {city}" if title else vehicles
    canvas.text(INSET, 43, subtitle, 11, colour=palette.FAINT_INK, room=room)
    canvas.rectangle(Box(0, HEADER - 2, box.width, 2), palette.RULE)
    canvas.rectangle(Box(0, HEADER - 2, box.width * time_s / duration_s, 2), palette.FAINT_INK)


def clock_text(start_s: int, time_s: int, duration_s: int) -> str:
    day, minute = divmod((start_s % DAY_S + time_s) // 60, DAY_S // 60)
    clock = f"{minute // 60:02}:{minute % 60:02}"
    return f"Day {day + 1}, {clock}" if duration_s > DAY_S else clock


def live_figures(tally: Record) -> dict[str, str]:
    """Return the totals so far. Riders who are still waiting are in none of them."""
    served, cancelled = int(tally["picked_up"]), int(tally["cancelled"])
    return {
        "served": f"{100 * served / (served + cancelled):.1f}%" if served + cancelled else "–",
        "mean wait": f"{tally['served_wait_s'] / served:,.0f} s" if served else "–",
        "cancelled": f"{cancelled:,}",
        "rebalancing": f"{tally['rebalancing_m'] / 1000:,.0f} km",
    }


def draw_footer(
    canvas: Canvas,
    box: Box,
    tally: Record,
    counts: dict[str, int],
    keys: dict[str, Mark],
    seats: int,
) -> None:
    """Write below the map's ``box``, given the number of vehicles in each state."""
    top, width = box.top + box.height, box.width - 2 * INSET
    columns = INSET + np.array(COLUMNS) * width
    for x, (label, value) in zip(columns, live_figures(tally).items(), strict=True):
        canvas.text(x, top + 25, value, 17, bold=True)
        canvas.text(x, top + 40, label, 11, colour=palette.FAINT_INK)
    left = float(INSET)
    for x, (state, count) in zip(columns, counts.items(), strict=True):
        share = width * count / sum(counts.values())
        canvas.rectangle(Box(left, top + 50, share, 6), palette.STATE_COLOURS[state])
        left += share
        label, symbol = palette.STATE_LABELS[state], [marks.VEHICLES[state]]
        if state == "carrying" and seats > 1:
            label, symbol = f"1–{seats} aboard", marks.carrying(seats // 2, seats)
        for mark in symbol:
            canvas.marks((x + 5, top + 72), mark, KEY_RADIUS)
        end = x + 15 + canvas.text(x + 15, top + 76, label, 11)
        canvas.text(end + 4, top + 76, f"{count:,}", 11, bold=True)
    _draw_keys(canvas, top + 96, keys)


def _draw_keys(canvas: Canvas, baseline: float, more: dict[str, Mark]) -> None:
    keys = {
        "Waiting rider": marks.RIDER,
        "Just cancelled": marks.CANCELLED,
        "Target": marks.TARGET,
        "Demand": marks.DEMAND_KEY,
    } | more
    x = float(INSET)
    for label, mark in keys.items():
        canvas.marks((x + 5, baseline - 4), mark, KEY_RADIUS)
        x += 26 + canvas.text(x + 15, baseline, label, 11, colour=palette.FAINT_INK)


def draw_scale_bar(canvas: Canvas, box: Box, length: float, label: str) -> None:
    right, bottom = box.left + box.width - INSET, box.top + box.height - 8
    canvas.rectangle(Box(right - length, bottom, length, 1.5), palette.FAINT_INK)
    canvas.text(right, bottom - 4, label, 10, colour=palette.FAINT_INK, align="right")
