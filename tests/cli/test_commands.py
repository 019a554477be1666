import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from mpcore import Problem
from mpcore.cli.main import main
from mpcore.examples import example_names


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def test_regions_as_text():
    text = run("regions", "dispatch", "--at", "70").stdout
    for expected in ("x is not unique", "gas1 = load - 50", "20 load - 500", "load <= 80   (constraint ub(gas1))"):
        assert expected in text


def test_regions_as_exact_json():
    answer = json.loads(run("regions", "pyramid", "--at", "1/10,0", "--backend", "exact", "--json").stdout)
    assert (answer["value"], answer["x"], len(answer["regions"])) == ("101/200", ["1/10", "0", "1"], 4)


@pytest.mark.parametrize("typed", ["-1,2", "-1, 2", "[-1 2]", "(-2/2; 2.0)", "−1,2"])
def test_ways_to_type_a_parameter(typed):
    assert json.loads(run("regions", "mpc", "--at", typed, "--json").stdout)["theta"] == [-1, 2]


def test_infeasible_is_an_answer():
    result = run("regions", "dispatch", "--at", "151")
    assert (result.exit_code, result.stdout.split()[0]) == (0, "Infeasible")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.json", "--at", "1"], "cannot read absent.json"),
        (["dispach", "--at", "1"], "Did you mean 'dispatch'"),
        (["dispatch"], "--at"),
        (["dispatch", "--at", "1,2"], "length 2"),
        (["mpc", "--at", "1,5;2"], "mixes commas and semicolons"),
        (["dispatch", "--at", "1", "--backend", "gurobi"], "unknown backend 'gurobi'"),
    ],
)
def test_bad_input_exits_2(arguments, message):
    result = run("regions", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_names_are_printed_as_text(tmp_path):
    Problem(f=[1], lb=[0], names={"x": ["[red]\x1b[2J:smile:"]}).save(tmp_path / "named.json")
    assert "[red]\\x1b[2J:smile: = 0" in run("regions", tmp_path / "named.json").stdout


def test_backends_lists_every_preset():
    assert set(json.loads(run("backends", "--json").stdout)["presets"]) >= {
        "auto",
        "lemke",
        "exact",
        "osqp",
        "simplex",
        "ipm",
    }
    assert "clarabel" in run("backends").stdout


@pytest.mark.parametrize("name", example_names())
def test_printed_example_is_a_problem_file(name, tmp_path):
    (tmp_path / "copy.json").write_text(run("examples", name).stdout, encoding="utf-8")
    assert Problem.load(tmp_path / "copy.json").description[:20] in run("examples").stdout


@pytest.mark.parametrize("arguments", [["--help"], ["regions", "mpc", "--at", "1,2"]])
def test_quick_commands_import_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "mpcore", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    packages = {line.rsplit("|", 1)[-1].strip().split(".")[0] for line in imports.splitlines()}
    assert "click" in packages
    assert packages.isdisjoint({"numba", "sympy", "matplotlib", "cvxpy", "dask", "hypothesis"})


@pytest.mark.parametrize("command", ["regions", "certify"])
def test_labels_cannot_steer_the_terminal(command, tmp_path):
    label = "é\x1b[2J\x9b2J\u202e"
    Problem(f=[1], lb=0, names={"x": [label]}).save(tmp_path / "p.json")
    text = run(command, tmp_path / "p.json").stdout
    assert "é" in text and not set(text) & set("\x1b\x9b\u202e")
    assert Problem.load(tmp_path / "p.json").names.x == (label,)
