"""Kinks, such as a saturation's. A kink's slot is its sign while it is held on one branch, and else zero.

Error control alone would find a kink only after many rejected steps, and could miss a brief contact. So:

- a step that fails across a kink is taken again with the kinks held, and used as far as the first one;
- a step that passes with a kink inside is discarded, and the next one aims at that kink.
"""

from __future__ import annotations

import math

from .._codes import NODES, Method
from ._basics import Pointer, Work, native, offset, slack
from ._history import evaluate
from ._modal import FRACTIONS
from ._monitors import interpolate

_SCAN = 8
_EDGE = 1e-6  # a kink this near a step's end counts as at the end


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
def hold_bends(s: Work) -> None:
    """Hold the kinks as they are at the step's start."""
    evaluate(s, s.bends, s.t, s.x, s.bend_values)
    for i in range(s.bend_count):
        s.memory[s.bend_at + i] = (s.bend_values[i] > 0) - (s.bend_values[i] < 0)


@native
def bent_by_end(s: Work) -> bool:
    """Return whether a kink has switched by the step's end."""
    hold_bends(s)
    crossed = _margin(s, s.t_new, s.x_new) < 0
    release_bends(s)
    return crossed


@native
def _margin_inside(s: Work, t: float) -> float:
    interpolate(s, t, s.work)
    return _margin(s, t, s.work)


@native
def _narrow(s: Work, early: float, late: float, before: float, after: float) -> float:
    """Return the time just after the margin turns negative between two times."""
    close = 1e-12 * (s.t_new - s.t) + slack(late)
    for iteration in range(60):
        t = early + (late - early) * (before / (before - after) if iteration % 3 < 2 else 0.5)
        t = min(max(t, early + close), late - close)
        if late - early < 3 * close or not early < t < late:
            break
        margin = _margin_inside(s, t)
        if margin < 0:
            late, after = t, margin
        else:
            early, before = t, margin
    return late


@native
def first_bend(s: Work, start: float, end: float) -> float:
    """Return the time just after the first held kink switches, or `end` if none does."""
    gap = (end - start) / _SCAN
    earlier = before = _margin_inside(s, start)
    for point in range(1, _SCAN + 1):
        t = start + gap * point if point < _SCAN else end
        after = _margin_inside(s, t)
        if after < 0:
            return _narrow(s, t - gap, t, before, after)
        if before <= earlier and before < min(after, earlier + after - 2 * before):  # a graze may lie between
            first = low = max(t - 2 * gap, start)
            high = t
            for _ in range(20):
                third = (high - low) / 3
                left, right = _margin_inside(s, low + third), _margin_inside(s, high - third)
                if left < 0:
                    return _narrow(s, first, low + third, earlier, left)
                low, high = (low, high - third) if left < right else (low + third, high)
        earlier, before = before, after
    return end


@native
def _sample_bends(s: Work) -> int:
    """Fill `bend_values` at a few times along the step, and return how many."""
    if s.method == Method.EXPONENTIAL:  # its states at the nodes are at hand; those between are dear
        evaluate(s, s.bends, s.t, s.x, s.bend_values)
        for node in range(1, NODES + 1):
            t = s.t + FRACTIONS[node - 1] * (s.t_new - s.t)
            evaluate(s, s.bends, t, offset(s.k, node * s.stride), offset(s.bend_values, node * s.bend_count))
        return NODES + 1
    for point in range(3):
        t = s.t + (s.t_used - s.t) * (_EDGE + (1 - 2 * _EDGE) * point / 2)
        interpolate(s, t, s.work)
        evaluate(s, s.bends, t, s.work, offset(s.bend_values, point * s.bend_count))
    return 3


@native
def hold_near_bends(s: Work) -> bool:
    """Hold the kinks that an accepted step comes near, and return whether there are any."""
    count, points, suspect = s.bend_count, _sample_bends(s), False
    for i in range(count):
        values = offset(s.bend_values, i)
        sign = 1.0 if values[0] > 0 else -1.0
        least, largest, curve = math.inf, 0.0, 0.0
        for at in range(0, points * count, count):
            least, largest = min(least, sign * values[at]), max(largest, abs(values[at]))
            if at >= 2 * count:
                curve = max(curve, abs(2 * values[at - count] - values[at - 2 * count] - values[at]))
        if points > 3:  # modes that ring within the step can hide most of their swing from one step's samples
            s.bend_swings[i] = max(curve, 0.8 * s.bend_swings[i])
            curve = 3 * s.bend_swings[i]
        if least < curve and values[0] != 0 and largest > 100 * s.atol:
            s.memory[s.bend_at + i], suspect = sign, True
    return suspect


@native
def hidden_bend(s: Work) -> float:
    """Return the time of the first held kink inside an accepted step, or infinity."""
    used = s.t_used - s.t
    # Scanned a little past the end, so that a graze there still has points on each side.
    start, end = s.t + _EDGE * used, s.t + 1.1 * used
    parts = 1 + int(min(s.fastest * used / (2 * math.pi), 1e4))
    found, length = start, (end - start) / parts
    for part in range(1, parts + 1):
        until = end if part == parts else start + length * part
        found = first_bend(s, max(start, found - length / 3), until)  # a graze at a seam needs both its sides
        if found < until:
            break
    release_bends(s)
    inside = s.t + 4 * slack(s.t) < found < s.t_used - 10 * _EDGE * used - 4 * slack(found)
    return found if inside else math.inf
