"""Reduced bodies on a hub, against the assembled finite-element matrices."""

import numpy as np
import pytest
from frames import beam, random_frame, sample
from numpy.testing import assert_allclose
from scipy.linalg import eigvalsh

from flexcraft.blocks import FlexibleBody, QuaternionFeedback, RigidHub, Step
from flexcraft.blocks.structures import read_matrices, read_structure
from flexcraft.core import Diagram, skew
from flexcraft.solvers import linearize, simulate


def on_hub(body, hub, **where):
    craft = Diagram("craft")
    craft.add("hub", hub)
    craft.add("body", FlexibleBody(body))
    craft.attach("body.root", "hub", **where)
    return craft


def elastic_poles(craft, count):
    poles = np.linalg.eigvals(linearize(craft, ["hub.torque"], ["hub.rate"]).A)
    return np.sort(poles.imag)[-count:]


def inboard_on_hub():
    body = read_structure(sample("inboard.op4"), mass="mxx", stiffness="kxx").to_body(range(24))
    return on_hub(body, RigidHub(mass=5, inertia=[2e5, 3e5, 4e5]), at=[50, -20, 30])


def test_inboard_poles_match_the_assembled_matrices():
    matrices = read_matrices(sample("inboard.op4"))
    # From the model's bulk data: the grids' places, and the second one's axes, which are y, z, x.
    grids = np.array([[600, 0, 300], [600, 300, 300], [600, 300, 0], [600, 0, 0]])
    motion = np.zeros((32, 14))
    motion[24:, 6:] = np.eye(8)
    for k, arm in enumerate(grids - grids[0] + [50, -20, 30]):
        rigid = np.block([[np.eye(3), -skew(arm)], [np.zeros((3, 3)), np.eye(3)]])
        motion[6 * k : 6 * k + 6, :6] = rigid[[1, 2, 0, 4, 5, 3]] if k == 1 else rigid
    mass = motion.T @ matrices["mxx"] @ motion + np.diag([5, 5, 5, 2e5, 3e5, 4e5, *[0] * 8])
    expected = np.sqrt(eigvalsh(motion.T @ matrices["kxx"] @ motion, mass)[6:])
    assert_allclose(elastic_poles(inboard_on_hub(), 8), expected, rtol=1e-8)


def test_inboard_slews():
    craft, target = inboard_on_hub(), [0.5, 0.5, 0.5, 0.5]
    craft.add("command", Step(before=[1, 0, 0, 0], after=target, at=0.1))
    craft.add("law", QuaternionFeedback(stiffness=3e6, damping=3e6))
    craft.connect("command", "law.target")
    craft.connect("hub.attitude", "law.attitude")
    craft.connect("hub.rate", "law.rate")
    craft.connect("law.torque", "hub.torque")
    run = simulate(craft, np.linspace(0, 30, 301))
    assert_allclose(run["hub.attitude"][-1], target, atol=1e-3)
    assert np.abs(run["body.q"]).max() > 1e-3


def test_frame_on_a_hub_has_the_poles_of_the_whole_frame():
    frame = random_frame(3)
    body = frame.assemble().truncated(6).to_body("n0")
    hub = RigidHub(mass=1e-9, inertia=[1e-9] * 3)
    assert_allclose(
        elastic_poles(on_hub(body, hub), 6), frame.assemble().modes(12).frequencies[6:], rtol=1e-5
    )


@pytest.mark.parametrize(("rate", "expected"), [(3, [4.7973, 23.3203]), (12, [13.1702, 37.6031])])
def test_rotating_cantilever_from_a_frame(rate, expected):
    body = beam(EI=[1, 1e6], EA=1e9, polar_inertia=0, elements=24).assemble().to_body("root", modes=8)
    craft = on_hub(body, RigidHub(mass=1e9, inertia=[1e9, 1e9, 1.5e9], rate=[0, 0, rate]))
    poles = elastic_poles(craft, 12)
    assert_allclose([poles[np.argmin(np.abs(poles - value))] for value in expected], expected, rtol=2e-4)
