import numpy as np
import pytest
from signal_rigs import TIGHT, chain, close, every_method, linear, response, rig

from flexcraft.blocks import PID, Lag, QuaternionFeedback, Step, Sum
from flexcraft.solvers import linearize, simulate

T = np.linspace(0, 6, 25)
S = np.array([0.1j, 0.7j, 1 + 2j, 30j])


@pytest.mark.parametrize(("ki", "kd", "order"), [(0, 0, 0), (3, 0, 1), (0, 0.5, 1), (3, 0.5, 2)])
def test_pid_is_its_transfer_function_with_no_spare_state(ki, kd, order):
    model = linear(PID(2, ki, kd, time_constant=0.1, lower=-1, upper=1), 0)
    assert model.nstates == order
    close(model(S), 2 + ki / S + kd * S / (0.1 * S + 1))


def test_pid_on_a_vector_and_a_gain_that_was_zero():
    y = response(PID([1, 2], time_constant=0.5), T, [1, 3], parameters={"it.ki": 2, "it.kd": [1, 0]})
    close(y, np.c_[1 + 2 * T + 2 * np.exp(-2 * T), 6 + 6 * T])


def test_pi_loop():
    loop = chain("r e.u1", "e law p e.u2", r=Step([1, 2]), e=Sum("+-"), law=PID(2, 1), p=Lag(2))
    close(simulate(loop, T, **TIGHT)["p.y"], np.outer(1 - np.exp(-T), [1, 2]))


@every_method
def test_anti_windup(solver):
    # The output reaches its limit at t = 1, with the integral term at 1.
    law = PID(1, 1, upper=2, tracking_time=[1, 0.25, np.inf])
    run = simulate(rig(law, 1), T, **solver)
    expected = np.c_[2 - np.exp(1 - T), 1.25 - 0.25 * np.exp(4 * (1 - T)), T]
    close(run["it.integral"], np.where(T[:, None] < 1, T[:, None], expected), 1e-6)


def test_default_anti_windup_holds_the_integral_term_near_the_limit():
    run = simulate(rig(PID([4, 0, 4], [2, 2, 0], upper=1), 1), [0, 60], **TIGHT)
    close(run["it.integral"][-1], [1, 1 + 2 * 0.01, 0])


def kinematic_matrix(b):
    return np.array([[-b[1], -b[2], -b[3]], [b[0], -b[3], b[2]], [b[3], b[0], -b[1]], [-b[2], b[1], b[0]]])


@pytest.mark.filterwarnings("ignore:.*long way round")
@pytest.mark.parametrize("stiffness", [3.0, [1, 2, 3], [[2, 1, 0], [1, 3, 0], [0, 0, 4]]])
def test_quaternion_feedback_is_the_law_of_singh_and_vadali(stiffness):
    rng = np.random.default_rng(1)
    target, attitude, rate = rng.normal(size=4), rng.normal(size=4), rng.normal(size=3)
    attitude /= np.linalg.norm(attitude)
    gain = np.array(stiffness) if np.ndim(stiffness) == 2 else np.eye(3) * stiffness
    diagram = rig(QuaternionFeedback(stiffness, 5), target=target, attitude=attitude, rate=rate)
    expected = -gain @ kinematic_matrix(target).T @ attitude - 5 * rate
    close(simulate(diagram, [0, 1])["it.torque"][0], expected)
    close(linearize(diagram, ["it.rate"], ["it.torque"]).D, -5 * np.eye(3))


@pytest.mark.parametrize(("shortest", "torque"), [(False, 0.6), (True, -0.6)])
@pytest.mark.filterwarnings("ignore:.*long way round")
def test_the_short_way_round(shortest, torque):
    law = QuaternionFeedback(1, 1, shortest=shortest)
    diagram = rig(law, target=[-1, 0, 0, 0], attitude=[0.8, 0.6, 0, 0], rate=[0, 0, 0])
    close(simulate(diagram, [0, 1])["it.torque"][0], [torque, 0, 0])


def test_sampled_pid_is_its_transfer_function_in_z():
    model, z = linear(PID(2, 3, 0.5, time_constant=0.02, period=0.1), 0), np.exp(0.1 * S)
    assert model.dt == 0.1
    slope = (z - 1) / (0.1 * z)
    close(model(z), 2 + 3 * 0.05 * (z + 1) / (z - 1) + 0.5 * slope / (0.02 * slope + 1))


def test_sampled_pid_holds_its_output_and_does_not_wind_up():
    law = PID(1, 1, upper=2, tracking_time=[1e-6, 1, np.inf], period=0.5, offset=0.25)
    run = simulate(rig(law, 1), [0.3, 0.7, 0.8, 60])
    close(run["it.y"][:, 0], [1.25, 1.25, 1.75, 2])
    close(run["it.integral"][-1], [1.25, 0.75 + 0.5 / (1 - np.exp(-0.5)), 59.5])


def test_a_target_rate_is_in_the_axes_of_the_target():
    quarter = [np.sqrt(0.5), 0, 0, np.sqrt(0.5)]
    ports = {"target": quarter, "attitude": [1, 0, 0, 0], "rate": [0, 0, 1], "target_rate": [3, 0, 0]}
    close(simulate(rig(QuaternionFeedback(0, 2), **ports), [0])["it.torque"], [[0, 6, -2]])


def test_a_subclass_may_build_on_the_bare_torque():
    class Doubled(QuaternionFeedback):
        def output(self, t, x, u):
            return 2 * super().output(t, x, u)

    law = rig(Doubled(0, 3), target=[1, 0, 0, 0], attitude=[1, 0, 0, 0], rate=[0, 0, 1])
    close(simulate(law, [0])["it.torque"], [[0, 0, -6]])
