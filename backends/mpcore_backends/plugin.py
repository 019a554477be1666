"""Registers the built-in engines and presets, through the same hooks that any plugin uses."""

from mpcore.hooks import LCPSolver, Preset, QPBackend, RankOracle, VertexEnumerator, hookimpl
from mpcore_backends.clarabel_qp import ClarabelBackend
from mpcore_backends.highs_qp import HighsBackend
from mpcore_backends.lemke import Lemke
from mpcore_backends.osqp_qp import OSQPBackend
from mpcore_backends.ranks import FloatRank, RationalRank, SympyRank
from mpcore_backends.vertices import PivotingEnumerator


@hookimpl
def mpcore_lcp_solvers() -> dict[str, LCPSolver]:
    return {"lemke": Lemke(exact=False), "exact": Lemke(exact=True)}


@hookimpl
def mpcore_vertex_enumerators() -> dict[str, VertexEnumerator]:
    return {"float": PivotingEnumerator(exact=False), "exact": PivotingEnumerator(exact=True)}


@hookimpl
def mpcore_rank_oracles() -> dict[str, RankOracle]:
    return {"float": FloatRank(), "gmpy2": RationalRank(), "sympy": SympyRank()}


@hookimpl
def mpcore_qp_backends() -> dict[str, QPBackend]:
    return {"osqp": OSQPBackend(), "highs": HighsBackend(), "clarabel": ClarabelBackend()}


@hookimpl
def mpcore_presets() -> dict[str, Preset]:
    large = ("highs", "clarabel")
    return {
        "auto": Preset("The fastest for the size; ties are decided exactly", arithmetic="ties", when_large=large),
        "lemke": Preset("Compiled float Lemke"),
        "exact": Preset("Rationals throughout", "exact", "exact", "gmpy2", arithmetic="exact", when_large=large),
        "osqp": Preset("OSQP, then basis recovery", qp_backend="osqp"),
        "simplex": Preset("HiGHS and its basis", qp_backend="highs"),
        "ipm": Preset("Clarabel, then basis recovery", qp_backend="clarabel"),
    }
