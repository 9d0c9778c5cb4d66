import numpy as np
import pytest
from signal_rigs import close, complex_step, linear, response, rig, value

from flexcraft.blocks import (
    DeadZone,
    Function,
    Gain,
    Integrator,
    Product,
    Quantizer,
    Saturation,
    Select,
    Stack,
    Sum,
)
from flexcraft.core import FlexcraftError
from flexcraft.solvers import flatten, linearize


@pytest.mark.parametrize(
    ("block", "u", "y", "slope"),
    [
        (Gain(2), 3, 6, [[2]]),
        (Gain(2), [1, 2], [2, 4], 2 * np.eye(2)),
        (Gain([2, 3]), [1, 2], [2, 6], np.diag([2, 3])),
        (Gain([2, 3]), 2, [4, 6], [[2], [3]]),
        (Gain([[1, 2], [3, 4]]), [1, -1], [-1, -1], [[1, 2], [3, 4]]),
        (Gain([[1, 2]]), [3, 4], 11, [[1, 2]]),
        (Gain([[1], [2]]), 3, [3, 6], [[1], [2]]),
        (Gain([[1], [2]]), [3], [3, 6], [[1], [2]]),
        (Select(-1), [4, 5, 6], 6, [[0, 0, 1]]),
        (Select([2, 0]), [4, 5, 6], [6, 4], [[0, 0, 1], [1, 0, 0]]),
        (Select(slice(1, None)), [4, 5, 6], [5, 6], np.eye(3)[1:]),
        (Select(0), 4, 4, [[1]]),
        (Saturation(-1, 2), [-3, 0.5, 3], [-1, 0.5, 2], np.diag([0, 1, 0])),
        (Saturation([-np.inf, 0], np.inf), -2, [-2, 0], [[1], [0]]),
        (DeadZone(-1, 2), [-3, 0.5, 3], [-2, 0, 1], np.diag([1, 0, 1])),
        (DeadZone(0, 0), 0, 0, [[1]]),
        (Saturation(0, 0), 0, 0, [[0]]),
        (Quantizer(0.5), [-0.8, 0.2, 0.3], [-1, 0, 0.5], np.zeros((3, 3))),
    ],
    ids=lambda case: repr(case) if hasattr(case, "ports") else "",
)
def test_value_and_slope(block, u, y, slope):
    close(value(block, u), y)
    close(linear(block, u).D, slope)


def test_sum_product_and_stack():
    close(value(Sum("-+-"), u1=[1, 2], u2=10, u3=[3, 5]), [6, 3])
    close(value(Stack(3), u1=1, u2=[2, 3], u3=[[4], [5]]), [1, 2, 3, 4, 5])
    quotient = rig(Product("/**"), u1=4, u2=[1, 2], u3=3)
    close(value(quotient["it"], u1=4, u2=[1, 2], u3=3), [0.75, 1.5])
    slopes = linearize(quotient, ["it.u1", "it.u2", "it.u3"], ["it.y"]).D
    close(slopes, complex_step(lambda v: v[1:3] * v[3] / v[0], np.array([4, 1, 2, 3])))


def test_function_has_the_exact_jacobian():
    def f(u):
        return np.array([np.sin(u[0]) * u[1], np.exp(u @ u)])

    point = np.array([0.3, -0.8])
    close(value(Function(f), point), f(point))
    close(linear(Function(f), point).D, complex_step(f, point))


@pytest.mark.parametrize(("k", "y"), [([[1, 5], [0, 1]], [11, 2]), (3, [3, 6]), ([[1, 1]], 3)])
def test_an_override_may_fill_a_zero_or_change_the_shape(k, y):
    close(response(Gain(np.eye(2)), [0, 1], [1, 2], parameters={"it.k": k})[0], y)


@pytest.mark.parametrize(
    "diagram",
    [
        rig(Gain([1, 2]), [1, 2, 3]),
        rig(Gain(np.eye(2)), [1, 2, 3]),
        rig(Gain(np.eye(2)), 1),
        rig(Sum("++"), u1=[1, 2], u2=[1, 2, 3]),
        rig(Saturation([0, 0], 1), [1, 2, 3]),
        rig(Integrator(resettable=True), [1, 2], trigger=[1, 2, 3]),
        rig(Select(3), [1, 2, 3]),
        rig(Select(slice(3, 5)), [1, 2, 3]),
    ],
    ids=lambda diagram: repr(diagram["it"]),
)
def test_a_width_that_does_not_fit_names_the_block(diagram):
    with pytest.raises(FlexcraftError, match=r"\bit\b.*(width|shape)"):
        flatten(diagram)
