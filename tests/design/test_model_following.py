import control
import numpy as np
import pytest
from scipy.linalg import block_diag

from flexcraft.blocks import AdaptiveController, StateSpace
from flexcraft.core import DesignError, Diagram
from flexcraft.design import (
    adaptive_conditions,
    command_generator_tracker,
    inner_loop,
    is_positive_real,
    positive_real_gain,
    reference_model,
)
from flexcraft.solvers import simulate

s = control.tf("s")
BUS = [3905.35, 2.89e6]
POINTS = [1, 2, 3, 5]


def two_panel_station():
    """Ih and Wang (1985), in slug and ft, under its printed inner-loop gains."""
    L, M, K = 250, np.diag([0, 0, *BUS, 0, 0]), np.zeros((6, 6))
    lengths = np.outer([1, L, 1, L], [1, L, 1, L])
    bending = [[6, 3, -6, 3], [3, 2, -3, 1], [-6, -3, 6, -3], [3, 1, -3, 2]]
    inertia = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    for panel in (slice(0, 4), slice(2, 6)):
        K[panel, panel] += 2 * 9.48e6 / L**3 * lengths * bending
        M[panel, panel] += 0.497 * L / 420 * lengths * inertia
    return inner_loop(M, K, {2: np.sqrt(4464 / BUS[0]), 3: 2 * np.pi * 0.02}, inertias=BUS)


def station_plant():
    loop = two_panel_station()
    return reference_model(loop.frequencies, 0.005, loop.shapes[POINTS], position_weight=0.2)


def test_the_inner_loop_gives_the_printed_gain_and_frequencies():
    loop = two_panel_station()
    assert loop.gain[3, 3] == pytest.approx(45662, rel=1e-3)
    hertz = loop.frequencies / (2 * np.pi)
    assert np.delete(hertz, 1) == pytest.approx([0.01163, 0.0656, 0.1684, 0.3892, 0.3947], rel=3e-3)
    assert hertz[1] == pytest.approx(0.039, abs=5e-4)


def test_a_reference_model_has_the_response_of_its_modes():
    model = reference_model([2, 5], [0.7, 0.1], [[1, 3]], position_weight=0.2, loads=[[0, 1]])
    first, second = ((1j + 0.2) / (w * w - 1 + 2j * z * w) for w, z in ((2, 0.7), (5, 0.1)))
    assert model(1j)[0] == pytest.approx([first + 9 * second, 3 * second])


@pytest.mark.parametrize("seed", range(8))
def test_the_tracker_makes_a_random_plant_follow_a_random_model(seed):
    rng = np.random.default_rng(seed)
    inputs, direct = 2 + seed % 2, seed // 4
    A, B, C, D = (rng.normal(size=size) for size in [(6, 6), (6, inputs), (2, 6), (2, inputs)])
    Am, Bm, Cm, Dm = (rng.normal(size=size) for size in [(3, 3), (3, 1), (2, 3), (2, 1)])
    tracker = command_generator_tracker(control.ss(A, B, C, direct * D), control.ss(Am, Bm, Cm, Dm))
    both = control.ss(
        np.block([[A, B @ tracker.S21], [np.zeros((3, 6)), Am]]),
        np.vstack([B @ tracker.S22, Bm]),
        np.hstack([C, direct * D @ tracker.S21 - Cm]),
        direct * D @ tracker.S22 - Dm,
    )
    start = rng.normal(size=3)
    ideal = np.r_[tracker.S11 @ start + tracker.S12[:, 0], start]
    assert abs(control.forced_response(both, np.linspace(0, 1, 11), 1.0, ideal).outputs).max() < 1e-9


def test_the_tracker_solves_the_badly_scaled_station():
    plant, shapes = station_plant(), two_panel_station().shapes[POINTS, :4]
    model = reference_model(
        2 * np.pi * np.array([0.02, 0.03, 0.04, 0.06]), 0.707, shapes, position_weight=0.2
    )
    S11, S12, S21, S22 = command_generator_tracker(plant, model)
    assert abs(plant.A @ S11 + plant.B @ S21 - S11 @ model.A).max() < 1e-9
    assert abs(plant.A @ S12 + plant.B @ S22 - S11 @ model.B).max() < 1e-9 * abs(model.B).max()
    assert abs(plant.C @ S11 - model.C).max() < 1e-9 * abs(model.C).max()


@pytest.mark.parametrize(
    ("system", "positive", "strictly"),
    [
        (1 / (s + 1), True, True),
        (control.tf(2, 1), True, True),
        ((s + 3) / (s + 1), True, True),
        ((s + 2.9) / ((s + 1) * (s + 2)), True, True),
        ((s + 3) / ((s + 1) * (s + 2)), True, False),  # the real part falls as 1/ω⁴
        ((s + 3.1) / ((s + 1) * (s + 2)), False, False),
        (s / (s**2 + s + 1), True, False),
        ((s**2 + 1) / (s**2 + s + 1), True, False),
        (1 / s, True, False),
        (1 / s + s / (s**2 + 4) + 2 * s / (s**2 + 900), True, False),
        (1 - 0.01 / s, False, False),
        (1 - 0.01 * s / (s**2 + 4), False, False),
        (1 / s**2, False, False),
        (1 / (s**2 + 1), False, False),
        (1 / (s + 1) ** 2, False, False),
        (1 / (s - 1) + 5, False, False),
        (1 - 2.02e-5 * s / (s**2 + 2e-5 * s + 49), False, False),  # a dip 2e-6 rad/s wide
        (1 - 1.98e-5 * s / (s**2 + 2e-5 * s + 49), True, True),
        (control.tf([[[1], [0.5]], [[0.5], [1]]], [[[1, 1]] * 2] * 2), True, True),
        (control.tf([[[1], [0.5]], [[0.4], [1]]], [[[1, 1]] * 2] * 2), False, False),
        (control.ss([[0, 1], [0, 0]], [[0], [1]], [[0, 1]], 0), True, False),
    ],
)
def test_textbook_transfer_functions(system, positive, strictly):
    assert (is_positive_real(system), is_positive_real(system, strict=True)) == (positive, strictly)


