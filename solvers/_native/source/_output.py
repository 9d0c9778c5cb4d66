"""Write the rows of the results."""

from __future__ import annotations

from ._basics import Pointer, Work, copy, native, offset, slack
from ._history import enter
from ._monitors import interpolate


@native
def _row(s: Work, number: int) -> Pointer:
    return offset(s.rows, number * (2 + s.n + s.held + s.taps))


@native
def _record(s: Work, label: float, t: float, x: Pointer) -> None:
    row = _row(s, s.row_count)
    s.row_count += 1
    row[0], row[1] = label, enter(s, t)
    copy(x, offset(row, 2), s.n)
    copy(s.memory, offset(row, 2 + s.n), s.held + s.taps)


@native
def record_extra(s: Work, label: float) -> None:
    """Add a row for one side of an instant."""
    if s.row_count == 0 or _row(s, s.row_count - 1)[0] < label:
        s.spare_rows -= 1
        _record(s, label, s.t, s.x)


@native
def record_instant(s: Work, show: bool) -> None:
    """Record the output times that fall on this instant, or else an extra row if it is to be shown."""
    recorded = s.row_count
    while s.times[s.next_time] <= s.t + slack(s.t):
        _record(s, s.times[s.next_time], s.t, s.x)
        s.next_time += 1
    if show and recorded == s.row_count:
        record_extra(s, s.t)


@native
def record_step(s: Work, end: float) -> None:
    """Record the output times and the spot checks that lie in the step before a time."""
    while s.times[s.next_time] < end - slack(end):
        interpolate(s, s.times[s.next_time], s.work)
        _record(s, s.times[s.next_time], s.times[s.next_time], s.work)
        s.next_time += 1
    while s.spot_times[s.next_spot] < end - slack(end):
        interpolate(s, s.spot_times[s.next_spot], offset(s.spots, s.next_spot * s.stride))
        s.next_spot += 1
