"""The study of Ih and Wang (1985), and its two builders."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import eigh

from flexcraft.core import FlexcraftError
from flexcraft.solvers import linearize, simulate
from flexcraft.systems import four_panel_station, reproduce, two_panel_station


@pytest.fixture(scope="module")
def report():
    return reproduce("ih-wang")


def test_no_row_fails(report):
    assert [row for row in report.rows if row.status == "failed"] == []
    assert all(row.reason for row in report.rows if row.status == "differs")


def test_every_experiment_and_table_has_rows(report):
    quantities = [row.quantity for row in report.rows]
    assert len(set(quantities)) == len(quantities)
    assert {f"E{n}" for n in range(1, 11)} <= {quantity.split()[0] for quantity in quantities}
    reproduced = {row.where for row in report.rows if row.status == "reproduced"}
    assert {
        "Eq. 3.27a",
        "Eq. 3.27b",
        "Eq. 7.5",
        "Eq. 7.6",
        "Fig. 66",
        "Eq. 7.24",
        "Eqs. A.2-A.5",
    } <= reproduced
    assert [len(row.computed) for row in report.rows if row.where == "Eq. 7.37"] == [15] * 4
    assert sum(quantity.startswith("E10 at ") for quantity in quantities) == 26
    assert [row.status for row in report.rows if row.where == "Sec. 6.3"] == ["differs"] * 2
    assert [row.status for row in report.rows if row.quantity.startswith("Misprint")] == ["differs"] * 12


def test_figures_draw(report):
    assert len(report.figures) == 8
    for name in report.figures:
        figure = report.figure(name)
        assert len(figure.axes) == 6 and all(axes.lines and axes.get_ylabel() for axes in figure.axes)
        plt.close(figure)


def docking_by_hand(t, length, core_mass, alpha, sensed, limits):
    """Return the two-panel station's positions and inputs in hard docking, from its equations alone."""
    scale = np.outer(*[[1, length, 1, length]] * 2)
    bending = np.array([[6, 3, -6, 3], [3, 2, -3, 1], [-6, -3, 6, -3], [3, 1, -3, 2]])
    inertia = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    M, K = np.diag([0, 0, core_mass, 2.89e6, 0, 0]), np.diag([0.0, 0, 4464, 45662, 0, 0])
    for panel in (slice(0, 4), slice(2, 6)):
        M[panel, panel] += 0.497 * length / 420 * scale * inertia
        K[panel, panel] += 2 * 9.48e6 / length**3 * scale * bending
    squares, shapes = eigh(K, M)
    D = M @ shapes @ np.diag(0.01 * np.sqrt(squares)) @ shapes.T @ M
    T = np.array([2.5e9, 2.5e9, 2.5e11, 2.5e9])

    def law(x):
        e = -(alpha * x[:6] + x[6:12])[sensed]
        return e, np.clip(x[16:].reshape(4, 4) @ e + e * (e @ (T * e)), -limits, limits)

    def rates(_, x):
        (e, u), force = law(x), -K @ x[:6] - D @ x[6:12]
        dock = [1028, 8.25e7] * (x[12:14] - x[2:4]) + [2313, 1.86e7] * (x[14:16] - x[8:10])
        force[[1, 2, 3, 5]] += u
        force[2:4] += dock
        return np.r_[
            x[6:12], np.linalg.solve(M, force), x[14:16], -dock / [7810, 7.54e6], np.outer(e, T * e).ravel()
        ]

    start = np.r_[np.zeros(14), 0.05, np.radians(0.2), np.zeros(16)]
    states = solve_ivp(rates, t[[0, -1]], start, "DOP853", t, rtol=1e-10, atol=1e-13).y.T
    return states[:, :6], np.array([law(x)[1] for x in states])


def test_spikes_between_samples_match_the_equations():
    t = np.linspace(0, 0.1, 201)
    _, expected = docking_by_hand(t, 250, 3905.35, 0.2, [1, 2, 3, 5], np.inf)
    assert_allclose(simulate(two_panel_station(), t)["control"], expected, atol=0.01)
    assert np.abs(expected[:, 0]).max() == pytest.approx(519, abs=0.5)


def test_changed_station_matches_the_equations():
    t, limits = np.linspace(0, 1, 11), np.array([40, 30, 2000, 60])
    craft = two_panel_station(
        length=180,
        core_mass=5000,
        position_weight=0.4,
        sensors=["theta3", "Z2", "theta2", "theta1"],
        limits=limits,
    )
    expected, _ = docking_by_hand(t, 180, 5000, 0.4, [5, 2, 3, 1], limits)
    sizes = np.abs(expected).max(axis=0)
    assert_allclose(simulate(craft, t)["station.position"] / sizes, expected / sizes, atol=1e-4)


