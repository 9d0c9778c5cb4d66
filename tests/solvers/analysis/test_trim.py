import pickle

import numpy as np
import pytest
from diagrams import chain, wired
from numpy.testing import assert_allclose

from flexcraft import blocks as b
from flexcraft.core import DesignError, DiagramError, ParameterError, angle_between
from flexcraft.solvers import flatten, linearize, simulate, track_roots, trim


def regulated(law, plant=lambda t, x, u: u - x**3, start=0.0, **between):
    return wired(
        "r e.u1",
        f"e law {' '.join(between)} p e.u2",
        r=b.Step(2.0),
        e=b.Sum("+-"),
        law=law,
        p=b.Ode(plant, start),
        **between,
    )


def swing():
    return chain(torque=b.Constant(0), bob=b.Ode(lambda t, x, u: [x[1], u - 4 * np.sin(x[0]) - x[1]], [0, 0]))


@pytest.mark.parametrize(
    "diagram",
    [
        regulated(b.PID(1, 0.5)),
        regulated(b.PID(20, 0.5, 0.1, lower=-9, upper=9)),
        regulated(b.PID(1, 0.5), late=b.Delay(0.1), limit=b.Saturation(-9, 9)),
        regulated(b.PID(1, 0.5), hold=b.ZeroOrderHold(0.1), wait=b.UnitDelay(0.1)),
        regulated(b.Discrete(lambda t, x, u: x + 0.1 * u, 0.0, 0.1)),
    ],
    ids=["PI", "limited PID", "delayed", "held", "discrete"],
)
def test_integral_action_round_a_nonlinear_plant(diagram):
    model = flatten(diagram)
    point = trim(model)
    assert_allclose([point["p.x"], point["p.u"]], [2, 8], rtol=1e-12)
    run = simulate(model, [1, 3], initial=point, start=0.5)
    assert_allclose(run["p.y"], 2, rtol=1e-7)
    assert_allclose(linearize(model, "p.u", "p.y", open="p.u", at=point)(1j), 1 / (1j + 12), rtol=1e-12)


def test_a_start_with_an_infinite_slope():
    point = trim(regulated(b.PID(1, 0.5), lambda t, x, u: u - np.sqrt(x)))
    assert_allclose(point["law.integral"], np.sqrt(2), rtol=1e-12)


@pytest.mark.parametrize("free", ["torque.value", "bob.u", "torque"])
@pytest.mark.parametrize("fixed", [{"bob.x[0]": 0.5}, {"bob.y[0]": 0.5}, {"bob": [0.5, 0]}])
def test_the_input_that_holds_a_state_or_output(fixed, free):
    point = trim(swing(), fixed, free)
    assert point.parameters == {"torque.value": pytest.approx(4 * np.sin(0.5), rel=1e-12)}
    assert_allclose(
        simulate(swing(), 5, initial=point, parameters=point.parameters)["bob"][-1], [0.5, 0], atol=1e-8
    )
    assert_allclose(linearize(swing(), "bob", "bob", at=point).A[1, 0], -4 * np.cos(0.5))


def test_the_state_for_an_input_is_the_one_near_the_guess():
    assert_allclose(trim(swing(), {"bob.u": 2})["bob.x"], [np.pi / 6, 0], atol=1e-12)
    point = pickle.loads(pickle.dumps(trim(swing(), {"bob.u": 2}, guess={"bob": [3, 0]})))
    assert_allclose(point["bob.x[0]"], 5 * np.pi / 6)
    assert list(point) == ["bob.x"] and "torque.value = 2" in repr(point)


def test_a_source_is_solved_for_through_a_delay_whose_history_differs():
    diagram = chain(c=b.Constant([1, 1]), d=b.Delay(1, history=0), p=b.Ode(lambda t, x, u: u**2 - x, [1, 1]))
    point = trim(diagram, {"p.x[1]": 9}, "c.value[1]")
    assert_allclose(point.parameters["c.value"], [1, 3])
    assert_allclose(linearize(diagram, "p.u", "p.y", at=point).B, np.diag([2, 6]))


def test_a_shaped_command_has_arrived():
    diagram = chain(
        step=b.Step(8), shaper=b.Shaper([0, 5], [0.5, 0.5]), p=b.Ode(lambda t, x, u: u - x**3, 1.0)
    )
    assert_allclose(linearize(diagram, "p", "p", at=trim(diagram)).A, -12)


def test_an_attitude_goes_to_its_target_and_a_free_position_stays():
    target = np.array([0.5, 0.5, 0.5, 0.5])
    diagram = wired(
        "command law.target",
        "hub.attitude law.attitude",
        "hub.rate law.rate",
        "law hub.torque",
        command=b.Step(before=[1, 0, 0, 0], after=target, at=1),
        law=b.QuaternionFeedback(5, 5),
        hub=b.RigidHub(1, [2, 3, 4], rate=[0.1, 0, 0], position=[1, 2, 3], velocity=[1, 0, 0]),
    )
    point = trim(diagram, t=2)
    assert angle_between(point["hub.attitude"], target) < 1e-12
    assert_allclose(np.r_[point["hub.position"], point["hub.velocity"]], [1, 2, 3, 0, 0, 0], atol=1e-12)
    assert_allclose(
        linearize(diagram, [], [], at=point).A[3:6, :3], -2.5 / np.array([2, 3, 4]) * np.eye(3), atol=1e-12
    )


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_units_do_not_matter(scale):
    diagram = chain(c=b.Constant(0), p=b.Ode(lambda t, x, u: [scale * (u - x[0] ** 3), x[0] - x[1]], [1, 0]))
    assert_allclose(trim(diagram, {"p.y[1]": 3}, "c").parameters["c.value"], 27, rtol=1e-11)


def test_roots_along_moving_equilibria():
    model, torques = flatten(swing()), np.array([0, 2, 3.9])
    tracks = track_roots(model, "torque.value", torques, at=lambda u: trim(model, {"bob.u": u}))
    assert_allclose(tracks.poles.prod(axis=1), np.sqrt(16 - torques**2))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: trim(swing(), {"bob.u": 5}), DesignError, "No steady state was found"),
        (lambda: trim(swing(), {"bob.x[0]": 1}), DesignError, r"rate of bob.x\[1\] stays at.*free a source"),
        (lambda: trim(regulated(b.PID(1, 1), limit=b.Saturation(-1, 1))), DesignError, "No steady state"),
        (lambda: trim(chain(p=b.Ode(lambda t, x, u: np.exp(-x), 0.0))), DesignError, "rate of p.x"),
        (
            lambda: trim(chain(c=b.Constant(1e-9), p=b.Integrator())),
            DesignError,
            "rate of p.x stays at 1e-09",
        ),
        (
            lambda: trim(chain(p=b.Ode(lambda t, x, u: u - x, 0.0)), free="p.u"),
            ParameterError,
            "Wire a Constant",
        ),
        (
            lambda: trim(chain(c=b.Constant(1), d=b.Delay(1)), free="d.delay"),
            ParameterError,
            "shapes its block",
        ),
        (lambda: trim(swing(), free="torque.valu"), DiagramError, "Did you mean torque.value"),
        (lambda: trim(swing(), {"bob.z": 1}), DiagramError, "not a port or state"),
        (lambda: trim(swing(), {"bob.y": [1, 2, 3]}), ParameterError, r"shape \(2,\)"),
        (lambda: trim(swing(), ["bob.x"]), ParameterError, "fixed must be a dict"),
        (lambda: trim(swing(), drifting="bob.u"), DiagramError, "not a state"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
