"""`mpcore grid dispatch` and `mpcore grid problem`."""

import csv
import json

import pytest
from click.testing import CliRunner

from mpcore.cli.main import main


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def test_tables_show_the_ranges():
    result = run("grid", "dispatch", "two_area")
    assert result.exit_code == 0
    assert all(text in result.stdout for text in ("5,700 $/h", "80 to 150", "35 to 50"))


def test_long_tables_are_cut_unless_all_is_asked_for():
    assert "and 78 more" in run("grid", "dispatch", "case118").stdout
    assert "more" not in run("grid", "dispatch", "case118", "--all").stdout


def test_a_long_run_says_how_to_shorten_it(monkeypatch):
    monkeypatch.setattr("mpcore_grid.command._PATIENCE_SECONDS", 0)
    assert "--no-ranges" in run("grid", "dispatch", "case300").stderr
    assert not run("grid", "dispatch", "case300", "--no-ranges").stderr


def test_json():
    document = json.loads(run("grid", "dispatch", "two_area", "--json").stdout)
    assert [document[key] for key in ("status", "cost", "buses", "load_mw")] == ["optimal", pytest.approx(5700), 6, 240]
    assert document["prices"][4]["range"] == pytest.approx([35, 50])
    assert [generator["unique"] for generator in document["generators"]] == [False, False, True, True]
    assert "range" not in json.loads(run("grid", "dispatch", "two_area", "--json", "--no-ranges").stdout)["prices"][0]


def test_csv():
    rows = csv.DictReader(run("grid", "dispatch", "two_area", "--csv").stdout.splitlines())
    found = {(row["quantity"], row["element"]): row for row in rows}
    assert float(found["cost", ""]["value"]) == pytest.approx(5700)
    assert [float(found["price", "5"][end]) for end in ("low", "high")] == pytest.approx([35, 50])
    assert [float(found["flow_mw", "4"][key]) for key in ("bus", "to_bus", "value")] == pytest.approx([3, 4, 100])


@pytest.mark.parametrize("form", [[], ["--json"], ["--csv"]])
def test_infeasible_is_an_answer_that_names_the_limits(form):
    result = run("grid", "dispatch", "case9target", *form)
    assert result.exit_code == 0
    assert "infeasible" in result.stdout and "branch 1 (1-4)" in result.stdout


def test_notices_stay_out_of_the_json():
    result = run("grid", "dispatch", "case_RTS_GMLC", "--json")
    assert "DC line" in result.stderr
    assert json.loads(result.stdout)["status"] == "optimal"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dispatch", "case4gs"], "has no costs"),
        (["dispatch", "nowhere/case.m"], "cannot read"),
        (["dispatch", "two_area", "--json", "--csv"], "choose one"),
        (["problem", "two_area", "--load", "5=1", "-o", "unused"], "LEAST:GREATEST"),
        (["problem", "two_area", "--load", "9", "-o", "unused"], "no bus 9"),
    ],
)
def test_bad_input_exits_with_2(arguments, message):
    result = run("grid", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_written_problem_serves_the_other_commands(tmp_path):
    path = tmp_path / "loads.json"
    assert run("grid", "problem", "two_area", "--load", "5=0:250", "--load", "3", "-o", path).exit_code == 0
    document = json.loads(run("regions", path, "--at", "130,60", "--json").stdout)
    assert document["value"] == pytest.approx(5700 + 10 * 50)
