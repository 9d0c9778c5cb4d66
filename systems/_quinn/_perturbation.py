"""The paper's first-order equations: linear in the departure from the rigid roll, and varying in time."""

import numpy as np

from ...blocks import Gain, ModalStructure, Product, Sum
from ...blocks.structures import Modes
from ...core import Diagram
from ._control import Motion, Settings, add_control
from ._matrices import Matrices


def add_perturbation(diagram: Diagram, craft: Matrices, modes: Modes, settings: Settings) -> None:
    """Add Eq. 6.4 under control: the modes at rest, with constant matrices times θ', θ'' and θ'² as loads."""
    U, terms, each = modes.shapes, craft.roll_terms, np.eye(len(modes))
    diagram.add("structure", ModalStructure(modes, input_shapes=each, output_shapes=each))
    motion = Motion(["structure.position", "structure.velocity", "structure.acceleration"], U)
    driven = add_control(diagram, craft, modes, settings, motion)

    diagram.add("spin", Product("**"))
    diagram.connect("slew.rate", "spin.u1")
    diagram.connect("slew.rate", "spin.u2")
    loads = {
        "applied": ("actuators", (craft.absolute @ U)[driven].T, None),
        "tangential": ("slew.acceleration", U.T @ craft.mass[:, 3], None),
        "centrifugal": ("spin", U.T @ terms.load, None),
        "coriolis": ("structure.velocity", U.T @ terms.coriolis @ U, "slew.rate"),
        "euler": ("structure.position", U.T @ terms.euler @ U, "slew.acceleration"),
        "stiffening": ("structure.position", U.T @ terms.centrifugal @ U, "spin"),
    }
    diagram.add("net", Sum("+-----"))
    for number, (name, (source, matrix, factor)) in enumerate(loads.items(), 1):
        diagram.add(name, Gain(matrix))
        if factor is None:
            diagram.connect(source, name, f"net.u{number}")
        else:
            diagram.add(f"{name}_now", Product("**"))
            diagram.connect(source, name, f"{name}_now.u1")
            diagram.connect(factor, f"{name}_now.u2")
            diagram.connect(f"{name}_now", f"net.u{number}")
    diagram.connect("net", "structure.force")


def frozen_roots(craft: Matrices, modes: Modes, rate: float, acceleration: float) -> np.ndarray:
    """Return the open-loop eigenvalues, with the roll's rate and acceleration held at the given values."""
    U, terms, n = modes.shapes, craft.roll_terms, len(modes)
    stiffness = (
        np.diag(modes.frequencies**2) + U.T @ (acceleration * terms.euler + rate**2 * terms.centrifugal) @ U
    )
    return np.linalg.eigvals(
        np.block([[np.zeros((n, n)), np.eye(n)], [-stiffness, -rate * U.T @ terms.coriolis @ U]])
    )
