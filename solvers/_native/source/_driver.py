"""The run itself. Jumps, delays, ticks, events and output mean the same, whoever takes the steps.

A run goes INSTANT, then STEP and DIGEST in turn up to the next instant. Between any two turns, `t` and `x`
are a point of the solution, every output time before `t` is recorded, each guard's window holds its value
at `cursor`, and the delays' history reaches `cursor`. So Python may pause it or stop it at any turn, and
change the stepper whenever the phase is STEP.
"""

from __future__ import annotations

from .._codes import MOST_CASCADES, Method, Phase, Status
from ._basics import Work, native, slack
from ._digest import digest
from ._explicit import explicit_step
from ._exponential import exponential_step
from ._history import rates
from ._instants import pass_instant
from ._radau import radau_step


@native
def needs(s: Work) -> int:
    """Return what Python must do before the next turn, or PAUSED if nothing."""
    if (
        s.piece_count >= s.piece_room
        or s.pending_count + s.lag_count > s.pending_room
        or s.log_count + 2 * MOST_CASCADES * s.events > s.log_room
    ):
        return Status.NEEDS_ROOM
    if s.phase == Phase.INSTANT and s.t + slack(s.t) >= s.listed_to:
        return Status.NEEDS_JUMPS
    if s.phase == Phase.STEP and s.evaluations >= s.review_at:
        return Status.NEEDS_REVIEW
    return Status.NEEDS_STEP if s.phase == Phase.STEP and s.method == Method.PYTHON else Status.PAUSED


@native
def take_turn(s: Work) -> int:
    if s.phase == Phase.INSTANT:
        return pass_instant(s)
    if s.phase == Phase.DIGEST:
        return digest(s)
    if s.method == Method.RADAU:
        return radau_step(s)
    return exponential_step(s) if s.method == Method.EXPONENTIAL else explicit_step(s)


@native
def advance(s: Work) -> int:
    """Go on until the run ends, fails, needs Python, or has used its budget of turns."""
    for _ in range(s.budget):
        status = needs(s)
        if status == Status.PAUSED:
            status = take_turn(s)
        if status != Status.PAUSED:
            return status
    return Status.PAUSED


@native
def derivative(s: Work) -> None:
    """For a stepper in Python: put the derivative at `trial_time` and `trial` in `work`."""
    rates(s, s.trial_time, s.trial, s.work)
