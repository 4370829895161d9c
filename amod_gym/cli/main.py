"""The ``amod`` command. Each subcommand imports its heavy parts only when it runs."""

import gc
import io
import sys
from typing import Annotated

import typer

from .. import __version__
from ..base.errors import AmodError
from . import city, evaluate, fleet_size, render, train
from .options import SpacedValues

app = typer.Typer(
    help="Where should idle taxis go? Simulate, rank and train rebalancing policies.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("evaluate", cls=SpacedValues)(evaluate.command)
app.command("fleet-size", cls=SpacedValues)(fleet_size.command)
app.command("render", cls=SpacedValues)(render.command)
app.command("train", cls=SpacedValues)(train.command)
app.add_typer(city.app, name="city")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"amod-gym {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    gc.set_threshold(20_000)  # at the usual 700, a tenth of start-up goes in searching new modules
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name that it cannot encode must not end a run
    try:
        app(prog_name="amod")
    except (AmodError, OSError) as error:
        print(f"amod: {error}", file=sys.stderr)
        sys.exit(2)
