import numpy as np
import pytest
from scipy.linalg import eigh, solve_continuous_are, solve_continuous_lyapunov

from flexcraft.core import DesignError, ParameterError
from flexcraft.design import (
    force_distribution,
    modal_actuation,
    modal_filter,
    natural_control,
    pole_allocation,
    shape_control,
    uniform_damping,
)

OMEGA = 2 * np.pi * 1.02205468  # the second elastic mode in Quinn (1985)


def one_mode(omega, lag):
    """The state is (u, u'), and with lag u'' too."""
    if not lag:
        return np.array([[0, 1], [-(omega**2), 0]]), np.array([[0], [1]])
    return np.array([[0, 1, 0], [0, 0, 1], [-(omega**2) / lag, -(omega**2), -1 / lag]]), np.c_[
        [0, 0, 1 / lag]
    ]


def free_chain(seed, size=7):
    """Masses in a row on springs, with a full mass matrix. The one rigid mode is all ones."""
    rng = np.random.default_rng(seed)
    stretch, root = np.diff(np.eye(size), axis=0), rng.normal(size=(size, size))
    return root @ root.T + np.eye(size), stretch.T @ np.diag(rng.uniform(1, 9, size - 1)) @ stretch


@pytest.mark.parametrize("lag", [0, 0.01, 0.1, 3])
def test_natural_control_solves_the_riccati_equation(lag):
    rng = np.random.default_rng(1)
    omegas, R, q = np.r_[0, rng.uniform(0.1, 30, 5)], 10 ** rng.uniform(-3, 1, 6), rng.uniform(0.1, 9, 6)
    gains = np.array(natural_control(omegas, R, position_weight=q, time_constant=lag))
    for mode, omega in enumerate(omegas):
        A, B = one_mode(omega, lag)
        P = solve_continuous_are(A, B, np.diag([q[mode], 1, 0][: len(A)]), R[mode])
        assert gains[: len(A), mode] == pytest.approx((B.T @ P / R[mode])[0], rel=1e-6)


def test_natural_control_of_the_scole_mode():
    """The values are from an independent calculation."""
    lagged = np.array(natural_control([OMEGA, 0], 0.01, time_constant=0.1)).T
    assert lagged == pytest.approx(np.array([[35.080, 14.126, 0.9558], [10, 11.685, 0.8267]]), rel=1e-4)
    assert np.ravel(natural_control(OMEGA, 0.01)) == pytest.approx([35.080, 13.045, 0], rel=1e-4)
    for design_lag, cost in ((1, 2.109), (0, 15.10)):
        g = np.array(natural_control(OMEGA, 0.1, position_weight=1, time_constant=design_lag)).T
        A, B = one_mode(OMEGA, 1)
        P = solve_continuous_lyapunov((A - B @ g).T, -np.diag([1, 1, 0]) - 0.1 * g.T @ g)
        assert P[1, 1] == pytest.approx(cost, rel=1e-3)


@pytest.mark.parametrize(("lag", "third"), [(0, None), (0.2, None), (0.2, -7)])
def test_allocated_poles_are_where_asked(lag, third):
    rng = np.random.default_rng(2)
    omegas, poles = rng.uniform(0, 9, 5), -rng.uniform(0.1, 2, 5) + 1j * rng.uniform(0, 9, 5)
    gains = np.array(pole_allocation(omegas, poles, time_constant=lag, actuator_poles=third))
    for omega, pole, g in zip(omegas, poles, gains.T, strict=True):
        A, B = one_mode(omega, lag)
        wanted = [pole, pole.conjugate(), *([third or -1 / lag] if lag else [])]
        assert np.poly(A - B * g[: len(A)]) == pytest.approx(np.poly(wanted))


@pytest.mark.parametrize("lag", [0, 0.3])
@pytest.mark.parametrize("omega", [0, 0.4, 25])
def test_uniform_damping_keeps_each_frequency(lag, omega):
    A, B = one_mode(omega, lag)
    wanted = [-0.7 + 1j * omega, -0.7 - 1j * omega, *([-1 / lag] if lag else [])]
    assert np.poly(A - B * uniform_damping(0.7, time_constant=lag)[: len(A)]) == pytest.approx(
        np.poly(wanted)
    )


