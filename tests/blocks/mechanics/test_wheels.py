"""Wheels that are out of balance, rub and reach their speed limit."""

import numpy as np
import pytest
from diagrams import METHODS, using
from numpy.testing import assert_allclose
from vibration import on

from flexcraft.blocks import Constant, FixedBase, Hinge, Marker, ReactionWheels, RigidBody, RigidHub, Source
from flexcraft.core import FlexcraftWarning, ParameterError, ValidityWarning
from flexcraft.solvers import linearize, simulate, trim

TIGHT = {"rtol": 1e-11, "atol": 1e-13}
Z = [0, 0, 1]


def driven(base, wheels, command):
    craft = on(base, wheels=wheels)
    craft.add("command", Source(command) if callable(command) else Constant(command))
    craft.connect("command", "wheels")
    return craft


def test_run_up_through_a_resonance_matches_a_fully_coupled_wheel():
    """The figures are those of Basilisk's fully coupled jitter wheel."""
    place, mass, offset = [0.3, 0.2, -0.1], 5, 4e-5
    wheel = ReactionWheels(
        [1, 0, 0],
        inertia=0.05 + mass * offset**2,
        static_imbalance=mass * offset,
        dynamic_imbalance=1e-4,
        positions=place,
    )
    craft = driven(RigidHub(200, [60, 70, 80]), wheel, -0.1)
    craft.add("housing", RigidBody(mass, [0, 0.03, 0.03]))
    craft.attach("housing", "base", at=place)
    craft.add("hinge", Hinge([0, 1, 0], stiffness=5000, damping=2))
    craft.attach("hinge", "base", at=[-0.6, 0, 0.3])
    craft.add("panel", RigidBody(10, [2, 3, 5], mass_center=[-1, 0, 0]))
    craft.attach("panel", "hinge")
    run = simulate(craft, [13.123, 20], **TIGHT)
    assert_allclose(run["base.rate"][-1], [-0.0317995353, -1.419154e-4, 1.361263e-3], rtol=0, atol=5e-10)
    assert run["wheels.speed"][-1] == pytest.approx(40.0317898, abs=1e-7)
    assert run["hinge.angle"] == pytest.approx([-4.53422e-5, 1.39152e-5], rel=1e-4)


