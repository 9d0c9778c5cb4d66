"""How large a model may be, told before the work starts."""

import os

import numpy as np

from ...core import ParameterError
from ._coordinates import Sparse

LARGE = 20_000  # coordinates, beyond which a copy of the factors is dear, and the work shows its progress
MOST_COORDINATES = 1_000_000
MOST_ENTRIES = 50_000_000  # SuperLU counts the entries of its workspace in 32 bits
REDUCE_FIRST = "Have the finite-element program export a Craig-Bampton model, or its clamped modes."


def require_size(size: int, entries: int) -> None:
    if size > MOST_COORDINATES or entries > MOST_ENTRIES:
        raise ParameterError(
            f"The model has {size:,} coordinates and {entries:,} entries in a matrix. The limits are "
            f"{MOST_COORDINATES:,} and {MOST_ENTRIES:,}. {REDUCE_FIRST}"
        )


def machine_memory() -> float:
    """Return the machine's memory in bytes."""
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows
        return 32e9


def require_memory(what: str, size: float, mend: str) -> None:
    if size > machine_memory():
        raise ParameterError(
            f"{what} would take about {size / 1e9:.2g} GB, and this machine has "
            f"{machine_memory() / 1e9:.2g}. {mend}"
        )


def factor_bytes(matrix: Sparse) -> float:
    """Estimate the size of a mesh's sparse factors, from how many coordinates lie in a cut across it."""
    from scipy.sparse.csgraph import shortest_path

    links = abs(matrix).tocsr()
    degrees = np.diff(links.indptr)
    plain = np.flatnonzero(degrees <= 10 * np.median(degrees))  # a rigid spider's hub joins every cut
    links = links[plain][:, plain]
    start = int(np.argmax(np.diff(links.indptr)))
    for _ in range(2):  # the second search starts from an end
        steps = shortest_path(links, unweighted=True, indices=start)
        reached = np.flatnonzero(np.isfinite(steps))
        start = reached[np.argmax(steps[reached])]
    return 10.0 * matrix.shape[0] * len(reached) / (1 + steps[start])
