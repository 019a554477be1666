"""From the links between bases to the neighbours of regions, and the check that every link was seen from both ends."""

from functools import cache

import numpy as np

from mpcore.arithmetic.numbers import Array
from mpcore.explicit.walk.atlas import Atlas
from mpcore.explicit.walk.limits import Contacts
from mpcore.explicit.walk.queue import ENTERS_BY, IS_SOLID, LEAVES_BY, TARGET
from mpcore.explicit.walk.reduction import Reduction
from mpcore.explicit.walk.survey import DIMENSION, FACET_COUNT, LINK_COUNT, ROW_COUNT


def is_consistent(atlas: Atlas) -> bool:
    """Whether each basis has a region and each link its mirror image. Two surveys that share nothing make the two."""
    has_regions = bool((atlas.bases[:, DIMENSION] >= 0).all())
    return has_regions and bool(atlas.kernel(_links_are_mutual)(atlas.links, atlas.starts(LINK_COUNT)))


def _links_are_mutual(links: Array, starts: Array) -> bool:
    surveyed, balance = len(starts) - 1, 0
    for basis in range(surveyed):
        for link in range(starts[basis], starts[basis + 1]):
            target = links[link, TARGET]
            # Each link down to an earlier basis has its own mirror image, so equal counts leave none over.
            if target > basis:
                balance += target < surveyed
                continue
            balance -= 1
            mirrors = 0
            for other in range(starts[target], starts[target + 1]):
                mirrors += (links[other, TARGET] == basis) & (links[other, IS_SOLID] == links[link, IS_SOLID])
            if mirrors != 1:
                return False
    return balance == 0


def find_neighbours(atlas: Atlas, reduction: Reduction) -> tuple[Array, Array]:
    """The bases of the regions across each of the atlas's rows: across[starts[row] : starts[row + 1]]."""
    row_starts, link_starts = atlas.starts(ROW_COUNT), atlas.starts(LINK_COUNT)
    starts, count = np.zeros(len(atlas.labels) + 1, dtype=np.int32), len(atlas.links)
    while True:
        across = np.empty(count, dtype=np.int32)
        scratch = np.full((2, atlas.surveyed + 1), -1)
        count = atlas.kernel(_candidates)(
            atlas.bases, atlas.labels, atlas.links, link_starts, atlas.dimension, starts, across, *scratch
        )
        if count <= len(across):
            break
    across.resize(count, refcheck=False)
    if not (unsure := np.flatnonzero(across < 0)).size:
        return starts, across

    contacts = Contacts(reduction)

    @cache
    def touch(*bases: int) -> bool:
        facets = (atlas.labels[row_starts[basis] :][: atlas.bases[basis, FACET_COUNT]] for basis in bases)
        return contacts.touch(*zip(atlas.keys[list(bases)], facets, strict=True))

    across[unsure] = ~across[unsure]
    owners = np.searchsorted(row_starts, np.searchsorted(starts, unsure, "right") - 1, "right") - 1
    apart = unsure[[not touch(*sorted(pair)) for pair in zip(owners.tolist(), across[unsure].tolist(), strict=True)]]
    return (starts - np.searchsorted(apart, starts)).astype(np.int32), np.delete(across, apart)


def _candidates(
    bases: Array,
    labels: Array,
    links: Array,
    link_starts: Array,
    dimension: int,
    starts: Array,
    across: Array,
    seen_from: Array,
    stack: Array,
) -> int:
    """List the regions that solid links reach from each facet, and return their count even if they do not all fit.

    A region that shrinks into the facet's hyperplane has two solid facets, and the way leads on through the other.
    Where it forks, the regions at its ends may lie beside the facet and not against it: they are listed as ~basis.
    """
    count = row = 0
    for basis in range(len(bases)):
        for place in range(bases[basis, ROW_COUNT]):
            first, is_certain, depth = count, True, 0
            here, label = basis, labels[row]
            while place < bases[basis, FACET_COUNT]:
                for link in range(link_starts[here], link_starts[here + 1]):
                    if not links[link, IS_SOLID] or (links[link, LEAVES_BY] == label) != (here == basis):
                        continue
                    target = links[link, TARGET]
                    if target >= len(bases):
                        is_certain = False
                    elif seen_from[target] != row:
                        seen_from[target] = row
                        if bases[target, DIMENSION] < dimension:
                            stack[depth] = link
                            depth += 1
                            continue
                        if count < len(across):
                            across[count] = target if here == basis else ~target
                        count += 1
                if depth == 0:
                    break
                depth -= 1
                here, label = links[stack[depth], TARGET], links[stack[depth], ENTERS_BY]
            # The feasible set is convex, so a facet is either on its boundary or covered from the other side.
            if is_certain and count == first + 1 and count <= len(across) and across[first] < 0:
                across[first] = ~across[first]
            row += 1
            starts[row] = count
    return count
