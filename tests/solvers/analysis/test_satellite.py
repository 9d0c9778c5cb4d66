"""A satellite from the manual alone: a bus, hinged arrays, slosh, wheels, noisy sensors and a 10 Hz law."""

import numpy as np
import pytest

from flexcraft import blocks, design
from flexcraft.core import DesignError, Diagram, FlexcraftError, quaternion_from_axis_angle
from flexcraft.solvers import (
    flatten,
    linearize,
    loop_transfer,
    margins,
    mode_table,
    simulate,
    stability_boundary,
    sweep,
)

HINGES = ("north_hinge.stiffness", "south_hinge.stiffness")
ROLL_INERTIA = 500 + 2 * (62.5 + 30 * 3.5**2) + 0.8**2 * 60 * 860 / 920


def vehicle(**start):
    craft = Diagram("satellite")
    craft.add("bus", blocks.RigidHub(mass=800, inertia=[500, 450, 600], **start))
    for name, side in {"north": [0, 1, 0], "south": [0, -1, 0]}.items():
        craft.add(f"{name}_hinge", blocks.Hinge(axis=[0, 1, 0], stiffness=600, damping=3))
        craft.attach(f"{name}_hinge", "bus", at=side, axis=side)
        craft.add(name, blocks.RigidBody(mass=30, inertia=[10, 62.5, 72.5], mass_center=[2.5, 0, 0]))
        craft.attach(name, f"{name}_hinge")
    craft.add("fuel", blocks.Slosh(mass=60, frequency=0.7, damping_ratio=0.005))
    craft.attach("fuel", "bus", at=[0, 0, -0.8])
    craft.add("wheels", blocks.ReactionWheels(max_torque=2, max_momentum=50))
    craft.attach("wheels", "bus")
    return craft


def satellite(attitude=(1, 0, 0, 0), tracker_period=0.1):
    craft = vehicle(attitude=attitude)
    craft.add("gyro", blocks.RateGyro(noise=2e-6, period=0.1, time_constant=0.02))
    craft.add("tracker", blocks.StarTracker(noise=2e-5, period=tracker_period))
    craft.add("command", blocks.Constant(attitude))
    craft.add("law", blocks.QuaternionFeedback(*design.lyapunov_gains([1400, 500, 1480], 0.3, 0.7)))
    craft.add("trim", blocks.Gain([1, 1, 1]))
    craft.add("computer", blocks.UnitDelay(0.1))
    craft.connect("bus.rate", "gyro", "law.rate")
    craft.connect("bus.attitude", "tracker", "law.attitude")
    craft.connect("command", "law.target")
    craft.connect("law", "trim", "computer", "wheels")
    return craft


def test_the_vehicle_alone_has_the_right_inertia_and_flapping_mode():
    plant = linearize(vehicle(), "wheels.command[0]", "bus.attitude[x]")
    assert plant(1e-4j) * 1e-4j**2 == pytest.approx(1 / ROLL_INERTIA)
    flapping = np.sqrt(600 / (62.5 + 30 * 2.5**2 - 2 * (30 * 2.5) ** 2 / 920))
    assert np.isclose(mode_table(vehicle()).frequency, flapping).any()


def test_angles_are_about_the_body_axes_at_any_attitude():
    craft = satellite(quaternion_from_axis_angle([1, -2, 3], 2.0))
    craft.add("pointing", blocks.AttitudeError())
    craft.connect("command", "pointing.target")
    craft.connect("bus.attitude", "pointing.attitude")
    loop = linearize(craft, "law.target[xyz]", ["bus.attitude[xyz]", "pointing.error", "tracker.y[zx]"])
    assert loop.input_labels == [f"law_target[{axis}]" for axis in "xyz"]
    states = [loop.state_labels.index(f"bus.attitude[{axis}]") for axis in "xyz"]
    np.testing.assert_allclose(loop.C[:3], np.eye(loop.nstates)[states], atol=1e-12)
    np.testing.assert_allclose(loop.C[3:6], -loop.C[:3], atol=1e-12)
    np.testing.assert_allclose(loop.C[6:], loop.C[[2, 0]], atol=1e-12)
    np.testing.assert_allclose(loop(np.exp(1e-6j))[:3], np.eye(3), atol=1e-4)  # it follows its target
    with pytest.raises(FlexcraftError, match="no quaternion"):
        linearize(craft, "law.target[x]", "bus.rate[x]")


def test_the_gain_margin_is_where_a_run_starts_to_grow():
    model = flatten(satellite())
    found = margins(loop_transfer(model, "wheels.command[0]"))
    edge = stability_boundary(model, "trim.k[0]", 1, 20)
    assert (found.gain, found.gain_frequency) == pytest.approx((edge.value, edge.frequency), rel=1e-5)
    cases = sweep(
        model,
        100,
        parameters={"trim.k[0]": found.gain * np.array([0.97, 1.03])},
        measure=lambda run: np.abs(run["wheels.torque[0]"]).max(),
    )
    assert cases.measured[0] < 2 == cases.measured[1]  # noise drives the unstable loop into the limit


def test_a_wire_faster_than_the_slowest_clock_is_refused_with_the_mend():
    with pytest.raises(DesignError, match=r"that long: tracker\.y\. .* stability_boundary"):
        loop_transfer(satellite(tracker_period=0.5), "computer.y[0]")


def test_a_shaped_slew_arrives_and_leaves_the_arrays_still():
    craft = vehicle()
    craft.add("slew", design.minimum_time_slew(0.2, ROLL_INERTIA, torque=1.5))
    craft.add("shaper", design.shaper_for(vehicle(), "wheels.command[0]", "bus.rate[0]", repeat=2))
    craft.add("axis", blocks.Gain([1, 0, 0]))
    craft.connect("slew.command", "shaper", "axis", "wheels")
    run = simulate(craft, [50, 60])
    np.testing.assert_allclose(
        run["bus.attitude"], [quaternion_from_axis_angle([1, 0, 0], 0.2)] * 2, atol=1e-5
    )
    cases = sweep(
        craft, np.linspace(50, 60, 99), parameters={HINGES: [400, 600]}, outputs=["north_hinge.angle"]
    )
    assert cases.cases[HINGES[1]].tolist() == [400, 600]
    soft, nominal = np.ptp(cases["north_hinge.angle"], axis=1)
    assert nominal < soft / 100


@pytest.mark.parametrize("angle", [0, 1e-14, 1e-6, 1, 3.1, 4])
@pytest.mark.parametrize("scale", [1, -2])
def test_attitude_error_is_the_shortest_turn(angle, scale):
    from scipy.spatial.transform import Rotation

    attitude, axis = Rotation.from_rotvec([0.3, -1, 0.5]), np.array([2, -1, 2]) / 3
    target = attitude * Rotation.from_rotvec(angle * axis)
    rig = Diagram()
    rig.add("pointing", blocks.AttitudeError())
    for name, rotation in {"attitude": attitude, "target": target}.items():
        rig.add(name, blocks.Constant(np.roll(rotation.as_quat(), 1) * (scale if name == "target" else 1)))
        rig.connect(name, f"pointing.{name}")
    expected = axis * (angle if angle < np.pi else angle - 2 * np.pi)
    np.testing.assert_allclose(simulate(rig, [0])["pointing.error"][0], expected, atol=1e-14)
