"""The numbers by which Python and the native integrator name things."""

from enum import IntEnum, auto


class Status(IntEnum):
    """Why `advance` returned."""

    PAUSED = 0  # nothing is needed: call it again
    DONE = auto()
    NEEDS_ROOM = auto()  # the delays' history or the event log is full
    NEEDS_JUMPS = auto()  # the listed jump times are used up
    NEEDS_STEP = auto()  # the stepper is in Python
    NEEDS_REVIEW = auto()  # the evaluations have reached `review_at`
    SLIDING = auto()  # the guard `culprit` is driven back to its edge from both sides
    NOT_FINITE = auto()  # at `trial_time` and `trial`
    STEP_TOO_SMALL = auto()
    ACCUMULATING = auto()  # the firings of `culprit` come ever closer together
    CHATTERING = auto()  # they would pass `max_events`
    TOO_SLOW = auto()  # set by Python: the steps would pass max_steps
    INTERRUPTED = auto()  # set by Python


class Phase(IntEnum):
    """What `advance` does next."""

    INSTANT = 0  # pass the start, a jump, a tick or an event
    STEP = auto()
    DIGEST = auto()  # go over an accepted step


class Method(IntEnum):
    """Who takes the steps. The first three are explicit, and number the Runge-Kutta tables."""

    DOP853 = 0
    BS3 = auto()
    RK4 = auto()
    RADAU = auto()
    EXPONENTIAL = auto()
    PYTHON = auto()


class Watch(IntEnum):
    """Where a guard acts: it is a block's event, or else a switch in the equations."""

    EVENT = 0
    AT_ZERO = auto()
    AT_INTEGERS = auto()
    AT_HALVES = auto()
    AT_EDGES = auto()


# The columns of a guard's row.
KIND = 0  # a Watch
DIRECTION, STOPS, AT_START = 1, 2, 3  # as the Event declares
ARMED = 4  # an event that starts at exactly zero may fire on leaving it
FIRST_EDGE, EDGE_COUNT = 5, 6  # a table's part of `edges`
LOW, HIGH = 7, 8  # the window that the value is in; NaN at first
LAST_WAY, LAST_TIME = 9, 10  # of the latest firing
QUICK = 11  # firings in a row with next to no time between them
COUNT, MARK = 12, 13  # all firings, and the time of the latest thousandth
FIRED_VALUE, FIRED_SLOPE = 14, 15  # just before the latest reset
REBOUNDED = 16  # that reset turned the motion back from the edge
BAND = 17  # a switch's hysteresis
SMOOTH = 18  # nothing jumps here: a kink or a bump, where a step only has to end
MAY_SLIDE = 19  # a comparison in compiled code, whose rate the equations give
SWING = 20  # how far from zero the value has lately been
GUARD_WIDTH = 21

PERIOD, OFFSET, NEXT_TICK, CLOCK_WIDTH = range(4)  # a clock's row; NEXT_TICK is a tick's number
LAG, CHANNEL, LAST_PIECE, TAP_WIDTH = range(4)  # a delayed value's row; LAST_PIECE is the one last read
PEAK, ERRORS, PROBED, NOISE, SIZE_ROWS = range(5)  # the rows of `sizes`, explained in source/_sizes.py

TAPE_OPERATIONS = ("add", "subtract", "multiply", "divide", "negative", "load")

LANES = 8  # doubles in a vector
STAGES = 16  # rows of derivatives
DENSE_TERMS = 7
POINTS = 8  # samples, and Chebyshev coefficients, of a monitored signal over an interval
NODES = 5  # stages of the exponential method
SPOTS = 48  # samples between the default output times
CASES = LANES // 2  # runs that share a vector
MOST_CASCADES = 32
SAME_TIME = 16 * 2.0**-52  # relative distance within which two times are one instant


# The exponential method's `tables` start with the poles and these other modal vectors.
# V and then W follow, as panels.
TERMS = 1  # the coefficients of g, in powers of the fraction of the step
MOTIONS = TERMS + NODES  # d at each node
FORCES = MOTIONS + NODES  # g at each node
OPENING = FORCES + NODES  # g at the start
WEIGHTS = OPENING + 1  # NODES sets for the nodes and one for any other time, each with one for every term
VECTORS = WEIGHTS + NODES * (NODES + 1)
