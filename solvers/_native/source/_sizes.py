"""Note how large each state gets, and tell a tiny state that moves from one that is only rounding noise.

For each state, `sizes` has its PEAK, the sum of its steps' ERRORS, and the NOISE in its derivative. PROBED is
its peak when it was last found to be noise, or infinity once it is known to move.
"""

from __future__ import annotations

import math

from .._codes import ERRORS, NOISE, PEAK, PROBED
from ._basics import Work, native, offset
from ._history import evaluate

_SHAKES = 8


@native
def _shake(s: Work, t: float, number: int) -> None:
    """Put in `work` the derivative with the doubtful states at zero, and the rest off by a few roundings."""
    probed = offset(s.sizes, PROBED * s.stride)
    for i in range(s.n):
        roundings = ((number * 7 + i * i * number + i) % 13 - 6) * (number > 0)
        s.trial[i] = s.x[i] * (1 + roundings * 2.0**-51) if probed[i] == math.inf else 0.0
    evaluate(s, s.rhs, t * (1 + number * 2.0**-52), s.trial, s.work)


@native
def _probe(s: Work, t: float) -> bool:
    """Mark the states that the known motion drives far above rounding. Return whether there are any."""
    probed, noise = offset(s.sizes, PROBED * s.stride), offset(s.sizes, NOISE * s.stride)
    calm = s.error
    for number in range(_SHAKES):
        _shake(s, t, number)
        driven = False
        for i in range(s.n):
            calm[i] = calm[i] if number else s.work[i]
            if probed[i] < math.inf:
                noise[i] = max(noise[i], abs(s.work[i] - calm[i]))
                driven |= abs(calm[i]) > 100 * noise[i]
        if not driven:
            return False
    for i in range(s.n):
        probed[i] = math.inf if abs(calm[i]) > 100 * noise[i] else probed[i]
    return True


@native
def note_sizes(s: Work, t: float) -> None:
    """Take in the state after a step. `t` is a time within that step."""
    peak, errors = offset(s.sizes, PEAK * s.stride), offset(s.sizes, ERRORS * s.stride)
    probed, x, error, weight, grown = offset(s.sizes, PROBED * s.stride), s.x, s.error, s.error_weight, False
    small, tiny = False, s.tiny
    for i in range(s.n):
        peak[i], errors[i] = max(peak[i], abs(x[i])), errors[i] + weight * abs(error[i])
        grown |= peak[i] > 16 * probed[i]
        small |= peak[i] < tiny
    if grown:
        for i in range(s.n):
            probed[i] = math.inf if peak[i] > s.tiny else max(probed[i], peak[i])
        while _probe(s, t):
            pass
    if not small:
        s.tiny = 0.0


@native
def note_set_states(s: Work) -> None:
    """A state that starts off zero, or that an event has set, is no noise. `x_new` is the state before."""
    peak, probed = offset(s.sizes, PEAK * s.stride), offset(s.sizes, PROBED * s.stride)
    for i in range(s.n):
        if s.x[i] != s.x_new[i]:
            peak[i], probed[i] = max(peak[i], abs(s.x[i])), math.inf
