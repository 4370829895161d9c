"""Make the paper's tables and figures from real runs.

    python experiments/paper/reproduce.py --out reproduction

It uses the real roads if `amod city fetch shenzhen` has been run, and else the built-in stand-in.
The folder gets tables.md, a picture for each figure, and every episode as CSV.
"""

import argparse
import sys
import time
from pathlib import Path

from reproduction import day, maps, sweeps, tables
from reproduction.study import Study

from amod_gym import AmodError
from amod_gym.city import shenzhen

PARTS = {
    "table-1": tables.table_1,
    "table-2": tables.table_2,
    "table-3": tables.table_3,
    "fig-3": maps.figure_3,
    "fig-5": maps.figure_5,
    "fig-6": sweeps.figure_6,
    "fig-8": maps.figure_8,
    "fig-9": maps.figure_9,
    "fig-10": sweeps.figure_10,
    "fig-12": day.figure_12,
    "fig-13": sweeps.figure_13,
}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--jobs", type=int, help="default: one a core")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART")
    parser.add_argument("--stand-in", action="store_true", help="even if the roads are fetched")
    arguments = parser.parse_args()
    real = shenzhen.fetched_folder().exists() and not arguments.stand_in
    started_s = time.perf_counter()
    try:
        study = Study(real, arguments.seeds, arguments.jobs, arguments.out)
        for name in arguments.only:
            print(f"{name} ...", file=sys.stderr)
            PARTS[name](study)
    except (AmodError, OSError) as error:
        sys.exit(str(error))
    print(f"Wrote {arguments.out} in {time.perf_counter() - started_s:.0f} s.")


if __name__ == "__main__":
    main()
