"""The paper's first-order equations: linear in the departure from the rigid roll, and varying in time."""

import numpy as np

from ...blocks import Gain, ModalStructure, Product, Sum
from ...blocks.structures import Modes
from ...core import Diagram
from ._control import MOTION, Plant
from ._matrices import Matrices, RollTerms


def perturbation(craft: Matrices, modes: Modes, driven: list[int]) -> Plant:
    """Return Eq. 6.4: the modes at rest, with constant matrices times θ', θ'' and θ'² as loads."""
    U, terms, each = modes.shapes, craft.roll_terms, np.eye(len(modes))
    diagram = Diagram("spacecraft")
    diagram.add("structure", ModalStructure(modes, input_shapes=each, output_shapes=each))
    diagram.add("spin", Product("**"))
    inputs: dict[str, list[str]] = {"load": [], "roll_rate": ["spin.u1", "spin.u2"], "roll_acceleration": []}

    def feed(source: str, target: str) -> None:
        if source in inputs:
            inputs[source].append(target)
        else:
            diagram.connect(source, target)

    loads = {
        "applied": ("load", (craft.absolute @ U)[driven].T, None),
        "tangential": ("roll_acceleration", U.T @ craft.mass[:, 3], None),
        "centrifugal": ("spin", U.T @ terms.load, None),
        "coriolis": ("structure.velocity", U.T @ terms.coriolis @ U, "roll_rate"),
        "euler": ("structure.position", U.T @ terms.euler @ U, "roll_acceleration"),
        "stiffening": ("structure.position", U.T @ terms.centrifugal @ U, "spin"),
    }
    diagram.add("net", Sum("+-----"))
    for number, (name, (source, matrix, factor)) in enumerate(loads.items(), 1):
        diagram.add(name, Gain(matrix))
        feed(source, f"{name}.u")
        if factor is None:
            diagram.connect(name, f"net.u{number}")
        else:
            diagram.add(f"{name}_now", Product("**"))
            diagram.connect(name, f"{name}_now.u1")
            feed(factor, f"{name}_now.u2")
            diagram.connect(f"{name}_now", f"net.u{number}")
    diagram.connect("net", "structure.force")
    for name, targets in inputs.items():
        diagram.expose(name, *targets)
    for name, port in zip(MOTION, ("position", "velocity", "acceleration"), strict=True):
        diagram.expose(name, f"structure.{port}")
    return Plant(diagram, driven, U, ("rate", "acceleration"))


def frozen_roots(terms: RollTerms, modes: Modes, rate: float, acceleration: float) -> np.ndarray:
    """Return the open-loop eigenvalues, with the roll's rate and acceleration held at the given values."""
    U, n = modes.shapes, len(modes)
    stiffness = (
        np.diag(modes.frequencies**2) + U.T @ (acceleration * terms.euler + rate**2 * terms.centrifugal) @ U
    )
    return np.linalg.eigvals(
        np.block([[np.zeros((n, n)), np.eye(n)], [-stiffness, -rate * U.T @ terms.coriolis @ U]])
    )
