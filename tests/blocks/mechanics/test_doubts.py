"""Models that run but are likely wrong are told so, and their sound neighbours are not."""

import numpy as np
import pytest
from diagrams import wired
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from vibration import on

from flexcraft.blocks import (
    Accelerometer,
    Constant,
    DockingSpring,
    FixedBase,
    Marker,
    QuaternionFeedback,
    RigidBody,
    RigidHub,
    StarTracker,
)
from flexcraft.blocks.structures import Frame
from flexcraft.core import FlexcraftWarning, angle_between, as_rotation, quaternion_from_axis_angle
from flexcraft.solvers import flatten, simulate

N = 1.1e-3
DOWN = [0, 0, -9.81]


def hub(**options):
    return RigidHub(100, [80, 100, 30], **options)


@pytest.mark.parametrize("kind", [RigidHub, RigidBody])
def test_an_inertia_that_no_body_has(kind):
    axes = Rotation.from_rotvec([0.3, 0.7, -0.5]).as_matrix()
    for inertia in ([10, 15, 50], axes @ np.diag([10, 15, 50]) @ axes.T):
        with pytest.warns(FlexcraftWarning, match="2 times the sum"):
            kind(5, inertia)
    kind(5, [1, 9, 10.2])
    kind(0, [1, 1, 9])
    RigidBody(5, [0, 0, 4])


def test_an_impossible_inertia_for_one_run():
    with pytest.warns(FlexcraftWarning, match="No body has this inertia"):
        simulate(on(hub()), [0], parameters={"base.inertia": [80, 1000, 30]})


def panel_at(**place):
    craft = on(hub())
    craft.add("panel", RigidBody(20, [10, 30, 40]))
    craft.attach("panel", "base", **place)


@pytest.mark.parametrize(
    ("axis", "roll"), [([-1, 1e-3, 1e-3], 90), ([-1, 0, -0.1], 180), ([-2, -0.1, 0.02], 23)]
)
def test_an_axis_near_minus_x_that_rolls_the_child(axis, roll):
    with pytest.warns(FlexcraftWarning, match=f"panel.root.* by {roll}°"):
        panel_at(axis=axis)
    panel_at(axis=axis, up=[0, 0, 1])


@pytest.mark.parametrize(
    "axis", [[-1, 0, 0], [-1, 0.01, 0], [np.cos(np.pi), 0, np.sin(np.pi)], [1, 0.1, 0.1]]
)
def test_axes_that_leave_no_doubt(axis):
    panel_at(axis=axis)


def docked(a, b):
    craft = on(a, arm=Marker())
    craft.add("ferry", b)
    craft.add("latch", DockingSpring(1e3))
    craft.attach("latch.a", "arm")
    craft.attach("latch.b", "ferry")
    return flatten(craft)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (hub(orbit_rate=N), hub(), "orbit_rate is 0.0011 and 0,"),
        (FixedBase(), hub(orbit_rate=N), "orbit_rate is 0 and 0.0011"),
        (hub(), hub(gravity=DOWN), "gravity is"),
        (FixedBase(gravity=DOWN), hub(), "gravity is"),
    ],
)
def test_trees_in_different_worlds(a, b, message):
    with pytest.warns(FlexcraftWarning, match=f"latch: .*{message}"):
        docked(a, b)


def test_trees_in_one_world():
    docked(hub(orbit_rate=N), hub(orbit_rate=N))
    docked(hub(orbit_rate=0), hub(gravity=[0, 0, 0]))
    docked(FixedBase(), hub(gravity=DOWN))


def metered(base, meter):
    craft = on(base, place=Marker())
    craft.add("meter", meter)
    craft.connect("place.specific_force", "meter.u")
    for port in ("rate", "angular_acceleration") * (meter.at is not None):
        craft.connect(f"place.{port}", f"meter.{port}")
    return flatten(craft)


def test_a_lever_arm_in_orbit():
    with pytest.warns(FlexcraftWarning, match="meter: .*gravity gradient.*2.4e-05"):
        metered(hub(orbit_rate=N), Accelerometer(at=[0, 0, 10]))
    metered(hub(), Accelerometer(at=[0, 0, 10]))
    metered(hub(orbit_rate=N), Accelerometer())
    metered(hub(orbit_rate=N), Accelerometer(at=[0, 0, 10], noise=1e-3, period=1))


def steered(degrees, sign=1, **options):
    target = Constant(sign * quaternion_from_axis_angle([1, 2, 3], np.radians(degrees)))
    wires = "target law.target", "hub.attitude law.attitude", "hub.rate law.rate", "law hub.torque"
    return simulate(wired(*wires, hub=hub(), target=target, law=QuaternionFeedback(5, 30, **options)), 9)


def test_a_turn_the_long_way_round():
    for degrees, sign in ((350, 1), (10, -1)):
        with pytest.warns(FlexcraftWarning, match="law .* t = 0: .*through 350°"):
            steered(degrees, sign)
    steered(350, shortest=True)
    steered(180)


def test_a_tracker_in_orbit_sees_the_stars_and_a_target_rate_keeps_the_hub_on_the_planet():
    craft = wired(
        "hub.inertial_attitude tracker law.attitude",
        "hub.orbit_attitude law.target",
        "turning law.target_rate",
        "hub.rate law.rate",
        "law hub.torque",
        hub=hub(orbit_rate=N, attitude=Rotation.from_rotvec([0.3, -0.2, 0.5])),
        tracker=StarTracker(),
        turning=Constant([0, -N, 0]),
        law=QuaternionFeedback(5, 30),
    )
    run = simulate(craft, [1000, 4000], rtol=1e-10, atol=1e-13)
    assert angle_between(run["hub.attitude"], [1, 0, 0, 0]).max() < 1e-9
    # A quarter of an orbit on, the track lies where the planet was.
    track = np.c_[np.cos(N * run.t), 0 * run.t, np.sin(N * run.t)]
    assert_allclose(as_rotation(run["tracker.y"]).apply([1, 0, 0]), track, atol=1e-9)


def test_a_hub_that_does_not_turn_keeps_its_inertial_attitude_in_orbit():
    start = [0.5, -0.1, 0.7, 0.5]
    run = simulate(on(RigidHub(1, [2, 2, 2], attitude=start, orbit_rate=N)), [3000], rtol=1e-11, atol=1e-13)
    assert_allclose(run["base.inertial_attitude"], [start], atol=1e-9)


def test_a_body_that_would_count_its_weight_twice():
    frame = Frame()
    frame.node("root", [0, 0, 0])
    frame.node("tip", [9, 0, 0])
    frame.beam("root", "tip", elements=2, EA=1e8, EI=300, GJ=300, mass_per_length=0.4, polar_inertia=1e-4)
    hanging = frame.assemble().clamped("root")
    with pytest.warns(FlexcraftWarning, match="preloaded by gravity"):
        hanging.preloaded(gravity=[9.81, 0, 0]).truncated(4).to_body("root", modes=2)
    hanging.preloaded({"tip": [5, 0, 0, 0, 0, 0]}).to_body("root", modes=2)
