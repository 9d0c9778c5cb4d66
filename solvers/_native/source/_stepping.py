"""The contract between the driver and a stepper, and the parts of it that all steppers share.

The driver asks for a step when `phase` is STEP. Then:

1. `t` and `x` are the start, and the first row of `k` is the derivative there.
2. The equations are smooth up to `limit`, except for kinks. `rates` evaluates them.
3. If `restarted` is set, nothing from earlier steps describes the solution any more.

The stepper makes one try, to the end that `choose_end` gives or an earlier one, and either

4. leaves `t` and `x` alone and returns a status: PAUSED to be asked again; or
5. fills `x_new`, `error` and what `interpolate` reads, and calls `accept`. It may leave out the last of
   these if `is_read` says that nobody will look.

The driver may use only a part of the step, or discard it and set `aim`. A stepper in Python gets the
status NEEDS_STEP, and meets the same contract through the library's entry points.
"""

from __future__ import annotations

import math
from functools import partial

from .._codes import Method, Phase, Status
from ._basics import Pointer, Work, copy, native, slack
from ._history import rates


@partial(native, fastmath={"reassoc", "nsz"})
def scaled_squares(s: Work, values: Pointer) -> float:
    """Return the sum of the squares of some changes of state, in tolerances."""
    total, x, x_new, atols, rtol = 0.0, s.x, s.x_new, s.atols, s.rtol
    for i in range(s.stride):
        scaled = values[i] / (atols[i] + rtol * max(abs(x[i]), abs(x_new[i])))
        total += scaled * scaled
    return total


@native
def scaled_size(s: Work, values: Pointer) -> float:
    return math.sqrt(scaled_squares(s, values) / s.n)


@native
def _first_step(s: Work) -> float:
    """Guess a step from the sizes of the state and its first two derivatives, after Hairer and Wanner."""
    room = s.limit - s.t
    if s.n == 0:
        return room
    copy(s.x, s.x_new, s.n)
    size, speed = scaled_size(s, s.x), scaled_size(s, s.k)
    h = min(1e-6 if min(size, speed) < 1e-5 else 0.01 * size / speed, room, s.shortest_lag)
    for i in range(s.n):
        s.trial[i] = s.x[i] + h * s.k[i]
    rates(s, s.t + h, s.trial, s.work)
    for i in range(s.n):
        s.work[i] -= s.k[i]
    fastest = max(speed, scaled_size(s, s.work) / h)
    if 1e-15 < fastest < math.inf:
        h = min(100 * h, (0.01 / fastest) ** (1 / 8 if s.method == Method.DOP853 else 1 / 3))
    return max(h, 64 * slack(s.t))


@native
def choose_end(s: Work) -> float:
    """Set `t_new` from `h`, the limit, the aim and the delays. Return the step's length."""
    if s.h == 0:
        s.h = _first_step(s)
    h = min(s.h, s.max_step, (s.aim - s.t) * (1 + 5e-6))
    if s.method > Method.RK4:
        h = min(h, max(s.shortest_lag, 4 * slack(s.t)))
        if h == s.h and s.limit - s.t < 100 * h:  # equal steps share their tables
            h = (s.limit - s.t) / math.ceil((s.limit - s.t) / h - 0.01)
    elif s.shortest_lag < h < 8 * s.shortest_lag and s.method != Method.RK4:  # cheaper than iterating
        h = s.shortest_lag
    stretch = 1e-9 if s.method == Method.RK4 or h < s.h else 0.01  # leaves no sliver before the limit
    s.t_new = s.limit if s.t + h * (1 + stretch) + slack(s.limit) >= s.limit else s.t + h
    s.t_used, s.tentative = s.t_new, 0
    return s.t_new - s.t


@native
def is_read(s: Work) -> bool:
    """Return whether the driver will look inside the step, other than for kinks."""
    next_time = min(s.times[s.next_time], s.spot_times[s.next_spot])
    return s.channels + s.guards > 0 or next_time < s.t_new - slack(s.t_new)


@native
def reject(s: Work, factor: float) -> int:
    """Ask for a shorter try. A factor of NaN says that some value was not finite."""
    s.rejected, s.retrying, s.aim = s.rejected + 1, 1, math.inf
    s.h = (s.t_new - s.t) * (factor if factor > 0.2 else 0.2)
    if s.h > slack(s.t) + 1e-22 * (s.end - s.start) and (factor == factor or s.method != Method.RK4):
        return Status.PAUSED
    return Status.STEP_TOO_SMALL if factor == factor else Status.NOT_FINITE


@native
def accept(s: Work) -> None:
    s.steps += 1
    s.cut_short += s.t_new - s.t < 0.5 * s.h or (s.restarted != 0 and s.t_new == s.limit)
    s.restarted, s.retrying, s.aim = 0, 0, math.inf
    s.phase, s.cursor = Phase.DIGEST, s.t
