"""The appendage, sensors and actuators of the nonlinear diagrams."""

import numpy as np

from ...blocks import FlexibleBody, Gain
from ...core import Diagram
from ._control import MOTION, Plant
from ._matrices import Matrices
from ._sensors import OF_THE_PLATE, OF_THE_SLEW, sensors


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

    diagram.add("sensors", sensors())
    for port in OF_THE_SLEW:
        diagram.expose(f"roll_{port}", f"sensors.roll_{port}")
    for port in OF_THE_PLATE:
        diagram.connect(f"plate.{port}", f"sensors.{port}")
    for port in MOTION:
        diagram.connect(f"appendage.{port}", f"sensors.elastic_{port}")
        diagram.expose(port, f"sensors.{port}")
    to_x = block_diag(np.eye(6), craft.held.modes(elastic_modes).at(craft.nodes))
    return Plant(diagram, driven, to_x, OF_THE_SLEW)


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
