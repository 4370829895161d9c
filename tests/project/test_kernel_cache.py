import os
import subprocess
import sys

CALLEE = "from amod_gym.base.jit import kernel\n@kernel\ndef answer():\n    return {}\n"
CALLER = (
    "from amod_gym.base.jit import kernel\nfrom .callee import answer\n"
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
