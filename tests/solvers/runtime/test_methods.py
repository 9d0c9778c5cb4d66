"""One suite over all integration methods."""

import numpy as np
import pytest
from diagrams import METHODS, chain, using, wired
from numpy.testing import assert_allclose
from scipy.linalg import expm

from flexcraft.blocks import Integrator, Lag, Ode, Ramp, Sine, Source, StateSpace, ZeroOrderHold
from flexcraft.solvers import flatten, simulate

TIMES = np.linspace(0, 4, 41)


@pytest.fixture(scope="module")
def spiral():
    """r' = r (1 - r²) and θ' = 1 + t, in Cartesian form."""

    def f(t, x, u):
        return x * (1 - x @ x) + (1 + t) * np.array([-x[1], x[0]])

    return flatten(wired(x=Ode(f, [0.5, 0.0])))


def spiral_error(run):
    angle = run.t + run.t**2 / 2
    exact = np.array([np.cos(angle), np.sin(angle)]) / np.sqrt(1 + 3 * np.exp(-2 * run.t))
    return np.abs(run["x"] - exact.T).max()


@pytest.mark.parametrize("method", [method for method in METHODS if method != "RK4"])
def test_error_follows_the_tolerance(spiral, method):
    for tolerance in (1e-4, 1e-7, 1e-10):
        run = simulate(spiral, TIMES, method=method, rtol=tolerance, atol=tolerance)
        assert spiral_error(run) < 200 * tolerance
        assert run.method == method and 0 < run.steps <= run.evaluations


@pytest.mark.parametrize(
    ("method", "order", "step"), [("DOP853", 8, 0.1), ("BS3", 3, 0.01), ("RK4", 4, 0.02), ("Radau", 5, 0.1)]
)
def test_order_with_fixed_steps(spiral, method, order, step):
    def error(h):
        options = {"step": h} if method == "RK4" else {"max_step": h, "rtol": 0.5, "atol": 1e3}
        if method == "Radau":  # its Newton iteration stops by the tolerance, so the problem must be linear
            run = simulate(
                wired(x=Ode(lambda t, x, u: [-x[1], x[0]], [1.0, 0.0])), [40], method=method, **options
            )
            return np.abs(run["x"][0] - [np.cos(40), np.sin(40)]).max()
        return spiral_error(simulate(spiral, [4], method=method, **options))

    assert np.log2(error(step) / error(step / 2)) == pytest.approx(order, abs=0.6)


@pytest.mark.parametrize("method", ["BDF", "LSODA"])
def test_order_of_the_variable_order_methods(spiral, method):
    rough, fine = (simulate(spiral, TIMES, method=method, rtol=tol, atol=tol) for tol in (1e-7, 1e-11))
    assert np.log(spiral_error(rough) / spiral_error(fine)) / np.log(fine.steps / rough.steps) > 4.5


def robertson(t, y, u):
    return [
        -0.04 * y[0] + 1e4 * y[1] * y[2],
        0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] ** 2,
        3e7 * y[1] ** 2,
    ]


def van_der_pol(t, y, u):
    return [y[1], ((1 - y[0] ** 2) * y[1] - y[0]) / 1e-6]


# Reference values: Mazzia and Magherini, Test Set for Initial Value Problem Solvers, University of Bari.
STIFF = {
    "ROBER": (
        robertson,
        [1, 0, 0],
        1e11,
        [2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050],
        1e-14,
    ),
    "VDPOL": (van_der_pol, [2, 0], 2, [1.706167732170483, -0.8928097010247975], 1),
}


@pytest.mark.parametrize("method", ["auto", "Radau", "BDF", "LSODA"])
@pytest.mark.parametrize("problem", STIFF)
def test_stiff_problems(problem, method):
    f, initial, end, exact, smallest = STIFF[problem]
    model = flatten(wired(y=Ode(f, initial)))
    runs = [simulate(model, [end], method=method, rtol=tol, atol=tol * smallest) for tol in (1e-4, 1e-7)]
    rough, fine = (np.abs(run["y"][0] / exact - 1).max() for run in runs)
    assert fine < rough / 20 and fine < 1e-5
    if method == "auto":
        assert runs[1].method == "Radau" and "stiff" in repr(runs[1])


