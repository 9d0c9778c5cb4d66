"""The Jacobian that steers the stiff methods. Their accuracy does not rest on it, so differences will do."""

from __future__ import annotations

import math

from ._basics import Pointer, Work, copy, native, offset
from ._bends import hold_bends, release_bends
from ._history import rates


@native
def jacobian(s: Work, t: float, x: Pointer, matrix: Pointer) -> None:
    """Fill an n by n matrix, by rows, with the kinks held as they are at the step's start."""
    n, ahead, behind, moved = s.n, offset(s.k, 13 * s.stride), offset(s.k, 14 * s.stride), s.work
    if s.bend_count:
        hold_bends(s)
    copy(x, moved, n)
    for j in range(n):
        step = 1e-6 * max(abs(x[j]), min(s.atols[j] / s.rtol, 1.0))
        moved[j] = x[j] + step
        rates(s, t, moved, ahead)
        moved[j] = x[j] - step
        rates(s, t, moved, behind)
        moved[j] = x[j]
        for i in range(n):
            slope = (ahead[i] - behind[i]) / (2 * step)
            if not abs(slope) < math.inf:  # one side may lie outside the equations' domain
                slope = (ahead[i] - s.k[i] if ahead[i] == ahead[i] else s.k[i] - behind[i]) / step
            matrix[i * n + j] = slope if abs(slope) < math.inf else 0.0
    release_bends(s)
