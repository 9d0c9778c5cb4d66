"""Joints that stick, stop, latch and step, against closed forms and conservation laws."""

import numpy as np
import pytest
from diagrams import METHODS, using
from numpy.testing import assert_allclose
from scipy.integrate import quad
from vibration import frequencies, on

from flexcraft.blocks import (
    FixedBase,
    FlexibleBeam,
    Hinge,
    Integrator,
    ModalAppendage,
    Ramp,
    RigidBody,
    RigidHub,
    SlidingJoint,
    Source,
    StepperDrive,
)
from flexcraft.core import ParameterError, SimulationError, ValidityWarning
from flexcraft.solvers import linearize, simulate, trim

TIGHT = {"rtol": 1e-11, "atol": 1e-13}
CONTROLLED = [method for method in METHODS if method != "RK4"]
BOB = RigidBody(2, [2, 2, 2])


def jointed(base, joint, body=BOB, at=(0, 0, 0), **sources):
    craft = on(base)
    craft.add("joint", joint)
    craft.attach("joint", "base", at=at)
    craft.add("body", body)
    craft.attach("body", "joint")
    for port, source in sources.items():
        craft.add(port, Source(source) if callable(source) else source)
        craft.connect(port, f"joint.{port}")
    return craft


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("kind", "place"), [(Hinge, "angle"), (SlidingJoint, "displacement")])
def test_each_swing_loses_twice_the_friction_over_the_stiffness_until_it_sticks(kind, place, method):
    joint = kind(stiffness=10, friction=0.5, **{place: 0.33})
    halves = np.pi / np.sqrt(5) * np.arange(1, 4)
    run = simulate(jointed(FixedBase(), joint), [*halves, 20], **using(method))
    assert_allclose(run[f"joint.{place}"], [-0.23, 0.13, -0.03, -0.03], atol=2e-8)
    assert_allclose(run.events["joint.halted"], halves, rtol=1e-7)
    assert run["joint.acceleration"][-1] == 0


def test_joints_in_a_chain_stick_together_and_break_away_in_turn():
    """The outer joint carries half of the acceleration that the inner one allows."""
    craft = jointed(FixedBase(), Hinge(friction=1), torque=lambda t: t)
    craft.add("outer", Hinge(friction=0.5))
    craft.attach("outer", "body")
    craft.add("last", BOB)
    craft.attach("last", "outer")
    run = simulate(craft, [0.9, 2, 3], **TIGHT)
    assert run.events["joint.released"] == pytest.approx([1])
    assert run.events["outer.released"] == pytest.approx([2])
    assert_allclose(run["body.rate"][:, 2], [0, 1 / 8, 1 / 8 + 1 / 2], atol=1e-9)
    assert_allclose(run["last.rate"][:, 2], [0, 1 / 8, 1 / 8 + 1 / 4], atol=1e-9)


def deploying(**options):
    hinge = Hinge(angle=np.pi / 2, stiffness=2, rest_angle=-0.5, friction=0.3, **options)
    panel = RigidBody(10, [1, 2, 3], mass_center=[1, 0, 0])
    return jointed(RigidHub(200, [60, 70, 80]), hinge, panel, at=[0.6, 0, 0])


def inertias(angle):
    """Return the planar mass matrix of the deploying panel and its hub, about their common mass centre."""
    mu, cos = 200 * 10 / 210, np.cos(angle)
    return 83 + mu * (1.36 + 1.2 * cos), 3 + mu * (1 + 0.6 * cos), 3 + mu


def deployment_rate(angle):
    whole, coupling, own = inertias(angle)
    work = (np.pi / 2 + 0.5) ** 2 - (angle + 0.5) ** 2 - 0.3 * (np.pi / 2 - angle)
    return np.sqrt(2 * work / (own - coupling**2 / whole))


LATCH_TIME = quad(lambda s: 2 * s / deployment_rate(np.pi / 2 - s * s), 0, np.sqrt(np.pi / 2))[0]
HUB_ANGLE = quad(lambda angle: inertias(angle)[1] / inertias(angle)[0], 0, np.pi / 2)[0]


@pytest.mark.parametrize("method", CONTROLLED)
@pytest.mark.parametrize(("option", "event"), [("latch", "latched"), ("lower", "stopped")])
def test_a_panel_deploys_and_leaves_the_craft_at_rest(option, event, method):
    craft = deploying(**{option: 0})
    craft.add("impulse", Integrator(np.zeros(3)))
    craft.connect("joint.reaction_torque", "impulse")
    run = simulate(craft, [LATCH_TIME - 1e-6, LATCH_TIME + 1e-6, 10], **using(method))
    assert run.events[f"joint.{event}"] == pytest.approx([LATCH_TIME], rel=2e-8)
    assert run["joint.rate"][0] == pytest.approx(-0.86995448, rel=1e-6)
    assert not run["joint.rate"][1:].any() and not run["joint.angle"][1:].any()
    assert_allclose(run["base.rate"][1:], 0, atol=2e-9)
    assert 2 * np.arcsin(run["base.attitude"][-1, 3]) == pytest.approx(HUB_ANGLE, abs=3e-8)
    assert np.diff(run["base.energy"])[0] == pytest.approx(-3.56695853, rel=1e-6)
    assert np.diff(run["impulse"][:, 2])[0] == pytest.approx(-8.20033370, rel=1e-6)


