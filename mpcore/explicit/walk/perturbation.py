"""The symbolic perturbation that breaks every tie: each condition gains ε times a fixed random number."""

from functools import lru_cache

import numpy as np

from mpcore.arithmetic.numbers import Array


def perturbation(sizes: Array) -> Array:
    """Each row's multiple of ε: a random decimal of 14 digits, of about the row's size where that is moderate."""
    moderate_sizes = np.clip(np.where(sizes > 0, sizes, 1), 1e-8, 1e12)
    powers = np.rint(np.log10(moderate_sizes)).astype(int)
    return _random_digits(len(sizes)) / 10.0 ** (14 - powers)


@lru_cache(maxsize=64)
def _random_digits(count: int) -> Array:
    # Unlike NumPy's distributions, a bit generator's stream is promised not to change.
    return (np.random.PCG64(0).random_raw(count) % (7 * 10**13) + 3 * 10**13).astype(float)
