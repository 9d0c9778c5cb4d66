import control
import numpy as np
import pytest
from diagrams import chain
from numpy.testing import assert_allclose

from flexcraft import blocks as b
from flexcraft.core import DesignError, Diagram, quaternion_conjugate, quaternion_product, skew
from flexcraft.solvers import flatten, linearize, mode_table, simulate, stability_boundary, trim

TILTED = np.array([0.5, -0.1, 0.7, 0.5])


def test_a_slewing_craft_is_quiet_and_has_the_whole_inertia():
    craft = Diagram("slew")
    craft.add("hub", b.RigidHub(mass=500, inertia=[1000, 1000, 1200]))
    for name, axis in {"east": [1, 0, 0], "west": [-1, 0, 0]}.items():
        craft.add(name, b.FlexibleBeam(length=151, EI=3000, mass_per_length=4e-4, modes=2))
        craft.attach(f"{name}.root", "hub", at=axis, axis=axis)
    craft.add("command", b.Step(before=[1, 0, 0, 0], after=[0.5, 0.5, 0.5, 0.5], at=1.0))
    craft.add("shaper", b.Shaper(delays=[0, 5.35], gains=[0.55, 0.45]))
    craft.add("law", b.QuaternionFeedback(stiffness=68.51, damping=154.53, shortest=True))
    craft.add("wheels", b.Lag(time_constant=0.1))
    craft.connect("command", "shaper", "law.target")
    craft.connect("hub.attitude", "law.attitude")
    craft.connect("hub.rate", "law.rate")
    craft.connect("law.torque", "wheels", "hub.torque")
    plant = linearize(craft, inputs=["wheels.u"], outputs=["hub.rate"], open=["wheels.u"])
    arms = 2 * 4e-4 * (152**3 - 1) / 3
    assert_allclose(1 / np.diag(plant(1e-5j) * 1e-5j).real, [1000, 1000 + arms, 1200 + arms], rtol=1e-8)
    assert plant.state_labels[:4] == ["hub.attitude[x]", "hub.attitude[y]", "hub.attitude[z]", "hub.rate[0]"]


def test_a_steady_spin_has_one_model_at_all_times():
    I, w = np.array([2.0, 3, 4]), np.array([0, 0, 1.5])
    model = flatten(chain(hub=b.RigidHub(1, I, rate=w, attitude=TILTED, pinned=True)))
    euler = (skew(I * w) - skew(w) * I) / I[:, None]
    expected = np.block([[-skew(w), np.eye(3)], [np.zeros((3, 3)), euler]])
    run = simulate(model, [0, 1, 7])
    for linear in linearize(model, "hub.torque", "hub.rate", at=run, t=run.t):
        assert_allclose(linear.A, expected, atol=1e-13)


def test_the_intermediate_axis_is_the_unstable_one():
    hub = chain(hub=b.RigidHub(1, [3, 4, 5], rate=[0, 0, 1], pinned=True))
    edge = stability_boundary(hub, "hub.inertia[2]", 6, 3.5, points=4)
    assert (edge.value, edge.stable_below) == (pytest.approx(4, rel=1e-8), False)


def spinning_boom():
    craft = Diagram()
    craft.add("hub", b.RigidHub(50, [30, 35, 60], rate=[0, 0, 0.8]))
    craft.add("boom", b.FlexibleBeam(2, EI=30, mass_per_length=1, modes=1))
    craft.attach("boom", "hub", at=[1, 0.4, 0], axis=[1, 0, 0])
    return craft


def test_trimming_a_spin_bends_the_boom_and_leaves_the_model_steady():
    model = flatten(spinning_boom())
    with pytest.raises(DesignError, match=r"rate of hub.attitude\[3\].*drifting="):
        trim(model, {"hub.rate": [0, 0, 0.8]})
    point = trim(model, {"hub.rate": [0, 0, 0.8]}, drifting=["hub.attitude", "hub.position", "hub.velocity"])
    run = simulate(model, [0, 3], initial=point, rtol=1e-11, atol=1e-13)
    assert abs(point["boom.tip_deflection"]).max() > 1e-3
    assert_allclose(run["boom.tip_deflection"][-1], point["boom.tip_deflection"], atol=1e-10)
    first, later = (linearize(model, "hub.torque", "hub.rate", at=at) for at in (point, run))
    assert_allclose(first(0.3j), later(0.3j), atol=1e-8)


