"""Printed values of Ih and Wang (1985)."""

import numpy as np
from numpy.testing import assert_allclose

from flexcraft.systems._ih_wang import _structure as station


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
