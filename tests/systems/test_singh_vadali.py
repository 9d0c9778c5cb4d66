"""Singh and Vadali's spacecraft against the printed poles and an independent calculation of its slews."""

import numpy as np
import pytest

from flexcraft.core import ParameterError, angle_between
from flexcraft.solvers import linearize, simulate
from flexcraft.systems import singh_vadali
from flexcraft.systems._singh_vadali._craft import PRINTED_FILTERS, PRINTED_POLES

TARGET = [0.5, 0.5, 0.5, 0.5]


def upper_poles(**options):
    """Return the damped and the undamped poles above the real axis, at rest on the target."""
    poles = linearize(singh_vadali(target=[1, 0, 0, 0], **options), ["hub.torque"], ["hub.rate"]).poles()
    assert len(poles) == 38
    poles = poles[np.argsort(poles.imag)][19:]
    return poles[poles.real < -1e-9], poles[poles.real >= -1e-9]


def test_the_18_printed_poles():
    damped, undamped = upper_poles()
    printed = np.repeat(*zip(*PRINTED_POLES.values(), strict=True))
    np.testing.assert_allclose(damped.real, printed.real, rtol=0, atol=1e-4)
    np.testing.assert_allclose(damped.imag, printed.imag, rtol=6e-4)

    calculated = [-0.023515 + 0.101373j, -0.036804 + 0.125699j, -0.038132 + 0.587711j]
    calculated += [-0.037632 + 0.668859j, -0.001838 + 2.717932j, -0.002561 + 2.739524j]
    np.testing.assert_allclose(damped, np.repeat(calculated, [1, 2, 2, 1, 2, 1]), rtol=0, atol=1e-5)
    np.testing.assert_allclose(undamped, np.repeat([0.423070j, 2.686072j], 5), rtol=0, atol=1e-5)


def test_the_printed_bending_stiffness_gives_other_poles():
    damped, _ = upper_poles(EI=1500)
    np.testing.assert_allclose(damped[[3, 8]], [-0.04133 + 0.42140j, -0.00258 + 1.93720j], rtol=0, atol=1e-5)


def test_the_printed_total_inertia():
    inertia = simulate(singh_vadali(), 0.1)["hub.total_inertia"][0]
    np.testing.assert_allclose(inertia, np.diag([1936.5, 1936.5, 3073.0]), rtol=0, atol=0.05)


@pytest.mark.parametrize(
    ("shaper", "torque", "tips", "attitude", "settled"),
    [
        (None, [34.255] * 3, [26.03, 26.64, 23.28], [0.6083, 0.5901, 0.6731], 102.0),
        ("printed", [8.162, 7.143, 7.214], [2.423, 3.736, 3.714], [0.5087, 0.5120, 0.5093], 68.7),
    ],
)
def test_slew_with_four_independent_beams(shaper, torque, tips, attitude, settled):
    run = simulate(singh_vadali(shaper=shaper), np.linspace(0, 200, 20001), rtol=1e-9, atol=1e-11)
    deflections = np.column_stack([run["east.tip_deflection"][:, 1:], run["north.tip_deflection"][:, 2]])
    np.testing.assert_allclose(np.abs(run["law.torque"]).max(axis=0), torque, rtol=0.01)
    np.testing.assert_allclose(np.abs(deflections).max(axis=0), tips, rtol=0.01)
    np.testing.assert_allclose(run["hub.attitude"][:, 1:].max(axis=0), attitude, rtol=0.01)
    outside = angle_between(run["hub.attitude"], TARGET) > np.radians(6)
    assert run.t[outside][-1] == pytest.approx(settled, rel=0.01)


def test_the_lyapunov_function_never_rises_and_the_tip_first_lags():
    run = simulate(singh_vadali(), np.linspace(0, 200, 401), rtol=1e-10, atol=1e-12)
    lyapunov = run["hub.energy"] + 2 * 68.51 * (1 - run["hub.attitude"] @ TARGET)
    assert np.diff(lyapunov).max() < 1e-8
    assert run["east.tip_deflection"][1, 1] == pytest.approx(-0.505, rel=0.01)


def test_corrected_filters_have_the_gains_of_the_papers_equations():
    flexible, rigid = [0.09201, 0.30021, 0.36731, 0.19974, 0.04073], [0.45479, 0.43918, 0.10603]
    shaper = singh_vadali(shaper="corrected")["shaper"]
    np.testing.assert_allclose(shaper.gains, np.outer(rigid, flexible).ravel(), rtol=0, atol=1e-5)


def test_printed_filter_gains_leave_pi_out_of_the_exponent():
    for pole, _, gains in PRINTED_FILTERS.values():
        ratio = np.exp(-pole.real / pole.imag)
        stage = np.polynomial.Polynomial([ratio, 1]) / (1 + ratio)
        np.testing.assert_allclose((stage ** (len(gains) - 1)).coef, gains, rtol=0, atol=1e-4)


def test_an_unknown_shaper_is_refused():
    with pytest.raises(ParameterError, match='"printed", "corrected"'):
        singh_vadali(shaper=True)
