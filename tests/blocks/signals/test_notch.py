import control
import numpy as np
import pytest
from signal_rigs import close, linear, response

from flexcraft.blocks import Notch, Sine
from flexcraft.core import ParameterError

W = np.array([0.01, 3, 11.9, 12, 30])
EXPECTED = control.tf([1, 2 * 0.1 * 0.3 * 12, 144], [1, 2 * 0.3 * 12, 144])


def test_a_notch_is_its_transfer_function():
    close(linear(Notch(12, 0.1, 0.3), 0)(1j * W), EXPECTED(1j * W))


def test_a_sampled_notch_is_the_prewarped_one():
    z = np.exp(0.1j * W)
    sampled = EXPECTED.sample(0.1, "bilinear", prewarp_frequency=12)
    close(linear(Notch(12, 0.1, 0.3, period=0.1), 0)(z), sampled(z))


def test_a_notch_keeps_its_depth_however_fast_it_is_sampled():
    close(linear(Notch(0.1, 1e-3, period=1e-5), 0)(np.exp(1e-6j)), 1e-3, 1e-9)


@pytest.mark.parametrize("period", [None, 0.1])
def test_each_element_has_its_own_notch(period):
    t = 20 + 0.1 * np.arange(8)
    y = response(Notch([5, 9], [0, 0.25], period=period), t, Sine(1, [5, 9]))
    close(y, np.c_[0 * t, 0.25 * np.sin(9 * t)], 1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": -20}, "For −20 dB"),
        ({"depth": [0.1, 20]}, "gain from 0 to 1"),
        ({"damping_ratio": 0}, "damping_ratio must be positive"),
        ({"period": 0.5}, "below π / period"),
        ({"depth": [0, 0, 0], "damping_ratio": [1, 1]}, "depth has shape"),
    ],
)
def test_bad_notches_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        Notch(12, **options)
