"""The attitude filter against the Riccati equation, and against the errors that it really makes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are
from signal_rigs import chain, rig

from flexcraft.blocks import AttitudeFilter, MovingBase, RateGyro, StarTracker
from flexcraft.core import ParameterError, as_rotation
from flexcraft.solvers import linearize, simulate

WALKS = {"angle_walk": 1e-6, "rate_walk": 1e-8}
TURNED = [0.5, -0.1, 0.7, 0.5]


def riccati(period, noise, angle_walk, rate_walk):
    """Return the gains and the deviations after an update, for one axis."""
    v, u = (angle_walk / noise) ** 2, (rate_walk / noise) ** 2
    walks = [[v * period + u * period**3 / 3, -u * period**2 / 2], [-u * period**2 / 2, u * period]]
    before = solve_discrete_are(np.array([[1, 0], [-period, 1]]), np.array([[1], [0]]), walks, 1)
    gains = before[0] / (before[0, 0] + 1)
    return gains, noise * np.sqrt(np.diag(before) - gains * before[0])


def watched(block, gyro, tracker, rate=(0, 0, 0)):
    base = MovingBase(rate=rate, attitude=TURNED)
    wires = "base.rate gyro it.gyro", "base.attitude tracker it.tracker"
    return chain(*wires, base=base, gyro=gyro, tracker=tracker, it=block)


def errors(run, name):
    return (as_rotation(run["base.attitude"]).inv() * as_rotation(run[name])).as_rotvec()


@pytest.mark.parametrize("bias_deviation", [None, 1e-5])
@pytest.mark.parametrize("period", [1, 0.4])
def test_it_settles_at_the_solution_of_the_riccati_equation(period, bias_deviation):
    noise = [2e-5, 1e-5, 8e-5]
    block = AttitudeFilter(period, noise, **WALKS, bias_deviation=bias_deviation)
    found = simulate(rig(block, gyro=[0, 0, 0], tracker=TURNED), [2000])["it.deviation"][0]
    assert_allclose(found, np.ravel([riccati(period, each, **WALKS)[1] for each in noise], "F"), rtol=1e-8)


def test_its_linear_model_is_the_steady_kalman_filter():
    craft = rig(AttitudeFilter(1, 2e-5, **WALKS), gyro=[0, 0, 0], tracker=TURNED)
    model = linearize(craft, "it.tracker[y]", ["it.corrected[y]", "it.attitude[y]"])
    gains, z = riccati(1, 2e-5, **WALKS)[0], np.exp(0.03j)
    assert_allclose(gains, [0.05743983, -4.85428e-4], rtol=1e-6)
    passing = np.array([[1, -1], [0, 1]])
    after = np.linalg.solve(np.eye(2) - (np.eye(2) - np.outer(gains, [1, 0])) @ passing / z, gains)
    assert_allclose(model(z)[:, 0], [after[0], (passing @ passing @ after)[0] / z**2], rtol=1e-9)


@pytest.mark.parametrize(("rate", "bias_deviation"), [((0, 0, 0), None), ((0.02, -0.05, 0.03), 1e-7)])
def test_it_errs_as_much_as_it_says(rate, bias_deviation):
    block = AttitudeFilter(1, 2e-5, **WALKS, bias_deviation=bias_deviation)
    craft = watched(block, RateGyro(**WALKS, period=0.5), StarTracker(noise=2e-5, period=1), rate)
    run = simulate(craft, np.arange(1000, 60000, 5), rtol=1e-10, atol=1e-12)
    said = np.sqrt(np.mean(run["it.deviation"][-1].reshape(2, 3) ** 2, axis=1))
    assert np.sqrt(np.mean(errors(run, "it.corrected") ** 2)) == pytest.approx(said[0], rel=0.03)
    assert np.sqrt(np.mean((run["it.bias"] - run["gyro.drift"]) ** 2)) == pytest.approx(said[1], rel=0.08)
    assert np.sqrt(np.mean(errors(run, "it.attitude") ** 2)) == pytest.approx(1.06 * said[0], rel=0.03)


def test_it_learns_a_large_bias_while_it_tumbles_and_does_not_lag_between_ticks():
    bias, rate = [1e-3, -2e-3, 5e-4], [0.05, 0.1, -0.08]
    block = AttitudeFilter(0.5, 2e-5, **WALKS, bias_deviation=1e-2)
    run = simulate(watched(block, RateGyro(bias=bias), StarTracker(period=0.5), rate), 60 + np.arange(9) / 7)
    assert np.abs(errors(run, "it.attitude")).max() < 1e-6
    assert_allclose(run["it.rate"][-1], rate, atol=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": 0}, "noise must be positive"),
        ({"angle_walk": [1, 2]}, "Give one number, or 3"),
        ({"angle_walk": 0, "rate_walk": 0}, "gains settle at zero"),
        ({"bias_deviation": -1}, "must not be negative"),
    ],
)
def test_bad_filters_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        AttitudeFilter(**{"period": 1, "noise": 1e-5} | WALKS | options)
