"""Pass an instant: the start, a jump, a tick, an event, or the arrival of one through a delay."""

from __future__ import annotations

import math

from .._codes import CLOCK_WIDTH, NEXT_TICK, OFFSET, PERIOD, Phase, Status
from ._basics import Work, all_finite, call_model, copy, native, offset, slack
from ._events import fire_events
from ._guards import recall_before_start
from ._history import evaluate, pop_pending, push_pending, rates
from ._output import record_extra, record_instant
from ._sizes import note_set_states

_NO_ARRIVAL = math.inf  # in place of a count of passes through delays


@native
def _next_tick(s: Work, index: int) -> float:
    clock = offset(s.clock_table, CLOCK_WIDTH * index)
    return clock[OFFSET] + clock[NEXT_TICK] * clock[PERIOD]


@native
def _take_jumps(s: Work) -> bool:
    first = s.next_jump
    while s.next_jump < s.jump_count and s.jumps[s.next_jump] <= s.t + slack(s.t):
        s.next_jump += 1
    return s.next_jump > first


@native
def _take_arrivals(s: Work) -> float:
    """Return the order of the roughest thing that leaves a delay now: 0 for a jump, 1 for a kink, ..."""
    order = _NO_ARRIVAL
    while s.pending_count and s.pending[0] <= s.t + slack(s.t):
        order = min(order, pop_pending(s))
    return order


@native
def _take_ticks(s: Work) -> bool:
    ticking = False
    for index in range(s.clocks):
        clock, due = offset(s.clock_table, CLOCK_WIDTH * index), _next_tick(s, index) <= s.t + slack(s.t)
        s.memory[s.clock_at + index] = due * (clock[NEXT_TICK] + 1)  # also seeds the noise
        clock[NEXT_TICK] += due
        ticking |= due
    return ticking


@native
def _jump_sources(s: Work, jumping: bool, arriving: bool) -> None:
    """Let blocks see a time just past the instant, if anything jumps at it."""
    if s.channels:
        evaluate(s, s.monitor, s.t, s.x, s.earlier)
    s.early = s.t + 2 * slack(s.t) if jumping or arriving else -math.inf
    s.late, s.tentative, s.trial_time = math.inf, 0, s.t
    if jumping and s.events and s.t == s.start:
        recall_before_start(s)


@native
def _tick(s: Work) -> int:
    evaluate(s, s.tick, s.t, s.x, s.changed)
    if not all_finite(s.changed, s.held):
        return Status.NOT_FINITE
    copy(s.changed, s.memory, s.held)
    return Status.PAUSED


@native
def _send_through_delays(s: Work, order: float) -> None:
    """Schedule this instant's arrival at the far end of each delay, one order smoother unless it jumps."""
    order += 1
    for channel in range(s.channels):
        if abs(s.values[channel] - s.earlier[channel]) > s.atol + s.rtol * abs(s.values[channel]):
            order = 0.0
    if order <= s.most_passes:
        for lag in range(s.lag_count):
            if s.lags[lag] > 4 * slack(s.t):
                push_pending(s, s.t + s.lags[lag], order)


@native
def _open_segment(s: Work) -> int:
    """Find the next instant, fix the switches' branches up to it, and start the steps anew."""
    jump = s.jumps[s.next_jump] if s.next_jump < s.jump_count else math.inf
    if s.pending_count:
        jump = min(jump, s.pending[0])
    limit = min(jump, s.end)
    for index in range(s.clocks):
        limit = min(limit, _next_tick(s, index))
    s.limit = s.end if limit + slack(limit) >= s.end else limit
    s.late = s.limit - 2 * slack(s.limit) if jump <= s.limit + slack(s.limit) else math.inf
    branches = offset(s.memory, s.branch_at)
    if s.branches:
        evaluate(s, s.branches, s.t, s.x, branches)
    if s.timed_branches:  # taken mid-way, where no rounding of the jump times can matter
        call_model(s.timed_branches, (s.t + s.limit) / 2, s.x, s.memory, offset(branches, s.branch_count))
    rates(s, s.t, s.x, s.k)
    s.phase, s.restarted, s.retrying = Phase.STEP, 1, 0
    return Status.PAUSED if all_finite(s.k, s.n) and all_finite(s.x, s.n) else Status.NOT_FINITE


@native
def _change(s: Work, located: bool, ticking: bool) -> int:
    """Events fire, then the clocks tick, then the events that the ticks set off fire."""
    status = fire_events(s, located)
    if ticking and status == Status.PAUSED:
        status = _tick(s)
        if status == Status.PAUSED and not s.stopped:
            status = fire_events(s, False)
    copy(s.x, s.trial, s.n)
    return status


@native
def pass_instant(s: Work) -> int:
    located, s.located = s.located != 0, 0
    jumping, order, ticking = _take_jumps(s), _take_arrivals(s), _take_ticks(s)
    show = s.spare_rows > 2 and (jumping or located or order == 0 or (ticking and s.show_ticks != 0))
    if show and s.t > s.start:
        record_extra(s, s.t - 2 * slack(s.t))
    _jump_sources(s, jumping, order != _NO_ARRIVAL)
    status = _change(s, located, ticking)
    if status != Status.PAUSED:
        return status
    copy(offset(s.values, s.channels + s.guards), offset(s.memory, s.guess_at), s.guesses)
    if s.tiny:
        note_set_states(s)
    _send_through_delays(s, 0.0 if jumping or ticking or located or s.t == s.start else order)
    record_instant(s, show or s.stopped != 0)
    if s.stopped or s.t >= s.end:
        return Status.DONE
    return _open_segment(s)