@pytest.mark.parametrize("method", ["DOP853", "RK4"])
def test_a_latch_that_takes_time_shows_its_load(method):
    craft = deploying(latch=0, impact_time=0.02)
    run = simulate(craft, [LATCH_TIME, 5], **using(method, step=0.002))
    assert run["joint.reaction_torque"][0, 2] == pytest.approx(-8.2 / 0.02, rel=0.01)
    assert run["joint.angle"][-1] == 0
    assert 2 * np.arcsin(run["base.attitude"][-1, 3]) == pytest.approx(HUB_ANGLE, abs=1e-7)


def test_a_latch_rings_a_flexible_panel_and_its_impulse_is_no_load_to_warn_of():
    """The impulse that stops the root leaves the mode its participation times the root's lost rate."""
    panel = ModalAppendage(9, [1.5, 0, 0], [1, 7, 8], [30], [[0, 2.3, 0, 0, 0, 5]])
    run = simulate(jointed(FixedBase(), Hinge(angle=-0.01, rate=0.02, latch=0), panel), 2, **TIGHT)
    assert np.hypot(run["body.q_rate"][-1], 30 * run["body.q"][-1]) == pytest.approx([5 * 0.02], rel=1e-4)


def test_a_fixed_step_cannot_pass_over_an_impact():
    simulate(deploying(latch=0), 3, method="RK4", step=0.01)
    with pytest.raises(SimulationError, match=r"joint\.latched .* t = 3\.137.*step"):
        simulate(deploying(latch=0), 4, method="RK4", step=0.01)


@pytest.mark.parametrize("start", [0, 1e5])
def test_a_latch_keeps_momentum_however_late_it_comes(start):
    slide = SlidingJoint(displacement=-1, velocity=2, latch=0)
    run = simulate(jointed(RigidHub(6, [1, 1, 1]), slide), [start + 1], start=start)
    assert run["base.velocity"][0, 0] == pytest.approx(2 * 2 / 8, rel=1e-9)


def test_a_joint_rests_on_a_stop_until_it_is_pulled_off_and_then_finds_the_other():
    slide = SlidingJoint(lower=0, upper=1, friction=0.5)
    run = simulate(jointed(FixedBase(), slide, force=lambda t: t - 1.5), [1, 3, 9], **TIGHT)
    assert run.events["joint.released"] == pytest.approx([2])
    assert run.events["joint.stopped"] == pytest.approx([2 + 12 ** (1 / 3)])
    assert run["joint.displacement"] == pytest.approx([0, 1 / 12, 1])
    assert run["joint.at_stop"].tolist() == [-1, 0, 1]
    assert run["joint.reaction_force"][:, 0] == pytest.approx([0, -1, 0])


def test_a_spring_throws_a_joint_at_a_stop_once_and_then_only_grazes_it():
    craft = jointed(FixedBase(), Hinge(angle=1, stiffness=2, lower=-0.5))
    run = simulate(craft, 2 * np.pi / 3 + np.array([5, 40]), **TIGHT)
    assert run["joint.angle"][0] == pytest.approx(-0.5 * np.cos(5))
    assert run["base.energy"] == pytest.approx([0.25, 0.25])


def test_joints_that_knock_each_other_off_their_stops_come_to_rest():
    craft = jointed(FixedBase(), Hinge(angle=0.3, stiffness=3, rest_angle=-1, lower=0))
    craft.add("outer", Hinge(angle=-0.2, stiffness=1, rest_angle=1, upper=0))
    craft.attach("outer", "body")
    craft.add("last", BOB)
    craft.attach("last", "outer")
    run = simulate(craft, [20])
    assert 5 < len(run.events["outer.stopped"]) < 50
    assert [run[name][0] for name in ("joint.angle", "joint.rate", "outer.angle", "outer.rate")] == [0] * 4


@pytest.mark.parametrize("rate", [-1, 0, 1])
def test_a_joint_that_starts_at_its_latch_is_locked(rate):
    run = simulate(jointed(RigidHub(1, [6, 6, 6]), Hinge(rate=rate, latch=0), torque=lambda t: 5.0), [1])
    assert run["joint.angle"] == [0]
    assert run["base.rate"][0, 2] == pytest.approx(rate / 4, abs=1e-9)


