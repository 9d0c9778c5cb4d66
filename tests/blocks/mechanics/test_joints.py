"""Hinges, ball joints, slosh and wheels against closed forms."""

import numpy as np
import pytest
from scipy.special import ellipk
from vibration import frequencies, on

from flexcraft.blocks import (
    BallJoint,
    Constant,
    DrivenHinge,
    FixedBase,
    Hinge,
    ReactionWheels,
    RigidBody,
    RigidHub,
    Slosh,
    Source,
)
from flexcraft.core import DiagramError, ParameterError
from flexcraft.solvers import linearize, simulate

TIGHT = {"rtol": 1e-11, "atol": 1e-13}


def jointed(base, joint, body):
    craft = on(base, joint=joint)
    craft.add("body", body)
    craft.attach("body", "joint")
    return craft


def feed(craft, port, block):
    name = port.replace(".", "_")
    craft.add(name, block)
    craft.connect(name, port)


def test_pendulum_period_at_a_large_angle():
    bob = RigidBody(3, 0, mass_center=[0, 0, -2])
    craft = jointed(FixedBase(gravity=[0, 0, -9.81]), Hinge([1, 0, 0], angle=2.5), bob)
    quarter = np.sqrt(2 / 9.81) * ellipk(np.sin(1.25) ** 2)
    assert simulate(craft, quarter * np.arange(3), **TIGHT)["joint.angle"] == pytest.approx(
        [2.5, 0, -2.5], abs=1e-8
    )


def test_hinge_motor_spring_and_damper_act_on_both_sides():
    craft = jointed(RigidHub(1, [5, 5, 6]), Hinge(stiffness=8, damping=0.4), RigidBody(1, [2, 2, 3]))
    plant, s = linearize(craft, ["joint.torque"], ["joint.angle", "base.angular_acceleration"]), 1.3j
    angle = 1 / (2 * s**2 + 0.4 * s + 8)
    assert plant(s)[:, 0] == pytest.approx([angle, 0, 0, -(s**2) * angle / 3])


def test_driven_hinge_follows_its_command_and_turns_the_hub_back():
    craft = jointed(RigidHub(1, [5, 5, 6]), DrivenHinge(bandwidth=3), RigidBody(1, [2, 2, 3]))
    feed(craft, "joint.command", Source(lambda t: 1 - np.cos(t)))
    feed(craft, "joint.command_rate", Source(np.sin))
    feed(craft, "joint.acceleration", Source(np.cos))
    run = simulate(craft, 4, **TIGHT)
    np.testing.assert_allclose(run["joint.angle"], 1 - np.cos(run.t), atol=1e-9)
    np.testing.assert_allclose(run["base.rate"][:, 2], -np.sin(run.t) / 3, atol=1e-9)
    np.testing.assert_allclose(run["joint.torque"], 2 * np.cos(run.t), atol=1e-8)


def test_a_drive_at_constant_rate_keeps_the_momentum_of_a_tumbling_craft():
    panel = RigidBody(2, [1, 2, 2.5], mass_center=[1, 0.5, 0])
    craft = jointed(RigidHub(9, [5, 6, 7], [0.2, -0.1, 0.3]), DrivenHinge([1, 2, 3], rate=0.7), panel)
    run = simulate(craft, 10, **TIGHT)
    np.testing.assert_allclose(run["joint.angle"], 0.7 * run.t, atol=1e-10)
    assert np.ptp(run["base.angular_momentum"], axis=0).max() < 1e-8
    assert np.ptp(run["base.momentum"], axis=0).max() < 1e-8


def test_ball_joint_spring_and_damper():
    craft = jointed(FixedBase(), BallJoint(stiffness=[4, 18, 48], damping=0.6), RigidBody(1, [1, 2, 3]))
    assert frequencies(craft) ** 2 == pytest.approx(np.array([4, 9, 16]) - (0.3 / np.array([1, 2, 3])) ** 2)


