"""The run itself. Jumps, delays, ticks, events and output are handled here, whoever takes the steps.

A clock's row is its period, its offset and the number of its next tick. An output row is the time,
the time that blocks saw, the continuous state, the held values and the delayed values.
"""

from __future__ import annotations

import math

from .._workspace import (
    DIGEST,
    DONE,
    EXTERNAL,
    INSTANT,
    MOST_CASCADES,
    NEEDS_ROOM,
    NEEDS_STEP,
    NOT_FINITE,
    PAUSED,
    POINTS,
    STEP,
)
from ._basics import Pointer, Work, all_finite, call_model, copy, native, offset, slack
from ._bends import hidden_bend, hold_near_bends, release_bends
from ._events import fire_events
from ._guards import any_fires, first_exit, follow_guards, guards_resolved, locate, recall_before_start
from ._history import enter, evaluate, pop_pending, push_pending, rates, remember
from ._monitors import channels_resolved, fit_monitors, interpolate, monitor_at
from ._steppers import carry_derivative, finish_sketch, try_step

_SMOOTH = 1000.0  # the level of an instant at which nothing is known to happen


@native
def _row(s: Work, number: int) -> Pointer:
    return offset(s.rows, number * (2 + s.n + s.held + s.taps))


@native
def _record(s: Work, label: float, t: float, inside_step: bool) -> None:
    row = _row(s, s.row_count)
    s.row_count += 1
    row[0], row[1] = label, enter(s, t)
    if inside_step:
        interpolate(s, t, s.work)
    copy(s.work if inside_step else s.x, offset(row, 2), s.n)
    copy(s.memory, offset(row, 2 + s.n), s.held + s.taps)


@native
def _record_extra(s: Work, label: float) -> None:
    if s.row_count == 0 or _row(s, s.row_count - 1)[0] < label:
        s.spare_rows -= 1
        _record(s, label, s.t, False)


@native
def _next_tick(s: Work, clock: int) -> float:
    return s.clock_table[3 * clock + 1] + s.clock_table[3 * clock + 2] * s.clock_table[3 * clock]


@native
def _flag_ticks(s: Work) -> bool:
    ticking = False
    for clock in range(s.clocks):
        due = _next_tick(s, clock) <= s.t + slack(s.t)
        s.memory[s.clock_at + clock] = due * (s.clock_table[3 * clock + 2] + 1)  # also seeds the noise
        s.clock_table[3 * clock + 2] += due
        ticking |= due
    return ticking


@native
def _send_through_delays(s: Work, level: float) -> None:
    """Schedule the arrival of this instant at the far end of each delay."""
    for channel in range(s.channels):
        if abs(s.values[channel] - s.earlier[channel]) > s.atol + s.rtol * abs(s.values[channel]):
            level = -1.0
    if level < s.deepest_level:
        for lag in range(s.lag_count):
            if s.lags[lag] > 4 * slack(s.t):
                push_pending(s, s.t + s.lags[lag], level + 1)


@native
def _open_segment(s: Work) -> None:
    """Find the next instant. Blocks see time stop just short of it, if something may jump there."""
    jump = s.jumps[s.next_jump] if s.next_jump < s.jump_count else math.inf
    if s.pending_count:
        jump = min(jump, s.pending[0])
    limit = min(jump, s.end)
    for clock in range(s.clocks):
        limit = min(limit, _next_tick(s, clock))
    s.limit = s.end if limit + slack(limit) >= s.end else limit
    s.late = s.limit - 2 * slack(s.limit) if jump <= s.limit + slack(s.limit) else math.inf


@native
def _instant(s: Work) -> int:
    """Pass a start, jump, tick or event. Events fire, then clocks tick, then further events fire."""
    t, located = s.t, s.located != 0
    jumping, level = False, _SMOOTH
    while s.next_jump < s.jump_count and s.jumps[s.next_jump] <= t + slack(t):
        s.next_jump += 1
        jumping = True
    while s.pending_count and s.pending[0] <= t + slack(t):
        level = min(level, pop_pending(s))
    ticking = _flag_ticks(s)
    show = s.spare_rows > 2 and (jumping or located or level == 0 or (ticking and s.show_ticks != 0))
    if show and t > s.start:
        _record_extra(s, t - 2 * slack(t))
    if s.channels:
        evaluate(s, s.monitor, t, s.x, s.earlier)
    s.early = t + 2 * slack(t) if jumping or level < _SMOOTH else -math.inf
    s.late, s.tentative, s.located = math.inf, 0, 0
    s.trial_time = t
    if jumping and s.events and t == s.start:
        recall_before_start(s)
    status = fire_events(s, located) if s.monitor else PAUSED
    if ticking and status == PAUSED:
        evaluate(s, s.tick, t, s.x, s.changed)
        if not all_finite(s.changed, s.held):
            status = NOT_FINITE
        else:
            copy(s.changed, s.memory, s.held)
            if s.monitor and not s.stopped:
                status = fire_events(s, False)
    copy(s.x, s.trial, s.n)
    if status != PAUSED:
        return status
    copy(offset(s.values, s.channels + s.guards), offset(s.memory, s.guess_at), s.guesses)
    if s.channels:
        _send_through_delays(s, 0.0 if jumping or ticking or located or t == s.start else level)
    recorded = s.row_count
    while s.next_time < s.time_count and s.times[s.next_time] <= t + slack(t):
        _record(s, s.times[s.next_time], t, False)
        s.next_time += 1
    if (show or s.stopped) and recorded == s.row_count:
        _record_extra(s, t)
    if s.stopped or t >= s.end:
        return DONE
    _open_segment(s)
    if s.branches:
        evaluate(s, s.branches, t, s.x, offset(s.memory, s.branch_at))
    if s.timed_branches:  # taken mid-way, where no rounding of the jump times can matter
        call_model(
            s.timed_branches, (t + s.limit) / 2, s.x, s.memory, offset(s.memory, s.branch_at + s.branch_count)
        )
    rates(s, t, s.x, s.k)
    s.phase, s.restarted = STEP, 1
    return PAUSED if all_finite(s.k, s.n) and all_finite(s.x, s.n) else NOT_FINITE


