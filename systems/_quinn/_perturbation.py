"""The paper's first-order equations as a diagram: linear in the departure from the roll, varying in time."""

import numpy as np

from ...blocks import Function, Gain, ModalStructure, Product, Sum, ZeroOrderHold
from ...blocks.structures import Modes
from ...core import Diagram, as_scalar, require_positive
from .._parts import add_fed
from ._control import MOTION, Plant
from ._data import DOWN
from ._first_order import FirstOrder, Term
from ._matrices import Matrices


def perturbation(
    craft: Matrices,
    modes: Modes,
    driven: list[int],
    time_step: float | None,
    cable_length: float | None = None,
) -> Plant:
    """Return Eq. 6.9: the modes at rest, with constant matrices times functions of the roll as loads.

    With a `cable_length` the spacecraft hangs under gravity, and starts in its sag.
    """
    U, each, first_order = modes.shapes, np.eye(len(modes)), FirstOrder(craft, modes)
    slew_ports = ["rate", "acceleration"] + ["angle"] * (cable_length is not None)
    sag = None if cable_length is None else craft.sag(craft.stiffening(gravity=DOWN))
    if time_step is not None:
        require_positive("time_step", as_scalar("time_step", time_step))

    diagram = Diagram("spacecraft")
    diagram.add(
        "structure", ModalStructure(modes, input_shapes=each, output_shapes=each, initial_position=sag)
    )
    # Between two samples the coefficients and loads stand still, so each step is that of a transition matrix.
    for port in ["load", *(f"roll_{port}" for port in slew_ports)]:
        diagram.add(f"held_{port}", Gain(1) if time_step is None else ZeroOrderHold(time_step))
        diagram.expose(port, f"held_{port}.u")
    add_fed(diagram, "spin", Product("**"), "held_roll_rate", "held_roll_rate")

    def add_gain(name: str, matrix: np.ndarray, source: str) -> str:
        diagram.add(name, Gain(matrix))
        diagram.connect(source, name)
        return name

    def add_product(name: str, matrix: np.ndarray, source: str, factor: str) -> str:
        add_fed(diagram, f"{name}_now", Product("**"), add_gain(name, matrix, source), factor)
        return f"{name}_now"

    def add_term(load: str, stiffness: str, term: Term, factor: str) -> list[str]:
        position = "structure.position"
        return [add_gain(load, term.load, factor), add_product(stiffness, term.stiffness, position, factor)]

    opposing = [
        add_product("coriolis", first_order.coriolis(), "structure.velocity", "held_roll_rate"),
        *add_term("tangential", "euler", first_order.tangential(), "held_roll_acceleration"),
        *add_term("centrifugal", "softening", first_order.centrifugal(), "spin"),
        add_product("stiffening", first_order.centrifugal_tension(), "structure.position", "spin"),
    ]
    if cable_length is not None:
        for name, f, term in zip(("cos", "sin"), (np.cos, np.sin), first_order.weight(), strict=True):
            diagram.add(name, Function(f))
            diagram.connect("held_roll_angle", name)
            opposing += add_term(f"{name}_weight", f"{name}_stiffness", term, name)
        # The modes' frequencies already hold the weight of the level spacecraft.
        level = U.T @ craft.on_cable(cable_length) @ U - np.diag(
            modes.frequencies * np.abs(modes.frequencies)
        )
        opposing.append(add_gain("level", level, "structure.position"))
    applied = add_gain("applied", (craft.absolute @ U)[driven].T, "held_load")
    add_fed(diagram, "net", Sum("+" + "-" * len(opposing)), applied, *opposing)
    diagram.connect("net", "structure.force")
    for name, port in zip(MOTION, ("position", "velocity", "acceleration"), strict=True):
        diagram.expose(name, f"structure.{port}")
    return Plant(diagram, driven, U, slew_ports)
