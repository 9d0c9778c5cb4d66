"""The worst margins over ranges, against values from polynomials."""

import numpy as np
import pytest
from loops import Axis, ring

from flexcraft import blocks as b
from flexcraft.core import DesignError, Diagram, DiagramError, ParameterError
from flexcraft.solvers import flatten, margins, simulate, worst_margins

MODE = "plant.frequencies[0]"


def uncertain(gain=1.0):
    law = b.TransferFunction([-50 * gain, -10 * gain], [1, 14, 100])
    return flatten(ring(plant=Axis(np.array([19.0]), np.array([1.0])), law=law))


def test_the_worst_gain_is_inside_the_range(capsys):
    worst = worst_margins(loop := uncertain(), "plant.u", {MODE: (8, 30)})
    assert worst.stable and worst.gain == pytest.approx(1.279121, abs=1e-6) and worst.lower_gain == 0
    assert worst.parameters["gain"][MODE] == pytest.approx(13.38405, rel=1e-3)
    for kind in ("gain", "phase_degrees", "delay"):
        assert getattr(margins(loop, "plant.u", parameters=worst.parameters[kind]), kind) == getattr(
            worst, kind
        )
    assert "searched, not proved" in repr(worst) and len(worst.plot().get_legend().texts) == 3
    assert not capsys.readouterr().err


@pytest.mark.parametrize("gain", [1.5, 1.2795])  # the second is unstable in 1 % of the range
def test_an_unstable_window_is_found_and_a_run_shows_it(gain):
    worst = worst_margins(loop := uncertain(gain), "plant.u", {MODE: (8, 30)})
    assert (worst.stable, worst.gain, worst.lower_gain, worst.phase_degrees, worst.delay) == (
        False,
        1,
        1,
        0,
        0,
    )
    w = worst.parameters["gain"][MODE]
    above = gain * np.convolve([50, 10], [2, 0.01 * w, w * w])
    assert np.roots(np.polyadd(above, np.convolve([1, 0.01 * w, w * w, 0, 0], [1, 14, 100]))).real.max() > 0
    run = simulate(
        loop, np.arange(0, 400, 0.05), initial={"plant.q": [0, 1]}, parameters=worst.parameters["gain"]
    )
    assert np.abs(run["plant.q[1]"][-2000:]).max() > np.abs(run["plant.q[1]"][1000:3000]).max()
    with pytest.raises(DesignError, match="Unstable at plant.frequencies"):
        worst.plot()


def test_a_delay_from_zero_and_a_gain():
    loop = ring(plant=b.Integrator(), law=b.Gain(-2.0), link=b.Delay(0.1))
    worst = worst_margins(loop, "plant.u", {"link.delay": (0, 0.2), "law.k": (-3, -1)}, evaluations=60)
    assert (worst.gain, worst.delay) == pytest.approx((np.pi / 1.2, np.pi / 6 - 0.2))
    assert worst.parameters["phase_degrees"] == {"link.delay": 0.2, "law.k": -3} and worst.evaluations <= 60


def test_a_mode_that_aliases_onto_the_crossover():
    # Near 2π / 0.1 the mode is seen as slow motion, and only there does it take any margin.
    plant, law = (
        Axis(np.array([50.0]), np.array([-30.0]), 2e-4),
        b.TransferFunction([-10.5, 10], [1, 0], period=0.1),
    )
    loop = flatten(ring(plant=plant, law=law))
    worst = worst_margins(loop, "law.y", {MODE: (45, 80)}, evaluations=150)
    assert not worst.stable
    with pytest.raises(DesignError, match="unstable"):
        margins(loop, "law.y", parameters=worst.parameters["gain"])


@pytest.mark.parametrize(
    ("ranges", "error", "words"),
    [
        ({}, ParameterError, "ranges must be a dict"),
        ({MODE: (30, 8)}, ParameterError, r"must be \(lowest, highest\)"),
        ({MODE: 8}, ParameterError, r"must be \(lowest, highest\)"),
        ({"plant.frequency": (8, 30)}, DiagramError, "Did you mean plant.frequencies"),
        ({"plant.frequencies[1]": (8, 30)}, DiagramError, "has shape"),
        ({"law.numerator": (-50, -40)}, ParameterError, "numerator"),
    ],
)
def test_bad_ranges(ranges, error, words):
    with pytest.raises(error, match=words):
        worst_margins(uncertain(), "plant.u", ranges)


def test_names_in_a_tuple_share_a_value():
    loop = Diagram()
    loop.add("plant", b.TransferFunction([-1], [1, 3, 3, 1]))  # it bears a gain of 8
    loop.add("first", b.Gain(1))
    loop.add("second", b.Gain(1))
    loop.connect("plant", "first", "second", "plant")
    worst = worst_margins(loop, "plant.u", {("first.k", "second.k"): (1, 2)}, evaluations=20)
    assert worst.gain == pytest.approx(2) and worst.parameters["gain"] == {"first.k": 2, "second.k": 2}
    with pytest.raises(ParameterError, match="names of its own"):
        worst_margins(loop, "plant.u", {("first.k", "second.k"): (1, 2), "first.k": (1, 3)})
