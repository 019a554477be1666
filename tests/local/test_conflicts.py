"""Infeasible problems: the rows in conflict, and the loosening of a conflict that is only rounding."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import sparse
from scipy.optimize import linprog

from mpcore import Backend, Problem, Solution, audit, certify, regions_at, solve, verify
from mpcore.cli.main import main

NOISE = Path(__file__).parents[1] / "data" / "noise"
INEXACT = ["auto", "lemke", "osqp", "simplex", "ipm"]
PRESETS = [*INEXACT, "exact"]
# For each file: the rows in conflict, the amount, and x(θ) once they are loosened.
NOISY = {
    "zero-row": (["A[0]"], 2.7755575615628914e-17, lambda theta: [1 - theta]),
    "dependent-equalities": (["Aeq[0]", "Aeq[1]"], 5.551115123125783e-17, lambda theta: [-theta / 2] * 2),
}

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.hooks.EngineWarning")


def names(conflict):
    return [row.name for row in conflict.rows]


@pytest.mark.parametrize("preset", INEXACT)
@pytest.mark.parametrize("name", NOISY)
def test_rounding_is_loosened_with_a_notice(name, preset):
    rows, amount, law = NOISY[name]
    problem = Problem.load(NOISE / f"{name}.json")
    local = regions_at(problem, [0], Backend(preset, strict=preset != "osqp"))
    assert (local.status, local.complete, local.conflict) == ("optimal", True, None)
    assert local.problem is problem
    assert local.regions[0].x([0.05]) == pytest.approx(law(0.05))
    (loosened,) = local.loosened
    assert loosened.name in rows and abs(loosened.amount) == amount
    assert loosened.name in local.notices[0] and local.notices[0] in repr(local)
    assert "only rounding" in audit(local).differences[0]


@pytest.mark.parametrize("name", NOISY)
def test_exact_and_certify_keep_the_data_as_typed(name):
    rows, amount, _ = NOISY[name]
    problem = Problem.load(NOISE / f"{name}.json")
    certificate = certify(problem, [0])
    assert verify(certificate) and certificate.status == "infeasible"
    assert "only rounding" in certificate.document["notes"][0]
    for result in (regions_at(problem, [0], "exact"), solve(problem, "exact"), certificate):
        assert (names(result.conflict), result.conflict.amount) == (rows, Fraction(repr(amount)))
        assert result.conflict.is_rounding and result.conflict.relative < 1e-15
        assert "only rounding" in repr(result)


@pytest.mark.parametrize("name", NOISY)
def test_solve_loosens_rounding_and_its_file_says_so(name, tmp_path):
    rows, amount, law = NOISY[name]
    solve(Problem.load(NOISE / f"{name}.json")).save(tmp_path / "law.npz")
    solution = Solution.load(tmp_path / "law.npz")
    assert solution.complete and solution.dimension == 1 and solution.conflict is None
    assert solution.evaluate([0.07]) == pytest.approx(law(0.07))
    assert [(row.name in rows, abs(row.amount)) for row in solution.loosened] == [(True, amount)]


def test_solve_names_the_rows_that_no_parameter_satisfies():
    """x ≥ 3 and 2x ≤ θ ≤ 4 add up to 0 ≤ −1, with the weights 1, 1/2 and 1/2."""
    solution = solve(Problem(f=[1], A=[[1], [2]], b=[9, 0], C=[[0], [1]], lb=[3], theta_lb=[0], theta_ub=[4]), "exact")
    assert [(row.kind, row.name, 2 * row.weight) for row in solution.conflict.rows] == [
        ("inequality", "A[1]", 1),
        ("inequality", "lb(x[0])", 2),
        ("parameter", "ub(theta[0])", 1),
    ]
    assert solution.conflict.amount == 1
    assert names(solve(Problem(H=[[1]], F=[[1]], D=[[1], [-1]], r=[0, -1e-17])).conflict) == ["D[0]", "D[1]"]
    unbounded = solve(Problem(f=[-1], A=[[-1]], b=[0], C=[[1]]))
    assert not unbounded.regions and unbounded.conflict is None


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("blocks", "amount"),
    [
        ({"A": [[1, 1], [-1, -1]], "b": [1, "-1.0000001"]}, 1e-7),
        ({"A": [[1, -1], [-1, 1]], "b": [0, -1e-7], "lb": [-1e30] * 2, "ub": [1e30] * 2}, 1e-7),
        ({"A": [[1, 0], [-1, 0], [0, 1]], "b": [0, -1e-7, 1e12], "lb": [None, 1e11]}, 1e-7),
        ({"A": [[0, 0], [1, 1]], "b": [-1e-7, 1e9]}, 1e-7),
        ({"Aeq": [[1, 2], [1, 2]], "beq": [1, "1.0000001"]}, 1e-7),
        ({"A": [[1e-20, 0], [-1e-20, 0]], "b": [1e-20, -2e-20]}, 1e-20),
        ({"A": [[1, 0], [-1, 0]], "b": [1e-20, -2e-20]}, 1e-20),
        # Slight conflicts must not hide a real one.
        (
            {
                "A": [[0, 0], [1, 0], [-1, 0]],
                "b": [-3e-17, 0, -1e-7],
                "Aeq": [[0, 1]] * 2,
                "beq": [0, 1e-17],
                "f": [1, 1],
            },
            1e-7,
        ),
    ],
)
def test_a_real_conflict_stays_infeasible(blocks, amount, preset):
    problem = Problem(H=np.eye(2), F=np.zeros((2, 1)), **blocks)
    local = regions_at(problem, [0], preset)
    assert local.status == "infeasible" and not local.loosened
    for conflict in (local.conflict, solve(problem).conflict):
        assert float(conflict.amount) == pytest.approx(amount, rel=1e-6, abs=0) and not conflict.is_rounding


def test_auto_still_tells_close_prices_apart_beside_a_loosened_row():
    problem = Problem(f=[20, "20.00000000000001"], Aeq=[[1, 1]], beq=[1], lb=[0, 0], A=[[0, 0]], b=[-1e-17])
    local = regions_at(problem)
    assert local.loosened and local.x.tolist() == [1, 0] and not local.degeneracy.dual


@pytest.mark.parametrize("preset", ["auto", "lemke", "exact"])
def test_an_lcp_has_conflicts_too(preset):
    """w[0] + w[1] = q[0] + q[1], whatever z is."""
    M = [[1, -1, 0], [-1, 1, 0], [0, 0, 1]]
    conflict = regions_at(Problem(M=M, q=[1, -3, -1]), backend=preset).conflict
    assert (names(conflict), conflict.amount) == (["w[0]", "w[1]"], 2)
    local = regions_at(Problem(M=M, q=[0, -1e-17, -1]), backend=preset)
    assert local.conflict.is_rounding if preset == "exact" else local.loosened and local.x[2] == 1


@pytest.mark.parametrize("preset", ["auto", "lemke", "ipm", "exact"])
@pytest.mark.parametrize("seed", range(8))
def test_no_row_of_a_conflict_can_be_spared(seed, preset):
    """Each row conflicts with its mirror image, and with many sets of the others."""
    rng = np.random.default_rng(seed)
    half = rng.integers(-2, 3, (5, 3)) + np.array([3, 0, 0])
    A, b = np.vstack([half, -half]), -np.ones(10)
    conflict = regions_at(Problem(H=np.eye(3), A=A, b=b), backend=preset).conflict
    rows, weights = [row.index for row in conflict.rows], np.array([float(row.weight) for row in conflict.rows])
    assert weights @ A[rows] == pytest.approx(0) and weights @ b[rows] == pytest.approx(-float(conflict.amount))
    for spared in rows:
        kept = [row for row in rows if row != spared]
        assert linprog(np.zeros(3), A[kept], b[kept], bounds=(None, None)).status == 0


@pytest.mark.parametrize("preset", ["auto", "simplex"])
def test_many_slight_conflicts_in_a_sparse_problem(preset):
    """Each of 100 pairs of variables is held equal twice, with right sides that differ by rounding."""
    noise = np.random.default_rng(0).uniform(1e-17, 1e-15, 100)
    pairs = sparse.kron(sparse.eye(100), [[1, -1]])
    blocks = {"Aeq": sparse.vstack([pairs, pairs]), "beq": np.r_[np.zeros(100), noise]}
    local = regions_at(Problem(f=np.ones(200), lb=np.zeros(200), ub=np.ones(200), **blocks), backend=preset, limit=1)
    assert local.value == pytest.approx(0)
    assert sorted(abs(row.amount) for row in local.loosened) == pytest.approx(sorted(noise), abs=0, rel=1e-9)


@pytest.mark.parametrize("command", [["regions", "--at", "0"], ["solve"]])
def test_the_commands_print_conflicts_and_notices(command):
    def run(*options):
        result = CliRunner().invoke(main, [*command, str(NOISE / "zero-row.json"), *options], catch_exceptions=False)
        assert result.exit_code == 0
        return result.stdout

    assert "loosened A[0] by 2.78e-17" in run()
    assert "A[0] fails by 2.78e-17" in run("--backend", "exact")
    row = {"kind": "inequality", "index": 0, "name": "A[0]"}
    assert json.loads(run("--json"))["loosened"] == [row | {"amount": 2.7755575615628914e-17}]
    conflict = json.loads(run("--json", "--backend", "exact"))["conflict"]
    assert conflict["rows"] == [row | {"weight": "1"}] and conflict["is_rounding"]