@native
def _digest(s: Work) -> int:
    """Go over the next part of an accepted step: look for crossings, keep history and write output."""
    start, end, whole = s.cursor, s.t_used, s.t_new - s.t
    guards = offset(s.values, s.channels)
    if s.bend_count and start == s.t and hold_near_bends(s):
        if s.sketched:
            release_bends(s)
            finish_sketch(s)
            hold_near_bends(s)
        s.aim = hidden_bend(s)
        if s.aim < math.inf:
            s.phase, s.restarted = STEP, 1
            s.steps, s.rejected = s.steps - 1, s.rejected + 1
            return PAUSED
    if s.channels + s.guards:
        if start + 1.1 * s.reach < end:
            end = start + s.reach
        fit_monitors(s, start, end)
        length, width = end - start, s.channels + s.guards + s.guesses
        divisible = length > 64 * slack(end) + 1e-15 * whole
        for point in range(POINTS):
            if not all_finite(offset(s.samples, point * width), s.channels + s.events) and not divisible:
                monitor_at(s, end, s.values)
                return NOT_FINITE
        fitted = all_finite(s.fit, (s.channels + s.events) * POINTS) and channels_resolved(s, start, end)
        if divisible and not (fitted and (length < 1e-7 * whole or guards_resolved(s))):
            s.reach = length / 2
            return PAUSED
        s.reach = max(s.reach, 1.5 * length)
        position = first_exit(s)
        if position < 1 and position * length > slack(end):
            end = start + position * length
            monitor_at(s, end, s.values)
        else:
            copy(offset(s.samples, (POINTS - 1) * width), s.values, width)
        if any_fires(s, guards):
            end, s.located = locate(s, start, end), 1
        else:
            follow_guards(s, guards)
        if s.channels:
            remember(s, start, length, end)
    elif s.guesses:
        interpolate(s, end, s.trial)
        evaluate(s, s.monitor, end, s.trial if end < s.t_new else s.x_new, s.values)
    while s.times[s.next_time] < end - slack(end):
        _record(s, s.times[s.next_time], s.times[s.next_time], True)
        s.next_time += 1
    if s.guesses and all_finite(offset(guards, s.guards), s.guesses):
        copy(offset(guards, s.guards), offset(s.memory, s.guess_at), s.guesses)
    s.cursor = end
    if end < s.t_used and not s.located:
        return PAUSED
    if end < s.t_new:
        interpolate(s, end, s.x_new)
    copy(s.x_new, s.x, s.n)
    s.t = s.limit if end + slack(end) >= s.limit else end
    s.phase = INSTANT if s.located or s.t == s.limit else STEP
    if s.phase == STEP and s.method != EXTERNAL:
        carry_derivative(s)
    return PAUSED


@native
def advance(s: Work) -> int:
    """Go on until the run ends, fails, needs Python, or has used its budget of turns."""
    for _ in range(s.budget):
        if (
            s.piece_count >= s.piece_room
            or s.pending_count + s.lag_count > s.pending_room
            or s.log_count + 2 * MOST_CASCADES * s.events > s.log_room
        ):
            return NEEDS_ROOM
        if s.phase == INSTANT:
            status = _instant(s)
        elif s.phase == DIGEST:
            status = _digest(s)
        else:
            status = NEEDS_STEP if s.method == EXTERNAL else try_step(s)
        if status != PAUSED:
            return status
    return PAUSED


@native
def derivative(s: Work) -> None:
    """For SciPy's methods: put the derivative at `trial_time` and `trial` in `work`."""
    rates(s, s.trial_time, s.trial, s.work)


@native
def jacobian(s: Work, tangent: int, state: Pointer, columns: Pointer) -> None:
    """Fill in the Jacobian's columns. `state` is x, then room for a direction, given as zeros."""
    t = enter(s, s.trial_time)
    for j in range(s.n):
        state[s.n + j] = 1.0
        call_model(tangent, t, state, s.memory, offset(columns, j * s.n))
        state[s.n + j] = 0.0
