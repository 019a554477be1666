"""Cost terms in θ alone, on a problem that is solved by hand.

Minimise (x − θ₀)² + θ₀θ₁ − θ₁² + θ₁/3 + 1 subject to x ≤ 1. The first term is max(θ₀ − 1, 0)² at the optimum.
"""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy import sparse

import mpcore
from mpcore import InputError, Problem, symbolic
from mpcore.certificates import FalseCertificateError
from mpcore.model.problem import problem_document

TESTS = Path(__file__).parents[1]
PROBLEM = Problem(
    H=[[2]], F=[[-2, 0]], H_theta=[[2, 1], [1, -2]], f_theta=[0, "1/3"], constant=1, ub=[1], theta_lb=-4, theta_ub=4
)
POINTS = [(3, 2), (-2, 1), (1, -3), (0, 0)]


def cost(s, t):
    return max(s - 1, 0) ** 2 + s * t - t**2 + Fraction(t, 3) + 1


@pytest.mark.parametrize("backend", ["auto", "exact"])
def test_every_value_has_the_terms(backend, tmp_path):
    mpcore.solve(PROBLEM, backend=backend).save(tmp_path / "solution.npz")
    solution = mpcore.Solution.load(tmp_path / "solution.npz")
    for point, in_batch in zip(POINTS, solution.value(POINTS), strict=True):
        local = mpcore.regions_at(PROBLEM, point, backend=backend)
        region = solution.regions[solution.locate(point)]
        P, g, c = region.value_function
        values = [in_batch, local.value, region.value(point), point @ P @ point / 2 + g @ point + c]
        assert values == [cost(*point) if backend == "exact" else pytest.approx(float(cost(*point)))] * 4
        assert mpcore.audit(local)


def test_symbolic_value():
    s, t = sympy.symbols("s t")
    region = mpcore.regions_at(PROBLEM, [3, 0], backend="exact").regions[0]
    assert symbolic.value_function(region, [s, t]) == sympy.expand((s - 1) ** 2 + s * t - t**2 + t / 3 + 1)


def test_version_2_file():
    path = TESTS / "files" / "problem-v2.json"
    assert problem_document(Problem.load(path)) == problem_document(PROBLEM) == json.loads(path.read_text())


def test_file_without_the_terms_stays_version_1(tmp_path):
    Problem(f=[1], H_theta=np.zeros((2, 2)), f_theta=[0, 0]).save(path := tmp_path / "problem.json")
    document = json.loads(path.read_text())
    assert document["version"] == 1 and "H_theta" not in document and "f_theta" not in document
    assert Problem.load(path).n_parameters == 2


def test_sparse_terms_alone_tell_the_parameters(tmp_path):
    Problem(f=[1], lb=0, H_theta=sparse.eye_array(3)).save(path := tmp_path / "problem.json")
    assert mpcore.certify(Problem.load(path), [1, 2, 3]).value == 7


def test_certificate_proves_the_whole_value():
    saved = mpcore.Certificate.load(TESTS / "certificates" / "certificate-problem-v2.json")
    for certificate in (saved, mpcore.certify(PROBLEM, [3, 2])):
        assert mpcore.verify(certificate, problem=PROBLEM, theta=[3, 2])
        assert certificate.value == cost(3, 2)
    with pytest.raises(FalseCertificateError, match="f_theta differs"):
        mpcore.verify(saved, problem=PROBLEM.replace(f_theta=None))
    for change in ({"f_theta": [0, 1]}, {"H_theta": [[2, 1], [1, 2]]}):
        with pytest.raises(FalseCertificateError, match="another cost"):
            mpcore.verify(saved.document | {"problem": saved.document["problem"] | change})


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"f": [1], "H_theta": [[1, 1], [0, 1]]}, "H_theta is not symmetric"),
        ({"F": [[1, 2]], "f_theta": [1]}, "F has 2 columns but f_theta has 1 entries"),
        ({"f": [1], "f_theta": ["inf"]}, r"f_theta\[0\] cannot be inf"),
        ({"M": [[1]], "f_theta": [1]}, "an LCP, which has no f_theta"),
    ],
)
def test_refusals(blocks, message):
    with pytest.raises(InputError, match=message):
        Problem(**blocks)
