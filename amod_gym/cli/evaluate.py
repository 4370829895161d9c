"""``amod evaluate``: rank policies on the same seeds."""

from .options import (
    CityOption,
    EnvOption,
    JobsOption,
    PoliciesOption,
    SeedsOption,
    SetOption,
    parse_seeds,
    parse_sweep,
)


def command(
    env: EnvOption = None,
    city: CityOption = None,
    policies: PoliciesOption = None,
    seeds: SeedsOption = "30",
    settings: SetOption = None,
    jobs: JobsOption = None,
) -> None:
    """Run policies on the same seeds and rank them."""
    from ..harness.evaluation import evaluate

    fixed, sweep = parse_sweep(settings)
    table = evaluate(policies, env, parse_seeds(seeds), city=city, sweep=sweep, jobs=jobs, **fixed)
    print(table.drop(columns="seed").groupby([*sweep, "policy"]).mean().to_string())
