"""The nonlinear plate's departure (R, β) from the rigid roll, in axes that turn with that roll."""

import numpy as np

from ...blocks import Constant, Function, Gain, Product, Select, Stack
from ...core import Diagram, cross, quaternion_conjugate, quaternion_product, skew
from .._parts import add_fed, add_stack, bilinear, world_axis
from ._control import MOTION
from ._data import ROLL

OF_THE_SLEW = ("angle", "rate", "acceleration")
OF_THE_PLATE = ("attitude", "rate", "angular_acceleration", "position", "velocity", "acceleration")
_W = skew(ROLL)


def sensors() -> Diagram:
    """Return the departure and its two derivatives, each stacked on the appendage's own coordinates."""
    part = Diagram("sensors")
    for port in [*(f"roll_{port}" for port in OF_THE_SLEW), *OF_THE_PLATE]:
        part.add(f"{port}_in", Gain(1))
        part.expose(port, f"{port}_in.u")
    part.add("one", Constant(1))
    part.add("half_roll", Gain(0.5))
    part.connect("roll_angle_in", "half_roll")
    for angle, source in (("roll", "roll_angle_in"), ("half", "half_roll")):
        for name, f in (("cos", np.cos), ("sin", np.sin)):
            part.add(f"{name}_{angle}", Function(f))
            part.connect(source, f"{name}_{angle}")

    add_stack(part, "nominal", "cos_half", "sin_half")
    add_fed(part, "beta", bilinear(_turn_from, 2, 4), "nominal", "attitude_in")
    add_stack(part, "axes", "one", "cos_roll", "sin_roll")
    add_stack(part, "inertial", "position_in", "velocity_in", "acceleration_in")
    add_fed(part, "translation", bilinear(_into_rolling_axes, 3, 9), "axes", "inertial")
    part.add("axis", world_axis(ROLL))
    part.connect("attitude_in", "axis.u")
    add_fed(part, "rate_cross_axis", bilinear(cross, 3, 3), "rate_in", "axis")

    add_fed(part, "spin", Product("**"), "roll_rate_in", "roll_rate_in")
    add_stack(part, "roll", "one", "roll_rate_in", "roll_acceleration_in", "spin")
    add_stack(
        part, "motion", "translation", "beta", "rate_in", "angular_acceleration_in", "axis", "rate_cross_axis"
    )
    add_fed(part, "departure", bilinear(_departure, 4, 24), "roll", "motion")
    for order, port in enumerate(MOTION):
        part.add(f"plate_{port}", Select(range(6 * order, 6 * order + 6)))
        part.add(f"whole_{port}", Stack(2))
        part.connect("departure", f"plate_{port}", f"whole_{port}.u1")
        part.expose(f"elastic_{port}", f"whole_{port}.u2")
        part.expose(port, f"whole_{port}.y")
    return part


def _turn_from(nominal: np.ndarray, attitude: np.ndarray) -> np.ndarray:
    return 2 * quaternion_product(quaternion_conjugate(np.r_[nominal, 0, 0]), attitude)[1:]


def _into_rolling_axes(axes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    one, cos, sin = axes
    return np.ravel(vectors.reshape(3, 3) @ (one * np.outer(ROLL, ROLL) - cos * _W @ _W + sin * _W))


def _departure(roll: np.ndarray, motion: np.ndarray) -> np.ndarray:
    one, roll_rate, roll_acceleration, spin = roll
    R, velocity, acceleration, beta, rate, angular_acceleration, axis, rate_cross_axis = motion.reshape(8, 3)
    return np.r_[
        one * R,
        one * beta,
        one * velocity - roll_rate * _W @ R,
        one * rate - roll_rate * axis,
        one * acceleration - _W @ (2 * roll_rate * velocity + roll_acceleration * R - spin * _W @ R),
        one * angular_acceleration - roll_acceleration * axis + roll_rate * rate_cross_axis,
    ]
