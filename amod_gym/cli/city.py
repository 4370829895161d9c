"""``amod city``: fetch, build and describe cities."""

import re
import shlex
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..base.errors import AmodError, suggest

if TYPE_CHECKING:
    from ..city import City

_BUILT_IN = {
    "shenzhen": "fetched:shenzhen",
    "amod-shenzhenroads-v0": "fetched:shenzhen",
    "manhattan": "fetched:manhattan",
    "amod-manhattan-v0": "fetched:manhattan",
    "stand-in": "builtin:shenzhen",
    "amod-shenzhen-v0": "builtin:shenzhen",
}

app = typer.Typer(help="Fetch, build and describe cities.", no_args_is_help=True)


@app.command()
def fetch(
    name: Annotated[str, typer.Argument(help="The city to fetch: shenzhen or manhattan.")],
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="DIR", help="Take the two files from this folder or URL."),
    ] = None,
) -> None:
    """Download the real roads for AMoD-ShenzhenRoads-v0 or AMoD-Manhattan-v0."""
    from ..city.fetch import PUBLISHED, fetch

    if (published := PUBLISHED.get(name.lower())) is None:
        raise AmodError(f"There is no city {name!r} to fetch. {suggest(name, PUBLISHED)}")
    roads = fetch(published, source).roads
    print(
        f"{published.name}'s {roads.node_count:,} nodes and {roads.street_km:,.0f} km of road are "
        f"in {published.folder}.\nNext: amod evaluate --env {published.env_id}"
    )


def _file(text: str) -> Any:
    return typer.Option(help=text, metavar="FILE")


def _reading(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="How to read the files")


def _episode(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="The default episode")


