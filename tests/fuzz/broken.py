"""Engines that are broken on purpose, each in one way, as a plugin."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from mpcore import Status
from mpcore.arithmetic.numbers import floats, rationals
from mpcore.hooks import LCPAnswer, QPAnswer, Ray, Vertex, hookimpl
from mpcore_backends.clarabel_qp import ClarabelBackend
from mpcore_backends.lemke import Lemke
from mpcore_backends.ranks import FloatRank
from mpcore_backends.vertices import PivotingEnumerator


def _enumerator(change):
    def enumerate_(D, r):
        yield from change(list(PivotingEnumerator(exact=False).enumerate(D, r)))

    return SimpleNamespace(exact=False, enumerate=enumerate_)


def _without_third_vertex(items):
    third = [item for item in items if isinstance(item, Vertex)][2:3]
    return [item for item in items if not any(item is vertex for vertex in third)]


def _lcp_solver(change):
    return SimpleNamespace(exact=False, solve=lambda M, q: change(Lemke(exact=False).solve(M, q), q))


def _one_swap_too_many(answer, q):
    if answer.basis is None or answer.basis.sum() < 2:
        return answer
    return LCPAnswer(answer.basis ^ (np.arange(len(q)) == 0))


def _infeasible_after_two_pivots(answer, q):
    return LCPAnswer(ray=(q < 0).astype(float)) if answer.basis is not None and answer.basis.sum() > 1 else answer


def _scribble(answer, q):
    q *= 2
    return answer


def _qp_backend(change):
    return SimpleNamespace(solve=lambda qp: change(ClarabelBackend().solve(qp), qp))


def _flipped_bounds(answer, qp):
    return replace(answer, bound_multipliers=-answer.bound_multipliers) if answer.status == Status.OPTIMAL else answer


@hookimpl
def mpcore_vertex_enumerators():
    return {
        "dropped-vertex": _enumerator(_without_third_vertex),
        "dropped-rays": _enumerator(lambda items: [item for item in items if not isinstance(item, Ray)]),
        "repeated-vertex": _enumerator(lambda items: items + items[:1]),
        "eager": SimpleNamespace(exact=False, enumerate=lambda D, r: list(PivotingEnumerator(False).enumerate(D, r))),
    }


@hookimpl
def mpcore_rank_oracles():
    return {
        "wrong-rank": SimpleNamespace(exact=False, rank=lambda matrix: int(matrix.any(axis=0).sum())),
        "absolute-tolerance": SimpleNamespace(
            exact=False, rank=lambda matrix: FloatRank().rank(matrix * (abs(matrix) > 1e-9))
        ),
        "rounding-rank": SimpleNamespace(exact=True, rank=lambda matrix: FloatRank().rank(floats(matrix))),
    }


@hookimpl
def mpcore_lcp_solvers():
    return {
        "wrong-basis": _lcp_solver(_one_swap_too_many),
        "false-ray": _lcp_solver(_infeasible_after_two_pivots),
        "useless-ray": _lcp_solver(lambda answer, q: answer if answer.ray is None else LCPAnswer(ray=-answer.ray)),
        "scribbler": _lcp_solver(_scribble),
        "idle-lcp": _lcp_solver(lambda answer, q: LCPAnswer()),
        "crashing": _lcp_solver(lambda answer, q: [answer, answer][len(q) - 1]),
        "rounding-lcp": SimpleNamespace(exact=True, solve=lambda M, q: Lemke(True).solve(M, rationals(floats(q)))),
    }


@hookimpl
def mpcore_qp_backends():
    return {
        "false-infeasible": _qp_backend(lambda answer, qp: QPAnswer(Status.INFEASIBLE) if len(qp.beq) else answer),
        "flipped-bounds": _qp_backend(_flipped_bounds),
        "deaf-to-rows": SimpleNamespace(solve=lambda qp: ClarabelBackend().solve(replace(qp, b=qp.b + 1))),
        "idle-qp": _qp_backend(lambda answer, qp: QPAnswer(None)),
    }
