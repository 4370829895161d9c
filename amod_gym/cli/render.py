"""``amod render``: film policies side by side."""

from pathlib import Path
from typing import Annotated

import typer

from .options import CityOption, EnvOption, SetOption, parse_settings


def command(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .gif or .mp4 to write.")],
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            "--policies",
            metavar="POLICY...",
            help="One or several, as for `amod evaluate`. Loading a zip file can run code in it. "
            "Default: cvr.",
        ),
    ] = None,
    env: EnvOption = None,
    city: CityOption = None,
    settings: SetOption = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Every policy gets this day.")] = 0,
    from_min: Annotated[
        float, typer.Option(metavar="MINUTES", help="Start this far into the episode.")
    ] = 0,
    until_min: Annotated[
        float | None, typer.Option(metavar="MINUTES", help="Stop here. Default: at the end.")
    ] = None,
    every_s: Annotated[
        int | None,
        typer.Option(
            metavar="SECONDS", help="Simulated time between frames. Default: about 360 frames."
        ),
    ] = None,
    fps: Annotated[float, typer.Option(metavar="N", help="Frames a second.")] = 15,
    width: Annotated[
        int | None, typer.Option(metavar="PIXELS", help="The width of the whole picture.")
    ] = None,
    titles: Annotated[
        list[str] | None,
        typer.Option("--title", metavar="TEXT...", help="One for each policy. Default: its name."),
    ] = None,
) -> None:
    """Write a GIF or MP4 of one policy, or of several side by side on one seed."""
    from ..harness.video import Clip, Film
    from ..render.encoding import check_destination

    check_destination(out, fps)
    film = Film(
        policies or ["cvr"],
        env,
        city,
        settings=parse_settings(settings),
        seed=seed,
        clip=Clip(from_min, until_min, every_s),
        titles=titles,
        width_px=width,
    )
    film.write(out, fps)
    print(f"Wrote {out}: {len(film.times_s):,} frames, {out.stat().st_size / 1e6:.1f} MB.")
