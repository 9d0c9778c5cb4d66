"""Every signal block refuses bad parameters at once, and says which."""

import pickle

import numpy as np
import pytest

from flexcraft import blocks as b
from flexcraft.core import ParameterError

INF = np.inf
X, Y = [1, 0, 0], [0, 1, 0]

BAD = [
    (lambda: b.Constant(INF), "value is infinite"),
    (lambda: b.Constant([1, np.nan]), "value contains NaN"),
    (lambda: b.Step([1, 2], before=[1, 2, 3]), r"after has shape \(2,\) and before has shape \(3,\)"),
    (lambda: b.Step(after=INF), "after is infinite"),
    (lambda: b.Pulse(1, 0, 0), "width must be positive"),
    (lambda: b.Pulse(height=1, width=1), "start"),
    (lambda: b.Ramp(slope=INF), "slope is infinite"),
    (lambda: b.Sine([1, 2], [1, 2, 3]), "frequency has shape"),
    (lambda: b.Noise(-1, 0.1), "deviation must not be negative"),
    (lambda: b.Noise(1, 0), "period must be positive"),
    (lambda: b.Noise(1, 1, seed=-1), "seed must be at least 0"),
    (lambda: b.Source(3), "f must be a function"),
    (lambda: b.Source(lambda: 1), r"called as f\(t\)"),
    (lambda: b.Source(np.sin, jumps=[INF]), "jumps is infinite"),
    (lambda: b.Table([0, 2, 1], [0, 0, 0]), "1.0 follows 2.0"),
    (lambda: b.Table([0, 1], [0, 0, 0]), "one value or row of values for each"),
    (lambda: b.Table([], []), "Give a list of times"),
    (lambda: b.Table([1, 1, 1], [0, 1, 2]), "more than twice"),
    (lambda: b.Lookup([1, 0], [0, 1]), "points must be in rising order"),
    (lambda: b.Gain(np.ones((2, 2, 2))), "k must be a number, a vector or a matrix"),
    (lambda: b.Gain(1j), "k must be a real number"),
    (lambda: b.Sum("+*"), "signs must be"),
    (lambda: b.Sum(""), "signs must be"),
    (lambda: b.Product("+"), "operations must be"),
    (lambda: b.Stack(0), "count must be at least 1"),
    (lambda: b.Select(0.5), "index must be a whole number"),
    (lambda: b.Select([]), "index must be a position"),
    (lambda: b.Select([True, False]), "index must be a position"),
    (lambda: b.Select(slice(0, 2, 0)), "index cannot be"),
    (lambda: b.Function(lambda t, u: u), r"called as f\(u\)"),
    (lambda: b.Ode(lambda t, x: x, 0), r"called as f\(t, x, u\)"),
    (lambda: b.Integrator(INF), "initial is infinite"),
    (lambda: b.Integrator(2, upper=1), "initial .* is outside"),
    (lambda: b.Integrator(lower=1, upper=-1), "lower .* is above upper"),
    (lambda: b.Lag(0), "time_constant must be positive"),
    (lambda: b.Lag([1, 2], initial=[1, 2, 3]), "initial has shape"),
    (lambda: b.Lag(1, rate_limit=-1), "rate_limit must be positive"),
    (lambda: b.SecondOrderLag(0, 1), "frequency must be positive"),
    (lambda: b.SecondOrderLag(1, -1), "damping_ratio must not be negative"),
    (lambda: b.SecondOrderLag(1, 0, rate_limit=1), "positive damping"),
    (lambda: b.RateLimiter(1, -1), "falling must be positive"),
    (lambda: b.StateSpace([[1, 2]], 1, 1, 0), "A must be square"),
    (lambda: b.StateSpace(np.eye(2), [1, 2, 3], [1, 0], 0), "B has shape"),
    (lambda: b.StateSpace(np.eye(2), [1, 2], [1, 0, 0], 0), "C has shape"),
    (lambda: b.StateSpace(np.eye(2), np.eye(2), np.eye(2), 1), "D has shape"),
    (lambda: b.StateSpace(-1, 1, 1, 0, initial=[1, 2]), "initial has shape"),
    (lambda: b.StateSpace(-1, 1, 1, 0, offset=1), "Give a period too"),
    (lambda: b.TransferFunction([1, 0, 0], [0, 1, 1]), "improper"),
    (lambda: b.TransferFunction([1, 0], 1, period=1), "improper"),
    (lambda: b.TransferFunction(1, [0, 0]), "denominator is zero"),
    (lambda: b.TransferFunction([[1], [2]], [1, 1]), "use from_control"),
    (lambda: b.Saturation(1, -1), "lower .* is above upper"),
    (lambda: b.Saturation(INF, INF), "lower cannot be"),
    (lambda: b.DeadZone([0, 2], 1), "lower .* is above upper"),
    (lambda: b.Quantizer(0), "step must be positive"),
    (lambda: b.Relay(1, 0), "lower .* is above upper"),
    (lambda: b.Crossing(direction=2), "direction must be"),
    (lambda: b.Delay(-1), "delay must not be negative"),
    (lambda: b.Delay(INF), "delay is infinite"),
    (lambda: b.Delay(1, history=lambda: 0), r"called as history\(t\)"),
    (lambda: b.Shaper([0, 1], [1]), "same length"),
    (lambda: b.Shaper([-1, 0], [1, 1]), "delays must not be negative"),
    (lambda: b.Shaper([1, 0], [1, 1]), "rising order"),
    (lambda: b.ZeroOrderHold(-1), "period must be positive"),
    (lambda: b.UnitDelay(1, offset=-1), "offset must not be negative"),
    (lambda: b.Discrete(lambda t, x, u: x, 0, 1, g=lambda x: x), r"called as g\(t, x, u\)"),
    (lambda: b.PID(1, kd=1, time_constant=0), "time_constant must be positive"),
    (lambda: b.PID(np.eye(2)), "element by element"),
    (lambda: b.PID(1, lower=1, upper=0), "lower .* is above upper"),
    (lambda: b.PID(1, tracking_time=0), "tracking_time must be positive"),
    (lambda: b.PID(1, Ki=1), "no keyword 'Ki'"),
    (lambda: b.QuaternionFeedback([1, 2], 1), "stiffness has shape"),
    (lambda: b.Thrusters([X], [X, Y], 1), "one row of three numbers per thruster"),
    (lambda: b.Thrusters([X, Y], [X, [0, 0, 0]], 1), r"directions\[1\] is zero"),
    (lambda: b.Thrusters([X], [Y], -1), "thrust must be positive"),
    (lambda: b.Thrusters([X], [Y], [1, 2]), "thrust has shape"),
    (lambda: b.PwpfModulator(1, 1, on=0.2, off=0.2), "off .* must be smaller"),
    (lambda: b.Allocation([X, X]), "span only 1 of its 2 rows"),
    (lambda: b.Allocation(np.eye(2), one_sided=True), r"cannot give -u\[0\]"),
    (lambda: b.Allocation(np.eye(2), limit=[1, 1, 1]), "limit has shape"),
    (lambda: b.Sensor(noise=1), "Give a period too"),
    (lambda: b.Sensor(bias=[1, 2], time_constant=[1, 2, 3]), "bias has shape"),
    (lambda: b.RateGyro(bias=[1, 2]), "Give one number, or 3"),
    (lambda: b.RateGyro(axes=[1, 0]), "axes has shape"),
    (lambda: b.Accelerometer(at=[1, 2]), "at must have 3 elements"),
    (lambda: b.StarTracker(bias=[1, 0, 0, 0]), "Give one number, or 3"),
]


@pytest.mark.parametrize(("build", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_parameters_are_refused(build, message):
    with pytest.raises(ParameterError, match=message):
        build()


@pytest.mark.parametrize(
    "block",
    [
        b.Pulse(1, 2, 3),
        b.Source(lambda t: t, jumps=[1]),
        b.StateSpace([], [], [], [[1, 2]]),
        b.TransferFunction([0, 1], [1, 2], period=1),
        b.Select(slice(1, None)),
        b.Accelerometer(at=X, axes=[X, Y], noise=1, period=1),
    ],
    ids=repr,
)
def test_blocks_survive_pickling(block):
    assert repr(pickle.loads(pickle.dumps(block))) == repr(block)
