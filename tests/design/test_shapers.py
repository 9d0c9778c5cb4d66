import control
import numpy as np
import pytest

from flexcraft.blocks import Shaper
from flexcraft.core import DesignError, ParameterError
from flexcraft.design import (
    cascade,
    ei_shaper,
    lyapunov_gains,
    residual_vibration,
    shaper_for,
    time_delay_filter,
    zv_shaper,
    zvd_shaper,
)

FLEXIBLE, RIGID = -0.0381 + 0.5875j, -0.0235 + 0.1014j  # printed by Singh and Vadali


def left_after_shaped_step(A, B, shaper):
    """The distance from the final rest state just after the last step, over the length of the move."""
    from scipy.linalg import expm

    rest = -np.linalg.solve(A, B)
    ages = shaper.delays[-1] - shaper.delays
    state = sum(gain * (rest - expm(A * age) @ rest) for gain, age in zip(shaper.gains, ages, strict=True))
    return np.linalg.norm(state - rest) / np.linalg.norm(rest)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("delay", [None, 0.8])
def test_a_shaped_step_leaves_a_random_plant_at_rest(seed, delay):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(6, 6))
    A -= (np.linalg.eigvals(A).real.max() + 0.05) * np.eye(6)
    shaper = time_delay_filter(np.linalg.eigvals(A), delay=delay)
    assert left_after_shaped_step(A, rng.normal(size=6), shaper) < 1e-10
    assert delay is None or len(shaper.delays) == 7


def test_filters_of_singh_and_vadali():
    flexible, rigid = time_delay_filter(FLEXIBLE, repeat=4), time_delay_filter(RIGID, repeat=2)
    assert flexible.delays[1] == pytest.approx(5.3464, abs=0.002)  # printed
    assert rigid.delays[1] == pytest.approx(30.98, abs=0.005)  # printed
    # Corrected: the printed gains leave π out of the exponent.
    assert flexible.gains == pytest.approx([0.09201, 0.30021, 0.36731, 0.19974, 0.04073], abs=1e-5)
    assert rigid.gains == pytest.approx([0.45479, 0.43918, 0.10603], abs=1e-5)
    both = time_delay_filter([FLEXIBLE, RIGID], repeat=[4, 2])
    assert len(both.delays) == 15 and both.delays[-1] == pytest.approx(83.35, abs=0.01)
    assert both.gains == pytest.approx(cascade(rigid, flexible).gains)


def test_the_printed_rigid_filter_leaves_three_percent():
    printed = Shaper(delays=[0, 30.98, 61.96], gains=[0.3110, 0.4933, 0.1956])
    poles = np.array([RIGID, -0.0368 + 0.1257j])
    left = residual_vibration(printed, abs(poles), -poles.real / abs(poles))
    assert left == pytest.approx([0.030, 0.112], abs=0.002)


def test_undamped_sensitivity_curves_have_their_closed_forms():
    ratio = np.linspace(0, 3, 31)
    half = np.cos(np.pi * ratio / 2)
    assert residual_vibration(zv_shaper(2), 2 * ratio) == pytest.approx(abs(half), abs=1e-14)
    assert residual_vibration(zvd_shaper(2), 2 * ratio) == pytest.approx(half**2, abs=1e-14)
    assert residual_vibration(ei_shaper(2), 2 * ratio) == pytest.approx(abs(1.05 * half**2 - 0.05), abs=1e-14)


@pytest.mark.parametrize(("damping", "tolerance"), [(0.02, 0.05), (0.1, 0.05), (0.3, 0.05), (0.1, 0.15)])
def test_a_damped_ei_shaper_has_a_hump_between_two_zeros(damping, tolerance):
    ratio = np.linspace(0.5, 2, 15001)
    curve = residual_vibration(ei_shaper(3, damping, tolerance=tolerance), 3 * ratio, damping)
    low, high = np.argmin(curve[:5000]), 5000 + np.argmin(curve[5000:])
    assert max(curve[low], curve[high]) < 1e-4
    assert low + np.argmax(curve[low:high]) == 5000 and curve[5000] == pytest.approx(tolerance)
    robust = residual_vibration(zvd_shaper(3, damping), 3 * ratio, damping)
    assert np.sum(curve <= tolerance) > np.sum(robust <= tolerance)


@pytest.mark.parametrize("seed", range(6))
def test_a_shaper_for_a_plant_skips_rigid_and_hidden_modes(seed):
    squares = np.array([0, 1, 1, 4, 9, 25.0])
    A = np.block([[np.zeros((6, 6)), np.eye(6)], [-np.diag(squares), np.zeros((6, 6))]])
    B, C = np.r_[np.zeros(6), 1, 1, 2, 0, 1, 1], np.r_[1, 1, 1, 1, 0, 1, np.zeros(6)]
    T = np.random.default_rng(seed).normal(size=(12, 12))
    plant = control.ss(T @ A @ np.linalg.inv(T), T @ B, C @ np.linalg.inv(T), 0)
    assert shaper_for(plant).delays == pytest.approx(np.pi * np.array([0, 0.2, 1, 1.2]))
    assert shaper_for(plant, modes=1).delays == pytest.approx([0, np.pi])
    assert shaper_for(plant, band=(2, np.inf), repeat=2).delays == pytest.approx([0, np.pi / 5, 0.4 * np.pi])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: time_delay_filter([-1 + 1j, 0.1 - 2j]), DesignError, "0.1 ± 2j is unstable"),
        (lambda: time_delay_filter([0, 1j]), DesignError, "pole at zero"),
        (lambda: time_delay_filter(1j, delay=2 * np.pi), DesignError, "whole number of its periods"),
        (lambda: time_delay_filter(1j * np.sqrt(np.arange(2, 20))), DesignError, "impulses"),
        (lambda: time_delay_filter([]), ParameterError, "one or more"),
        (lambda: time_delay_filter(1j, repeat=0), ParameterError, "repeat"),
        (lambda: zv_shaper(1, -0.1), DesignError, "unstable"),
        (lambda: zvd_shaper(1, 1), DesignError, "no vibration"),
        (lambda: ei_shaper(1, 0.9, tolerance=0.3), DesignError, "Lower the tolerance"),
        (lambda: shaper_for(control.tf(1, [1, -0.1, 1])), DesignError, "unstable"),
        (lambda: shaper_for(control.tf(1, [1, 2, 1])), DesignError, "0 oscillating"),
        (lambda: shaper_for(control.tf(1, [1, 0, 1], True)), DesignError, "its period"),
        (lambda: lyapunov_gains([1, -1, 1], 1, 1), ParameterError, "positive definite"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_lyapunov_gains_are_those_printed():
    assert lyapunov_gains(1936.5, 0.133, 0.3) == pytest.approx((68.51, 154.53), abs=0.01)


@pytest.mark.parametrize("form", [control.ss, control.tf])
def test_a_sampled_plant_gets_the_shaper_of_its_continuous_modes(form):
    plant = control.ss(control.tf(1, [1, 0.2, 4, 0])).sample(0.1) * control.ss(
        control.tf(1, [1, 0.5, 0], 0.1)
    )
    np.testing.assert_allclose(shaper_for(form(plant)).delays, [0, np.pi / np.sqrt(3.99)])
