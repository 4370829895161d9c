import os
import subprocess
import sys

import pytest

CALLEE = "from amod_gym.base.kernels.jit import kernel\n@kernel\ndef answer():\n    return {}\n"
CALLER = (
    "from amod_gym.base.kernels.jit import kernel\nfrom .callee import answer\n"
    "@kernel\ndef ask():\n    return answer()\n"
)


def ask(folder, answer, cache):
    package = folder / "kernels"
    package.mkdir(exist_ok=True)
    for name, text in {"callee.py": CALLEE.format(answer), "caller.py": CALLER}.items():
        if not (package / name).exists() or (package / name).read_text() != text:
            (package / name).write_text(text)
    command = [sys.executable, "-B", "-c", "from kernels.caller import ask; print(ask())"]
    environment = os.environ | {"AMOD_GYM_CACHE": str(cache)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return done.stdout.strip(), "compiling" in done.stderr


def test_kernels_compile_once_and_again_when_a_callee_changes(tmp_path):
    runs = [ask(tmp_path, answer, tmp_path / "cache") for answer in (1, 1, 2)]
    assert runs == [("1", True), ("1", False), ("2", True)]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "a-file").touch()
    assert ask(tmp_path, 1, tmp_path / "a-file") == ("1", True)


@pytest.mark.parametrize("kind", ["nbc", "nbi"])
def test_a_damaged_kernel_is_compiled_again(tmp_path, kind):
    ask(tmp_path, 1, tmp_path / "cache")
    for file in (tmp_path / "cache").rglob(f"*.{kind}"):
        whole, half = file.read_bytes(), file.stat().st_size // 2
        file.write_bytes(whole[:half] + (bytes(200) + whole[half + 200 :]) * (kind == "nbc"))
    assert [ask(tmp_path, 1, tmp_path / "cache") for _ in "ab"] == [("1", True), ("1", False)]


def test_kernels_run_without_numbas_private_switch(tmp_path):
    script = (
        "from numba.core.cpu import CPUTargetOptions as T; O = T.__base__\n"
        "switch = O._nrt; del O._nrt\n"
        "from amod_gym.base.kernels.jit import KERNEL_OPTIONS; O._nrt = switch\n"
        "from amod_gym.city import Roads; from amod_gym.city.routing import Router\n"
        "roads = Roads.from_links([(0, 0), (5, 0)], [(0, 1)], two_way=True)\n"
        "print('_nrt' in KERNEL_OPTIONS, Router(roads).distances_m(0, 1))"
    )
    environment = os.environ | {"AMOD_GYM_CACHE": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert done.stdout == "False [5.]\n", done.stderr
