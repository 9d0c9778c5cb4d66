"""The study of Hamer and Johnson, and its builders with other arguments than the paper's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flexcraft.blocks import StateFeedback
from flexcraft.core import FlexcraftError, FlexcraftWarning
from flexcraft.design import closed_loop, decouple
from flexcraft.solvers import linearize, simulate
from flexcraft.systems import hamer_johnson, hamer_johnson_beam, hamer_johnson_law, reproduce


@pytest.fixture(scope="module")
def report():
    return reproduce("hamer-johnson")


def test_no_row_fails(report):
    assert [row for row in report.rows if row.status == "failed"] == []


def test_every_gain_force_and_run_has_rows(report):
    def statuses(words):
        return [row.status for row in report.rows if words in row.quantity]

    assert statuses("largest miss of") == ["reproduced"] * 11
    assert statuses("f1 of the 15") == ["reproduced"]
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


@pytest.mark.parametrize("seed", range(4))
def test_the_recipe_on_another_beam_is_that_of_table_v(seed):
    """Write out the table's sums over the members of each channel, for thrusters at the ends."""
    rng = np.random.default_rng(seed)
    modes, omegas = rng.integers(2, 6), rng.uniform(0.3, 0.5, 2)
    frequencies = np.cumsum(rng.uniform(0.05, 0.2, modes))
    beam = hamer_johnson_beam(actuators=[0, 1], modes=modes, length=70, mass=300, frequencies=frequencies)
    B, squares = linearize(beam, "force", "position").B[modes + 1 :], np.r_[3e-6, frequencies**2]
    M = np.zeros((2, 2, modes + 1))
    for i, omega in enumerate(omegas):
        members = range(i, modes + 1, 2)
        rest = np.poly([-omega] * 2 * len(members))[1:]
        for j in members:
            others = np.prod([squares[k] - squares[j] for k in members if k != j])
            mu = np.polyval(rest, 1j * squares[j] ** 0.5) / (B[j, 0] / B[i, 0] * others)
            M[i, :, j] = mu.real - squares[i] * (j == i), mu.imag / squares[j] ** 0.5
    wanted = -np.linalg.solve(B[:2], M.reshape(2, -1))
    assert_allclose(hamer_johnson_law(beam, omegas).feedback, wanted, rtol=1e-6)


def test_the_recipe_warns_where_it_is_unstable_and_refuses_what_it_cannot_serve():
    beam = hamer_johnson_beam(modes=5)
    with pytest.warns(FlexcraftWarning, match="channel 0 unstable"):
        law = hamer_johnson_law(beam, [1, 0.5], [0.01, 1])
    assert closed_loop(linearize(beam, "force", "position"), law).poles().real.max() > 0
    for plant, frequency, words in [
        (hamer_johnson_beam(nonlinear=True), 0.1, "neither sensors nor"),
        (beam, [1, 2, 3], "each of the 2 thrusters"),
        (beam, 0, "must be positive"),
        (linearize(beam, "force[0]", "modes.q_rate[1]"), 0.1, "no displacement"),
    ]:
        with pytest.raises(FlexcraftError, match=words):
            hamer_johnson_law(plant, frequency)


@pytest.mark.parametrize("actuators", ["B2", [0, 1]])
def test_pitch_inertia_sets_the_pitch_row(actuators):
    plant = linearize(hamer_johnson_beam(actuators=actuators, pitch_inertia=5e5), "force", "position")
    assert_allclose(plant.B[4:6], [[1e-4, -1e-4], [0.002, 0.002]], rtol=1e-4)


@pytest.mark.parametrize(("nonlinear", "rates"), [(False, [1e-6, 2e-3]), (True, [1e-6, 0])])
def test_initial_rates_start_free_oscillations(nonlinear, rates):
    idle = StateFeedback(np.zeros((2, 4)), np.zeros((2, 1)))
    loop = hamer_johnson(law=idle, modes=1, initial_rate=rates, nonlinear=nonlinear)
    run, omegas = simulate(loop, 500, rtol=1e-10, atol=1e-14), np.sqrt([3e-6, 0.0032])
    assert_allclose(run["beam.position"], rates / omegas * np.sin(np.outer(run.t, omegas)), atol=1e-9)


def test_the_nonlinear_pitch_reads_beyond_a_half_turn():
    loop = hamer_johnson(nonlinear=True, initial=[-5, 0, 0, 0])
    assert simulate(loop, [0])["beam.position"][0, 0] == pytest.approx(-5)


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
        ({"pitch_inertia": 0}, "pitch_inertia must be positive"),
        ({"nonlinear": True, "initial_rate": 0.1}, "body.q_rate"),
        ({"nonlinear": "yes"}, "True or False"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(FlexcraftError, match=words):
        hamer_johnson(**options)
