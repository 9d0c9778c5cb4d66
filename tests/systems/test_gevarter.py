import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flexcraft.blocks import Sine
from flexcraft.core import ParameterError
from flexcraft.solvers import linearize, simulate
from flexcraft.systems import StationRing, beamlike_vehicle, reproduce, rigid_spinner, toroidal_station


@pytest.fixture(scope="module")
def report():
    return reproduce("gevarter")


def poles(craft):
    return linearize(craft, "torque.y", "torque.y").poles()


def assert_same_roots(found, expected):
    assert len(found) == len(expected)
    distances = np.abs(np.subtract.outer(found, expected))
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-6


def test_no_row_fails(report):
    assert [row for row in report.rows if row.status == "failed"] == []


def test_all_100_tabulated_roots_are_compared(report):
    rows = [row for row in report.rows if re.search(r": (\d+ |the same at gain)", row.quantity)]
    counts = {
        where: sum(len(row.computed) for row in rows if row.where == where)
        for where in {row.where for row in rows}
    }
    assert counts == {"Fig. 17": 18, "Table 1": 14, "Table 2": 20, "Table 3": 8, "Table 4": 40}
    assert max(np.abs(np.subtract(row.computed, row.reference)).max() for row in rows) < 0.023


def test_every_topic_has_rows(report):
    places = {row.where for row in report.rows}
    assert places >= {
        *("Eq. (5.8)", "Eq. (B3.15)", "Eq. (B4.6)", "Eq. (C.22), Fig. 36", "Eq. (C.37)", "App. D"),
        *("Eq. (3.10)", "Eq. (3.23)", "Eq. (3.28)", "Sec. III.E, Figs. 2-3", "Eq. (6.52)", "Sec. VI.F.1"),
        *("Fig. 18", "Fig. 22", "Fig. 25", "Fig. 26", "Fig. 27", "Fig. 29", "Sec. VII.A.3"),
    }
    assert places >= {"Eq. (4.10)", "Eqs. (4.20)-(4.23)", "Eq. (C.11)", "Eq. (D.20)"}


def test_figures_are_drawn(report):
    assert len(report.figures) == 8
    for name in report.figures:
        assert all(ax.has_data() for ax in report.figure(name).axes)


