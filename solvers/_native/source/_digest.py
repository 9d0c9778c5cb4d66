"""Go over an accepted step: check its kinks, fit what is monitored, locate crossings, record, and commit."""

from __future__ import annotations

import math

from .._codes import POINTS, Method, Phase, Status
from ._basics import Work, all_finite, copy, native, offset, slack
from ._bends import hidden_bend, hold_near_bends, release_bends
from ._explicit import carry_derivative, finish_sketch
from ._guards import any_fires, first_exit, follow_guards, guards_resolved, locate, note_swings
from ._history import evaluate, rates, remember
from ._monitors import channels_meet, channels_resolved, fit_monitors, interpolate, monitor_at
from ._output import record_step
from ._sizes import note_sizes


@native
def _discard_for_kink(s: Work) -> bool:
    """If a kink hides inside the step, take the step back and aim the next one at it."""
    if not hold_near_bends(s):
        return False
    if s.sketched:
        release_bends(s)
        finish_sketch(s)
        hold_near_bends(s)
    s.aim = hidden_bend(s)
    if s.aim < math.inf:
        s.phase, s.restarted = Phase.STEP, 1
        s.steps, s.rejected = s.steps - 1, s.rejected + 1
    return s.aim < math.inf


@native
def _fit(s: Work, start: float, end: float) -> float:
    """Fit the channels and guards. Return 1 if the fit will do, 0 to try a shorter one, or NaN on failure."""
    fit_monitors(s, start, end)
    length, whole, vital = end - start, s.t_new - s.t, s.channels + s.events
    if length <= 64 * slack(end) + 1e-15 * whole:  # it cannot be divided
        for point in range(POINTS):
            if not all_finite(offset(s.samples, point * (s.channels + s.guards + s.guesses)), vital):
                monitor_at(s, end, s.values)
                return math.nan
        return 1.0
    fitted = all_finite(s.fit, vital * POINTS) and channels_resolved(s, start, end)
    return 1.0 if fitted and (length < 1e-7 * whole or guards_resolved(s)) else 0.0


@native
def _first_crossing(s: Work, start: float, end: float) -> float:
    """Return how far the fitted part can be used: to a firing, which sets `located`, or a window's edge."""
    position, width = first_exit(s), s.channels + s.guards + s.guesses
    if position < 1 and position * (end - start) > slack(end):
        end = start + position * (end - start)
        monitor_at(s, end, s.values)
    else:
        copy(offset(s.samples, (POINTS - 1) * width), s.values, width)
    if any_fires(s, offset(s.values, s.channels)):
        s.located = 1
        return locate(s, start, end)
    follow_guards(s, offset(s.values, s.channels))
    return end


@native
def _record(s: Work, end: float) -> None:
    """Write the output, and keep the loops' solutions as their next guesses."""
    if s.guesses and not s.channels + s.guards:
        interpolate(s, end, s.trial)
        evaluate(s, s.monitor, end, s.trial if end < s.t_new else s.x_new, s.values)
    record_step(s, end)
    solutions = offset(s.values, s.channels + s.guards)
    if all_finite(solutions, s.guesses):
        copy(solutions, offset(s.memory, s.guess_at), s.guesses)
    s.cursor = end


@native
def _commit(s: Work, end: float) -> None:
    if end < s.t_new:
        interpolate(s, end, s.x_new)
    copy(s.x_new, s.x, s.n)
    if s.tiny:
        note_sizes(s, (s.t + end) / 2)
    s.t = s.limit if end + slack(end) >= s.limit else end
    s.phase = Phase.INSTANT if s.located or s.t == s.limit else Phase.STEP
    if s.phase == Phase.STEP and s.method <= Method.RK4:
        carry_derivative(s)
    elif s.phase == Phase.STEP:
        rates(s, s.t, s.x, s.k)


@native
def _missed_something(s: Work, start: float, end: float, length: float) -> bool:
    """A guard can find a feature that the channels' samples missed. Then look closer, or step again."""
    whole = s.t_new - s.t
    if not s.channels or end - start <= 1e-7 * whole:
        return False
    drafted = s.tentative and s.method != Method.RK4 and end - s.t > s.shortest_lag
    if drafted and not channels_meet(s, offset(s.draft, 2), (end - s.t) / whole):
        s.located, s.h = 0, max((end - start) / 2, s.shortest_lag)
        if start > s.t:
            _commit(s, start)
        s.phase, s.retrying = Phase.STEP, 1
        return True
    if s.located and not channels_meet(s, s.fit, (end - start) / length):
        s.located, s.reach = 0, (end - start) / 2
        return True
    return False


@native
def digest(s: Work) -> int:
    """Go over the next part of the step."""
    start, end = s.cursor, s.t_used
    if s.bend_count and start == s.t and _discard_for_kink(s):
        return Status.PAUSED
    if s.channels + s.guards:
        end = start + s.reach if start + 1.1 * s.reach < end else end
        fitted, length = _fit(s, start, end), end - start
        if fitted != 1:
            s.reach = length / 2
            return Status.PAUSED if fitted == 0 else Status.NOT_FINITE
        s.reach = max(s.reach, 1.5 * length)
        end = _first_crossing(s, start, end)
        if _missed_something(s, start, end, length):
            return Status.PAUSED
        note_swings(s, (end - start) / length / 2)
        if s.channels:
            remember(s, start, length, end)
    _record(s, end)
    if end >= s.t_used or s.located:
        _commit(s, end)
    return Status.PAUSED
