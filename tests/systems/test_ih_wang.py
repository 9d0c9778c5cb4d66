"""The study of Ih and Wang (1985), and its two builders."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import eigh

from flexcraft.blocks import DockingSpring, Sine
from flexcraft.core import FlexcraftError
from flexcraft.solvers import linearize, simulate
from flexcraft.systems import (
    Payload,
    ReferenceModel,
    Shuttle,
    four_panel_station,
    reproduce,
    two_panel_station,
)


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
    } <= reproduced
    assert [len(row.computed) for row in report.rows if row.where == "Eq. 7.37"] == [15] * 2
    assert [len(row.computed) for row in report.rows if row.quantity.startswith("E10 26 samples")] == [26]
    assert [row.status for row in report.rows if row.where == "Sec. 6.3"] == ["differs"] * 2
    assert [row.status for row in report.rows if row.quantity.startswith("Misprint")] == ["differs"] * 12


def test_figures_draw(report):
    assert len(report.figures) == 8
    for name in report.figures:
        figure = report.figure(name)
        assert len(figure.axes) == 6 and all(axes.lines and axes.get_ylabel() for axes in figure.axes)
        plt.close(figure)


def docking_by_hand(t, length, core_mass, alpha, sensed, limits, shuttle=None, spring=None, share=1, begin=0):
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
    inertias, arrival = shuttle or ([7810, 7.54e6], [0.05, np.radians(0.2)])
    stiffness, damping = spring or ([1028, 8.25e7], [2313, 1.86e7])

    def law(x):
        e = -(alpha * x[:6] + x[6:12])[sensed]
        return e, np.clip(x[16:].reshape(4, 4) @ e + share * e * (e @ (T * e)), -limits, limits)

    def rates(_, x):
        (e, u), force = law(x), -K @ x[:6] - D @ x[6:12]
        dock = stiffness * (x[12:14] - x[2:4]) + damping * (x[14:16] - x[8:10])
        force[[1, 2, 3, 5]] += u
        force[2:4] += dock
        return np.r_[
            x[6:12], np.linalg.solve(M, force), x[14:16], -dock / inertias, np.outer(e, T * e).ravel()
        ]

    start = np.r_[np.zeros(12) + np.ravel(begin), 0, 0, arrival, np.zeros(16)]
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


def test_another_shuttle_dock_start_and_proportional_weight_match_the_equations():
    t, spring = np.linspace(0, 3, 16), ([500, 2e7], [900, 4e6])
    begin = np.random.default_rng(0).normal(size=(2, 6)) * np.tile([0.01, 1e-4], 3)
    craft = two_panel_station(
        shuttle=Shuttle(mass=5000, pitch_inertia=3e6, velocity=-0.1, pitch_rate=0.002),
        dock=DockingSpring(*spring, between="coordinates"),
        model=ReferenceModel(start=0),
        proportional_weights=0.3 * np.array([2.5e9, 2.5e9, 2.5e11, 2.5e9] + [0] * 12),
        initial=begin,
    )
    shuttle = [5000, 3e6], [-0.1, 0.002]
    expected, _ = docking_by_hand(t, 250, 3905.35, 0.2, [1, 2, 3, 5], np.inf, shuttle, spring, 0.3, begin)
    sizes = np.abs(expected).max(axis=0)
    assert_allclose(simulate(craft, t)["station.position"] / sizes, expected / sizes, atol=1e-4)


@pytest.mark.parametrize(("build", "channels"), [(two_panel_station, 4), (four_panel_station, 11)])
def test_the_reference_model_is_the_one_asked_for(build, channels):
    start, omegas, zeta = np.array([[1.0, -2], [0, 0]]), np.array([0.2, 0.5]), 0.1
    run = simulate(build(model=ReferenceModel(frequencies=omegas, damping_ratio=zeta, start=start)), 3)
    phase = np.outer(run.t, omegas)
    root = np.sqrt(1 - zeta**2)
    wanted = start[0] * np.exp(-zeta * phase) * (np.cos(root * phase) + zeta / root * np.sin(root * phase))
    assert_allclose(run["model.x"][:, :2], wanted, atol=1e-6)
    driven = simulate(build(model=ReferenceModel(command=Sine(np.arange(channels), 2))), 1)
    assert_allclose(driven["law.model_input"][-1], np.arange(channels) * np.sin(2))
    assert np.abs(driven["model.y"]).max() > 0


def test_the_switched_models_pulses_carry_the_shuttles_momentum():
    shuttle = Shuttle(mass=4000, pitch_inertia=2e6, velocity=0.2, pitch_rate=-0.01)
    pulses = two_panel_station(switched_model=True, shuttle=shuttle)["pulses"]
    assert_allclose(np.multiply(pulses.height, pulses.width), [800, -2e4], rtol=2e-3)


def test_the_four_panel_station_has_the_rigid_inertia_of_its_parts():
    payloads = (
        Payload(mass=500, to_hinge=4, beyond_hinge=6),
        Payload(mass=2000, pitch_inertia=9e4, roll_inertia=1e4),
    )
    parts = {"panel_mass_per_length": 0.8, "truss_mass_per_length": 2, "core_inertia": [2e6, 3e6]}
    craft = four_panel_station(payloads=payloads, inner_loop=None, shuttle=Shuttle(roll_inertia=4e5), **parts)
    rigid = craft["station"].modes[:3].at(["Z4", "theta4", "phi4"])
    panel, truss = 0.8 * 115, 2 * 140
    moment = 2000 * 18 - 500 * 10
    wanted = np.diag(
        [
            4165.35 + 4 * panel + 2 * truss + 2500,
            2e6 + 4 * panel * 115**2 / 3 + 5.637e4 + 9e4 + 500 * 10**2 + 2000 * 18**2,
            3e6 + (4 * panel + 2 * truss / 3) * 140**2 + 2.437e4 + 1e4,
        ]
    )
    wanted[0, 1] = wanted[1, 0] = moment
    assert_allclose(np.linalg.inv(rigid @ rigid.T), wanted, rtol=1e-6, atol=1e-2)
    assert_allclose(np.diag(craft["shuttle"].modes.shapes) ** -2, [7820, 7.54e6, 4e5])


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
        (two_panel_station, {"low_gain": 0.01, "model": ReferenceModel()}, "low_gain replaces"),
        (two_panel_station, {"scenario": "regulator", "shuttle": Shuttle()}, "no shuttle"),
        (two_panel_station, {"shuttle": 7810}, "must be a Shuttle"),
        (two_panel_station, {"dock": DockingSpring(1, 1)}, "coordinates"),
        (four_panel_station, {"dock": DockingSpring([1, 2], 1, between="coordinates")}, "heave, pitch, roll"),
        (two_panel_station, {"initial": [1, 2]}, "two rows of 6"),
        (two_panel_station, {"model": ReferenceModel(frequencies=[1] * 7)}, "only 6 modes"),
        (two_panel_station, {"model": ReferenceModel(start=[[1], [2]])}, "two rows of 4"),
        (two_panel_station, {"model": ReferenceModel(command=[1, 2])}, "command has shape"),
        (four_panel_station, {"payloads": Payload(mass=5), "payload_mass": 6}, "disagree"),
        (four_panel_station, {"payloads": [Payload()] * 3}, "one Payload or two"),
        (Shuttle, {"mas": 1}, "Did you mean mass"),
        (Shuttle, {"mass": 0}, "Shuttle.mass must be positive"),
        (ReferenceModel, {"frequencies": 0.1}, "ReferenceModel.frequencies"),
        (two_panel_station, {"low_gain": -1}, "low_gain must not be negative"),
    ],
)
def test_bad_arguments(build, arguments, message):
    with pytest.raises(FlexcraftError, match=message):
        build(**arguments)