@pytest.mark.parametrize("build", [two_panel_station, four_panel_station])
def test_one_actuator_turns_the_bus_back(build):
    pitch = "theta2" if build is two_panel_station else "theta4"
    angle = simulate(build(actuators=[pitch], scenario="regulator"), 400)["bus_position.y[1]"]
    assert np.abs(angle[-50:]).max() < 0.05 * abs(angle[0])


def test_uncontrolled_docking_keeps_momentum():
    run = simulate(two_panel_station(inner_loop=None, low_gain=0, damping_ratio=0), 20)
    panel = 0.497 * 250 * np.array([1 / 2, 250 / 12, 1 / 2, -250 / 12])
    weights = np.r_[panel, 0, 0] + np.r_[0, 0, panel] + [0, 0, 3905.35, 0, 0, 0]
    assert_allclose(
        run["station.velocity"] @ weights + 7810 * run["shuttle.velocity[0]"], 7810 * 0.05, rtol=1e-8
    )


def test_free_payloads_keep_their_roll_in_space():
    run = simulate(four_panel_station(free_hinges=True), 10)
    roll, hinges = run["station.position[8]"], run["station.position"][:, 15:17]
    assert np.abs(roll).max() > 1e-4
    assert_allclose(hinges + roll[:, None], 0, atol=1e-9)


def test_four_panel_frequencies_scale_with_its_size():
    def poles(**changes):
        craft = four_panel_station(scenario="regulator", inner_loop=None, **changes)
        return craft["station"].modes.frequencies[3:]

    assert_allclose(poles(panel_EI=4 * 9475776, truss_EI=4 * 94757760), 2 * poles())
    for name, value in {
        "panel_length": 130,
        "truss_length": 160,
        "core_mass": 9e3,
        "payload_mass": 3e3,
    }.items():
        assert np.sum(poles(**{name: value}) / poles()) < 12 - 1e-3


def test_low_gain_law_has_its_bandwidth_on_a_stiff_station():
    craft = two_panel_station(scenario="regulator", inner_loop=None, low_gain=0.01, EI=1e12)
    poles = linearize(craft, ["loads.u1"], ["bus_position.y"], check=False).poles()
    slow = poles[np.abs(poles) < 1]
    assert_allclose(np.abs(slow), [0.01] * 4, rtol=1e-4)
    assert_allclose(slow.real, -0.00707, rtol=1e-4)


def test_options_reach_the_four_panel_loop():
    craft = four_panel_station(limits=2, threshold=0.5, noise=1e-5, weights=1e7)
    run = simulate(craft, 5)
    demand = run["law.control"]
    assert_allclose(run["control"], np.clip(demand - np.clip(demand, -0.5, 0.5), -2, 2))
    assert np.abs(run["control"]).max() == 2
    assert np.std(run["measured.y"] - run["outputs.y"]) == pytest.approx(1e-5, rel=0.2)
    assert craft["law"].integral_weights == 1e7


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (two_panel_station, {"scenario": "hard"}, "hard_docking"),
        (four_panel_station, {"scenario": "soft_docking"}, "no scenario 'soft_docking'"),
        (two_panel_station, {"lenght": 100}, "length"),
        (two_panel_station, {"length": -1}, "length"),
        (four_panel_station, {"panel_EI": np.nan}, "EI"),
        (two_panel_station, {"limits": [1, 2]}, "limits has shape"),
        (two_panel_station, {"limits": -1}, "limits must not be negative"),
        (four_panel_station, {"noise": "loud"}, "noise"),
        (two_panel_station, {"sensors": ["theta1"]}, "4 actuators and 1 sensors"),
        (two_panel_station, {"actuators": []}, "0 actuators"),
        (two_panel_station, {"actuators": ["theta9"]}, "actuators: there is no coordinate 'theta9'"),
        (four_panel_station, {"actuators": ["gamma8x"]}, "gamma8x"),
        (two_panel_station, {"weights": [1, 2]}, "weights has shape"),
        (two_panel_station, {"inner_loop": [1, 2]}, "inner_loop must be a dict"),
        (two_panel_station, {"inner_loop": {"Z9": 1}}, "Z9"),
        (two_panel_station, {"scenario": "regulator", "switched_model": True}, "scenario with docking"),
        (two_panel_station, {"switched_model": "no"}, "True or False"),
        (four_panel_station, {"free_hinges": "no"}, "True or False"),
        (two_panel_station, {"low_gain": 0.01, "noise": 1e-3}, "low_gain replaces"),
        (two_panel_station, {"low_gain": 0.01, "position_weight": 1}, "low_gain replaces"),
        (two_panel_station, {"low_gain": -1}, "low_gain must not be negative"),
    ],
)
def test_bad_arguments(build, arguments, message):
    with pytest.raises(FlexcraftError, match=message):
        build(**arguments)
