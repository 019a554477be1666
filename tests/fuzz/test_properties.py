"""The quick, seeded version of the long run."""

import pytest

from mpcore_fuzz import fuzz

PRESETS = ("auto", "lemke", "exact", "osqp", "simplex", "ipm")


@pytest.mark.parametrize(
    ("check", "examples"),
    [
        ("lcp-solver", 60),
        ("vertex-enumerator", 60),
        ("rank-oracle", 60),
        ("qp-backend", 100),
        ("regions", 120),
        ("large-regions", 8),
        ("sparse", 2),
        ("hairlines", 20),
        ("certificates", 20),
        ("options", 12),
        ("relabelling", 20),
        ("cover", 20),
        ("partition", 15),
        ("sweep", 12),
        ("coordination", 6),
    ],
)
def test_no_disagreement(check, examples):
    report = fuzz(*PRESETS, *["sympy"] * (check == "rank-oracle"), checks=[check], examples=examples)
    assert report.failures == []
    assert {trial.passed for trial in report.trials} == {examples}
