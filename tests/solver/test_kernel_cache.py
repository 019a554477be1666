"""Each test runs new processes, since the cache is what one process leaves for the next."""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import time
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# A plugin whose kernel calls one in another file. It prints its answer, and whether that took compiling.
PLUGIN = {
    "__init__.py": "",
    "inner.py": "from mpcore.toolkit import kernel\n@kernel\ndef scaled(x):\n    return 2 * x\n",
    "outer.py": "from plugin.inner import scaled\ndef shifted(x):\n    return scaled(x) + 1\n",
}
CALL = """
from mpcore.solver.kernels import compiled
from plugin.outer import shifted
{before}
kernel = compiled(shifted)
print(kernel({argument}), "compiled" if kernel.stats.cache_misses else "loaded")
"""


def environment(**variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    return inherited | {name: str(value) for name, value in variables.items()}


def output(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.strip()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "plugin").mkdir()
    for name, text in PLUGIN.items():
        (tmp_path / "plugin" / name).write_text(text)
    return tmp_path


def call(folder, before="", argument=10, **variables):
    variables = variables or {"NUMBA_CACHE_DIR": folder / "cache"}
    script = CALL.format(before=before, argument=argument)
    return output(sys.executable, "-B", "-c", script, cwd=folder, env=environment(**variables))


def cached_files(folder):
    return sorted(folder.glob("**/mpcore-kernels/*/*"))


def test_upgrade_runs_the_new_code(tmp_path):
    """`swap_pair` is compiled into `list_swaps`, which is in a file that the upgrade leaves as it was."""
    source = tmp_path / "source"
    for name in ("mpcore", "backends", "plugins"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    home = str(tmp_path / "env")
    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    (Path(paths["purelib"]) / "outer.pth").write_text("\n".join(site.getsitepackages()))
    python = Path(paths["scripts"]) / "python"
    options = {"cwd": tmp_path, "env": environment(PYTHONPATH="")}
    script = (
        "import numba, numpy, mpcore.local.swaps as swaps; from mpcore.solver.kernels import compiled;"
        "print(len(swaps.list_swaps(numpy.eye(2), 10)[0]), len(compiled(swaps._list_swaps).stats.cache_hits))"
    )

    def install():
        flags = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile"]
        output(python, "-m", "pip", "install", "-U", *flags, source, **options)

    install()
    assert output(python, "-c", script, **options) == "4 0"
    assert output(python, "-c", script, **options) == "4 1"
    (old_file,) = cached_files(tmp_path / "env")

    # The new kernel finds no pivot, which leaves the one basis that needs none.
    with (source / "mpcore" / "solver" / "tableau.py").open("a", encoding="utf-8") as file:
        file.write("\n\n@kernel\ndef swap_pair(tableau, pair, frozen):\n    return -1\n")
    install()
    assert old_file.exists()
    assert output(python, "-c", script, **options) == "1 0"
    assert len(cached_files(tmp_path / "env")) == 1


def test_plugin_is_keyed_on_its_own_source_and_leaves_no_stale_version(folder):
    assert call(folder) == "21 compiled"
    long_ago = time.time() - 40 * 24 * 3600
    root = folder / "cache" / "mpcore-kernels"
    unused, in_use, foreign = (root / name for name in (f"a-{0:016}-{0:016}", f"b-{0:016}-{0:016}", "notes"))
    for other in (unused, in_use, foreign):
        other.mkdir()
    for other in (unused, foreign):
        os.utime(other, (long_ago, long_ago))

    (folder / "plugin" / "inner.py").write_text(PLUGIN["inner.py"].replace("2 * x", "3 * x"))
    assert call(folder) == "31 compiled"
    assert len(cached_files(folder)) == 1
    assert [other.exists() for other in (unused, in_use, foreign)] == [False, True, True]


def test_process_that_outlives_an_upgrade_does_not_cache_its_old_code(folder):
    upgrade = (
        "import pathlib, time; time.sleep(0.05); path = pathlib.Path('plugin/inner.py');"
        "path.write_text(path.read_text().replace('2 * x', '3 * x'))"
    )
    assert call(folder, before=upgrade) == "21 compiled"
    assert call(folder) == "31 compiled"


def test_damaged_file_is_rebuilt(folder):
    call(folder)
    (path,) = cached_files(folder)
    whole = path.read_bytes()
    machine_code = len(whole) // 4
    for damaged in (b"", whole[:machine_code] + b"\xcc" * 64 + whole[machine_code + 64 :]):
        path.write_bytes(damaged)
        assert call(folder) == "21 compiled"
    assert call(folder) == "21 loaded"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_full_disk_is_done_without(folder):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert call(folder, before=limit) == "21 compiled"
    assert cached_files(folder) == []


@pytest.mark.skipif(sys.platform == "win32", reason="names the user's cache as Unix does")
def test_read_only_installation_uses_the_users_cache(folder):
    shutil.copytree(ROOT / "mpcore", folder / "mpcore", ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop an administrator, but a file in the place of the folder does.
    (folder / "mpcore" / "__pycache__").touch()
    assert call(folder, XDG_CACHE_HOME=folder / "user") == "21 compiled"
    assert call(folder, XDG_CACHE_HOME=folder / "user") == "21 loaded"
    assert len(cached_files(folder / "user")) == 1


def test_processes_fill_one_cache_at_once(folder):
    options = {"cwd": folder, "env": environment(NUMBA_CACHE_DIR=folder / "cache"), "stdout": subprocess.PIPE}
    scripts = [CALL.format(before="", argument=argument) for argument in (10, 0.25, 10)]
    processes = [subprocess.Popen([sys.executable, "-B", "-c", script], text=True, **options) for script in scripts]
    assert [process.communicate()[0].split()[0] for process in processes] == ["21", "1.5", "21"]
    assert [call(folder, argument=argument) for argument in (10, 0.25)] == ["21 loaded", "1.5 loaded"]


def test_everything_runs_with_numba_switched_off():
    script = """
import json, numpy, mpcore, mpcore_grid
solution = mpcore.solve(mpcore.example("dispatch"), "lemke")
values = solution.value(numpy.full(200, 70.0))
costs = [mpcore_grid.schedule("two_area", method=method).cost for method in ("auto", "cre", "benders")]
print(json.dumps([solution.exact, len(solution.regions), values[-1], *costs]))
"""
    answer = output(sys.executable, "-W", "error::RuntimeWarning", "-c", script, env=environment(NUMBA_DISABLE_JIT=1))
    assert json.loads(answer) == pytest.approx([False, 4, 900, 5700, 5700, 5700])
