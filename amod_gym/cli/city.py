"""``amod city``: fetch, build and describe cities."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import AmodError, suggest

app = typer.Typer(help="Fetch, build and describe cities.", no_args_is_help=True)


@app.command()
def fetch(
    name: Annotated[str, typer.Argument(help="The city to fetch: shenzhen.")],
    source: Annotated[
        Path | None,
        typer.Option("--from", help="Take NODES.mat and LINKS.mat from this folder."),
    ] = None,
) -> None:
    """Download the paper's real road network, for AMoD-ShenzhenRoads-v0."""
    from ..city import shenzhen
    from ..city.fetch import fetch_shenzhen

    if name.lower() != "shenzhen":
        raise AmodError(f"There is no city {name!r} to fetch. {suggest(name, ['shenzhen'])}")
    roads = fetch_shenzhen(source).roads
    print(
        f"Shenzhen's {roads.node_count:,} nodes and {roads.street_km:,.0f} km of road are in "
        f"{shenzhen.fetched_folder()}.\nNext: amod evaluate --env AMoD-ShenzhenRoads-v0"
    )
