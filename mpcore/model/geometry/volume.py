"""The volume of a polytope from its vertices and their incidence, in floats or rationals.

A face is the union of the pyramids from one of its vertices over its facets. No term is negative, so none cancels.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array, Number, is_exact, zeros
from mpcore.model.geometry.roots import square_root


class _Face(NamedTuple):
    """The rows of `basis` are orthogonal and span the face. Its volume is `share` times that of their box."""

    share: Number
    basis: Array
    squared_lengths: Array


def polytope_volume(vertices: Array, incidence: Array) -> Number:
    """A face is a set of vertices, kept as the bits of an integer."""
    d = vertices.shape[1]
    nothing = zeros(1, is_exact(vertices))[0]
    on_rows = {sum(1 << vertex for vertex in np.flatnonzero(column).tolist()) for column in incidence.T}

    @cache
    def measure(members: int, dimension: int) -> _Face | None:
        if not dimension:
            return _Face(nothing + 1, vertices[:0], zeros(0, is_exact(vertices)))
        apex = _first(members)
        pyramids = [
            _pyramid(base, vertices[apex] - vertices[_first(facet)])
            for facet in _facets(members, on_rows)
            if not facet >> apex & 1 and (base := measure(facet, dimension - 1))
        ]
        return _union(pyramids)

    whole = measure((1 << len(vertices)) - 1, d)
    return nothing if whole is None else whole.share * square_root(whole.squared_lengths.prod(initial=nothing + 1))


def _first(members: int) -> int:
    return (members & -members).bit_length() - 1


def _facets(members: int, on_rows: set[int]) -> list[int]:
    """The largest of the proper faces that the rows make."""
    facets: list[int] = []
    for face in sorted({members & on_row for on_row in on_rows} - {0, members}, key=int.bit_count, reverse=True):
        if all(face & facet != face for facet in facets):
            facets.append(face)
    return facets


def _pyramid(base: _Face, to_apex: Array) -> _Face:
    height = to_apex - (base.basis @ to_apex / base.squared_lengths) @ base.basis if len(base.basis) else to_apex
    basis = np.vstack([base.basis, height])
    return _Face(base.share / len(basis), basis, np.append(base.squared_lengths, height @ height))


def _union(pyramids: list[_Face]) -> _Face | None:
    """They span one space, so in rationals the ratio of two boxes is rational. The largest is the most accurate."""
    boxes = [pyramid.squared_lengths.prod() for pyramid in pyramids]
    if not (largest := max(boxes, default=0)):
        return None
    share = sum(pyramid.share * square_root(box / largest) for pyramid, box in zip(pyramids, boxes, strict=True))
    return pyramids[boxes.index(largest)]._replace(share=share)
