"""Each output as a piecewise affine function: its merged laws, its limits, and how closely it must be matched."""

from dataclasses import dataclass

import numpy as np

from mpcore import InputError
from mpcore.toolkit import Array
from mpcore_export.c.compact.frame import unit_rows
from mpcore_export.c.compact.partition import Partition
from mpcore_export.c.reals import Real
from mpcore_export.inputs import Output
from mpcore_export.tolerances import MERGING, NOISE_SHARE, ROUNDING_SHARE

LOW, HIGH = 0, 1

# An extreme that is this share of the range from a number of few digits, such as 0.99999999998, stands for that number.
_ROUND_SHARE = 1e-9
_FEW_DIGITS = 6
# A few steep regions can stretch the range far beyond the usual values, which must still be matched.
_USUAL_SIZES = 4


@dataclass(frozen=True)
class Function:
    """In region i the output is exact[i], and laws[labels[i]] is as good. laws[LOW] and laws[HIGH] are the `limits`.

    `size` is the output's greatest magnitude, and `span` its range. The controller may be off by `tolerance` anywhere,
    and in region i by `tolerances[i]`, which is more where a law is too steep for the C type anyway. Clipping alone
    costs `clipped[i]`.
    """

    exact: Array
    laws: Array
    labels: Array
    limits: Array
    size: float
    span: float
    tolerance: float
    tolerances: Array
    clipped: Array


def function_of(partition: Partition, index: int, output: Output, real: Real) -> Function:
    exact, thick = partition.laws[:, index], partition.thick
    least, greatest = _extremes(partition, exact)
    size = float(np.nanmax(np.abs([least, greatest])))
    span, usual = _sizes(least, greatest)
    tolerance = real.approximation * min(span, _USUAL_SIZES * usual)

    limits, clipped = np.zeros(2), np.zeros(len(exact))
    w = np.eye(exact.shape[1])[-1]
    for side, sign, extreme in ((LOW, -1, np.nanmin(least)), (HIGH, 1, np.nanmax(greatest))):
        if output.limits is None:
            candidates = [_snapped(extreme, output.bounds[side], span), output.bounds[side]]
        else:
            candidates = [output.limits[side]]
        for limit in candidates:
            excess = _excess(partition, sign * exact / span, sign * limit / span, MERGING * tolerance / span)
            # An unbounded output may grow slowly beyond the box, and the extreme within it is then no limit.
            if excess.max() <= (ROUNDING_SHARE if partition.frame.is_bounded else tolerance / span):
                break
        if sign * (extreme - limit) > ROUNDING_SHARE * span:
            raise InputError(f"the limit {limit:g} would cut off the output {output.name}, which reaches {extreme:g}")
        limits[side] = limit
        clipped[thick] = np.maximum(clipped[thick], excess * span)

    # An infinite limit has no law, and no region gets its label.
    laws = np.vstack([np.outer(np.where(np.isfinite(limits), limits, np.nan), w), exact])
    _, firsts, groups = np.unique(np.round(laws / (MERGING * tolerance)) + 0.0, True, True, axis=0)
    terms = np.abs(exact @ partition.frame.from_theta) @ partition.frame.reach
    tolerances = np.maximum(tolerance, real.unit_roundoff * terms)
    return Function(exact, laws, firsts[groups.ravel()][2:], limits, size, span, tolerance, tolerances, clipped)


def _extremes(partition: Partition, laws: Array) -> tuple[Array, Array]:
    """The least and greatest value in each thick region's part of the box, or NaN if it has none."""
    boxed, thick = partition.polytopes._replace(least_w=1.0), partition.thick
    lowest, highest = (boxed.maximise(thick, sign * unit_rows(laws[thick])).points for sign in (-1, 1))
    return (lowest * laws[thick]).sum(axis=1), (highest * laws[thick]).sum(axis=1)


def _sizes(least: Array, greatest: Array) -> tuple[float, float]:
    """The range of an output, and its size in the median region where it is not zero. A constant has its own size."""
    sizes = np.fmax(np.abs(least), np.abs(greatest))
    largest, span = float(np.nanmax(sizes)), float(np.nanmax(greatest) - np.nanmin(least))
    if not largest:
        return 1.0, 1.0
    return span if span > NOISE_SHARE * largest else largest, float(np.median(sizes[sizes > NOISE_SHARE * largest]))


def _snapped(extreme: float, bound: float, span: float) -> float:
    """The problem's own bound or a round number, if the extreme is one of them but for noise."""
    rounded = round(float(extreme), _FEW_DIGITS - int(np.ceil(np.log10(span)))) + 0.0
    return next((number for number in (bound, rounded) if abs(number - extreme) <= _ROUND_SHARE * span), extreme)


def _excess(partition: Partition, laws: Array, limit: float, goal: float) -> Array:
    """A bound on how far the law of each thick region rises above the limit."""
    if np.isinf(limit):
        return np.zeros(len(partition.thick))
    heights = laws[partition.thick]
    heights[:, -1] -= limit
    return partition.polytopes.maximise(partition.thick, heights, goal).bounds
