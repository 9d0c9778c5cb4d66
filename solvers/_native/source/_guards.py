"""Find and locate zero crossings.

Each guard has a window [LOW, HIGH] that its value is in. Leaving the window is a crossing. An event that
starts at exactly zero has the window [0, 0], and leaves it without firing. A new guard's window is NaN.
A switch's window holds exactly the values for which it keeps its branch.
"""

from __future__ import annotations

import math

import numpy as np

from .._codes import (
    AT_START,
    BAND,
    DIRECTION,
    EDGE_COUNT,
    FIRST_EDGE,
    GUARD_WIDTH,
    HIGH,
    KIND,
    LOW,
    POINTS,
    SWING,
    Watch,
)
from ._basics import Pointer, Work, call_model, native, offset, slack
from ._history import chebyshev, evaluate
from ._monitors import monitor_at, swing
from ._routines import count_at_or_below

_SCAN = 48


@native
def guard_row(s: Work, index: int) -> Pointer:
    return offset(s.guard_table, index * GUARD_WIDTH)


@native
def way_out(guard: Pointer, value: float) -> float:
    if guard[KIND] != Watch.EVENT.value and (value != value) != (guard[LOW] != guard[LOW]):
        return 1.0  # to or from NaN
    return 1.0 if value > guard[HIGH] else -1.0 if value < guard[LOW] else 0.0


@native
def would_fire(guard: Pointer, value: float) -> bool:
    way = way_out(guard, value)
    return (
        way != 0
        and (guard[LOW] != guard[HIGH] or guard[KIND] != Watch.EVENT.value)
        and way * guard[DIRECTION] >= 0
    )


@native
def take_side(guard: Pointer, side: float, level: float) -> None:
    guard[LOW] = level if side >= 0 else -math.inf
    guard[HIGH] = level if side <= 0 else math.inf


@native
def _just_below(edge: float) -> float:
    return edge - max(abs(edge) * 0.6 * 2.0**-52, 1e-300)


@native
def _set_switch_window(s: Work, guard: Pointer, value: float) -> None:
    low = high = value
    if guard[KIND] == Watch.AT_ZERO.value:
        low = -math.inf if value < 0 else 1e-300 - guard[BAND]
        high = math.inf if value > 0 else guard[BAND] - 1e-300
    elif guard[KIND] == Watch.AT_INTEGERS.value:
        low, high = np.floor(value), _just_below(np.floor(value) + 1)
    elif guard[KIND] == Watch.AT_HALVES.value:
        low, high = np.rint(value) - 0.5, np.rint(value) + 0.5
        if np.rint(high) > high:  # halves go to the even neighbours
            low, high = -_just_below(-low), _just_below(high)
    elif guard[KIND] == Watch.AT_EDGES.value:
        edges, count = offset(s.edges, int(guard[FIRST_EDGE])), int(guard[EDGE_COUNT])
        below = count_at_or_below(edges, count, value)
        low = edges[below - 1] if below else -math.inf
        high = _just_below(edges[below]) if below < count else math.inf
    guard[LOW], guard[HIGH] = low if low < value else value, high if high > value else value


@native
def set_window(s: Work, guard: Pointer, value: float, arm: bool) -> None:
    if guard[KIND] != Watch.EVENT.value:
        _set_switch_window(s, guard, value)
    elif guard[AT_START] or (value == 0 and arm):
        take_side(guard, -guard[DIRECTION], 0.0)
    else:
        take_side(guard, value, 0.0)


@native
def follow_guards(s: Work, values: Pointer) -> None:
    """Move each window to where its guard now is."""
    for index in range(s.guards):
        guard = guard_row(s, index)
        if way_out(guard, values[index]) or not guard[LOW] < guard[HIGH]:
            set_window(s, guard, values[index], True)


@native
def recall_before_start(s: Work) -> None:
    """Put each event that jumps at the very start on the side that it comes from, so that it can fire."""
    call_model(s.monitor, s.t - 2 * slack(s.t), s.x, s.memory, s.earlier)
    evaluate(s, s.monitor, s.t, s.x, s.values)
    for index in range(s.events):
        guard, before = guard_row(s, index), s.earlier[s.channels + index]
        if guard[LOW] != guard[LOW] and abs(s.values[s.channels + index] - before) > s.atol:
            set_window(s, guard, before, True)