def panel_on_a_hinge(craft):
    craft.add("hinge", b.Hinge([1, 2, 0.5], stiffness=8, damping=0.3))
    craft.add("panel", b.FlexibleBeam(2, EI=40, mass_per_length=1, modes=2))
    craft.add("tip", b.RigidBody(0.5, [0.1, 0.2, 0.25], mass_center=[0.1, 0.2, 0]))
    craft.attach("hinge", "hub", at=[0.5, 0.2, -0.3])
    craft.attach("panel", "hinge", axis=[0, 1, 1])
    craft.attach("tip", "panel.tip")
    return ["hinge.angle", "panel.tip_deflection", "tip.rate"]


def dish_on_a_ball(craft):
    craft.add("ball", b.BallJoint(stiffness=5))
    craft.add("dish", b.RigidBody(3, [1, 1.5, 2], mass_center=[0.3, 0, 0.4]))
    craft.attach("ball", "hub", at=[0, 1, 0.5])
    craft.attach("dish", "ball")
    return ["dish.rate", "dish.acceleration"]


FEW_SHAPES = pytest.mark.filterwarnings("ignore::flexcraft.core.ValidityWarning")


@pytest.mark.parametrize("add", [pytest.param(panel_on_a_hinge, marks=FEW_SHAPES), dish_on_a_ball])
def test_small_motions_of_assemblies_follow_the_linear_model(add):
    craft, push = Diagram(), np.random.default_rng(3).normal(size=6)
    craft.add("hub", b.RigidHub(20, [[8, 1, 0], [1, 9, -1], [0, -1, 12]], attitude=TILTED))
    outputs = ["hub.rate", "hub.position", "hub.attitude", *add(craft)]
    for name in ("force", "torque"):
        craft.add(name, b.Constant(np.zeros(3)))
        craft.connect(name, f"hub.{name}")
    model, t = flatten(craft), np.linspace(0, 3, 31)

    def response(size):
        pushes = {"force.value": size * push[:3], "torque.value": size * push[3:]}
        run = simulate(model, t, parameters=pushes, rtol=1e-11, atol=1e-16)
        return np.column_stack([run[name] for name in outputs])

    linear = linearize(model, ["hub.force", "hub.torque"], outputs)
    expected = control.forced_response(linear, t, np.outer(push, np.ones(31))).outputs.T
    assert_allclose((response(1e-4) - response(-1e-4)) / 2e-4, expected, atol=1e-7)
    assert np.abs(expected).max(axis=0)[:10].min() > 1e-3


def test_the_angles_are_the_error_from_the_spinning_attitude():
    model, t = (
        flatten(chain(hub=b.RigidHub(1, [2, 3, 4], rate=[0, 0, 1], attitude=TILTED))),
        np.linspace(0, 5, 6),
    )
    nudge, tight = np.array([1e-6, -2e-6, 1e-6]), {"rtol": 1e-12, "atol": 1e-15}
    steady, nudged = (
        simulate(model, t, initial={"hub.rate": [0, 0, 1] + k * nudge}, **tight) for k in (0, 1)
    )
    errors = [
        2 * quaternion_product(quaternion_conjugate(p), q)[1:]
        for p, q in zip(steady["hub.attitude"], nudged["hub.attitude"], strict=True)
    ]
    linear = linearize(model, "hub.torque", "hub.rate")
    expected = control.initial_response(linear, t, np.r_[0, 0, 0, nudge, np.zeros(6)]).states[:3]
    assert_allclose(np.transpose(errors), expected, atol=1e-10)


def test_the_rigid_modes_of_a_free_craft_are_exactly_zero():
    table = mode_table(spinning_boom(), at={"hub.rate": [0, 0, 0]})
    assert (table.poles[:12] == 0).all() and (table.damping_ratio[12:] == 0).all() and len(table) == 14
    boom = np.char.startswith(table.states, "boom")
    assert_allclose(table.participation[:, boom].sum(axis=1), [0] * 12 + [1, 1], atol=1e-6)