def test_slosh_frequency_rises_on_a_free_tank():
    craft = on(RigidHub(30, [5, 5, 5]), fuel=Slosh(10, frequency=[2, 3], damping_ratio=0.1))
    gain = 1 + 10 / 30
    assert frequencies(craft) == pytest.approx(np.array([2, 3]) * np.sqrt(gain - (0.1 * gain) ** 2))


@pytest.mark.parametrize("joint", [Hinge(), BallJoint()])
def test_a_joint_that_carries_no_inertia_is_refused(joint):
    for craft in (on(FixedBase(), joint=joint), jointed(FixedBase(), joint, RigidBody(1, 0))):
        with pytest.raises(DiagramError, match=r"(?s)joint.*has no inertia about an axis"):
            simulate(craft, 1)


def test_a_point_mass_on_a_skew_hinge_axis_is_refused():
    craft = jointed(RigidHub(1, 1, [1, 2, 0]), Hinge([1, 2, 3]), RigidBody(1, 0, mass_center=[0.1, 0.2, 0.3]))
    with pytest.raises(DiagramError, match="has no inertia about an axis"):
        simulate(craft, 1)


def test_wheels_saturate_in_torque_then_in_momentum_and_can_unload():
    wheel = ReactionWheels([0, 0, 1], max_torque=0.1, max_momentum=2, inertia=0.01)
    craft = on(RigidHub(1, [10, 10, 10]), wheel=wheel)
    feed(craft, "wheel.command", Source(lambda t: np.where(t < 30, 1.0, -0.05)))
    run = simulate(craft, [0, 10, 25, 40], **TIGHT)
    assert run["wheel.momentum"] == pytest.approx([0, -1, -2, -1.5], abs=1e-8)
    assert run["wheel.torque"] == pytest.approx([0.1, 0.1, 0, -0.05])
    assert run["base.rate"][:, 2] == pytest.approx([0, 0.1, 0.2, 0.15], abs=1e-8)
    assert run["wheel.speed"][2] == pytest.approx(-200.2)


def test_a_momentum_wheel_makes_the_hub_nutate():
    craft = on(RigidHub(1, [4, 9, 5], pinned=True), wheels=ReactionWheels(momentum=[0, 0, 12]))
    feed(craft, "wheels.command", Constant([0, 0, 0]))
    assert frequencies(craft) == pytest.approx([12 / 6])


def test_a_saturating_pyramid_of_wheels_keeps_total_momentum():
    axes = [[1, 0, 1], [0, 1, 1], [-1, 0, 1], [0, -1, 1]]
    craft = on(RigidHub(9, [5, 6, 7], [0.2, -0.1, 0.3]))
    craft.add("wheels", ReactionWheels(axes, max_torque=0.3, max_momentum=0.5))
    craft.attach("wheels", "base", at=[1, 2, 0], axis=[1, 1, 1])
    feed(craft, "wheels.command", Source(lambda t: np.sin(t * np.array([0.3, 0.5, 0.7, 1.1]))))
    run = simulate(craft, 20, **TIGHT)
    assert np.abs(run["wheels.momentum"]).max(axis=0) == pytest.approx([0.5] * 4, abs=1e-8)
    assert np.ptp(run["base.angular_momentum"], axis=0).max() < 1e-8


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Hinge([0, 0, 0]), "axis is zero"),
        (lambda: Hinge(stiffness=-1), "stiffness must not be negative"),
        (lambda: DrivenHinge(bandwidth=0), "bandwidth must be positive"),
        (lambda: BallJoint(damping=[1, 2]), "one number or 3"),
        (lambda: Slosh(0, 1), "mass must be positive"),
        (lambda: Slosh(1, 1, directions=[[1, 0, 0], [1, 1, 0]]), "right angles"),
        (lambda: Slosh(1, 1, displacement=[1, 2, 3]), "one for each direction"),
        (lambda: ReactionWheels(max_torque=[1, 2]), "one for each wheel"),
        (lambda: ReactionWheels(max_momentum=1, momentum=2), "beyond max_momentum"),
        (lambda: RigidBody(1, [1, 1, -1]), "positive definite"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises(ParameterError, match=message):
        make()
