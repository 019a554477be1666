"""`mpcore grid schedule`."""

import json

import pytest
from click.testing import CliRunner

from mpcore.cli.main import main
from mpcore_grid.tielines.system_file import shipped_systems


def run(*arguments):
    return CliRunner().invoke(main, ["grid", "schedule", *map(str, arguments)])


def test_json_has_the_schedule_and_its_history():
    result = run(shipped_systems()["2area14+30"], "--costs", "linear", "--method", "cre", "--json", "--progress")
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["status"], answer["cost"]) == (0, "optimal", pytest.approx(8264))
    assert answer["rounds"] == len(answer["history"]) == result.stderr.count("round ")
    assert answer["solve_seconds"] >= sum(entry["seconds"] for entry in answer["history"]) > 0
    assert answer["areas"][0]["export_mw"] == pytest.approx(sum(tie["flow_mw"] for tie in answer["ties"]))
    assert [bus["price"] for bus in answer["boundary"]] == pytest.approx([20] * 4)


def test_tables_and_plot(tmp_path):
    result = run("two_area", "--all", "--plot", tmp_path / "gap.png")
    rows = [line.split() for line in result.stdout.splitlines()]
    assert ["cost", "5,700", "$/h"] in rows
    assert ["1:3", "2:4", "100.000", "100.0", "yes"] in rows
    assert ["2", "3", "4", "60.000"] in rows
    assert (tmp_path / "gap.png").read_bytes().startswith(b"\x89PNG")


def test_limit_is_an_answer_that_says_so():
    result = run("4area5x4", "--round-limit", 2, "--json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["status"], answer["rounds"]) == (0, "round_limit", 2)
    assert float(answer["lower_bound"]) < 53719.45 < answer["cost"]


def test_help_names_every_shipped_system():
    assert all(name in run("--help").stdout for name in shipped_systems())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.toml"], "cannot read missing.toml"),
        (["two_area", "--method", "admn"], "Did you mean 'admm'"),
        (["two_area", "--plot", "gap.gif"], "a plot is written as"),
        (["two_area", "--timeout", "5"], "applies to areas on a cluster"),
    ],
)
def test_bad_input_exits_with_2(arguments, words):
    result = run(*arguments)
    assert result.exit_code == 2
    assert words in result.stderr
