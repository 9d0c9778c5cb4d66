"""The appendage, sensors and actuators of the nonlinear diagrams."""

import numpy as np

from ...blocks import FlexibleBody, Function, Gain, Select, Stack
from ...core import (
    Diagram,
    quaternion_conjugate,
    quaternion_from_axis_angle,
    quaternion_product,
    rotation_matrix,
    skew,
)
from ._control import MOTION, Plant
from ._matrices import ROLL, Matrices

_OF_THE_SLEW = ("angle", "rate", "acceleration")
_OF_THE_PLATE = ("attitude", "rate", "angular_acceleration", "position", "velocity", "acceleration")


def rig_plate(
    diagram: Diagram, craft: Matrices, driven: list[int], *, elastic_modes: int, gravity: np.ndarray
) -> Plant:
    """Put the appendage, loads and sensors on a diagram's ``plate``, whose origin is the pivot."""
    from scipy.linalg import block_diag

    nodes = ["plate", *craft.nodes]
    stations = [
        node for number, node in enumerate(nodes) if number and 6 * number in np.array(driven) // 6 * 6
    ]
    body = craft.free.to_body("root", modes=elastic_modes, stations=stations)
    stiffness = body.modal_stiffness - np.tensordot(gravity, np.asarray(body.acceleration_stiffness)[:3], 1)
    sag = np.linalg.solve(stiffness, gravity @ body.translation)
    diagram.add("appendage", FlexibleBody(body, initial_shape=sag))
    diagram.attach("appendage", "plate", at=craft.places["root"] - craft.pivot)
    _add_loads(diagram, nodes, driven)

    diagram.add("sensors", _sensors())
    for port in _OF_THE_SLEW:
        diagram.expose(f"roll_{port}", f"sensors.roll_{port}")
    for port in _OF_THE_PLATE:
        diagram.connect(f"plate.{port}", f"sensors.{port}")
    for port in MOTION:
        diagram.connect(f"appendage.{port}", f"sensors.elastic_{port}")
        diagram.expose(port, f"sensors.{port}")
    to_x = block_diag(np.eye(6), craft.held.modes(elastic_modes).at(craft.nodes))
    return Plant(diagram, driven, to_x, _OF_THE_SLEW)


def _add_loads(diagram: Diagram, nodes: list[str], driven: list[int]) -> None:
    """Deal the vector ``load`` out as a force and a torque for each node that has actuators."""
    loads, inputs = diagram.add("loads", Diagram("loads")), []
    routes = np.eye(6 * len(nodes))[:, driven].reshape(len(nodes), 2, 3, -1)
    for node, pair in zip(nodes, routes, strict=True):
        for kind, route in zip(("force", "torque"), pair, strict=True):
            if route.any():
                name = f"{node}_{kind}"
                loads.add(f"to_{name}", Gain(route))
                loads.expose(name, f"to_{name}.y")
                inputs.append(f"to_{name}.u")
                diagram.connect(f"loads.{name}", f"plate.{kind}" if node == "plate" else f"appendage.{name}")
    loads.expose("u", *inputs)
    diagram.expose("load", "loads.u")


def _sensors() -> Diagram:
    """Return the plate's departure from the rigid roll, stacked on the appendage's own coordinates."""
    sensors, ports = Diagram("sensors"), [*(f"roll_{port}" for port in _OF_THE_SLEW), *_OF_THE_PLATE]
    sensors.add("sensed", Stack(len(ports)))
    for number, port in enumerate(ports, 1):
        sensors.expose(port, f"sensed.u{number}")
    sensors.add("departure", Function(_departure))
    sensors.connect("sensed", "departure")
    for order, port in enumerate(MOTION):
        sensors.add(f"plate_{port}", Select(order))
        sensors.add(f"whole_{port}", Stack(2))
        sensors.connect("departure", f"plate_{port}", f"whole_{port}.u1")
        sensors.expose(f"elastic_{port}", f"whole_{port}.u2")
        sensors.expose(port, f"whole_{port}.y")
    return sensors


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