def _traffic(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Travel times")


@app.command()
def build(
    network: Annotated[
        list[Path],
        _file("GraphML, OpenStreetMap, GIS lines, MATSim, SUMO, TNTP, or a table of nodes."),
    ],
    trips: Annotated[
        list[Path],
        _file("Trips, counts between places, or GPS points. One file or more."),
    ],
    out: Annotated[Path, typer.Option(help="The city folder to write.")],
    more_trips: Annotated[
        list[Path] | None, typer.Argument(hidden=True, metavar="MORE TRIPS")
    ] = None,
    links: Annotated[list[Path] | None, _file("The links of a table of nodes.")] = None,
    zones: Annotated[
        list[Path] | None, _file("Polygons or centroids of the zones that trips name.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a city in --out.")
    ] = False,
    name: Annotated[str | None, typer.Option(help="By default, the folder's name.")] = None,
    column: Annotated[
        list[str] | None,
        _reading("Name a column, such as origin_x=LON_A. Repeat it for others.", "ROLE=NAME"),
    ] = None,
    direction: Annotated[
        str, _reading("How to take links: auto, one-way, two-way.", "WAY")
    ] = "auto",
    length_unit: Annotated[str | None, _reading("Of link lengths: m, km, mi, ft.", "UNIT")] = None,
    network_crs: Annotated[
        str | None, _reading("A code such as EPSG:32650, gcj02, or local for metres.", "CRS")
    ] = None,
    trips_crs: Annotated[str | None, _reading("The same, for the trips.", "CRS")] = None,
    snap_m: Annotated[float, _reading("Drop trips farther than this from any node.", "M")] = 250,
    encoding: Annotated[str | None, _reading("Of text files, such as gbk.", "NAME")] = None,
    decimal: Annotated[str | None, _reading("The decimal mark: . or ,", "MARK")] = None,
    date_order: Annotated[str | None, _reading("day-first or month-first.", "ORDER")] = None,
    timezone: Annotated[
        str | None, _reading("Move Unix times and UTC offsets to, say, Asia/Shanghai.", "ZONE")
    ] = None,
    duration_unit: Annotated[str | None, _reading("Of trips: ms, s, min, h.", "UNIT")] = None,
    time_step: Annotated[
        int | None, _reading("What times were rounded to; 1 keeps them as written.", "SECONDS")
    ] = None,
    travel_times: Annotated[
        list[str] | None,
        _traffic(
            "Link times by time of day; or fit, from the trips; or none, for one speed.", "FILE"
        ),
    ] = None,
    travel_time_unit: Annotated[
        str | None, _traffic("Of link times or speeds: s, min, h, km/h, mph, m/s.", "UNIT")
    ] = None,
    congestion: Annotated[
        bool,
        typer.Option(
            "--congestion",
            help="Also slow traffic as vehicles accumulate.",
            rich_help_panel="Travel times",
        ),
    ] = False,
    hours: Annotated[str | None, _episode("Its hours of the day, such as 7-10.", "FROM-TO")] = None,
    days: Annotated[
        float | None, _episode("How many days the trips cover, if no dates say.", "N")
    ] = None,
) -> None:
    """Make a city folder from a road network and trips. Tables are CSV, Parquet or Excel."""
    from rich.console import Console

    from ..importing.build import build_city

    console = Console(stderr=True)
    with console.status("Building the city") if console.is_terminal else nullcontext():
        city = build_city(
            _one("--network", network),
            [
                *trips,
                *(more_trips or []),
            ],  # a shell turns --trips *.csv into one flag and many names
            links=_one("--links", links),
            zones=_one("--zones", zones),
            out=out,
            overwrite=overwrite,
            name=name,
            columns=dict(_role_and_name(pair) for pair in column or []),
            direction=direction,
            length_unit=length_unit,
            network_crs=network_crs,
            trips_crs=trips_crs,
            snap_m=snap_m,
            hours=None if hours is None else _hour_range(hours),
            days=days,
            encoding=encoding,
            decimal=decimal,
            date_order=date_order,
            timezone=timezone,
            duration_unit=duration_unit,
            time_step=time_step,
            travel_times=_one("--travel-times", travel_times),
            travel_time_unit=travel_time_unit,
            congestion=congestion,
        )
    folder = shlex.quote(str(out))
    _describe(city, f"Map:  amod city info {folder}\nRank: amod evaluate --city {folder}")


@app.command()
def info(
    city: Annotated[str, typer.Argument(help="A city folder, or manhattan, shenzhen or stand-in.")],
    map_file: Annotated[
        Path | None, typer.Option("--map", help="Also draw the map to a .png, .svg or .pdf file.")
    ] = None,
) -> None:
    """Describe a city and its defaults, and draw its map with its demand."""
    from ..city.catalogue import open_city

    opened = open_city(city if Path(city).exists() else _BUILT_IN.get(city.lower(), city))
    if map_file is None:
        closing = f"For a picture: amod city info {shlex.quote(city)} --map map.png"
    else:
        _save_map(opened, map_file)
        closing = f"The map is in {map_file}"
    _describe(opened, closing, with_map=True)


def _one(flag: str, given: list[Any] | None) -> Any:
    if given and len(given) > 1:
        raise AmodError(f"{flag} is given {len(given)} times, and takes one file.")
    return given[0] if given else None


def _role_and_name(pair: str) -> tuple[str, str]:
    role, equals, name = pair.partition("=")
    if not equals:
        raise AmodError(f"--column takes ROLE=NAME, such as origin_x=LON_A, not {pair!r}.")
    return role.strip(), name


def _hour_range(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d\d?)(?::00)?-(\d\d?)(?::00)?", text.strip())
    if not match:
        raise AmodError(f"--hours takes two whole hours, such as 7-10 or 22-2, not {text!r}.")
    return int(match[1]), int(match[2])


def _save_map(city: "City", path: Path) -> None:
    from ..base.files import atomic_path
    from ..render.city_map import city_figure

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise AmodError(f"--map takes a .png, .svg or .pdf file, not {path.name!r}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as scratch:
        city_figure(city).savefig(scratch)


def _describe(city: "City", closing: str, *, with_map: bool = False) -> None:
    from rich.console import Console

    from ..render.city_text import facts_table, text_map

    console = Console(markup=False, emoji=False, highlight=False)

    def say(text: str, style: str | None = None) -> None:
        # Names and notes quote users' files, which may hold anything.
        text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
        printable = text.encode(console.encoding, "backslashreplace").decode(console.encoding)
        console.print(printable, style=style, soft_wrap=True)

    say(city.name, "bold")
    for note in city.notes:
        say(f"- {note}", "yellow" if note.startswith("Warning") else None)
    if with_map:
        colour = bool(console.color_system) and not console.no_color
        colour &= console.encoding.startswith("utf")
        width = min(console.width, 100)
        console.print()
        console.print(text_map(city, width, 28, colour=colour))
    console.print()
    console.print(facts_table(city))
    say(f"\n{closing}")