@pytest.mark.parametrize("seed", range(10))
def test_random_systems_that_store_and_lose_energy_are_positive_real(seed):
    rng = np.random.default_rng(seed)
    J, R, T, B = *rng.normal(size=(3, 6, 6)), rng.normal(size=(6, 2)) * [1e-3, 10]

    def system(loss):
        return control.ss(T @ (J - J.T - loss * R @ R.T) @ np.linalg.inv(T), T @ B, B.T @ np.linalg.inv(T), 0)

    assert is_positive_real(system(0.01), strict=True)
    assert is_positive_real(system(0)) and not is_positive_real(system(0), strict=True)
    assert not is_positive_real(system(-1e-4))
    assert not is_positive_real(system(1) * np.diag([1, -1]))


def test_output_feedback_makes_the_station_strictly_positive_real():
    plant = station_plant()
    assert not is_positive_real(plant)
    assert is_positive_real(control.feedback(plant, 1000 * np.linalg.inv(plant.C @ plant.B)), strict=True)
    loop = control.feedback(plant, positive_real_gain(plant))
    response = loop(1j * np.logspace(-3, 3, 2000)).transpose(2, 0, 1)
    assert np.linalg.eigvalsh(response + response.conj().transpose(0, 2, 1)).min() > 0
    assert loop.poles().real.max() < 0


@pytest.mark.parametrize("plant", [(s + 2) / (s - 5), -(s + 2) / (s + 5), (s + 1) / s**2])
def test_a_plant_with_stable_zeros_can_be_made_strictly_positive_real(plant):
    loop = control.feedback(plant, positive_real_gain(plant).item())
    assert loop.poles().real.max() < 0 < loop(1j * np.logspace(-3, 3, 200)).real.min()


def test_adaptive_control_of_a_hard_docking_takes_the_printed_effort():
    plant, bus = station_plant(), two_panel_station().shapes[2:4]
    stretch = np.block([[-bus, np.zeros((2, 6)), np.eye(2), np.zeros((2, 2))]])
    closing = np.block([[np.zeros((2, 6)), -bus, np.zeros((2, 2)), np.eye(2)]])
    load = np.diag([1028, 8.25e7]) @ stretch + np.diag([2313, 1.86e7]) @ closing
    A = block_diag(plant.A, np.eye(4, k=2))
    A[6:12] += bus.T @ load
    A[14:] -= load / [[7810], [7.54e6]]
    B, C = np.pad(plant.B, [(0, 4), (0, 0)]), np.pad(plant.C, [(0, 0), (0, 4)])
    docking = Diagram()
    docking.add("plant", StateSpace(A, B, C, initial=[*np.zeros(14), 0.05, np.radians(0.2)]))
    docking.add("law", AdaptiveController(4, [2.5e9, 2.5e9, 2.5e11, 2.5e9]))
    docking.connect("plant.y", "law.measured")
    docking.connect("law.control", "plant.u")
    effort = simulate(docking, np.linspace(0, 150, 751))["law.control"]
    assert abs(effort).max(axis=0) == pytest.approx([230, 120, 7500, 230], rel=0.05)


def test_the_sufficient_conditions_say_that_the_lyapunov_function_falls():
    rng, passed = np.random.default_rng(0), 0
    for omega, zeta, alpha, beta in rng.uniform(0.01, [3, 1, 1.5, 5], size=(300, 4)):
        A, P = np.array([[0, 1], [-(omega**2), -2 * zeta * omega]]), np.array([[beta, alpha], [alpha, 1]])
        falls = np.linalg.eigvalsh(P)[0] > 0 > np.linalg.eigvalsh(P @ A + A.T @ P)[1]
        assert adaptive_conditions(omega, zeta, position_weight=alpha, beta=beta) == [falls]
        passed += falls
    assert passed > 30
    assert not adaptive_conditions(two_panel_station().frequencies, 0.005, position_weight=0.2).any()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: command_generator_tracker((s + 2) / (s + 1) ** 2, 1 / (s + 2)), "s = -2: it has a zero"),
        (lambda: positive_real_gain((s - 1) / (s + 1) ** 2), "zero 1 is not in the left"),
        (lambda: positive_real_gain(1 / (s + 1) ** 2), "C B is not"),
        (lambda: is_positive_real(station_plant()[:2, :]), "4 inputs and 2 outputs"),
        (lambda: inner_loop(np.eye(3), np.diag([0, 1, 0]), {0: 1}), "1 rigid.*such as 2"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(DesignError, match=words):
        call()
