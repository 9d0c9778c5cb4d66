import control
import numpy as np
import pytest
from scipy.linalg import expm
from signal_rigs import TIGHT, chain, close, complex_step, linear, response, rig, value

from flexcraft.blocks import (
    Gain,
    Integrator,
    Lag,
    Ode,
    SecondOrderLag,
    Sine,
    StateSpace,
    Step,
    Sum,
    TransferFunction,
    from_control,
)
from flexcraft.core import ParameterError, TraceWarning
from flexcraft.solvers import simulate

T = np.linspace(0, 3, 13)
S = np.array([0.1j, 0.7j, 1 + 2j, 30j])


def test_integrator():
    close(response(Integrator(1), T, Sine()), 2 - np.cos(T))
    close(response(Integrator(), T, [1, 2]), np.outer(T, [1, 2]))
    close(response(Integrator([1, 2]), T, 1, parameters={"it.initial": [3, 4]}), T[:, None] + [3, 4])


def test_lag():
    close(response(Lag(0.5), T, [1, 2]), np.outer(1 - np.exp(-2 * T), [1, 2]))
    changed = response(Lag([1, 1], initial=3), T, 1, parameters={"it.time_constant": [0.5, 2]})
    close(changed, 1 + 2 * np.exp(-np.outer(T, [2, 0.5])))
    close(linear(Lag(0.5, lower=-1, upper=1, rate_limit=9), 0)(S), 1 / (0.5 * S + 1))


def test_second_order_lag():
    ringing = np.exp(-3 * T) * (np.cos(4 * T) + 0.75 * np.sin(4 * T))
    close(response(SecondOrderLag(5, 0.6), T, [1, 2]), np.outer(1 - ringing, [1, 2]))
    limited = SecondOrderLag(5, 0.6, lower=-1, upper=1, rate_limit=9)
    close(linear(limited, 0)(S), 25 / (S**2 + 6 * S + 25))


def test_ode():
    close(response(Ode(lambda t, x, u: u - x * x, 1), T), 1 / (1 + T))

    def f(t, x, u):
        return np.array([x[1] * u[0], u[1] - np.sin(x[0])])

    model = linear(Ode(f, [0.4, 2]), [3, 1])
    close(np.c_[model.A, model.B], complex_step(lambda v: f(0, v[:2], v[2:]), np.array([0.4, 2, 3, 1])))


@pytest.mark.parametrize(("inputs", "outputs"), [(1, 1), (2, 1), (1, 3), (2, 3)])
def test_state_space(inputs, outputs):
    rng = np.random.default_rng(inputs + outputs)
    A, B, C, D = (rng.normal(size=shape) for shape in [(3, 3), (3, inputs), (outputs, 3), (outputs, inputs)])
    A -= 2 * np.eye(3)
    start, u = rng.normal(size=3), rng.normal(size=inputs)
    rest = -np.linalg.solve(A, B @ u)
    expected = np.squeeze([C @ (rest + expm(A * t) @ (start - rest)) + D @ u for t in T])
    block = StateSpace(A, B, C, D, initial=start)
    close(response(block, T, u.squeeze()), expected, 1e-9)
    model = linear(block, u.squeeze())
    close(np.block([[model.A, model.B], [model.C, model.D]]), np.block([[A, B], [C, D]]))


def test_state_space_of_numbers_takes_overrides():
    changed = response(StateSpace(-1, 1, 1, 0), T, 1, parameters={"it.A": -2, "it.D": 3})
    close(changed, 3 + (1 - np.exp(-2 * T)) / 2)


@pytest.mark.parametrize(
    ("numerator", "denominator"),
    [(3, 2), (1, [2, 1]), ([1, 0, 4], [2, 2, 4]), ([0, 0, 1, 2], [0, 1, 3, 3, 0]), (0, [1, 1])],
)
def test_transfer_function(numerator, denominator):
    expected = np.polyval(np.atleast_1d(numerator), S) / np.polyval(np.atleast_1d(denominator), S)
    close(linear(TransferFunction(numerator, denominator), 0)(S), expected)


