"""Margins against closed forms, and against the poles of loops that are pushed to them."""

import control
import numpy as np
import pytest

from flexcraft.core import DesignError, ParameterError
from flexcraft.solvers import margins

s = control.tf("s")


def growth(loop, factor):
    """The closed loop's largest growth rate, with a complex factor in the loop."""
    A = loop.A - loop.B @ loop.C * factor / (1 + factor * loop.D[0, 0])
    poles = np.linalg.eigvals(A)
    return np.log(np.abs(poles).max()) / loop.dt if loop.dt else poles.real.max()


def test_three_lags():
    found, crossover = margins(4 / (s + 1) ** 3), np.sqrt(4 ** (2 / 3) - 1)
    phase = np.pi - 3 * np.arctan(crossover)
    assert (found.gain, found.gain_frequency) == pytest.approx((2, np.sqrt(3)))
    assert (found.phase_degrees, found.phase_frequency) == pytest.approx((np.degrees(phase), crossover))
    assert found.delay == pytest.approx(phase / crossover)
    assert found.lower_gain == 0 and np.isnan(found.lower_gain_frequency)


@pytest.mark.parametrize(
    ("loop", "lower", "upper"),
    [
        (3 / (s - 1), 1 / 3, np.inf),
        (-0.25 / (s + 1), 0, 4),
        (2 * (s + 1) ** 2 / s**3, 0.25, np.inf),  # Routh: 2 k² > k
        ((s + 1) / s**2, 0, np.inf),
        (0.5 * (1 - s) / (1 + s), 0, 2),
        (s / (s**2 + 4), 0, np.inf),
        (1 / s**2, 0, np.inf),
        (control.tf(0.5, [1, -1], 0.1), 0, 4),
        (control.tf(0.5, [1, -1, 0], 0.1), 0, 2),
        (control.tf(0.5, [1, 1], 0.1) * -1, 0, 4),
        (control.ss([], [], [], [[-0.5]]), 0, 2),
    ],
)
def test_gain_limits(loop, lower, upper):
    found = margins(loop)
    assert (found.lower_gain, found.gain) == pytest.approx((lower, upper))


def test_a_resonance_too_narrow_for_any_grid():
    # The peak is 2 and lies on the negative axis; scaled by 0.4, it leaves a factor of 1.25.
    loop = -0.4 * 2 * (2e-7 * 7 * s) / (s**2 + 2e-7 * 7 * s + 49)
    found = margins(loop)
    assert (found.gain, found.gain_frequency) == pytest.approx((1.25, 7))
    assert found.phase_degrees == found.delay == np.inf
    assert "no limit" in repr(found)


@pytest.mark.parametrize("period", [0, 0.1, 0.002])
@pytest.mark.parametrize("seed", range(8))
def test_flexible_loops_turn_unstable_exactly_at_their_margins(seed, period):
    rng, plant = np.random.default_rng(seed), control.ss(1 / s**2)
    for frequency in rng.uniform(0.5, 4, 6):
        damping = rng.choice([0, 1e-4, 1e-2])
        plant += control.ss(rng.uniform(0.01, 0.3) / (s**2 + 2 * damping * frequency * s + frequency**2))
    loop = plant * control.ss((0.5 * s + 0.1) / (0.05 * s + 1) ** 2)
    loop = loop.sample(period) if period else loop
    found = margins(loop)
    assert all(growth(loop, k) < 0 for k in np.geomspace(max(found.lower_gain, 0.01), found.gain, 30)[1:-1])
    assert growth(loop, found.gain * 0.9999) < 0 < growth(loop, found.gain * 1.0001)
    turns = np.exp(1j * np.radians(found.phase_degrees) * np.linspace(0, 0.9999, 30))
    assert all(growth(loop, turn) < 0 for turn in turns)
    assert growth(loop, np.exp(1.0001j * np.radians(found.phase_degrees))) > 0


@pytest.mark.parametrize(
    ("loop", "error", "words"),
    [
        (9 / (s + 1) ** 3, DesignError, "unstable"),
        (control.ss([], [], [], [[-1]]), DesignError, "no solution"),
        (control.ss(-np.eye(2), np.eye(2), np.eye(2), 0), ParameterError, "one element"),
        (control.frd([1, np.nan], [1, 2]), ParameterError, "NaN"),
        (control.tf([1, 1, 1], [1, 1]), ParameterError, "more zeros than poles"),
        ([1, 2], ParameterError, "not a list"),
    ],
)
def test_refusals(loop, error, words):
    with pytest.raises(error, match=words):
        margins(loop)
