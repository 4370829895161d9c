"""``amod train``: train an agent with Stable-Baselines3."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..base.values import format_value, printable
from .options import CityOption, EnvOption, SetOption, parse_settings

if TYPE_CHECKING:
    from ..learning.curve import Point


def command(
    out: Annotated[
        Path,
        typer.Option(
            metavar="DIR",
            help="Write the agent, its learning curve and its checkpoint here. After a stop, the "
            "same command does what is left.",
        ),
    ],
    algo: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="ppo (zones, hold_fraction, hold_count, targets), dqn (hold_count) or sac "
            "(zones, hold_fraction). Each trains its first action mode unless you --set "
            "action_mode.",
        ),
    ] = "ppo",
    any_city: Annotated[
        bool,
        typer.Option(
            "--any-city",
            help="Train across made-up cities, fleets and service rules, as `learned` was.",
        ),
    ] = False,
    env: EnvOption = None,
    city: CityOption = None,
    settings: SetOption = None,
    episodes: Annotated[
        int | None, typer.Option(metavar="N", help="How long to train. Default: a few minutes.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the whole training.")] = 0,
    num_envs: Annotated[
        int, typer.Option(metavar="N", help="Episodes played at once, and validation seeds.")
    ] = 32,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Threads. Default: one a core.")
    ] = None,
) -> None:
    """Train an agent that `amod evaluate` can rank."""
    from ..learning.extra import require_sb3
    from ..learning.recipes import make_job

    require_sb3("Training")
    given, out = parse_settings(settings), out.expanduser()
    job = make_job(
        algo,
        env,
        city,
        given,
        seed=seed,
        num_envs=num_envs,
        episodes=episodes,
        jobs=jobs,
        any_city=any_city,
    )
    try:
        from ..learning.trainer import run_job

        best = job.kept(run_job(job, out, progress=None, report=_print_point))
    except KeyboardInterrupt:
        print("amod: stopped. The same command does what is left.", file=sys.stderr)
        raise typer.Exit(130) from None
    world = [
        f"{name}={format_value(value)}"
        for name, value in given.items()
        if name == "fleet_size" or name not in job.agent_settings
    ]
    place = ["--city", str(city)] if city else ["--env", env] if env else []
    agent = str(out) if len(out.parts) > 1 else f"./{out}"  # never taken for a policy's name
    ranking = ["amod", "evaluate", *place, "--rank-by", "cost_s", "--policies", "cvr", agent]
    print(f"Kept the agent after {best.episodes:,} episodes. Rank it on seeds it has not seen:")
    print("  " + printable(shlex.join([*ranking, "--set", *world] if world else ranking)))


def _print_point(point: "Point") -> None:
    print(
        f"{point.episodes:>7,} episodes: cost {point.cost_s:.1f} s, "
        f"{point.gap_s:+.1f} ± {point.gap_margin_s:.1f} against coverage control",
        flush=True,
    )
