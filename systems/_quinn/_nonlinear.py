"""The appendage, sensors and actuators of the nonlinear diagrams."""

import numpy as np

from ...blocks import FlexibleBody, Function, Gain, Select, Stack
from ...blocks.structures import Modes
from ...core import (
    Diagram,
    quaternion_conjugate,
    quaternion_from_axis_angle,
    quaternion_product,
    rotation_matrix,
    skew,
)
from ._control import MOTION, Motion, Settings, add_control
from ._matrices import ROLL, Matrices

_SENSED = [
    *(f"slew.{name}" for name in ("angle", "rate", "acceleration")),
    *(f"plate.{name}" for name in ("attitude", "rate", "angular_acceleration")),
    *(f"plate.{name}" for name in ("position", "velocity", "acceleration")),
]


def rig_plate(
    diagram: Diagram,
    craft: Matrices,
    modes: Modes,
    settings: Settings,
    *,
    elastic_modes: int,
    gravity: np.ndarray,
) -> None:
    """Put the appendage and the controller on a diagram's ``plate``, whose origin is the pivot."""
    from scipy.linalg import block_diag

    to_x = block_diag(np.eye(6), craft.held.modes(elastic_modes).at(craft.nodes))
    motion = Motion([f"sensed_{name}" for name in MOTION], to_x)
    for name in motion.ports:
        diagram.add(name, Stack(2))
    driven = add_control(diagram, craft, modes, settings, motion)
    nodes = ["plate", *craft.nodes]
    stations = [
        node for number, node in enumerate(nodes) if number and 6 * number in np.array(driven) // 6 * 6
    ]

    body = craft.free.to_body("root", modes=elastic_modes, stations=stations)
    stiffness = body.modal_stiffness - np.tensordot(gravity, np.asarray(body.acceleration_stiffness)[:3], 1)
    sag = np.linalg.solve(stiffness, gravity @ body.translation)
    diagram.add("appendage", FlexibleBody(body, initial_shape=sag))
    diagram.attach("appendage", "plate", at=craft.places["root"] - craft.pivot)

    diagram.add("sensed", Stack(len(_SENSED)))
    for number, source in enumerate(_SENSED, 1):
        diagram.connect(source, f"sensed.u{number}")
    diagram.add("departure", Function(_departure))
    diagram.connect("sensed", "departure")
    for order, (name, port) in enumerate(zip(MOTION, ("q", "q_rate", "q_acceleration"), strict=True)):
        diagram.add(f"plate_{name}", Select(order))
        diagram.connect("departure", f"plate_{name}", f"sensed_{name}.u1")
        diagram.connect(f"appendage.{port}", f"sensed_{name}.u2")

    routes = np.eye(len(craft.names))[:, driven].reshape(len(nodes), 2, 3, -1)
    for node, loads in zip(nodes, routes, strict=True):
        for kind, route in zip(("force", "torque"), loads, strict=True):
            if route.any():
                diagram.add(f"{node}_{kind}", Gain(route))
                target = f"plate.{kind}" if node == "plate" else f"appendage.{node}_{kind}"
                diagram.connect("actuators", f"{node}_{kind}", target)


def _departure(sensed: np.ndarray) -> np.ndarray:
    """Return (R, β) and its two derivatives, as rows, in axes that turn with the rigid roll."""
    (roll, roll_rate, roll_acceleration), attitude = sensed[:3], sensed[3:7]
    rate, angular_acceleration, position, velocity, acceleration = sensed[7:].reshape(5, 3)
    nominal = quaternion_from_axis_angle(ROLL, roll)
    error, axes, W = (
        quaternion_product(quaternion_conjugate(nominal), attitude),
        rotation_matrix(nominal),
        skew(ROLL),
    )

    R = position @ axes
    R_rate = velocity @ axes - roll_rate * W @ R
    R_acceleration = acceleration @ axes - W @ (
        2 * roll_rate * R_rate + roll_acceleration * R + roll_rate**2 * W @ R
    )
    axis = ROLL @ rotation_matrix(error)
    turn_rate = rate - roll_rate * axis
    turn_acceleration = (
        angular_acceleration - roll_acceleration * axis + roll_rate * np.cross(turn_rate, axis)
    )
    return np.array([[*R, *(2 * error[1:])], [*R_rate, *turn_rate], [*R_acceleration, *turn_acceleration]])