def test_modes_follow_the_states_that_a_run_is_given():
    craft = jointed(FixedBase(), Hinge(friction=1, upper=5))
    for stale in ({}, {"joint.sliding": 0}, {"joint.sliding": 0, "joint.at_stop": 1}):
        assert simulate(craft, [9], initial={"joint.rate": -1} | stale)["joint.angle"] == pytest.approx([-1])
    first = simulate(craft, 1, initial={"joint.rate": 1})
    assert simulate(craft, [9], initial=first)["joint.angle"] == pytest.approx([1])


def test_trim_says_that_a_stop_is_in_the_way():
    craft = jointed(FixedBase(), Hinge(stiffness=3, rest_angle=2, upper=0.5))
    with pytest.warns(ValidityWarning, match="past a stop or latch.* by 1.5"):
        trim(craft)
    assert trim(craft, guess={"joint.angle": 0.5})["joint.angle"] == 0.5


def test_a_latched_joint_linearizes_as_a_rigid_one_and_a_free_one_as_a_spring():
    beam = FlexibleBeam(3, 200, 1, modes=2)

    def modes(joint, **options):
        poles = linearize(
            jointed(RigidHub(9, [4, 5, 6]), joint, beam), [], [], check=False, **options
        ).poles()
        return np.sort(poles.imag[poles.imag > 1e-4])

    assert_allclose(modes(Hinge(stiffness=9, latch=0)), frequencies(on(RigidHub(9, [4, 5, 6]), beam=beam)))
    assert_allclose(modes(Hinge(stiffness=9, lower=-1, latch=1)), modes(Hinge(stiffness=9)))


@pytest.mark.parametrize("pace", [0.5, 1.0, 1.05])
def test_a_stepping_drive_rings_its_array(pace):
    step, time, count = np.radians(0.01), 0.02, 50
    command = Source(lambda t: step * np.minimum(0.5 + 2e-9 + t / pace, count))
    drive = StepperDrive(step=step, step_time=time)
    craft = jointed(RigidHub(1, [400] * 3, pinned=True), drive, command=command)
    craft.add("twist", Hinge(stiffness=1000))
    craft.attach("twist", "body")
    craft.add("array", RigidBody(1, [30] * 3))
    craft.attach("array", "twist")
    run = simulate(craft, [60], rtol=1e-11, atol=1e-15)
    w = np.sqrt(1000 / (30 * (1 - 30 / 432)))
    train = abs(np.sin(count * w * pace / 2) / np.sin(w * pace / 2))
    expected = 400 / 402 * step * np.sinc(w * time / 4 / np.pi) ** 2 * train
    assert np.hypot(run["twist.angle"], run["twist.rate"] / w) == pytest.approx([expected], rel=1e-6)
    assert run.events["joint.stepped"] == pytest.approx(pace * np.arange(count), abs=1e-8)
    mean = 2 * np.arcsin(run["base.attitude"][0, 3]) + run["twist.angle"][0] * 30 / 432
    assert mean == pytest.approx(-32 * count * step / 432, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_drive_that_is_behind_steps_as_fast_as_it_can_either_way(method):
    drive = StepperDrive(angle=1, step=0.1, step_time=0.2)
    craft = jointed(FixedBase(), drive, command=lambda t: np.where(t < 1, 1.35, 0.77))
    run = simulate(craft, [0.05, 0.15, 0.9, 3], **using(method))
    assert_allclose(run["joint.angle"], [1.0125, 1.0875, 1.3, 0.8], atol=1e-8)
    assert_allclose(run["joint.torque"], [20, -20, 0, 0])
    assert len(run.events["joint.stepped"]) == 8


def test_a_drive_keeps_up_with_a_ramp():
    craft = jointed(FixedBase(), StepperDrive(step=1e-3, step_time=0.01), command=Ramp(-0.02))
    assert simulate(craft, [50])["joint.angle"] == pytest.approx([-1], abs=1e-12)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Hinge(friction=-1), "friction must not be negative"),
        (lambda: Hinge(lower=1, upper=-1), "Swap them"),
        (lambda: Hinge(lower=0, upper=0), "give latch=0"),
        (lambda: Hinge(lower=0.5), r"angle \(0.0\) is beyond the stops"),
        (lambda: Hinge(upper=1, latch=2), r"latch \(2.0\) is beyond the stops"),
        (lambda: Hinge(latch=np.inf), "latch is infinite"),
        (lambda: SlidingJoint(upper=-1), "displacement .* is beyond the stops"),
        (lambda: SlidingJoint(impact_time=-1), "impact_time must not be negative"),
        (lambda: SlidingJoint([0, 0, 0]), "axis is zero"),
        (lambda: StepperDrive(step=0, step_time=1), "step must be positive"),
        (lambda: StepperDrive(step=1, step_time=1, rate=1), "starts at rest"),
    ],
)
def test_bad_mechanisms_are_refused(make, message):
    with pytest.raises(ParameterError, match=message):
        make()
