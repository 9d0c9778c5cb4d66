"""Motion along switching surfaces, against closed forms."""

import pickle

import numpy as np
import pytest
from diagrams import METHODS, chain, wired
from numpy.testing import assert_allclose

from flexcraft.blocks import Function, Gain, Integrator, Ode, Ramp, Step, Sum, ZeroOrderHold
from flexcraft.solvers import flatten, linearize, simulate, sweep

CONTROLLED = [method for method in METHODS if method != "RK4"]


@pytest.mark.parametrize("method", CONTROLLED)
def test_a_spring_with_dry_friction_stays_where_it_stops(method):
    # Each half swing is 0.3 shorter: 1, -0.7, 0.4, -0.1.
    spring = wired(m=Ode(lambda t, x, u: [x[1], -x[0] - 0.15 * np.sign(x[1])], [1.0, 0]))
    run = simulate(spring, [np.pi, 2 * np.pi, 12, 500], method=method)
    assert_allclose(run["m"], [[-0.7, 0], [0.4, 0], [-0.1, 0], [-0.1, 0]], atol=2e-6)
    assert not run.events


@pytest.mark.parametrize("method", CONTROLLED)
@pytest.mark.parametrize(
    "law", [np.sign, lambda v: 1.0 if 3 * v > 0 else -1.0, lambda v: np.where(-v < 0, 1, -1)]
)
def test_a_stuck_mass_breaks_away_and_its_friction_matches_the_push(method, law):
    mass = wired(
        "push net.u1",
        "net v friction net.u2",
        push=Ramp(0.5),
        net=Sum("+-"),
        v=Integrator(),
        friction=Function(law),
    )
    run = simulate(mass, [1, 1.9, 2.5, 4], method=method)
    assert_allclose(run["v"], [0, 0, 0.0625, 1], atol=1e-6)
    assert_allclose(run["friction"], [0.5, 0.95, 1, 1], atol=1e-9)


@pytest.mark.parametrize("method", CONTROLLED)
def test_a_sign_law_slides_to_a_target_that_jumps(method):
    def plant(t, x, target):
        return [x[1], -3 * np.sign(x[0] - target + x[1])]

    run = simulate(chain(target=Step(0.6, at=10), x=Ode(plant, [0.6, 0])), [5, 9, 15], method=method)
    reach = (np.sqrt(9 + 3.6) - 3) / 3  # 0.6 - 1.5 t² - 3 t = 0
    decayed = 3 * reach * np.exp(reach - np.array([5, 9]))
    assert_allclose(run["x[0]"][:2], decayed, atol=1e-6)
    assert run["x[0]"][2] == pytest.approx(0.6 - decayed[0], abs=1e-6)


def test_sliding_on_a_circle():
    def f(t, x, u):
        return np.array([-x[1], x[0]]) - np.sign(x @ x - 1) * x

    run = simulate(wired(x=Ode(f, [2.0, 0])), [3, 300])
    assert_allclose(run["x"], np.transpose([np.cos(run.t), np.sin(run.t)]), atol=1e-5)


@pytest.mark.parametrize("method", CONTROLLED)
def test_several_joints_stick_at_once_and_leave_in_turn(method):
    # M v' = (t, 0) - friction. The first leaves at t = 1, and drags the second off when (t - 1) / 2 = 0.75.
    inverse = np.linalg.inv([[2.0, 1], [1, 2]])
    joints = wired(v=Ode(lambda t, v, u: inverse @ (np.array([t, 0]) - [1, 0.75] * np.sign(v)), [0.0, 0]))
    run = simulate(joints, [0.9, 2, 3.5], method=method)
    later = np.array([1.5**2 / 4, 0]) + inverse @ [(2.5**2 - 1.5**2) / 2, 0.75]
    assert_allclose(run["v"], [[0, 0], [0.25, 0], later], atol=2e-6)


@pytest.mark.parametrize("method", ["auto", "Radau"])
def test_clamping_anti_windup_holds_the_command_at_its_limit(method):
    def loop(t, x, u):
        error = 5 - x[0]
        command = 0.1 * error + x[1]
        return [np.clip(command, -1, 1), 0.0 if abs(command) > 1 and command * error > 0 else error]

    # On the limit, the integrator climbs just as fast as the proportional part falls, until error = 0.1.
    run = simulate(wired(x=Ode(loop, [0, 0.5])), [1, 4.8, 6], method=method)
    assert_allclose(run["x"][:2], [[1, 0.6], [4.8, 0.98]], atol=1e-6)
    assert 0.1 * (5 - run["x[0]"][2]) + run["x[1]"][2] < 0.9


def test_a_sliding_run_is_sampled_continued_swept_linearized_and_pickled():
    diagram = wired(
        "push net.u1",
        "net v sign k net.u2",
        "k seen",
        push=Step(0.3),
        net=Sum("+-"),
        v=Integrator(1.0),
        sign=Function(np.sign),
        k=Gain(1),
        seen=ZeroOrderHold(1),
    )
    model = flatten(diagram)
    first = simulate(model, 3)
    assert first["seen"][-1] == pytest.approx(0.3)
    assert_allclose(simulate(model, [5], initial=first)["v"], 0, atol=1e-9)
    assert_allclose(pickle.loads(pickle.dumps(first))["k"], first["k"])
    assert_allclose(
        sweep(model, [9], parameters={"k.k": [0.2, 1]}, outputs=["v"])["v"][:, 0], [1.9, 0], atol=1e-8
    )
    assert linearize(model, "net.u1", "v", at=first, check=False).nstates == 1