def test_transfer_function_filters_each_element_and_takes_overrides():
    lead = TransferFunction([2, 1], [1, 1])
    close(response(lead, T, [1, 3]), np.outer(1 + np.exp(-T), [1, 3]))
    close(response(lead, T, 1, parameters={"it.numerator": [0, 1]}), 1 - np.exp(-T))
    close(response(lead, T, 1, parameters={"it.denominator": [1, 0, 0]}), 2 * T + T**2 / 2)


@pytest.mark.parametrize("speed", [1e-3, 1e3])
def test_fast_and_slow_filters_are_accurate_at_default_tolerances(speed):
    t = 4 * T
    run = simulate(rig(TransferFunction(speed**4, np.poly([-speed] * 4)), 1), t / speed)
    close(run["it.y"], 1 - np.exp(-t) * (1 + t + t**2 / 2 + t**3 / 6), 1e-5)


@pytest.mark.parametrize(
    "plant",
    [Integrator(), Lag(1), TransferFunction(1, [1, 0]), StateSpace(np.zeros((2, 2)), np.eye(2), np.eye(2))],
    ids=repr,
)
def test_width_is_found_round_a_loop(plant):
    loop = chain("r e.u1", "e k p e.u2", r=Step([1, 2]), e=Sum("+-"), k=Gain(2), p=plant)
    pole = 3 if isinstance(plant, Lag) else 2
    close(simulate(loop, T, **TIGHT)["p.y"], np.outer(2 / pole * (1 - np.exp(-pole * T)), [1, 2]))


def test_linear_systems_from_control():
    system = control.ss([[0, 1], [-4, -1]], [[0], [1]], [[1, 0]], [[0.5]])
    expected = control.forced_response(system, T, 1, [1, 0]).outputs
    close(response(from_control(system, initial=[1, 0]), T, 1), expected)
    close(linear(from_control(control.tf(system)), 0)(S), system(S))
    close(value(from_control(control.ss([], [], [], [[1, 2]])), [3, 4]), 11)


@pytest.mark.parametrize(
    ("numerators", "denominators", "order"),
    [
        ([[[1], [2]], [[3], [6]]], [[[1, -1]] * 2] * 2, 1),
        ([[[1], [2]], [[3], [4]]], [[[1, 0, 0]] * 2] * 2, 4),
        ([[[1, 0], [0]], [[2], [1]]], [[[1, 1], [1, 5]], [[1], [1, 3, 2]]], 3),
        ([[[1], [1e-12]]], [[[1, 1], [1, 2]]], 2),
        ([[[1], [1]]], [[[1, 1], [1, 1.00001]]], 2),
        ([[[1e6], [1]]], [[[1, 1e3, 1e6], [1, 1e-3]]], 3),
        ([[[1], [2]]], [[[1], [4]]], 0),
    ],
)
def test_a_matrix_of_transfer_functions_is_minimal(numerators, denominators, order):
    system = control.tf(numerators, denominators)
    model = linear(from_control(system), np.zeros(2))
    assert model.nstates == order
    np.testing.assert_allclose(model(S), system(S), rtol=1e-9, atol=1e-20)


@pytest.mark.parametrize("seed", range(20))
def test_random_systems_come_back_from_transfer_functions_with_their_order(seed):
    rng = np.random.default_rng(seed)
    order, inputs, outputs = rng.integers([1, 1, 2], [7, 4, 4])
    shapes = [(order, order), (order, inputs), (outputs, order), (outputs, inputs)]
    system = control.ss(*(rng.normal(size=shape) for shape in shapes))
    block = from_control(control.tf(system))
    assert len(block.A) == order
    close(control.ss(block.A, block.B, block.C, block.D)(S), system(S), 1e-8)


