"""Fire the events that are due, apply their resets, and notice those that never stop firing."""

from __future__ import annotations

import math

from .._codes import (
    ARMED,
    AT_START,
    BAND,
    COUNT,
    FIRED_SLOPE,
    FIRED_VALUE,
    KIND,
    LAST_TIME,
    LAST_WAY,
    LOW,
    MARK,
    MAY_SLIDE,
    MOST_CASCADES,
    QUICK,
    REBOUNDED,
    SMOOTH,
    STOPS,
    SWING,
    Status,
    Watch,
)
from ._basics import Pointer, Work, all_finite, copy, native, offset
from ._guards import guard_row, set_window, take_side, time_scale, way_out, would_fire
from ._history import evaluate


@native
def _blur(s: Work, index: int) -> float:
    """Return how much a guard moves when the states move by their tolerance.

    A switch that keeps reversing gets this much hysteresis, so that it does not follow the solver's own
    error once its signal has settled on zero. True sliding goes on, and is found.
    """
    least, place = math.inf, s.channels + index
    for sign in (-1.0, 1.0):
        for i in range(s.n):
            s.work[i] = s.x[i] + sign * (s.atols[i] + s.rtol * abs(s.x[i])) * (1 + 0.5 * math.sin(2.0 * i))
        evaluate(s, s.monitor, s.t, s.work, s.samples)
        change = abs(s.samples[place] - s.values[place])
        least = min(least, change) if change < math.inf else 0.0
    return least


@native
def _pace(s: Work, guard: Pointer) -> float:
    """Return how many more firings there will be, at the rate since the last thousandth one."""
    return ((guard[COUNT] - 1) % 1000 + 1) * (s.end - s.t) / (s.t - guard[MARK])


@native
def _count(s: Work, index: int, way: float) -> int:
    """Note a firing, and say whether this guard fires too often for the run to end."""
    guard, own = guard_row(s, index), index < s.events
    if not own and (way == guard[LAST_WAY] or guard[SMOOTH]):  # passing one edge after another is progress
        return Status.PAUSED
    s.culprit = index
    sliding = guard[MAY_SLIDE] and guard[BAND]  # if it still reverses quickly, in spite of hysteresis
    quick = s.t - guard[LAST_TIME] <= (1e-6 if sliding else 1e-10) * time_scale(s, s.t)
    guard[QUICK] = guard[QUICK] + 1 if quick else 0
    guard[LAST_WAY], guard[LAST_TIME] = way, s.t
    if sliding and guard[QUICK] >= 40:
        return Status.SLIDING
    if guard[QUICK] >= (8 if own else 50):
        return Status.ACCUMULATING
    guard[COUNT] += 1
    if guard[COUNT] % 100 == 10:
        guard[SWING] = 0.0
    if guard[COUNT] % 100 == 20 and guard[KIND] == Watch.AT_ZERO.value and _pace(s, guard) > 1e4:
        blur = _blur(s, index)  # on a signal that truly swings, hysteresis would make every switching late
        guard[BAND] = blur if guard[SWING] < 10 * blur else 0.0
    if guard[COUNT] % 1000 == 0:
        if guard[COUNT] + _pace(s, guard) > s.max_events:
            return Status.CHATTERING
        guard[MARK] = s.t
    return Status.PAUSED


@native
def _reset(s: Work, located: bool) -> int:
    """Apply the resets of the fired events, all computed from the values before any of them."""
    guards, slopes = offset(s.values, s.channels), s.samples
    evaluate(s, s.slopes, s.t, s.x, slopes)
    for index in range(s.events):
        guard = guard_row(s, index)
        guard[FIRED_VALUE], guard[FIRED_SLOPE] = guards[index], slopes[index]
        if (
            located
            and s.memory[s.fired_at + index]
            and guard[REBOUNDED]
            and guard[LAST_WAY] * slopes[index] < 0
        ):
            s.culprit = index  # it is still moving away, so the rebound was smaller than the solver's error
            return Status.ACCUMULATING
    evaluate(s, s.reset, s.t, s.x, s.changed)
    copy(s.changed, s.x, s.n)
    copy(offset(s.changed, s.n), s.memory, s.held)
    evaluate(s, s.slopes, s.t, s.x, slopes)
    evaluate(s, s.monitor, s.t, s.x, s.values)
    for index in range(s.events):
        guard = guard_row(s, index)
        if s.memory[s.fired_at + index] and not guard[AT_START]:
            way, slope = guard[LAST_WAY], guard[LAST_WAY] * guard[FIRED_SLOPE]
            on_surface = abs(guards[index]) <= 2 * abs(guard[FIRED_VALUE])
            guard[REBOUNDED] = located and on_surface and slope > 0 and way * slopes[index] <= 1e-9 * slope
            if guard[REBOUNDED]:
                # A rebound. The guard is a rounding error past zero, yet must fire if it goes on.
                take_side(guard, -way, way * max(way * guards[index], 0.0))
            else:
                take_side(guard, guards[index] if guards[index] != 0 else way, 0.0)
    return Status.PAUSED


@native
def fire_events(s: Work, located: bool) -> int:
    """Fire every event that is due at this instant, then those that their resets set off."""
    if not s.monitor:
        return Status.PAUSED
    guards = offset(s.values, s.channels)
    evaluate(s, s.monitor, s.t, s.x, s.values)
    for cascade in range(MOST_CASCADES):
        if not all_finite(guards, s.events):
            return Status.NOT_FINITE
        any_fired = False
        for index in range(s.guards):
            guard, value = guard_row(s, index), guards[index]
            if guard[LOW] != guard[LOW]:
                set_window(s, guard, value, guard[ARMED] != 0)
            fires, way = would_fire(guard, value), way_out(guard, value)
            if index < s.events:
                s.memory[s.fired_at + index] = fires
                if fires:
                    s.log[2 * s.log_count], s.log[2 * s.log_count + 1] = s.t, index
                    s.log_count += 1
                    s.stopped |= int(guard[STOPS])
                    any_fired = True
            if fires and (located or index < s.events):
                status = _count(s, index, way)
                if status != Status.PAUSED:
                    return status
            if way or index >= s.events:  # a switch takes its branch anew at every instant
                set_window(s, guard, value, True)
        if not any_fired:
            return Status.PAUSED
        if s.reset and _reset(s, located and cascade == 0) != Status.PAUSED:
            break
        if s.stopped:
            return Status.PAUSED
    return Status.ACCUMULATING
