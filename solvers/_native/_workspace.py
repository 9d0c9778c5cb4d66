"""The one structure through which Python and the native integrator share a run."""

import ctypes
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from ._codes import CLOCK_WIDTH, DENSE_TERMS, GUARD_WIDTH, LANES, POINTS, SIZE_ROWS, STAGES, TAP_WIDTH

INT, FLOAT, ARRAY = ctypes.c_int64, ctypes.c_double, ctypes.c_void_p
Writer = Enum("Writer", "MODEL SESSION DRIVER STEPPER")
MODEL, SESSION, DRIVER, STEPPER = Writer  # MODEL: once for all runs. SESSION: Python, before or between calls


class Field(NamedTuple):
    """An array with a `length` lies in the run's one block of memory. Python supplies the other arrays."""

    name: str
    type: type
    writer: Writer
    meaning: str
    length: Callable[[Any], int] | None = None


def _vector(w: Any) -> int:
    return w.stride


def _monitored(w: Any) -> int:
    return w.channels + w.guards + w.guesses


# fmt: off
FIELDS = [Field(*row) for row in [  # type: ignore[arg-type]
    # The model's functions, by address: f(t, x, memory, out). Those that it does not need are 0.
    ("rhs",            INT,   SESSION, "the derivative, on the branches that memory holds"),
    ("monitor",        INT,   SESSION, "the channels, then the guards, then the loops' solutions"),
    ("slopes",         INT,   SESSION, "the rates of the events' values"),
    ("reset",          INT,   SESSION, "the state and the held values after the fired events"),
    ("tick",           INT,   SESSION, "the held values after the flagged clocks tick"),
    ("branches",       INT,   SESSION, "the present branch of each watched switch"),
    ("timed_branches", INT,   SESSION, "the same for the switches whose times are known"),
    ("bends",          INT,   SESSION, "the arguments of the kinks"),
    # The model's sizes. `memory` starts with the held values, then the taps.
    ("n",              INT,   MODEL,   "continuous states"),
    ("stride",         INT,   MODEL,   "n rounded up to LANES; the rest of a vector stays zero"),
    ("held",           INT,   MODEL,   "values that change only at instants"),
    ("taps",           INT,   MODEL,   "delayed values"),
    ("channels",       INT,   MODEL,   "inputs of delays"),
    ("guards",         INT,   MODEL,   "watched values"),
    ("events",         INT,   MODEL,   "the first guards, which are the blocks' own events"),
    ("guesses",        INT,   MODEL,   "unknowns of nonlinear loops"),
    ("clocks",         INT,   MODEL,   "sampled blocks"),
    ("branch_count",   INT,   MODEL,   "results of `branches`"),
    ("bend_count",     INT,   MODEL,   "results of `bends`"),
    ("edge_count",     INT,   MODEL,   "edges of all watched tables"),
    ("memory_size",    INT,   MODEL,   "numbers in `memory`"),
    ("guess_at",       INT,   MODEL,   "in memory: the loops' guesses"),
    ("clock_at",       INT,   MODEL,   "in memory: each clock's tick number from 1, or 0"),
    ("fired_at",       INT,   MODEL,   "in memory: 1 for each event that fires"),
    ("branch_at",      INT,   MODEL,   "in memory: the watched branches, then the timed ones"),
    ("bend_at",        INT,   MODEL,   "in memory: each kink's held side, or 0"),
    ("memory",         ARRAY, DRIVER,  "all that the functions read besides t and x", lambda w: w.memory_size),
    # The run.
    ("start",          FLOAT, SESSION, "the first time"),
    ("end",            FLOAT, SESSION, "the last time"),
    ("rtol",           FLOAT, SESSION, "relative tolerance"),
    ("atols",          ARRAY, SESSION, "absolute tolerance of each state", _vector),
    ("atol",           FLOAT, SESSION, "absolute tolerance of channels, guards and kinks"),
    ("max_step",       FLOAT, SESSION, "the longest step, and RK4's own"),
    ("max_events",     FLOAT, SESSION, "the most firings of one guard"),
    ("method",         INT,   SESSION, "a Method"),
    ("budget",         INT,   SESSION, "turns of one call of `advance`"),
    ("review_at",      FLOAT, SESSION, "evaluations after which Python reviews the method"),
    ("phase",          INT,   DRIVER,  "a Phase"),
    ("t",              FLOAT, DRIVER,  "the time that is reached"),
    ("x",              ARRAY, DRIVER,  "the state at t", _vector),
    ("trial_time",     FLOAT, STEPPER, "with `trial`, where a value that is not finite came from"),
    ("trial",          ARRAY, STEPPER, "a state that is being tried", _vector),
    ("work",           ARRAY, STEPPER, "scratch for any one routine", _vector),
    ("zeros",          ARRAY, MODEL,   "never written", _vector),
    ("steps",          INT,   STEPPER, "accepted steps"),
    ("rejected",       INT,   STEPPER, "discarded steps"),
    ("cut_short",      INT,   STEPPER, "accepted steps whose length was not set by their error"),
    ("evaluations",    INT,   STEPPER, "calls of rhs"),
    # The segment: the time from one instant to the next.
    ("limit",          FLOAT, DRIVER,  "its end"),
    ("early",          FLOAT, DRIVER,  "blocks see no earlier time, which keeps them past a jump at its start"),
    ("late",           FLOAT, DRIVER,  "nor a later one, which keeps them short of a jump at its end"),
    ("jumps",          ARRAY, SESSION, "the next known jump times, sorted"),
    ("jump_count",     INT,   SESSION, "their number"),
    ("next_jump",      INT,   DRIVER,  "the first that is not passed"),
    ("listed_to",      FLOAT, SESSION, "the last of them if more may follow; else infinity"),
    ("clock_table",    ARRAY, DRIVER,  "a row for each clock", lambda w: CLOCK_WIDTH * w.clocks),
    ("changed",        ARRAY, DRIVER,  "the results of `tick` or `reset`", lambda w: w.n + w.held),
    ("kept_branches",  ARRAY, STEPPER, "the branches, while others are tried", lambda w: w.branch_count),
    # The step. source/_stepping.py has the contract.
    ("restarted",      INT,   DRIVER,  "1 if the equations or the state may have jumped since the last step"),
    ("aim",            FLOAT, DRIVER,  "a kink at which the next step should end, or infinity"),
    ("k",              ARRAY, STEPPER, "derivatives; the first is that at t", lambda w: STAGES * w.stride),
    ("h",              FLOAT, STEPPER, "the length to try next, or 0 if unknown"),
    ("retrying",       INT,   STEPPER, "1 if the last try failed"),
    ("last_error",     FLOAT, STEPPER, "of the last accepted step, in tolerances"),
    ("t_new",          FLOAT, STEPPER, "the step's end"),
    ("x_new",          ARRAY, STEPPER, "the state there", _vector),
    ("error",          ARRAY, STEPPER, "each state's estimated error, once multiplied by error_weight", _vector),
    ("error_weight",   FLOAT, STEPPER, "0 if there is no estimate"),
    ("dense",          ARRAY, STEPPER, "the terms of the step's polynomial", lambda w: DENSE_TERMS * w.stride),
    ("sketched",       INT,   STEPPER, "1 while that is only a cubic, good for finding kinks"),
    ("t_used",         FLOAT, STEPPER, "the step holds up to here"),
    ("ready_stages",   INT,   STEPPER, "rows of k that were worked out beside other runs"),
    ("bend_values",    ARRAY, STEPPER, "the results of `bends` at a few times", lambda w: 6 * w.bend_count),
    ("bend_swings",    ARRAY, DRIVER,  "exponential: how far each has lately swung within a step", lambda w: w.bend_count),
    ("cursor",         FLOAT, DRIVER,  "the step is digested up to here"),
    ("reach",          FLOAT, DRIVER,  "the length over which the monitored values are next fitted"),
    # What the stiff methods keep between steps.
    ("tables",         ARRAY, STEPPER, "laid out in source/_radau.py and source/_exponential.py"),
    ("tabled_h",       FLOAT, STEPPER, "the step length that they are made for, or 0"),
    ("last_h",         FLOAT, STEPPER, "the length of the step that `dense` describes"),
    ("opening_h",      FLOAT, STEPPER, "the length of the first step after the last restart"),
    ("jacobian_age",   INT,   STEPPER, "Radau: steps since the Jacobian was found, or -1 if one is needed"),
    ("factorings",     INT,   STEPPER, "Radau: factorizations. Exponential: tables of weights"),
    ("modes",          INT,   SESSION, "exponential: modal coordinates, rounded up to LANES"),
    ("fastest",        FLOAT, SESSION, "exponential: the highest frequency of a mode that rings"),
    ("caution",        FLOAT, SESSION, "exponential: the factor on its error estimate"),
    # The states' sizes, by which tiny ones are told from rounding noise.
    ("sizes",          ARRAY, DRIVER,  "rows PEAK, ERRORS, PROBED and NOISE", lambda w: SIZE_ROWS * w.stride),
    ("tiny",           FLOAT, SESSION, "states below this size are probed; 0 once none can be"),
    # Output. A row is the time, the time that blocks saw, the state, the held values and the taps.
    ("times",          ARRAY, SESSION, "the output times, then infinity"),
    ("next_time",      INT,   DRIVER,  "the first that is not recorded"),
    ("rows",           ARRAY, DRIVER,  "the results"),
    ("row_count",      INT,   DRIVER,  "their number"),
    ("spare_rows",     INT,   DRIVER,  "rows that are left for the two sides of instants"),
    ("show_ticks",     INT,   SESSION, "1 if ticks get such rows"),
    ("spot_times",     ARRAY, SESSION, "uneven times at which to check the output times, then infinity"),
    ("spots",          ARRAY, DRIVER,  "the state at each of those"),
    ("next_spot",      INT,   DRIVER,  "the first that is not recorded"),
    # Guards and events.
    ("values",         ARRAY, DRIVER,  "the results of `monitor` now", _monitored),
    ("earlier",        ARRAY, DRIVER,  "the same, just before an instant", _monitored),
    ("samples",        ARRAY, DRIVER,  "the same, at POINTS times; also scratch", lambda w: POINTS * _monitored(w)),
    ("fit",            ARRAY, DRIVER,  "their Chebyshev coefficients, by signal", lambda w: POINTS * _monitored(w)),
    ("guard_table",    ARRAY, DRIVER,  "a row for each guard", lambda w: GUARD_WIDTH * w.guards),
    ("edges",          ARRAY, SESSION, "where the watched tables change rows", lambda w: w.edge_count),
    ("located",        INT,   DRIVER,  "1 if the coming instant is a guard's crossing"),
    ("stopped",        INT,   DRIVER,  "1 once an event has ended the run"),
    ("culprit",        INT,   DRIVER,  "the guard that a status blames"),
    ("log",            ARRAY, DRIVER,  "the time and the guard of each firing", lambda w: 2 * w.log_room),
    ("log_count",      INT,   DRIVER,  "firings in it"),
    ("log_room",       INT,   SESSION, "firings that it can hold"),
    # Delays.
    ("tap_table",      ARRAY, DRIVER,  "a row for each tap", lambda w: TAP_WIDTH * w.taps),
    ("lags",           ARRAY, SESSION, "the distinct delays", lambda w: w.taps),
    ("lag_count",      INT,   SESSION, "their number"),
    ("shortest_lag",   FLOAT, SESSION, "infinity if there is none"),
    ("longest_lag",    FLOAT, SESSION, "how much history is kept"),
    ("pieces",         ARRAY, DRIVER,  "the channels' history, as a ring of polynomials"),
    ("first_piece",    INT,   DRIVER,  "the number of the oldest"),
    ("piece_count",    INT,   DRIVER,  "pieces in use"),
    ("piece_room",     INT,   SESSION, "the ring's length, a power of two"),
    ("history_end",    FLOAT, DRIVER,  "the time that they reach"),
    ("draft",          ARRAY, STEPPER, "a piece for a step longer than a delay", lambda w: 2 + POINTS * w.channels),
    ("tentative",      INT,   STEPPER, "1 while times past history_end read the draft"),
    ("pending",        ARRAY, DRIVER,  "a heap of the jumps on their way through delays: time, passes so far"),
    ("pending_count",  INT,   DRIVER,  "entries in it"),
    ("pending_room",   INT,   SESSION, "entries that it can hold"),
    ("most_passes",    INT,   SESSION, "passes through delays after which a jump counts as smooth"),
]]
# fmt: on


class Workspace(ctypes.Structure):
    """All fields take eight bytes, so numba and ctypes agree on the layout."""

    _fields_ = [(field.name, field.type) for field in FIELDS]


def address_of(array: np.ndarray) -> int:
    """Return ``array.ctypes.data``, in a quarter of its time."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.size else 0


def aligned(size: int) -> np.ndarray:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    block = np.zeros(size + LANES)
    first = -address_of(block) // 8 % LANES
    return block[first : first + size]


def panels(matrix: np.ndarray) -> np.ndarray:
    """Return a matrix as the native products read it: its size, then LANES rows at a time, by columns."""
    padded = np.pad(matrix, [(0, -len(matrix) % LANES), (0, 0)])
    stripes = padded.reshape(-1, LANES, padded.shape[1]).transpose(0, 2, 1)
    return np.concatenate([np.resize(matrix.shape, LANES), stripes.ravel()])
