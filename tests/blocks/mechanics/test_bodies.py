"""Hubs, bases, rigid bodies and gravity."""

import numpy as np
import pytest
from vibration import frequencies, on

from flexcraft.blocks import (
    Constant,
    FixedBase,
    FlexibleBeam,
    Marker,
    MovingBase,
    ReactionWheels,
    RigidBody,
    RigidHub,
)
from flexcraft.core import DiagramError, ParameterError, quaternion_from_axis_angle, rotation_matrix
from flexcraft.solvers import flatten, simulate

TIGHT = {"rtol": 1e-12, "atol": 1e-14}
BRICK = [0.001894220, 0.006211019, 0.007194665]


@pytest.mark.parametrize("junction", [False, True])
def test_tumbling_brick(junction):
    rate = np.radians([10, 20, 30])
    craft = on(RigidHub(0, 0, rate), brick=RigidBody(1, BRICK)) if junction else on(RigidHub(1, BRICK, rate))
    final = np.degrees(simulate(craft, 30, **TIGHT)["base.rate"][-1])
    np.testing.assert_allclose(final, [12.61839077567, -17.39747476183, 31.11958888683], rtol=1e-9)


def test_force_is_in_body_axes_and_position_in_world_axes():
    turned = quaternion_from_axis_angle([0, 0, 1], np.pi / 2)
    craft = on(RigidHub(4, [1, 2, 3], attitude=turned, velocity=[1, 0, 0], gravity=[0, 0, -10]))
    craft.add("thrust", Constant([8, 0, 0]))
    craft.connect("thrust", "base.force")
    run = simulate(craft, 3, **TIGHT)
    assert run["base.position"][-1] == pytest.approx([3, 9, -45])
    assert run["base.acceleration"][-1] == pytest.approx([0, 2, -10])
    assert run["base.specific_force"][-1] == pytest.approx([2, 0, 0])


def test_a_thruster_at_a_marker():
    craft = on(RigidHub(4, [1, 2, 3]))
    craft.add("nozzle", Marker())
    craft.attach("nozzle", "base", at=[2, 0, 0], axis=[0, 1, 0])
    craft.add("thrust", Constant([6, 0, 0]))
    craft.connect("thrust", "nozzle.force")
    run = simulate(craft, 0.1)
    assert run["base.angular_acceleration"][0] == pytest.approx([0, 0, 4])
    assert run["nozzle.specific_force"][0] == pytest.approx([1.5 + 8, 0, 0])


def test_mass_properties_follow_the_parallel_axis_theorem():
    craft = on(RigidHub(6, [1, 2, 3]))
    craft.add("box", RigidBody(3, [4, 5, 6], mass_center=[1, 0, 0]))
    craft.attach("box", "base", at=[0, 2, 0], axis=[0, 1, 0])
    run = simulate(craft, 0.1)
    assert run["base.total_mass"][0] == pytest.approx(9)
    assert run["base.total_mass_center"][0] == pytest.approx([0, 1, 0])
    assert run["base.total_inertia"][0] == pytest.approx(np.diag([1 + 5 + 18, 2 + 4, 3 + 6 + 18]))


def test_parameters_change_without_a_new_diagram():
    model = flatten(on(RigidHub(1, [1, 2, 3], rate=[0, 0, 1])))
    run = simulate(model, 1, parameters={"base.inertia": [4, 5, 6], "base.rate": [2, 0, 0]})
    assert run["base.angular_momentum"][-1] == pytest.approx([8, 0, 0])


def test_pinned_hub_is_a_compound_pendulum():
    hub = RigidHub(2, [0.5, 1.5, 1], mass_center=[0, 0, -0.5], pinned=True, gravity=[0, 0, -9])
    assert frequencies(on(hub)) ** 2 == pytest.approx([9 / 2, 9 / 1])


def test_bases_feel_weight_and_inertia():
    weight = RigidBody(2, 0, mass_center=[3, 0, 0])
    run = simulate(on(FixedBase(gravity=[0, 0, -10]), weight=weight), 1)
    assert run["base.reaction_force"][-1] == pytest.approx([0, 0, -20])
    assert run["base.reaction_torque"][-1] == pytest.approx([0, 60, 0])
    assert run["weight.specific_force"][-1] == pytest.approx([0, 0, 10])

    table = on(MovingBase(rate=[0, 0, 2]), weight=weight)
    table.add("lift", Constant([0, 0, 4]))
    table.connect("lift", "base.acceleration")
    assert simulate(table, 1)["base.reaction_force"][-1] == pytest.approx([24, 0, -8])


