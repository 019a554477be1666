"""The contract that holds backends and plugins to the public names must be able to fail."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tools.public_names import private_uses

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("from mpcore.model.problem import Problem", "mpcore.model.problem.Problem"),
        ("from mpcore import tolerances", "mpcore.tolerances"),
        ("from mpcore.errors import InputError", "mpcore.errors.InputError"),
        ("from mpcore.hooks import registry", "mpcore.hooks.registry"),
        ("from mpcore.toolkit import import_module", "mpcore.toolkit.import_module"),
        ("from mpcore.toolkit import *", "mpcore.toolkit.*"),
        ("import mpcore.solver", "mpcore.solver"),
        ("import mpcore as m\nm.hooks.registry.installed()", "mpcore.hooks.registry.installed"),
        ("from mpcore import hooks\nhooks.selection", "mpcore.hooks.selection"),
        ("def f():\n    if TYPE_CHECKING:\n        from mpcore.deadline import math", "mpcore.deadline.math"),
    ],
)
def test_private_name_is_found(source, name):
    assert [use.name for use in private_uses(source, "mpcore")] == [name]


def test_public_names_pass():
    source = "import mpcore, mpcore_grid.model\nfrom mpcore.toolkit import say\nmpcore.Problem.load, mpcore.hooks.QP"
    assert private_uses(source, "mpcore") == []


@pytest.mark.parametrize(
    ("source", "ignored", "fault"),
    [
        ("from mpcore import Problem", [], None),
        ("from mpcore import limits", [], "mine/plugin.py:1: mpcore.limits is not public"),
        ("from mpcore import limits", ["mine/* -> mpcore.limits"], None),
        ("from mpcore import Problem", ["mine/* -> mpcore.limits"], "nothing matches"),
    ],
)
def test_linter_runs_the_contract(tmp_path, source, ignored, fault):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "__init__.py").touch()
    (tmp_path / "mine" / "plugin.py").write_text(source)
    (tmp_path / "pyproject.toml").write_text(
        '[tool.importlinter]\nroot_package = "mine"\ncontract_types = ["public: tools.public_names.PublicNames"]\n'
        '[[tool.importlinter.contracts]]\nname = "n"\ntype = "public"\npackage = "mpcore"\nfolders = ["mine"]\n'
        f"ignored_imports = {ignored}\n"
    )
    command = [sys.executable, "-c", "from importlinter.cli import lint_imports_command as main; main()"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == (fault is not None), run.stdout + run.stderr
    assert (fault or "1 kept") in run.stdout
