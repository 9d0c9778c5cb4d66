"""The study of Hamer and Johnson, and its builders with other arguments than the paper's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flexcraft.core import FlexcraftError
from flexcraft.design import decouple
from flexcraft.solvers import linearize, simulate
from flexcraft.systems import hamer_johnson, hamer_johnson_beam, reproduce


@pytest.fixture(scope="module")
def report():
    return reproduce("hamer-johnson")


def test_no_row_fails(report):
    assert [row for row in report.rows if row.status == "failed"] == []


def test_every_gain_force_and_run_has_rows(report):
    def statuses(words):
        return [row.status for row in report.rows if words in row.quantity]

    assert statuses("largest miss of") == ["reproduced"] * 11
    assert statuses(": f1 (N)") == ["reproduced"] * 5
    assert statuses("command: peak θ") == ["cross-checked"] * 48
    assert statuses(": rightmost pole") == ["cross-checked"] * 24 + ["differs"]
    assert sum(row.reason.startswith("A misprint") for row in report.rows) == 5


def test_every_figure_draws(report):
    assert len(report.figures) == 5
    for name in report.figures:
        assert all(panel.lines for panel in report.figure(name).axes)


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("actuators", [[0.1], [0, 0.3, 0.9]])
def test_a_law_for_another_beam_gives_the_critically_damped_pitch_asked_for(actuators, nonlinear):
    beam = {"actuators": actuators, "modes": 2, "length": 60, "mass": 400, "frequencies": [0.3, 0.8]}
    plant = linearize(hamer_johnson_beam(**beam), "force", "position")
    law = decouple(plant[: len(actuators), :], 0.2, higher_order=False)
    run = simulate(hamer_johnson(law=law, pitch=0.001, nonlinear=nonlinear, **beam), 60)
    wanted = 0.001 * (1 - (1 + 0.2 * run.t) * np.exp(-0.2 * run.t))
    assert_allclose(run["beam.position"][:, 0], wanted, atol=1e-8)


def test_printed_data_scale_as_a_uniform_beam():
    size = {"length": 400, "mass": 4000}
    printed, placed = (
        linearize(hamer_johnson_beam(actuators=each, **size), "force", "position") for each in ("B2", [0, 1])
    )
    assert_allclose(printed.B, placed.B, rtol=1e-4)
    assert_allclose(printed.B[4:6, 0], [200 / (0.084 * 4000 * 400**2), 2 / 4000], rtol=1e-4)
    assert_allclose(printed.A[5, 1], -0.0032 / 4**4)  # the same section, four times as long


def test_a_mode_without_a_sensor_spills_into_the_estimate():
    """At one end every shape is 2, so one sensor there reads the sum of the amplitudes."""
    run = simulate(hamer_johnson_beam(modes=2, sensors=[0], initial=[0.1, 0.02, 0.03]), 10)
    assert_allclose(run["state"][0], [0.1, 0.05, 0, 0], atol=1e-12)
    rate = run["modes.q_rate"][-1, 1:].sum()
    assert run["state"][-1, 3] == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"law": "F12"}, '"F1" to "F11"'),
        ({"lenght": 50}, "Did you mean length"),
        ({"length": 0}, "length must be positive"),
        ({"actuators": "ends"}, '"B1" to "B7"'),
        ({"actuators": [0, 100]}, "fractions of the length"),
        ({"law": "F1", "modes": 4}, "covers 3 modes"),
        ({"actuators": [0, 1], "modes": 6}, "as many frequencies"),
        ({"actuators": [0, 0.5, 1]}, "2 actuators.*has 3"),
        ({"modes": 5}, "3 modes.*give 5"),
        ({"sensors": [0, 0.2, 0.4, 1]}, "4 sensors need"),
        ({"sensors": [0, 0.5, 0.5]}, "sensors at .* cannot tell"),
        ({"initial": [1, 2]}, "one number, or 4"),
        ({"nonlinear": "yes"}, "True or False"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(FlexcraftError, match=words):
        hamer_johnson(**options)
