"""Kinks, such as a saturation's. Error control finds them, but only after many rejected steps.

So when a step fails and has crossed a kink, each kink is held on its branch and the step is taken again.
It is then smooth, and right up to the first kink. A kink's slot is its sign while held, and else zero.
"""

from __future__ import annotations

from ._basics import Pointer, Work, native, offset
from ._history import evaluate
from ._monitors import interpolate

_SCAN = 8


@native
def _margin(s: Work, t: float, x: Pointer) -> float:
    """Return the least distance of a kink from switching, negative if one has switched."""
    evaluate(s, s.bends, t, x, s.bend_values)
    least = 1e300
    for i in range(s.bend_count):
        if s.memory[s.bend_at + i] and s.bend_values[i] * s.memory[s.bend_at + i] < least:
            least = s.bend_values[i] * s.memory[s.bend_at + i]
    return least


@native
def release_bends(s: Work) -> None:
    for i in range(s.bend_count):
        s.memory[s.bend_at + i] = 0.0


@native
def hold_bends(s: Work) -> bool:
    """Hold the kinks as they are at the step's start, if one has switched by its end."""
    signs = offset(s.memory, s.bend_at)
    evaluate(s, s.bends, s.t, s.x, s.bend_values)
    for i in range(s.bend_count):
        signs[i] = (s.bend_values[i] > 0) - (s.bend_values[i] < 0)
    crossed = _margin(s, s.t_new, s.x_new) < 0
    if not crossed:
        release_bends(s)
    return crossed


@native
def _margin_inside(s: Work, t: float) -> float:
    interpolate(s, t, s.work)
    return _margin(s, t, s.work)


@native
def first_bend(s: Work) -> float:
    """Return the time just after the first held kink switches, or the step's end."""
    h = s.t_new - s.t
    early = late = s.t
    before = after = _margin(s, s.t, s.x)
    for point in range(1, _SCAN + 1):
        early, before, late = late, after, s.t_new if point == _SCAN else s.t + h * point / _SCAN
        after = _margin_inside(s, late)
        if after < 0:
            break
    for iteration in range(60):
        # Passing a kink by a fraction f of the step costs an error of order f².
        t = early + (late - early) * (before / (before - after) if iteration % 3 < 2 else 0.5)
        t = min(max(t, early + 3e-8 * h), late - 3e-8 * h)
        if after >= 0 or late - early < 1e-7 * h or not early < t < late:
            break
        margin = _margin_inside(s, t)
        if margin < 0:
            late, after = t, margin
        else:
            early, before = t, margin
    return late