def test_each_line_gives_its_size_times_the_speed_squared():
    wheels = ReactionWheels(
        [[1, 0, 0], [0, 0, 1]],
        inertia=0.1,
        momentum=[3, -5],
        static_imbalance=[2e-4, 0],
        dynamic_imbalance=[1e-4, 0],
        harmonics=[[2.7, 3e-5, 0], [0.4, 0, 2e-5]],
        positions=[[0, 0, 0], [0, 2, 0]],
        angle=[0, 1],
    )
    t = np.linspace(0, 0.5, 40)
    run = simulate(on(FixedBase(), wheels=wheels), t, **TIGHT)

    def turning(angle, first, second):
        return np.outer(np.cos(angle), first) + np.outer(np.sin(angle), second)

    a, b, on_x, on_z = 30 * t, 1 - 50 * t, ([0, 1, 0], Z), ([0, 1, 0], [-1, 0, 0])
    far = 50**2 * 3e-5 * turning(2.7 * b, *on_z)
    force = 30**2 * (2e-4 * turning(a, *on_x) + 3e-5 * turning(2.7 * a, *on_x)) + far
    torque = 30**2 * (1e-4 * turning(a, *on_x) + 2e-5 * turning(0.4 * a, *on_x))
    torque += 50**2 * 2e-5 * turning(0.4 * b, *on_z) + np.cross([0, 2, 0], far)
    assert_allclose(run["base.reaction_force"], force, atol=1e-11)
    assert_allclose(run["base.reaction_torque"], torque, atol=1e-11)

    multiples, loads = wheels.disturbances()
    phases = np.exp(1j * np.multiply.outer(np.c_[a, b], multiples))
    assert_allclose(
        np.einsum("w,twm,wmk->tk", [900, 2500], phases, loads).real, np.c_[force, torque], atol=1e-13
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_wheel_runs_down_and_stays_stopped(method):
    wheel = ReactionWheels(Z, inertia=0.05, momentum=5, friction=0.002, drag=1e-5)
    run = simulate(on(RigidHub(9, [60, 60, 70]), wheel=wheel), [3000], **using(method, step=5))
    stop = 70 * 0.05 / 70.05 / 1e-5 * np.log(1.5)
    assert run.events["wheel.halted"] == pytest.approx([stop], rel=1e-7)
    assert not len(run.events["wheel.released"])
    assert run["base.rate"][-1, 2] == pytest.approx(5 / 70.05, rel=1e-10)
    assert abs(run["wheel.speed"][-1]) < 1e-10


def test_wheels_stick_break_away_and_reverse_each_on_its_own():
    wheels = ReactionWheels(inertia=0.5, momentum=[0, -2, 0], friction=[0.2, 0.5, 0])
    run = simulate(driven(FixedBase(), wheels, lambda t: -np.array([0.1 * t, 1.5, 0.1])), [1, 4], **TIGHT)
    assert run.events["wheels.released"] == pytest.approx([1, 2])
    assert_allclose(run["wheels.momentum"], [[0, 0, 0.1], [0.2, 3, 0.4]], atol=1e-9)
    assert_allclose(run["wheels.torque"][-1], [-0.2, -1, -0.1])


def test_a_stuck_wheel_turns_with_the_hub_until_that_takes_more_than_its_friction():
    craft = on(RigidHub(1, [9, 9, 9]), wheel=ReactionWheels(Z, inertia=1, friction=0.3))
    craft.add("push", Source(lambda t: t * np.array(Z)))
    craft.connect("push", "base.torque")
    run = simulate(craft, [2, 5], **TIGHT)
    assert run.events["wheel.released"] == pytest.approx([3])
    assert run["wheel.momentum"] == pytest.approx([0.2, 0.45 + 0.6])
    assert run["base.angular_momentum"][:, 2] == pytest.approx([2, 12.5])


def test_trim_finds_the_command_that_keeps_a_speed_or_says_that_the_wheel_was_stuck():
    craft = driven(FixedBase(), ReactionWheels(Z, inertia=0.5, friction=0.02, drag=1e-3), 0)
    wanted = {"fixed": {"wheels.momentum": 5}, "free": ["command.value"]}
    assert trim(craft, guess={"wheels.momentum": 5}, **wanted)["wheels.command"] == pytest.approx(-0.03)
    with pytest.warns(ValidityWarning, match="moves though it is held, by 10"):
        trim(craft, **wanted)


def test_a_wheel_that_is_given_speed_is_not_left_stuck():
    craft = on(FixedBase(), wheel=ReactionWheels(Z, inertia=1, friction=0.5))
    for initial in ({"wheel.momentum": -3}, {"wheel.momentum": -3, "wheel.sliding": 0}):
        assert simulate(craft, [2], initial=initial)["wheel.speed"] == pytest.approx([-2])


@pytest.mark.parametrize("flaws", [{}, {"friction": 0.01, "drag": 1e-4, "static_imbalance": 1e-5}])
@pytest.mark.parametrize("limit", [{"max_speed": 40}, {"max_momentum": 2}])
def test_a_wheel_stays_at_its_limit_and_comes_back(limit, flaws):
    wheel = ReactionWheels(Z, inertia=0.05, max_torque=0.1, **limit, **flaws)
    craft = driven(RigidHub(9, [8, 9, 10]), wheel, lambda t: np.where(t < 30, 1, -1))
    run = simulate(craft, np.arange(90.0), rtol=1e-8)
    ((name, size),) = limit.items()
    share = run[f"wheels.{name.removeprefix('max_')}"] / size
    assert np.abs(share).max() < 1 + 1e-6
    assert share[[29, -1]] == pytest.approx([-1, 1], abs=1e-4)
    assert share[32] > -0.91


def test_drag_and_a_distant_speed_limit_linearize_quietly():
    wheel = ReactionWheels(Z, inertia=0.05, drag=1e-3, max_speed=600)
    model = linearize(on(RigidHub(9, [8, 9, 10]), wheel=wheel), "wheel.command", "wheel.speed")
    assert model(2j) == pytest.approx(-1 / (2j * 0.05 * 10 / 10.05 + 1e-3))


def test_friction_linearizes_quietly_unless_the_wheel_is_stuck():
    craft = driven(FixedBase(), ReactionWheels(Z, inertia=0.5, friction=0.02), -0.02)
    assert linearize(craft, "wheels.command", "wheels.speed", at={"wheels.momentum": 5})(1j) == pytest.approx(
        2j
    )
    with pytest.warns(FlexcraftWarning, match="no path through wheels"):
        linearize(craft, "wheels.command", "wheels.speed")


def unbalanced_spinner():
    flaws = {"static_imbalance": [1e-3, 2e-3], "dynamic_imbalance": 1e-3, "harmonics": [[2.5, 1e-4, 1e-4]]}
    wheels = ReactionWheels([Z, Z], inertia=0.05, momentum=3, **flaws)
    return on(RigidHub(9, [8, 9, 10]), wheels=wheels)


@pytest.mark.parametrize("where", ["start", "trim", "element"])
def test_linear_models_take_spinning_wheels_as_balanced(where):
    craft = unbalanced_spinner()
    at = trim(craft) if where == "trim" else None
    parameters = {"wheels.static_imbalance[1]": 0.01} if where == "element" else None
    model = linearize(craft, "base.torque[0]", "base.rate[0]", at=at, parameters=parameters)
    assert model(2j) == pytest.approx(9 * 2j / (8 * 9 * (2j) ** 2 + 6**2))  # nutation about 6 N m s


def test_a_run_of_unbalanced_wheels_is_a_point_for_the_balanced_model():
    craft = unbalanced_spinner()
    run = simulate(craft, [0], initial={"wheels.momentum": 2})
    model = linearize(craft, "base.torque[0]", "base.rate[0]", at=run)
    assert model(2j) == pytest.approx(9 * 2j / (8 * 9 * (2j) ** 2 + 4**2))


def test_a_given_wheel_angle_keeps_the_imbalance():
    with pytest.warns(FlexcraftWarning, match="equilibrium"):
        model = linearize(unbalanced_spinner(), "base.torque", "base.rate", at={"wheels.angle[0]": 1})
    assert "wheels.angle[0]" in model.state_labels


def test_unused_options_add_no_state():
    craft = on(RigidHub(9, [8, 9, 10]), wheels=ReactionWheels(inertia=0.1), place=Marker())
    plain = simulate(craft, [0], initial={"wheels.momentum": 1})
    assert "wheels.angle" not in plain and "wheels.sliding" not in plain
    changed = simulate(craft, [1], initial={"wheels.momentum": 1}, parameters={"wheels.friction": 0.25})
    assert changed["wheels.momentum"][0] == pytest.approx([0.75] * 3, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inertia": None, "friction": 1}, "friction depends on the wheels' speed"),
        ({"inertia": None, "harmonics": [2, 1, 1]}, "harmonics depends"),
        ({"drag": -1}, "drag must not be negative"),
        ({"static_imbalance": [1, 2]}, "one for each wheel"),
        ({"dynamic_imbalance": np.inf}, "dynamic_imbalance is infinite"),
        ({"harmonics": [[2, 1e-5]]}, "rows of three numbers"),
        ({"harmonics": [0, 1, 1]}, "a positive multiple"),
        ({"positions": np.eye(3)[:2]}, "3 rows"),
        ({"max_speed": 10, "momentum": 2}, "beyond inertia × max_speed"),
    ],
)
def test_bad_wheels_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        ReactionWheels(**{"inertia": 0.1} | options)
