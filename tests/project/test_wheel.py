import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import entry_points, requires
from pathlib import Path

from amod_gym import Policy

ROOT = Path(__file__).parents[2]
PACKAGES = {"amod_gym": "amod_gym", "policies": "amod_policies"}


def test_the_wheel_holds_both_packages_whole_and_nothing_else(tmp_path):
    source = tmp_path / "source"  # a copy, because a build leaves files behind
    expected = set()
    for folder, package in PACKAGES.items():
        copy = source / folder
        shutil.copytree(ROOT / folder, copy, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        files = [file.relative_to(copy) for file in copy.rglob("*") if file.is_file()]
        expected |= {f"{package}/{file.as_posix()}" for file in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, source], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_torch_comes_only_with_the_rl_extra():
    always = [need for need in requires("amod-gym") if "extra ==" not in need]
    assert always
    assert not [need for need in always if need.startswith(("torch", "stable"))]


def test_every_named_policy_loads():
    named = entry_points(group="amod_gym.policies")
    assert {"cvr", "planner", "learned"} <= named.names
    assert all(issubclass(entry.load(), Policy) for entry in named)
