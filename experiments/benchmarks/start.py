"""Time `amod evaluate` from the command to its first stored episode, with and without a cache.

python experiments/benchmarks/start.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def first_episode(cache: Path, out: Path) -> tuple[float, int]:
    """Return the seconds it took, and how many processes compiled in the whole run."""
    command = [sys.executable, "-m", "amod_gym", "evaluate", "--seeds=2", f"--out={out}"]
    started_s = time.perf_counter()
    with subprocess.Popen(
        command,
        env=os.environ | {"AMOD_GYM_CACHE": str(cache)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        while process.poll() is None and not (out / "episodes.jsonl").exists():
            time.sleep(0.02)
        took_s = time.perf_counter() - started_s
        messages = process.communicate()[1]
    if process.returncode:
        sys.exit(messages)
    return took_s, messages.count("compiling")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for run in ("first", "later"):
            took_s, compilers = first_episode(Path(folder, "cache"), Path(folder, run))
            print(f"{run} run: {took_s:.1f} s to the first episode; {compilers} compiled")