@pytest.mark.parametrize("seed", range(4))
def test_distributed_forces_and_filters_have_no_spillover(seed):
    M, K = free_chain(seed)
    shapes = eigh(K, M)[1] * np.arange(1, 8)  # they need not be normalized
    assert shapes.T @ modal_actuation(shapes[:, :3], mass=M) == pytest.approx(np.eye(7, 3), abs=1e-12)
    assert modal_filter(shapes[:, :3], mass=M) @ shapes == pytest.approx(np.eye(3, 7), abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_few_points_serve_the_controlled_modes(seed):
    M, K = free_chain(seed)
    shapes, points = eigh(K, M)[1], [6, 0, 2, 3]
    low = shapes[:, :3]
    assert low[points].T @ modal_actuation(low, actuators=points) == pytest.approx(np.eye(3), abs=1e-11)
    assert modal_filter(low, sensors=points) @ low[points] == pytest.approx(np.eye(3), abs=1e-11)
    assert modal_actuation(low, actuators=points, mass=M) == pytest.approx((M @ low)[points])
    cubics = np.vander(np.linspace(0, 1, 7), 4)
    smooth = cubics @ [1, -2, 3, 1]
    estimate = modal_filter(low, sensors=points, mass=M, interpolation=cubics) @ smooth[points]
    assert estimate == pytest.approx(np.linalg.solve(shapes, smooth)[:3])


@pytest.mark.parametrize("seed", range(4))
def test_a_distributed_force_accelerates_every_point_alike(seed):
    M, rigid = free_chain(seed)[0], np.ones((7, 1))
    spread = force_distribution(rigid, M)
    assert np.linalg.solve(M, spread) == pytest.approx(rigid / M.sum())
    assert force_distribution(rigid, M, actuators=[5, 0, 2]).sum() == pytest.approx(1)
    hub_led = force_distribution(rigid, M, actuators=[5, 0, 2], balance=[0])
    assert hub_led.sum() == pytest.approx(1) and hub_led[[0, 2]] == pytest.approx(spread[[5, 2]])


@pytest.mark.parametrize("ground", [0, 4])
def test_shape_control_holds_the_chosen_points(ground):
    M, K = free_chain(0)
    K[0, 0] += ground
    weight = -9.8 * M.sum(axis=1)
    assert shape_control(weight) == pytest.approx(-weight)
    load = weight.copy()
    load[[1, 4, 5]] += shape_control(weight, actuators=[1, 4, 5], stiffness=K, hold=[2, 4, 6])
    loose = [0, 1, 3, 5]
    assert K[:, loose] @ np.linalg.lstsq(K[:, loose], load)[0] == pytest.approx(load)


def test_shape_control_of_a_cantilever_is_the_propped_reaction():
    element = np.array([[12, -6], [-6, 4]])  # tip deflection and slope, with EI = L = 1
    assert shape_control([-1 / 2, 1 / 12], actuators=[0], stiffness=element) == pytest.approx([3 / 8])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: natural_control([0, 1], 1, position_weight=0), DesignError, "drift"),
        (lambda: natural_control([1, 2], 0), ParameterError, "effort_weight"),
        (lambda: pole_allocation([1], [0.1 + 1j]), DesignError, "negative real"),
        (lambda: uniform_damping(-1), ParameterError, "decay_rate must be positive"),
        (lambda: modal_filter([[1, 1], [1, 1e-17], [1, -1]], sensors=[1, 1]), ParameterError, "distinct"),
        (lambda: modal_actuation([[1], [1e-17], [-1]], actuators=[1]), DesignError, "node"),
        (lambda: force_distribution([[1, 0], [1, 1]], [1, 1], actuators=[0]), DesignError, "resultant"),
        (lambda: shape_control([1, 1], actuators=[0], stiffness=[1, 0]), DesignError, "cannot balance"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()
