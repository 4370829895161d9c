"""Options that several commands share."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ..base.errors import AmodError
from ..base.values import parse_value, split_commas

EnvOption = Annotated[
    str | None,
    typer.Option(
        "--env",
        metavar="ID",
        help="AMoD-Shenzhen-v0, the built-in stand-in and the default; or, once fetched, "
        "AMoD-ShenzhenRoads-v0 or AMoD-Manhattan-v0.",
    ),
]
CityOption = Annotated[
    Path | None, typer.Option("--city", metavar="DIR", help="A folder from `amod city build`.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE...",
        help="Settings, such as fleet_size=200 demand_per_hour=600/1200/600.",
    ),
]
PoliciesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--policies",
        metavar="POLICY...",
        help="Each a name, name:key=value,..., my.module:Class, or a trained agent's folder or "
        "zip file. Loading a zip file can run code in it. Default: the paper's six.",
    ),
]
SeedsOption = Annotated[
    str,
    typer.Option("--seeds", metavar="N", help="A count of seeds from 0, or a range: 1000-1029."),
]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", metavar="N", help="Processes. Default: one a core.")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]
WrappersOption = Annotated[
    list[str] | None,
    typer.Option(
        "--wrappers",
        metavar="MODULE:NAME...",
        help="Gymnasium wrappers through which policies observe and act, innermost first.",
    ),
]
TimeoutOption = Annotated[
    float | None,
    typer.Option(
        "--episode-timeout",
        metavar="SECONDS",
        help="Stop an episode that takes longer, and report it as failed.",
    ),
]


class SpacedValues(TyperCommand):
    """A command whose repeatable options also take several values after one flag."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        repeatable = {flag for option in self.params if option.multiple for flag in option.opts}
        spread: list[str] = []
        flag = None
        for argument in args:
            if argument.startswith("-"):
                flag = argument.partition("=")[0]
            elif flag in repeatable and spread[-1] != flag:
                spread.append(flag)
            spread.append(argument)
        return super().parse_args(ctx, spread)


def parse_sweep(items: list[str] | None) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """Return the settings of ``--set`` that have one value, and those that have several."""
    from ..envs.episodes import search_current_folder
    from ..sim.settings import Settings

    search_current_folder()  # a setting may name a function
    given: dict[str, list[Any]] = {}
    for item in items or []:
        name, _, text = (part.strip() for part in item.partition("="))
        texts = split_commas(text)
        if not all(texts):
            raise AmodError(f"Cannot read --set {item!r}. Write name=value or name=value,value.")
        if name in given:
            raise AmodError(f"--set gives {name} twice. To sweep it, write {name}=value,value.")
        given[name] = [parse_value(text) for text in texts]
        if name == "start_nodes":  # whose ids may be text
            given[name] = [
                v.split("/") if isinstance(v, str) and "/" in v else v for v in given[name]
            ]
        for value in given[name]:
            Settings.parse({name: value})
    hours = given.get("demand_per_hour", [])
    if len(hours) > 1 and all(isinstance(rate, int | float) for rate in hours):
        day, days = "/".join(map(str, hours)), ",".join(f"[{rate}]" for rate in hours)
        raise AmodError(
            f"Commas sweep a setting. For one day, write demand_per_hour={day}; to sweep days of "
            f"one hour, write {days}."
        )
    sweep = {name: values for name, values in given.items() if len(values) > 1}
    return {name: values[0] for name, values in given.items() if name not in sweep}, sweep


def parse_settings(items: list[str] | None) -> dict[str, Any]:
    """Return the settings of ``--set``, for a command that does not sweep."""
    settings, sweep = parse_sweep(items)
    if sweep:
        raise AmodError(f"Give {next(iter(sweep))} one value: only `amod evaluate` sweeps.")
    return settings


def parse_seeds(text: str) -> range:
    first, dash, last = text.partition("-")
    with suppress(ValueError):
        if seeds := range(int(first), int(last) + 1) if dash else range(int(first)):
            return seeds
    raise AmodError(
        f"--seeds must be a count, such as 30, or a range, such as 1000-1029, not {text!r}."
    )