def test_libration_and_relative_orbit_frequencies():
    n, (roll, pitch, yaw) = 0.5, (8.0, 10.0, 3.0)
    k1, k3 = (pitch - yaw) / roll, (pitch - roll) / yaw
    roll_yaw = np.sqrt(-np.roots([1, 1 + 3 * k1 + k1 * k3, 4 * k1 * k3]))
    exact = n * np.sort([*roll_yaw, np.sqrt(3 * (roll - yaw) / pitch), 1, 1])
    hub = RigidHub(5, [roll, pitch, yaw], rate=[0, -n, 0], orbit_rate=n)
    np.testing.assert_allclose(frequencies(on(hub)), exact, rtol=1e-9)


def test_a_dumbbell_in_orbit_is_in_tension():
    n = 0.1
    craft = on(RigidHub(0, [1, 1, 1], rate=[0, -n, 0], orbit_rate=n))
    for name, z in {"low": 5, "high": -5}.items():
        craft.add(name, RigidBody(2, 0))
        craft.attach(name, "base", at=[0, 0, z])
    run = simulate(craft, 30)
    assert run["low.reaction_force"][-1] == pytest.approx([0, 0, 3 * n**2 * 2 * 5])
    assert run["base.relative_rate"][-1] == pytest.approx([0, 0, 0], abs=1e-12)


@pytest.mark.filterwarnings("ignore::flexcraft.core.ValidityWarning")  # few shapes, large loads
def test_a_flexible_tree_in_orbit_keeps_its_jacobi_integral():
    n = 0.3
    craft = on(RigidHub(3, [2, 3, 4], [0.1, 0.2, -0.1], position=[1, 2, -1], orbit_rate=n))
    craft.add("boom", FlexibleBeam(3, 40, 0.5, initial_deflection=(0.1, 0.2)))
    craft.attach("boom", "base", at=[0.3, 0.1, 0.5], axis=[1, 2, 3])
    craft.add("tip", RigidBody(1, [0.1, 0.2, 0.25]))
    craft.attach("tip", "boom.tip", at=[0.1, 0, 0.2])
    flaws = {"static_imbalance": 0.01, "dynamic_imbalance": 0.004, "harmonics": [2.5, 0.01, 0.003]}
    craft.add("wheel", ReactionWheels([1, 2, 3], inertia=0.1, momentum=0.2, positions=[0, 0.2, 0], **flaws))
    craft.attach("wheel", "tip")
    run = simulate(craft, np.linspace(0, 5, 11), **TIGHT)
    arms = [
        rotation_matrix(q) @ c
        for q, c in zip(run["base.attitude"], run["base.total_mass_center"], strict=True)
    ]
    about_origin = run["base.angular_momentum"] + np.cross(run["base.position"] + arms, run["base.momentum"])
    assert np.ptp(run["base.energy"]) > 0.1
    assert np.ptp(run["base.energy"] + n * about_origin[:, 1]) < 1e-9


@pytest.mark.parametrize(
    "children", [{}, {"dot": RigidBody(1, 0)}, {"beam": FlexibleBeam(1, 1, 1)}], ids=["bare", "dot", "beam"]
)
def test_a_junction_with_no_inertia_is_refused(children):
    with pytest.raises(DiagramError, match=r"(?s)base.*no inertia about some axis"):
        simulate(on(RigidHub(0, 0), **children), 1)


def test_a_junction_with_no_inertia_about_a_skew_axis_is_refused():
    craft = on(RigidHub(1, 0))
    craft.add("beam", FlexibleBeam(1, 1, 1))
    craft.attach("beam", "base", axis=[1, 2, 3])
    with pytest.raises(DiagramError, match="no inertia about some axis"):
        simulate(craft, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass": -1}, "mass must not be negative"),
        ({"mass": np.nan}, "NaN"),
        ({"mass": np.inf}, "infinite"),
        ({"inertia": [1, 1, -1]}, "positive definite"),
        ({"inertia": [1, 1, 0]}, "positive definite"),
        ({"inertia": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "positive definite"),
        ({"inertia": [[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]}, "symmetric"),
        ({"inertia": [1, 1]}, "three principal values"),
        ({"attitude": [0, 0, 0, 0]}, "attitude is zero"),
        ({"rate": 1}, "rate must have 3 elements"),
        ({"gravity": 9.81}, "gravity must have 3 elements"),
        ({"pinned": True, "velocity": [1, 0, 0]}, "cannot have a velocity"),
        ({"orbit_rate": -1}, "must not be negative"),
    ],
)
def test_bad_parameters(change, message):
    with pytest.raises(ParameterError, match=f"RigidHub.*{message}"):
        RigidHub(**{"mass": 1, "inertia": [1, 1, 1]} | change)
