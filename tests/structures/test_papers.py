"""Printed values of Quinn (1985) and of Ih and Wang (1985)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flexcraft.systems._ih_wang import _structure as station
from flexcraft.systems._quinn import _structure as quinn

TABLE_8_4 = [0.95626111, 1.02205468, 2.85798288, 4.12238565, 7.13573328]
TABLE_8_4 += [11.8067296, 14.4703039, 29.3765971, 31.8650183, 35.5681068]
RIGID_ANTENNA = [0.95781737, 1.02304393, 2.91078995, 4.77249201, 7.53400307, 14.3285908, 18.0655372]


@pytest.mark.parametrize(
    ("options", "printed", "tolerance"),
    [
        ({}, TABLE_8_4, 1e-4),
        ({"rigid_antenna": True}, RIGID_ANTENNA, 1e-4),
        (quinn.PRINTED_MAST, TABLE_8_4, 1e-2),
    ],
)
def test_scole_in_zero_gravity(options, printed, tolerance):
    found = quinn.scole(**options).assemble().modes(6 + len(printed)).hertz
    assert_allclose(found, [0] * 6 + printed, rtol=tolerance)


def test_scole_mass_properties():
    mass, center, inertia = quinn.scole().assemble().mass_properties(about=quinn.JOINT)
    assert mass == pytest.approx(23.884, abs=1e-3)
    assert_allclose(center, [-0.153856, 0.011610, 0.482171], atol=2e-5)
    assert_allclose(np.diag(inertia), [65.9409, 89.0227, 87.5150], atol=2e-3)
    assert_allclose(inertia[[0, 0, 1], [1, 2, 2]], [-0.00608, 7.4305, 2.1118], atol=1e-3)


@pytest.mark.parametrize(
    ("sign", "printed", "true_tension"),
    [(1, [0.9033, 0.9223], [0.8779, 0.8924, 2.8599]), (-1, [0.7406, 0.7413], [0.7735, 0.7769, 2.8272])],
)
def test_scole_mast_hanging_and_inverted(sign, printed, true_tension):
    # Table 8.5 takes the whole weight along the mast. The true tension is from a separate calculation.
    uniform = quinn.appendage(mast_tension=sign * 8.8394).assemble().clamped("root")
    assert_allclose(uniform.modes(2).hertz, printed, rtol=3e-3)
    weightless = quinn.appendage().assemble().clamped("root")
    loaded = weightless.preloaded(gravity=[0, 0, -sign * quinn.GRAVITY], axial_only=True)
    assert_allclose(loaded.modes(3).hertz, true_tension, rtol=3e-3)


def test_scole_cable_modes():
    found = quinn.suspended_scole(cable_tension=23.884 * quinn.GRAVITY).assemble().modes(20).hertz
    for printed, tolerance in [(0.275272, 2e-4), (11.9976, 2e-4), (23.9952, 2e-4), (17.8807, 1e-3)]:
        assert np.min(np.abs(found / printed - 1)) < tolerance


@pytest.mark.parametrize(
    ("mast_degree", "antenna_degree", "size", "expected"),
    [
        (3, 1, 18, [0.9567, 1.0226, 2.8743, 4.7384, 8.1858, 21.233]),
        (5, 2, 25, [0.9567, 1.0224, 2.8704, 4.3531, 7.2672, 12.627]),
        (7, 3, 33, [0.9566, 1.0222, 2.8703, 4.1792, 7.1905, 11.953]),
    ],
)
def test_scole_by_substructure_synthesis(mast_degree, antenna_degree, size, expected):
    """The expected values are from a separate calculation, since Table 4.3 lacks its data."""
    frame = quinn.scole()
    nodes, length = frame.nodes, 9.9375

    def on_mast(name):
        s = (nodes["root"][2] - nodes[name][2]) / length
        columns = [[0, 0, s, 0, 0, 0], [0, 0, 0, 0, 0, s]]
        for k in range(2, mast_degree + 1):
            slope = k * s ** (k - 1) / length
            columns += [[s**k, 0, 0, 0, -slope, 0], [0, s**k, 0, slope, 0, 0]]
        return np.transpose(columns)

    def on_antenna(name):
        x, y, _ = nodes[name] - nodes["hub"]
        powers = [(i, j) for i in range(antenna_degree + 1) for j in range(antenna_degree + 1 - i)]
        return np.transpose(
            [[1, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [-y, x, 0, 0, 0, 1]]
            + [
                [0, 0, x**i * y**j, j and j * x**i * y ** (j - 1), i and -i * x ** (i - 1) * y**j, 0]
                for i, j in powers
            ]
        )

    mast = {name: on_mast(name) for name in nodes if name.startswith(("mast", "tip"))}
    antenna = {name: on_antenna(name) for name in nodes if name.startswith(("tip", "hub", "rim"))}
    reduced = frame.assemble().synthesized([mast, antenna])
    assert reduced.size == size
    assert_allclose(reduced.modes(12).hertz, [0] * 6 + expected, rtol=1e-3)


def test_two_panel_station():
    bare = station.two_panel().assemble().modes()
    assert_allclose(bare.hertz, [0, 0, 0.04, 0.0637, 0.3885, 0.3947], rtol=2e-3)
    assert_allclose(-bare.shapes[:, 2], [-0.127, 0.00072, 0.00301, 0, -0.127, -0.00072], rtol=0.01, atol=1e-9)
    augmented = station.two_panel(inner_loop=station.TWO_PANEL_INNER_LOOP).assemble().modes()
    errors = augmented.hertz / [0.01163, 0.039, 0.0656, 0.1684, 0.3892, 0.3947] - 1
    assert np.all(np.abs(errors) < [0.003, 0.013, 0.003, 0.003, 0.003, 0.003])  # 0.039 has two digits


def test_four_panel_station():
    bare = station.four_panel().assemble().modes().hertz
    assert_allclose(bare[[0, 1, 2, 3, 8, 9, 14]], [0, 0, 0, 0.115, 0.302, 1.67, 2.34], rtol=5e-3)
    hinged = station.four_panel(free_hinges=True).assemble().modes().hertz
    assert_allclose(hinged[:11], [0] * 7 + [0.116098, 0.170065, 0.177928, 0.235507], rtol=1e-5)  # not printed
    augmented = station.four_panel(inner_loop=station.FOUR_PANEL_INNER_LOOP).assemble().modes()
    assert_allclose(augmented.hertz[9:], [1.6665, 1.6714, 1.7533, 1.7638, 2.3365, 2.3389], rtol=5e-4)
    squares = [
        0.022203,
        0.10306,
        0.49267,
        1.1632,
        1.25,
        1.9268,
        3.036,
        3.6131,
        4.5885,
    ]  # Appendix E, corrected
    assert_allclose(augmented.frequencies[:9] ** 2, squares, rtol=1e-3)
