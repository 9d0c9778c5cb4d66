import numpy as np
import pytest

from flexcraft.blocks import Constant, Lag, ModalFeedback, RigidHub, SlewFeedforward, Table
from flexcraft.core import Diagram, DiagramError, ParameterError
from flexcraft.design import minimum_time_slew
from flexcraft.solvers import simulate


def scheduled(values):
    rig = Diagram()
    rig.add("motion", Constant([1, 10]))
    rig.add("law", ModalFeedback([[1, 2], [3, 4], [0, 0]], np.eye(2)))
    rig.add("table", Table([0, 1], values, hold=True))
    rig.connect("motion", "law.position")
    rig.connect("motion", "law.rate")
    rig.connect("table", "law.schedule")
    return simulate(rig, [0.5, 1.5])["law.control"]


def test_a_schedule_scales_all_modal_gains_or_each():
    assert scheduled([1, 2]).tolist() == [[-4, -60], [-8, -120]]
    assert scheduled([np.ones((3, 2)), [[2, 0], [0, 3], [1, 1]]]).tolist() == [[-4, -60], [-2, -120]]
    with pytest.raises(DiagramError, match=r"schedule has shape \(2,\)"):
        scheduled([[1, 1], [2, 2]])


def test_a_leading_feedforward_turns_a_body_exactly_through_lagging_actuators():
    mass, central, center = 3.0, np.array([[6, 1, 2], [1, 8, 0], [2, 0, 9]]), np.array([0.2, -0.4, 0.5])
    inertia = central + mass * (center @ center * np.eye(3) - np.outer(center, center))
    craft = Diagram()
    slew = craft.add("slew", minimum_time_slew(2.0, inertia[0, 0], 10, time_constant=0.3))
    craft.add("load", SlewFeedforward([1, 0, 0], inertia, mass * center, time_constant=0.3))
    craft.add("hub", RigidHub(mass, central, mass_center=center))
    for port in ("command", "rate", "acceleration"):
        craft.connect(f"slew.{port}", f"load.{port}")
    for port in ("force", "torque"):
        craft.add(port, Lag(0.3))
        craft.connect(f"load.{port}", port, f"hub.{port}")
    run = simulate(craft, slew.duration + 1)
    assert run["hub.attitude"][-1] == pytest.approx([np.cos(1), np.sin(1), 0, 0], abs=1e-6)
    assert np.abs(run["hub.position"]).max() < 1e-6
    with pytest.raises(ParameterError, match="time_constant"):
        SlewFeedforward([1, 0, 0], inertia, time_constant=-1)
