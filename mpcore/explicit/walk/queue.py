"""The bases in the order of their discovery, with a hash table that tells whether one is known."""

from typing import NamedTuple

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.compiling import lean_kernel
from mpcore.explicit.walk.laws import WORD

# A link leads across a facet. Its entries: the facet's label here, and in the basis across it; whether the two share
# a piece of it that keeps its dimension at ε = 0; that basis's number; and labels that may be tight at a vertex there.
LEAVES_BY, ENTERS_BY, IS_SOLID, TARGET, HINT = range(5)
# The hash is a polynomial modulo a prime, small enough that no product overflows.
_MODULUS, _MULTIPLIER = 2_147_483_629, 1_013_904_223


class Queue(NamedTuple):
    """The first known[0] `keys` and `hints` are in use. With no `slots` the queue is closed, and takes no more."""

    keys: Array
    hints: Array
    slots: Array
    known: Array


def closed_queue(keys: Array, hints: Array) -> Queue:
    return Queue(keys, hints, np.zeros(0, dtype=np.int32), np.array([len(keys)]))


@lean_kernel
def enlist(queue: Queue, basis: int, links: Array) -> bool:
    """Number the bases across a basis's links, appending the unknown ones. False, with no change, if they may not fit.

    Doing it twice changes nothing.
    """
    keys, slots, known = queue.keys, queue.slots, queue.known[0]
    if known + len(links) >= len(keys):
        return False
    for link in range(len(links)):
        pair, partner = int(links[link, LEAVES_BY]), int(links[link, ENTERS_BY])
        for word in range(keys.shape[1]):
            keys[known, word] = keys[basis, word]
        keys[known, pair // WORD] ^= 1 << pair % WORD
        if partner != pair:
            keys[known, partner // WORD] ^= 1 << partner % WORD
        slot = _slot(keys, slots, known)
        if slots[slot] < 0:
            for k in range(queue.hints.shape[1]):
                queue.hints[known, k] = links[link, HINT + k]
            slots[slot] = known
            known += 1
        links[link, TARGET] = slots[slot]
    queue.known[0] = known
    return True


@lean_kernel
def rehash(queue: Queue) -> None:
    """Fill empty slots with the known bases."""
    for basis in range(queue.known[0]):
        queue.slots[_slot(queue.keys, queue.slots, basis)] = basis


@lean_kernel
def _slot(keys: Array, slots: Array, basis: int) -> int:
    """The slot that holds this basis's key, or the empty one where it belongs."""
    code = 0
    for word in range(keys.shape[1]):
        code = (code + keys[basis, word]) * _MULTIPLIER % _MODULUS
    slot = code & (len(slots) - 1)
    while slots[slot] >= 0:
        differences = 0
        for word in range(keys.shape[1]):
            differences |= keys[basis, word] ^ keys[slots[slot], word]
        if differences == 0:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot
