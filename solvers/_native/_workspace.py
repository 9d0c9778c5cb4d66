"""The one structure through which Python and the native integrator share a run."""

import ctypes

import numpy as np

# Why `advance` returned.
PAUSED, DONE, NEEDS_ROOM, NEEDS_STEP, STIFF, NOT_FINITE, STEP_TOO_SMALL, ACCUMULATING, CHATTERING = range(9)
# What it does next: handle an instant (start, jump, tick, event), take a step, or digest that step.
INSTANT, STEP, DIGEST = range(3)
# Who takes the steps.
DOP853, BS3, RK4, EXTERNAL = range(4)
# A guard is a block's event, or else a switch in the equations that acts at these values.
EVENT, AT_ZERO, AT_INTEGERS, AT_HALVES, AT_EDGES = range(5)
# Columns of a guard's row.
(
    KIND, DIRECTION, STOPS, AT_START, ARMED, FIRST_EDGE, EDGE_COUNT, LOW, HIGH,
    LAST_WAY, LAST_TIME, QUICK, COUNT, MARK, FIRED_VALUE, FIRED_SLOPE, REBOUNDED, BAND, GUARD_WIDTH,
) = range(19)  # fmt: skip

LANES = 8  # doubles in a vector
STAGES = 16  # rows of derivatives
DENSE_TERMS = 7
POINTS = 8  # samples, and Chebyshev coefficients, of a monitored signal over an interval
MOST_CASCADES = 32
SAME_TIME = 16 * 2.0**-52  # relative distance within which two times are one instant

INTEGERS = [
    # Addresses of the model's functions. `monitor` gives the delay inputs, the guards and the loop solutions.
    "rhs", "monitor", "slopes", "reset", "tick", "branches", "timed_branches", "bends",
    # Sizes. `stride` is n rounded up to LANES; the first `events` guards are the blocks' own.
    "n", "stride", "held", "taps", "channels", "guards", "events", "guesses", "clocks", "branch_count",
    "bend_count",
    # Places in `memory`, which starts with the held values and then the taps.
    "guess_at", "clock_at", "fired_at", "branch_at", "bend_at",
    "method", "phase", "budget", "restarted", "located", "stopped", "tentative", "sketched", "culprit",
    "failed_trial",
    "steps", "rejected", "evaluations", "stiff_count", "calm_count",
    "jump_count", "next_jump", "time_count", "next_time", "row_count", "spare_rows", "show_ticks",
    "lag_count", "deepest_level", "pending_count", "pending_room",
    "first_piece", "piece_count", "piece_room", "log_count", "log_room",
]  # fmt: skip
FLOATS = [
    "t", "t_new", "h", "last_error", "start", "end", "rtol", "atol", "max_step", "max_events",
    "stiff_steps", "trial_time",
    # The segment ends at `limit`. Blocks see time within [early, late], just inside the jumps at its ends.
    "limit", "early", "late",
    # The next step ends no later than `aim`, where a kink lies.
    "aim",
    # The step is used up to `t_used`, and digested up to `cursor`, in intervals of about `reach`.
    "t_used", "cursor", "reach",
    "shortest_lag", "longest_lag", "history_end",
]  # fmt: skip
ARRAYS = [
    "x", "x_new", "trial", "work", "nothing", "k", "dense", "memory", "changed", "kept_branches",
    "bend_values",
    "jumps", "times", "rows", "clock_table",
    "values", "earlier", "samples", "fit", "guard_table", "edges", "log",
    "tap_table", "lags", "pending", "pieces", "draft",
]  # fmt: skip


class Workspace(ctypes.Structure):
    """All fields take eight bytes, so numba and ctypes agree on the layout."""

    _fields_ = (
        [(name, ctypes.c_int64) for name in INTEGERS]
        + [(name, ctypes.c_double) for name in FLOATS]
        + [(name, ctypes.c_void_p) for name in ARRAYS]
    )


def address_of(array: np.ndarray) -> int:
    """Return ``array.ctypes.data``, in a quarter of its time."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.size else 0


def aligned(size: int) -> np.ndarray:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    block = np.zeros(size + LANES)
    first = -address_of(block) // 8 % LANES
    return block[first : first + size]