@pytest.mark.parametrize("modes", [1, 3, 5])
def test_a_free_structure_keeps_one_copy_of_each_mode(modes):
    rng = np.random.default_rng(modes)
    frequencies, shapes = np.r_[0, np.geomspace(0.4, 30, modes)], rng.normal(size=(modes + 1, 2))
    A = np.kron([[0, 1], [0, 0]], np.eye(modes + 1))
    A[modes + 1 :] = np.c_[np.diag(-(frequencies**2)), np.diag(-0.02 * frequencies)]
    system = control.ss(A, np.r_[0 * shapes, shapes], np.c_[shapes.T, 0 * shapes.T], 0)
    block = from_control(control.tf(system))
    assert len(block.A) == len(A)
    np.testing.assert_allclose(control.ss(block.A, block.B, block.C, block.D)(S), system(S), rtol=1e-7)


def test_nonlinear_system_from_control():
    def f(t, x, u, params):
        return np.array([x[1], u[0] - params["k"] * np.sin(x[0])])

    def g(t, x, u, params):
        return x[0] * u[0]

    system = control.nlsys(f, g, states=2, inputs=1, outputs=1, params={"k": 3})
    block = from_control(system, initial=[1, 0])
    expected = control.input_output_response(system, T, 0.5, [1, 0], solve_ivp_kwargs=TIGHT).outputs
    system.params["k"] = 0
    close(response(block, T, 0.5), expected, 1e-9)
    model = linear(block, 0.5)
    close(np.r_[model.A, model.C], [[0, 1], [-3 * np.cos(1), 0], [0.5, 0]])
    close(np.r_[model.B, model.D], [[0], [1], [1]])


def test_a_nonlinear_interconnection_runs_as_python():
    plant = control.nlsys(lambda t, x, u, params: u - x**3, states=1, inputs=1, outputs=1)
    loop = control.feedback(plant, control.tf(2, [1, 1]))
    with pytest.warns(TraceWarning):
        y = response(from_control(loop), T, 1)
    close(y, control.input_output_response(loop, T, 1, solve_ivp_kwargs=TIGHT).outputs, 1e-9)


def test_static_and_discrete_nonlinear_systems_from_control():
    square = control.nlsys(None, lambda t, x, u, params: u**2, inputs=2, outputs=2)
    close(value(from_control(square), [2, 3]), [4, 9])
    squaring = control.nlsys(lambda t, x, u, params: x**2, states=1, inputs=0, outputs=1, dt=True)
    close(response(from_control(squaring, initial=2, period=1), [0, 1, 2.5]), [2, 4, 16])


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (np.eye(2), {}, "not ndarray"),
        (control.frd([1, 2], [1, 2]), {}, "not FrequencyResponseData"),
        (control.tf([1, 0], 1), {}, "improper"),
        (control.tf(1, [1, 1], dt=True), {}, "Give period="),
        (control.tf(1, [1, 1]), {"period": 0.1}, "sample_system"),
        (control.tf(1, [1, 1], dt=0.2), {"period": 0.1}, "does not fit"),
        (control.tf(1, [1, 1]), {"initial": 1}, "no states of its own"),
        (control.nlsys(lambda t, x, u, params: x, states=1), {}, "how many inputs"),
    ],
)
def test_from_control_refuses(system, options, message):
    with pytest.raises(ParameterError, match=message):
        from_control(system, **options)


@pytest.mark.filterwarnings("ignore:Badly conditioned")
@pytest.mark.parametrize(("period", "sound"), [(0.1, True), (0.01, False), (0.001, False)])
def test_polynomials_that_rounding_has_spoilt_are_refused(period, sound):
    smooth = np.prod([control.tf(k**2, [1, 0.2 * k, k**2]) for k in (1, 2, 3, 4)])
    sampled = smooth.sample(period)
    assert (abs(sampled(1) - 1) < 1e-6) == sound
    if sound:
        close(linear(from_control(sampled), 0)(1), 1, 1e-6)
    else:
        with pytest.raises(ParameterError, match="state-space form"):
            from_control(sampled)
