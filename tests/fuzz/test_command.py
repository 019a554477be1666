import json
import shlex
import subprocess
import sys

import pytest
from click.testing import CliRunner

from mpcore import Problem
from mpcore.cli.main import main
from mpcore.hooks import using_plugin
from tests.fuzz import broken


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with using_plugin(broken):
        yield lambda line: CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def test_a_sound_backend_passes_and_leaves_no_file(run, tmp_path):
    result = run("fuzz --backend lemke --check regions --examples 5")
    assert result.exit_code == 0
    assert "Kinds among 5 examples" in result.stdout
    assert "No disagreement" in result.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("engine", "check"), [("wrong-rank", "rank-oracle"), ("false-infeasible", "qp-backend")])
def test_a_failure_is_saved_with_the_command_that_repeats_it(run, tmp_path, engine, check):
    result = run(f"fuzz --backend {engine} --check {check} -o 'my failures' --json")
    (failure,) = json.loads(result.stdout)["failures"]
    (path,) = (tmp_path / "my failures").iterdir()
    assert result.exit_code == 1
    assert Problem.load(path).description.endswith(failure["command"])

    command = failure["command"].removeprefix("mpcore ")
    repeated = run(command)
    assert repeated.exit_code == 1
    assert failure["message"] in repeated.stdout
    assert run(command.replace(f"--backend {engine}", "--backend ipm")).exit_code == 0


def test_a_users_own_problem_can_be_checked(run):
    result = run("fuzz --replay dispatch --at 50 --backend osqp --json")
    assert result.exit_code == 0
    assert {"qp-backend", "regions", "partition"} <= {trial["check"] for trial in json.loads(result.stdout)["trials"]}


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("--backend lemk", "Did you mean 'lemke'"),
        ("--check region", "Did you mean 'regions'"),
        ("--backend lemke --check qp-backend", "none of these checks applies to lemke"),
        ("--at 1", "--at needs --replay"),
        ("--replay missing.json", "cannot read missing.json"),
        ("--replay dispatch --at 1,2", "theta has length 2"),
        ("--replay dispatch --at -1e9", "outside the parameter set"),
        ("--replay dispatch --at 50 --check lcp-solver", "needs an LCP"),
        ("--backend wrong-rank --check rank-oracle -o taken/sub", "cannot make the folder"),
    ],
)
def test_bad_input_exits_2(run, tmp_path, line, complaint):
    (tmp_path / "taken").touch()
    result = run(f"fuzz {line}")
    assert result.exit_code == 2
    assert complaint in result.stderr


def test_without_hypothesis_the_command_names_the_extra():
    script = "import sys; sys.modules['hypothesis'] = None; from mpcore.cli.main import main; main(['fuzz'])"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert "extra 'fuzz'" in result.stderr