@pytest.mark.parametrize("seed", range(4))
def test_station_obeys_the_papers_state_equations(seed):
    """Appendix D, written out for unbalanced forces, sensors anywhere and a gain for each axis."""
    rng = np.random.default_rng(seed)
    (x, y), (dx, dy) = rng.uniform(-np.pi, np.pi, 2), rng.uniform(-1, 1, 2)
    (kv, kp), (stiffness, zeta, poisson) = rng.uniform(0.1, 2, (2, 2)), rng.uniform(0.1, [50, 0.2, 0.5])
    U, S, p = [np.eye(2)], [np.eye(2)], [1, 1]
    for n in (2, 3, 4, 5):
        B = -(n**2) * (2 + poisson) / (1 + poisson + n**2)
        waves = [np.array([np.sin(n * g), np.cos(n * g)]) for g in (x, y)]
        slopes = [n * np.array([cos, -sin]) for sin, cos in waves]
        S.append(
            [
                slopes[0] * np.cos(x) - B * waves[0] * np.sin(x),
                slopes[1] * np.sin(y) + B * waves[1] * np.cos(y),
            ]
        )
        sign = (-1) ** (n // 2)
        U.append([[sign, 0], [0, -1]] if n % 2 else [[0, 0], [dx * sign, -dy]])
        p += 2 * [n * np.sqrt(1 + stiffness * (n**2 - 1) ** 2 / (n**2 + 1 + poisson))]
    U, S, p = np.vstack(U), np.hstack(S), np.array(p)
    A = np.eye(20, k=10)
    A[10:] = -np.hstack([np.diag(p**2) + U * kp @ S, np.diag(2 * zeta * p * (p > 1)) + U * kv @ S])
    craft = toroidal_station(
        sensors=[x, y],
        imbalance=[dx, dy],
        rate_gain=kv,
        position_gain=kp,
        harmonics=[2, 3, 4, 5],
        stiffness=stiffness,
        damping_ratio=zeta,
        poisson_ratio=poisson,
    )
    assert_same_roots(poles(craft), np.linalg.eigvals(A))


@pytest.mark.parametrize("ratio", [0.6, 1.0, 1.5, 2.0])
def test_rigid_ring_moves_as_the_nonlinear_spinner_does_in_small_motion(ratio):
    gains = {"rate_gain": 0.8, "position_gain": 1.5, "inertia_ratio": ratio}
    t, tilt = np.linspace(0, 8, 30), np.array([1e-4, 2e-4])
    large = simulate(rigid_spinner(tilt=tilt, **gains), t, rtol=1e-10, atol=1e-14)["tilt.y"]
    small = simulate(toroidal_station(harmonics=[], tilt=tilt, **gains), t, rtol=1e-10, atol=1e-14)
    assert_allclose(small["ring.position"], large, atol=1e-10)


@pytest.mark.parametrize(
    "options",
    [
        {"network": (5, 0.5), "actuator_lag": 0.02, "stiffness": 3},
        {"actuators": "moment_package", "sensors": [0, 0], "inertia_ratio": 1.6, "frequencies": [7, 15, 33]},
    ],
)
def test_a_ring_with_dimensions_moves_as_the_scaled_one(options):
    ring, t = StationRing(radius=30, mass=900, spin=0.4), np.linspace(0, 6, 25)
    inertia, options = 900 * 30**2 / 2, options | {"tilt": [0.01, -0.02], "position_gain": [1, 0.5]}
    torque = inertia * 0.4**2
    scaled = toroidal_station(disturbance=[0.01, 0], rim_loads={1: Sine(0.02, 3)}, **options)
    sized = toroidal_station(
        ring=ring, disturbance=[0.01 * torque, 0], rim_loads={1: Sine(0.02 * torque / 30, 1.2)}, **options
    )
    first, second = (
        simulate(*each, rtol=1e-10, atol=1e-13)["ring.position"] for each in [(scaled, t), (sized, t / 0.4)]
    )
    assert_allclose(first[0], [0.01, -0.02], atol=1e-15)
    assert_allclose(second, first, atol=1e-9)


def test_ring_frequencies_follow_from_its_section_or_are_given():
    ring = StationRing(radius=20, mass=500, spin=0.3, EI=4e6, GJ=1e6)
    wanted = np.sqrt(2 * np.pi * 4e6 / (500 * 20**3) * 9 * 64 / (9 + 4) + 9 * 0.3**2)  # Eq. (B3.40)
    assert toroidal_station(ring=ring)["ring"].modes.frequencies[2] == pytest.approx(wanted)
    given = toroidal_station(ring=ring, frequencies=[10, 20, 30])["ring"].modes.frequencies
    assert_allclose(given, [0.3, 0.3, 3, 3, 6, 6, 9, 9])


def test_a_steady_force_on_the_rim_tilts_the_ring_by_its_moment():
    run = simulate(toroidal_station(harmonics=[], position_gain=1, rim_loads={0.7: 0.01}), 60)
    assert_allclose(run["ring.position"][-1], 0.01 * np.array([np.sin(0.7), -np.cos(0.7)]) / 2, rtol=1e-4)


def test_the_exact_law_damps_the_true_rate_of_tilt():
    craft = rigid_spinner(tilt=[0.7, -0.4], initial_rate=[0.3, 0.1, 1.5], rate_gain=0.9, exact_rate=True)
    run = simulate(craft, np.linspace(0, 2, 2001), rtol=1e-11, atol=1e-13)
    assert_allclose(run["hub.rate"][0], [0.3, 0.1, 1.5])
    rate = np.gradient(run["tilt.y"], run.t, axis=0, edge_order=2)
    assert_allclose(run["torque.y"][:, :2], -0.9 * rate, atol=1e-5)


def test_spinner_recovers_from_a_large_tilt():
    assert_allclose(simulate(rigid_spinner(tilt=[0.6, -0.5]), 60)["tilt.y"][-1], 0, atol=1e-5)


def test_target_passes_through_the_network():
    craft = toroidal_station(harmonics=[], network=(5, 0.5), rate_gain=3.6, position_gain=1)
    gain = 1 + 3.6 * 0.5 / 5
    assert_allclose(
        linearize(craft, "target.y", "ring.position").dcgain(), np.eye(2) * gain / (1 + gain), atol=1e-12
    )


def test_default_harmonics_are_those_that_are_excited():
    assert toroidal_station()["ring"].modes.frequencies[2] == 18
    for options in ({"imbalance": [0, 0.1]}, {"actuators": "moment_package"}):
        assert toroidal_station(**options)["ring"].modes.frequencies[2] == 8


def test_beam_keeps_its_rigid_roots_at_any_size_and_place():
    craft = beamlike_vehicle(
        actuator=0.9, sensor=0.2, length=30, mass_per_length=7, modes=0, rate_gain=3, position_gain=2
    )
    assert_same_roots(poles(craft), [-1, -2])


def test_beam_frequency_scales():
    craft = beamlike_vehicle(length=2, EI=9, mass_per_length=4, modes=1, rate_gain=0, position_gain=0)
    assert poles(craft).imag.max() == pytest.approx(22.3733 / 4 * 1.5, rel=1e-5)


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (toroidal_station, {"sensor": [0, 0]}, "Did you mean sensors"),
        (toroidal_station, {"sensors": 0.3}, "sensors must have 2"),
        (toroidal_station, {"actuators": "force_pair"}, "Did you mean force_pairs"),
        (toroidal_station, {"actuators": "moment_package", "imbalance": [0.1, 0]}, "no pairs"),
        (toroidal_station, {"harmonics": 3}, "harmonics must list"),
        (toroidal_station, {"harmonics": [3, 3]}, "harmonics must list"),
        (toroidal_station, {"harmonics": [1, 3]}, "at least 2"),
        (toroidal_station, {"stiffness": -1}, "stiffness must be positive"),
        (toroidal_station, {"network": (5, 0)}, "two positive time constants"),
        (toroidal_station, {"actuator_lag": 0}, "actuator_lag must be positive"),
        (toroidal_station, {"damping_ratio": -0.1}, "damping_ratio must not be negative"),
        (toroidal_station, {"poisson_ratio": -1}, "poisson_ratio must be above"),
        (toroidal_station, {"rate_gain": np.nan}, "rate_gain contains NaN"),
        (toroidal_station, {"rate_gain": [1, 2, 3]}, "or two"),
        (toroidal_station, {"ring": 85}, "must be a StationRing"),
        (toroidal_station, {"ring": StationRing(EI=1e9), "stiffness": 1}, "second time"),
        (toroidal_station, {"frequencies": [18]}, "frequencies must have 3"),
        (toroidal_station, {"rim_loads": [0.3]}, "must be a dict"),
        (toroidal_station, {"disturbance": [1, 2, 3]}, "disturbance has shape"),
        (StationRing, {"GJ": 1}, "Give both"),
        (StationRing, {"radius": None}, "StationRing.radius"),
        (rigid_spinner, {"passive": True, "exact_rate": True}, "Leave out"),
        (rigid_spinner, {"inertia_ratio": 2.5}, "at most 2"),
        (rigid_spinner, {"tilt": [0, 0, 1]}, "tilt must have 2"),
        (beamlike_vehicle, {"actuator": 0.5}, "cannot turn the beam"),
        (beamlike_vehicle, {"sensor": 12}, "fraction of the length"),
        (beamlike_vehicle, {"length": -1}, "length must be positive"),
    ],
)
def test_bad_arguments(build, options, message):
    with pytest.raises(ParameterError, match=message):
        build(**options)
