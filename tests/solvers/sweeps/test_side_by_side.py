"""Cases that share the lanes of a vector give the bits of single runs."""

import numpy as np
import pytest
from diagrams import wired
from numpy.testing import assert_array_equal

from flexcraft import blocks as b
from flexcraft.core import FlexcraftWarning
from flexcraft.solvers import flatten, simulate, sweep
from flexcraft.solvers._compiler._program import Program

T = np.linspace(0, 6, 40)


@pytest.fixture
def lanes(monkeypatch):
    """Put even short runs side by side, and count the batches that go so."""
    used, in_lanes = [], Program.in_lanes
    monkeypatch.setattr(Program, "suits_lanes", True)
    monkeypatch.setattr(Program, "in_lanes", lambda program: used.append(1) or in_lanes(program))
    return used


def craft():
    """It has a clock, noise, a kink, a jump in time, a switch on a state, a table, a solve and sines."""
    diagram = wired(
        "hub.rate gyro law limit friction.u1",
        "hub.rate rub friction.u2",
        "friction hub.torque",
        "kick hub.force",
        hub=b.RigidHub(20, [8, 9, 12], rate=[0.3, -0.2, 0.5]),
        gyro=b.RateGyro(noise=1e-3, period=0.5),
        law=b.Gain(-3),
        limit=b.Saturation(-0.6, 0.6),
        rub=b.Function(
            lambda u: np.where(u > 0.25, 0.1, 0.05) * np.sin(u) + np.interp(u, [-1, 0.1, 1], [-0.1, 0, 0.2])
        ),
        friction=b.Sum("+-"),
        kick=b.Step([1, 0, 0], at=2.2),
        boom=b.FlexibleBeam(length=2, EI=200, mass_per_length=1, modes=1),
    )
    diagram.attach("boom.root", "hub", at=[1, 0, 0])
    return flatten(diagram)


def test_the_bits_are_those_of_single_runs(lanes):
    model, gains = craft(), np.random.default_rng(0).uniform(-6, -1, 41)
    names = ["hub.attitude", "boom.q"]
    result = sweep(
        model, T, parameters={"law.k": gains}, outputs=names, measure=lambda run: run.evaluations, workers=1
    )
    assert lanes
    for case, gain in enumerate(gains):
        run = simulate(model, T, parameters={"law.k": gain})
        assert result.measured[case] == run.evaluations
        for name in names:
            assert_array_equal(result[name][case], run[name])


def test_a_case_that_fails_loses_no_other(lanes):
    rates = np.r_[np.linspace(-1, -0.1, 20), 5, np.linspace(-1, -0.1, 20)]
    model = flatten(wired("rate x", rate=b.Constant(0), x=b.Ode(lambda t, x, u: u * x * x, 1.0)))
    with pytest.warns(FlexcraftWarning, match="1 of 41 cases failed"):
        result = sweep(model, [2], parameters={"rate.value": rates}, workers=1)
    assert lanes and result.failures[0].index == (20,)
    np.testing.assert_allclose(
        result["x.x"][:, 0], np.where(rates < 0, 1 / (1 - 2 * rates), np.nan), rtol=1e-7
    )
