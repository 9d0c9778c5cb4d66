"""The benchmark problems as flexcraft diagrams. Each comes with the signal that is compared."""

import _by_hand as hand
import numpy as np

from flexcraft.blocks import Constant, Gain, Lag, ModalStructure, Saturation, StateSpace, Sum
from flexcraft.blocks.structures import Modes
from flexcraft.core import Diagram
from flexcraft.systems import singh_vadali


def wired(*chains, **blocks):
    diagram = Diagram()
    for name, block in blocks.items():
        diagram.add(name, block)
    for chain in chains:
        diagram.connect(*chain.split())
    return diagram


def one_axis(problem):
    return wired(
        "command error.u1",
        "error law limit actuator plant sensors error.u2",
        command=Constant([hand.TARGET, 0]),
        error=Sum("+-"),
        law=Gain([hand.PD]),
        limit=Saturation(-hand.TORQUE_LIMIT, hand.TORQUE_LIMIT),
        actuator=Lag(hand.ACTUATOR_LAG),
        plant=StateSpace(*hand.one_axis_plant(), 0),
        sensors=Lag(hand.SENSOR_LAG),
    ), "sensors.y"


def four_beams(problem):
    return singh_vadali(), "hub.attitude"


def dense(problem):
    a, b, gain = problem.data
    plant = StateSpace(a, b, gain, 0, initial=problem.initial)
    return wired("plant limit plant", plant=plant, limit=Saturation(-2, 2)), "plant.x"


def many_modes(problem):
    frequencies, shapes = problem.data
    n = len(frequencies)
    structure = ModalStructure(
        Modes(frequencies, np.eye(n)),
        input_shapes=shapes,
        damping_ratio=0.005,
        initial_position=problem.initial[:n],
    )
    return wired(
        "structure.position kp total.u1",
        "structure.velocity kd total.u2",
        "total limit structure.force",
        structure=structure,
        kp=Gain(4),
        kd=Gain(10),
        total=Sum("--"),
        limit=Saturation(-0.5, 0.5),
    ), "structure.q"


def two_panel(problem):
    return problem.data[0], "station.q"


four_panel = two_panel
