import numpy as np
import pytest
from frames import beam
from numpy.testing import assert_allclose

from flexcraft.blocks.structures import (
    Frame,
    free_free_beam_modes,
    ring_modes_in_plane,
    ring_modes_out_of_plane,
)
from flexcraft.core import FlexcraftError

RING = {"radius": 2.0, "mass": 3.0, "EI": 5.0, "stations": {"p0": 0, "p8": np.pi / 6}}
UNIT_RING = {"radius": 1, "mass": 2 * np.pi, "EI": 1, "spin": 1, "stations": {"a": 0}}


def ring_of_beams(sides=96):
    frame = Frame()
    for k in range(sides):
        frame.node(f"p{k}", [2 * np.cos(2 * np.pi * k / sides), 2 * np.sin(2 * np.pi * k / sides), 0])
    for k in range(sides):
        frame.beam(f"p{k}", f"p{(k + 1) % sides}", EA=1e6, EI=5, GJ=3, mass_per_length=3 / (4 * np.pi))
    return frame.assemble()


def response(modes, coordinates, frequency):
    """The dynamic flexibility, which does not depend on how repeated modes are mixed."""
    dynamic = np.diag(modes.frequencies**2 - frequency**2)
    if modes.gyroscopic is not None:
        dynamic = dynamic + 1j * frequency * modes.gyroscopic
    return modes.at(coordinates) @ np.linalg.solve(dynamic, modes.at(coordinates).T)


def test_free_free_beam_agrees_with_elements():
    exact = free_free_beam_modes(
        length=2, EI=3, mass_per_length=5, modes=4, stations={"root": 0, "root_tip_9": 0.6}
    )
    structure = beam((2, 0, 0), clamp=False, EI=3, mass_per_length=5, elements=30).assemble()
    meshed = structure.clamped([name for name in structure.names if not name.endswith((".y", ".rz"))]).modes(
        6
    )
    assert_allclose(exact.frequencies, meshed.frequencies, rtol=1e-4)
    assert_allclose(response(exact, exact.names, 9), response(meshed, exact.names, 9), rtol=1e-3)


def test_high_free_free_modes_keep_their_accuracy():
    modes = free_free_beam_modes(length=1, EI=1, mass_per_length=1, modes=1000, stations={"a": 0, "b": 1})
    assert_allclose(modes.at(["a.y", "b.y"])[:, 2:], [np.full(1000, 2), 2 * (-1) ** np.arange(1000)])
    gains = modes.at("a.y") * modes.at("a.rz") / (modes.at("a.y") * modes.at("a.rz"))[1]
    assert_allclose(gains[2:5], [3.0982, 5.2395, 7.3302], atol=1e-4)


def test_ring_frequencies_of_gevarter():
    """The paper prints 3.3 and 19; the longer figures are from a separate calculation."""
    soft = ring_modes_out_of_plane(**UNIT_RING, GJ=1 / 1.3, harmonics=[0, 1, 2, 3, 4])
    assert_allclose(soft.frequencies, [0, *np.repeat([1, 3.2852, 8.0574, 14.9697], 2)], atol=1e-4)
    stiff = ring_modes_out_of_plane(**UNIT_RING | {"EI": 50}, GJ=50 / 1.3, harmonics=[2])
    assert_allclose(stiff.frequencies, 18.537, atol=1e-3)
    assert_allclose(soft.at("a.ry")[4::2] / soft.at("a.z")[4::2], [-1.7358, -2.0097, -2.1272], atol=1e-4)
    flat = ring_modes_in_plane(**UNIT_RING, harmonics=[2])
    system = np.block([[np.zeros((2, 2)), np.eye(2)], [-np.diag(flat.frequencies**2), -flat.gyroscopic]])
    assert_allclose(np.sort(np.linalg.eigvals(system).imag)[2:], [2.1394, 3.7394], atol=1e-4)


@pytest.mark.parametrize("plane", ["out", "in"])
def test_spinning_ring_agrees_with_elements(plane):
    spin = 0.8
    if plane == "out":
        exact = ring_modes_out_of_plane(**RING, GJ=3, spin=spin, harmonics=[2, 3])
    else:
        exact = ring_modes_in_plane(**RING, spin=spin, harmonics=[2, 3])
    meshed = ring_of_beams().preloaded(spin=[0, 0, spin]).modes(16)
    in_family = (np.abs(meshed.at(["p0.z", "p8.z"])).sum(axis=0) > 1e-6) == (plane == "out")
    meshed = meshed[in_family & (meshed.frequencies > 1.5 * spin)][:4]
    assert_allclose(meshed.frequencies, exact.frequencies, rtol=1e-3)
    expected = response(meshed, exact.names, 2)
    assert_allclose(response(exact, exact.names, 2), expected, atol=5e-3 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: ring_modes_in_plane(**RING, harmonics=[1]), "at least 2"),
        (lambda: ring_modes_in_plane(**RING, harmonics=3), "must list"),
        (lambda: ring_modes_in_plane(**RING | {"mass": 0}, harmonics=[2]), "mass must be positive"),
        (
            lambda: free_free_beam_modes(length=1, EI=1, mass_per_length=1, modes=1, stations={"a": 2}),
            "off the",
        ),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(FlexcraftError, match=message):
        misuse()