def test_a_mildly_stiff_problem_stays_native():
    run = simulate(wired(x=Ode(lambda t, x, u: -1000 * (x - np.cos(t)), 0.0)), 10)
    assert run.method == "DOP853" and not run.notes
    assert_allclose(run["x"][-1], (1e6 * np.cos(10) + 1e3 * np.sin(10)) / (1e6 + 1), atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_diagram_with_no_state(method):
    run = simulate(chain(wave=Source(np.sin)), TIMES, **using(method))
    assert_allclose(run["wave"], np.sin(TIMES), rtol=1e-15)


def test_optimized_code_gives_the_same_bits():
    diagram = wired(
        x=Ode(lambda t, x, u: [x[1], np.cos(t) - np.sin(x[0]) - 0.1 * x[1] ** 3 / (1 + x[0] ** 2)], [1, 0])
    )
    assert np.array_equal(simulate(diagram, 30)["x"], simulate(flatten(diagram), 30)["x"])


def test_output_between_steps_keeps_the_tolerance_when_a_fast_mode_is_at_rest():
    """Nothing holds the step within the stable range until the fast mode's rounding error has grown."""
    model = wired(x=Ode(lambda t, x, u: [x[1], -1e-4 * x[0], x[3], -x[2] - 0.1 * x[3]], [1, 0, 1e-18, 0]))
    run = simulate(model, np.arange(0, 3000, 0.25), atol=1e-12)
    assert np.abs(run["x"][:, 2]).max() < 1e-10


@pytest.mark.parametrize("method", METHODS)
def test_a_step_as_long_as_the_time_constant_is_not_trusted(method):
    pulse = Ode(lambda t, x, u: 1.0 * ((t > 100) & (t < 101)) - x, 0.0)
    assert_allclose(simulate(wired(x=pulse), [101], **using(method))["x"], 1 - np.exp(-1), atol=1e-8)


def modes(count=12, top=3000.0):
    """Lightly damped modes under a held, stepping force, as a diagram and by the matrix exponential."""
    frequencies = np.geomspace(1, top, count)
    a = np.block(
        [[0 * np.eye(count), np.eye(count)], [-np.diag(frequencies**2), -np.diag(0.01 * frequencies)]]
    )
    b = np.r_[np.zeros(count), np.ones(count)]
    diagram = chain(
        wave=Sine(1, 0.7), hold=ZeroOrderHold(0.1), plant=StateSpace(a, b[:, None], np.eye(2 * count), 0)
    )

    def exact(t):
        whole = np.block([[a, b[:, None]], [np.zeros(2 * count + 1)]])
        x, tick = np.zeros(2 * count + 1), expm(0.1 * whole)
        for k in range(int(t / 0.1) + 1):
            x[-1] = np.sin(0.07 * k)
            x = (tick if k < int(t / 0.1) else expm((t - 0.1 * k) * whole)) @ x
        return x[:-1]

    return diagram, exact


@pytest.mark.parametrize("method", ["auto", "exponential"])
def test_fast_modes_are_stepped_over_and_right_between_ticks(method):
    (diagram, exact), times = modes(), [0.137, 20.001, 59.95]
    run = simulate(diagram, times, method=method)
    assert run.method == "exponential" and run.steps < 1200
    assert_allclose(run["plant.y"], [exact(t) for t in times], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("method", ["auto", "exponential", "Radau"])
@pytest.mark.parametrize("second", [1e-5, 3e-5])  # equal lags in a row have one eigenvector
def test_fast_lags_behind_a_clock_are_right_within_their_transient(method, second):
    diagram = chain(ramp=Ramp(), hold=ZeroOrderHold(0.01), a=Lag(1e-5), b=Lag(second), area=Integrator())
    run = simulate(diagram, [3 + 1e-5, 3.005], method=method)
    assert run["a"][0] == pytest.approx(3 - 0.01 / np.e, abs=1e-7)
    assert run["area"][1] == pytest.approx(
        0.01 * 0.01 * 299 * 150 + 3 * 0.005 - 3 * (1e-5 + second), abs=1e-7
    )
    assert method == "Radau" or run.steps < 1500


def test_a_jacobian_that_drifts_is_followed():
    """A pole that moves a hundredfold, with the solution cos t."""
    drifting = wired(x=Ode(lambda t, x, u: -1e4 * np.exp(t / 5) * (x - np.cos(t)) - np.sin(t), 1.0))
    for method in ("auto", "exponential", "Radau"):
        run = simulate(drifting, np.linspace(0, 23, 500), method=method)
        assert_allclose(run["x"], np.cos(run.t), atol=1e-6)
        assert run.steps < 20_000


def test_a_mode_that_touches_a_stop_within_a_step_is_seen():
    def ringing(t, x, u):
        return [x[1], -1e4 * x[0], np.maximum(x[0] - 0.999, 0)]

    cycles, half = 150, np.arccos(0.999)
    run = simulate(wired(x=Ode(ringing, [-1, 0, 0])), [cycles * np.pi / 50], method="exponential")
    assert run["x"][0, 2] == pytest.approx(cycles * (np.sin(half) - 0.999 * half) / 50, rel=1e-4)


def test_auto_hands_back_when_the_stiffness_has_gone():
    def f(t, x, u):
        return [-np.where(t < 2, 1e6, 1) * (x[0] - np.cos(t)), x[2], -100 * np.sin(x[1])]

    run = simulate(wired(x=Ode(f, [0, 3, 0])), [20_000])
    assert run.method == "DOP853" and "no longer stiff" in run.notes[-1]