@native
def any_fires(s: Work, values: Pointer) -> bool:
    fires = False
    for index in range(s.guards):
        fires |= would_fire(guard_row(s, index), values[index])
    return fires


@native
def guards_resolved(s: Work) -> bool:
    """Return whether each fit is close enough to show whether its guard leaves its window."""
    resolved = True
    for index in range(s.guards):
        guard, c = guard_row(s, index), offset(s.fit, (s.channels + index) * POINTS)
        tail = abs(c[POINTS - 1]) + abs(c[POINTS - 2])
        margin = min(c[0] - guard[LOW], guard[HIGH] - c[0]) - swing(c)
        resolved &= not tail > max(0.1 * margin, 1e-5 * swing(c), 0.01 * s.atol, 1e-14 * abs(c[0]))
    return resolved


@native
def _turning_point(c: Pointer, low: float, high: float, way: float) -> float:
    for _ in range(40):
        third = (high - low) / 3
        if way * chebyshev(c, low + third) < way * chebyshev(c, high - third):
            low += third
        else:
            high -= third
    return high


@native
def first_exit(s: Work) -> float:
    """Return a position from 0 to 1 soon after the first fit leaves its window, or 1 if none does."""
    first = 1.0
    for index in range(s.guards):
        guard, c = guard_row(s, index), offset(s.fit, (s.channels + index) * POINTS)
        if not (c[0] - swing(c) < guard[LOW] or c[0] + swing(c) > guard[HIGH]):
            continue
        before = last = chebyshev(c, 0.0)
        for point in range(1, int(first * _SCAN) + 2):
            position = min(point / _SCAN, 1.0)
            value = chebyshev(c, point / _SCAN)
            if (value - last) * (last - before) < 0:  # a graze may lie between the points
                turn = _turning_point(c, (point - 2) / _SCAN, position, last - before)
                if turn > 1e-3 and way_out(guard, chebyshev(c, turn)):
                    first = min(first, turn)
                    break
            if way_out(guard, value):
                first = min(first, position)
                break
            before, last = last, value
    return first


@native
def _overshoot(s: Work, values: Pointer) -> float:
    """Return how far the furthest guard is past an edge that fires it: negative while none is."""
    furthest = -math.inf
    for index in range(s.guards):
        guard = guard_row(s, index)
        if would_fire(guard, values[index]):
            furthest = max(furthest, 1e-300)
        if guard[LOW] < guard[HIGH] or guard[KIND] != Watch.EVENT.value:
            if guard[DIRECTION] >= 0 and values[index] - guard[HIGH] > furthest:
                furthest = values[index] - guard[HIGH]
            if guard[DIRECTION] <= 0 and guard[LOW] - values[index] > furthest:
                furthest = guard[LOW] - values[index]
    return furthest


@native
def time_scale(s: Work, t: float) -> float:
    return max(abs(t), 1e-6 * (s.end - s.start))


@native
def locate(s: Work, quiet: float, fired: float) -> float:
    """Return the time just after the first firing between two times, by the Illinois method."""
    guards, end = offset(s.values, s.channels), fired
    above = _overshoot(s, guards)
    monitor_at(s, quiet, s.values)
    below = min(_overshoot(s, guards), 0.0)
    side = 0
    for iteration in range(200):
        close = slack(time_scale(s, fired)) / 8
        if fired - quiet <= 2 * close:
            break
        t = quiet + (fired - quiet) * (below / (below - above) if iteration % 4 < 3 and below < 0 else 0.5)
        t = min(max(t, quiet + close), fired - close) if t == t else (quiet + fired) / 2
        monitor_at(s, t, s.values)
        value = _overshoot(s, guards)
        if value > 0:
            fired, above, below, side = t, value, below / 2 if side > 0 else below, 1
        else:
            quiet, below, above, side = t, value, above / 2 if side < 0 else above, -1
    # A little further, so that crossings which differ only by rounding fire together.
    further = min(fired + slack(fired), end)
    monitor_at(s, further, s.values)
    return further if _overshoot(s, guards) > 0 else fired


@native
def note_swings(s: Work, position: float) -> None:
    """Take in each fit's value at a position from 0 to 1."""
    for index in range(s.guards):
        guard, c = guard_row(s, index), offset(s.fit, (s.channels + index) * POINTS)
        guard[SWING] = max(guard[SWING], abs(chebyshev(c, position)))
