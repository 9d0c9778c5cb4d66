import pickle

import numpy as np
import pytest
from frames import CANTILEVER, beam, random_frame
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from flexcraft.blocks.structures import Frame, Structure
from flexcraft.core import FlexcraftError, skew


def rigid_modes(frame):
    return np.vstack(
        [np.block([[np.eye(3), -skew(p)], [0 * skew(p), np.eye(3)]]) for p in frame.nodes.values()]
    )


@pytest.mark.parametrize("end", [(1, 0, 0), (-1, 0, 0), (0, 0, 1), (0.48, -0.6, 0.64)])
def test_cantilever_frequencies_in_any_direction(end):
    found = beam(end).assemble().modes(6).frequencies
    assert_allclose(found, np.repeat(CANTILEVER, 2), rtol=5e-5)


def test_planes_of_a_round_beam_do_not_mix():
    sideways, upward = beam().assemble().modes(2).at(["tip.y", "tip.z"])
    assert not np.any(sideways * upward)
    assert_allclose(np.abs(sideways + upward), 2, rtol=1e-5)


def test_stretch_and_twist_frequencies():
    found = beam(EI=1e6, EA=4, GJ=9, polar_inertia=1, elements=60).assemble().modes(2).frequencies
    assert_allclose(found, [np.pi, 1.5 * np.pi], rtol=5e-5)


def test_tip_flexibility_follows_the_sections_axes():
    structure = beam((0, 2, 0), EA=50, EI=[3, 5], GJ=7, up=[1, 0, 0], elements=1).assemble()
    # The beam's z is the frame's x, so that a load along x bends it about its own y.
    expected = [8 / 9, 2 / 50, 8 / 15, 2 / 5, 2 / 7, 2 / 3]
    found = [structure.static({"tip": load}, at="tip") @ load for load in np.eye(6)]
    assert_allclose(found, expected)


def test_sag_and_centrifugal_stretch():
    structure = beam((2, 0, 0), EA=50, EI=3, elements=2).assemble()
    assert structure.static(gravity=[0, 0, -9], at="tip.z") == pytest.approx(-9 * 2**4 / (8 * 3))
    assert structure.static(spin=[0, 0, 2], at="tip.x") == pytest.approx(4 * 2**3 / (3 * 50))


def test_tip_mass():
    frame = beam()
    frame.mass("tip", 2)
    root = brentq(
        lambda b: 1 + np.cos(b) * np.cosh(b) + 2 * b * (np.cos(b) * np.sinh(b) - np.sin(b) * np.cosh(b)),
        0.5,
        2,
    )
    assert frame.assemble().modes(1).frequencies[0] == pytest.approx(root**2, rel=1e-7)


def test_mass_properties_of_a_rod_with_a_body():
    frame = beam((2, 0, 0), polar_inertia=0.1)
    frame.mass("tip", 2, inertia=[1, 2, 3], offset=[0, 1, 0])
    mass, center, inertia = frame.assemble().mass_properties(about="root")
    assert mass == pytest.approx(4)
    assert_allclose(center, [1.5, 0.5, 0])
    assert_allclose(inertia, [[3.2, -4, 0], [-4, 8 / 3 + 10, 0], [0, 0, 8 / 3 + 13]], atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_free_frame_has_six_rigid_modes_that_carry_its_mass(seed):
    frame = random_frame(seed)
    structure = frame.assemble()
    modes = structure.modes()
    assert np.sum(modes.frequencies == 0) == 6
    assert_allclose(modes.projection @ modes.shapes, np.eye(len(modes)), atol=1e-9)
    amplitudes = modes.projection @ rigid_modes(frame)
    assert_allclose(amplitudes[6:], 0, atol=1e-9)
    assert_allclose((amplitudes.T @ amplitudes)[3:, 3:], structure.mass_properties(about=[0, 0, 0]).inertia)


def test_rigid_offset_equals_an_offset_body():
    tied, offset = beam(elements=3), beam(elements=3)
    tied.node("box", [1.2, 0.3, -0.1])
    tied.mass("box", 2, inertia=[0.1, 0.2, 0.25])
    tied.tie("box", "tip")
    tied.tie("tip", "box")  # redundant
    offset.mass("tip", 2, inertia=[0.1, 0.2, 0.25], offset=[0.2, 0.3, -0.1])
    first, second = (frame.assemble().preloaded(gravity=[0.3, 0.1, 0.1]) for frame in (tied, offset))
    assert_allclose(first.modes(8).frequencies, second.modes(8).frequencies, rtol=1e-7)


def test_springs_ties_and_dampers_on_named_coordinates():
    frame = Frame(["a", "b", "c"])
    frame.mass("a", 1)
    frame.mass("b", 2)
    frame.mass("c", 1)
    frame.tie("c", {"b": 2})
    frame.spring("a", "b", stiffness=6, damping=0.6)
    modes = frame.assemble().modes()
    assert_allclose(modes.frequencies, [0, np.sqrt(7)])  # b has an inertia of 2 + 4
    assert_allclose(modes.damping, np.diag([0, 0.7]), atol=1e-12)


def test_point_mass_on_springs_needs_no_rotary_inertia():
    frame = Frame()
    frame.node("a", [0, 0, 0])
    frame.mass("a", 2)
    frame.spring("a", stiffness=[2, 8, 18])
    assert_allclose(frame.assemble().modes().frequencies, [1, 2, 3])
    with pytest.raises(FlexcraftError, match="a.rx has neither mass nor stiffness"):
        frame.assemble().static({"a.rx": 1})


def test_given_tension_in_a_pinned_beam():
    frame = beam(clamp=False, tension=30)
    frame.clamp(["root", "tip"], components=["x", "y", "z", "rx"])
    planar = Frame([f"{kind}{k}" for k in range(17) for kind in "ws"])
    for k in range(16):
        planar.planar_beam(range(2 * k, 2 * k + 4), length=1 / 16, EI=1, mass_per_length=1, tension=30)
    planar.clamp(["w0", "w16"])
    for model in (frame, planar):
        assert model.assemble().modes(1).frequencies[0] == pytest.approx(
            np.sqrt(np.pi**4 + 30 * np.pi**2), 1e-5
        )


@pytest.mark.parametrize(
    ("preload", "critical"),
    [
        (lambda p: {"loads": {"tip.x": -p}}, np.pi**2 / 4),  # Euler
        (lambda p: {"gravity": [-p, 0, 0]}, 7.837347),  # Greenhill
        (lambda p: {"loads": {"tip.z": p}}, 4.012599),  # Prandtl's lateral buckling
    ],
)
def test_buckling_loads(preload, critical):
    structure = beam(EI=[1e5, 1], elements=24).assemble()
    below, above = (
        structure.preloaded(**preload(critical * k)).modes(1).frequencies[0] for k in (0.998, 1.002)
    )
    assert below > 0 > above


@pytest.mark.parametrize(
    ("rate", "expected"), [(3, [4.7973, 23.3203]), (6, [7.3604, 26.8091]), (12, [13.1702, 37.6031])]
)
def test_rotating_cantilever(rate, expected):
    structure = beam(EI=[1, 1e4], polar_inertia=0, elements=24).assemble()
    assert_allclose(structure.preloaded(spin=[0, 0, rate]).modes(2).frequencies, expected, atol=1e-4)


def test_stiff_frame_on_a_pin_swings_as_a_compound_pendulum():
    frame = random_frame(4)
    mass, center, _ = frame.assemble().mass_properties()
    frame.node("pin", center + [0, 0, 2])
    frame.tie("pin", "n0")
    frame.clamp("pin", components=["x", "y", "z"])
    structure, g = frame.assemble(), 1e-3
    inertia = structure.mass_properties(about="pin").inertia
    squares = np.sort(np.linalg.eigvals(np.linalg.solve(inertia, np.diag([1, 1, 0]) * mass * g * 2)).real)
    found = structure.preloaded(gravity=[0, 0, -g]).modes(3).frequencies
    assert_allclose(found**2, squares, rtol=2e-3, atol=2e-3 * squares[1])


def test_sparse_search_finds_every_repeated_mode():
    frame = Frame()
    frame.node("hub", [0, 0, 0])
    frame.clamp("hub")
    for k in range(12):
        frame.node(f"t{k}", [np.cos(k), np.sin(k), 0])
        frame.beam("hub", f"t{k}", EA=1e6, EI=1, GJ=1, mass_per_length=1, elements=12)
    assert_allclose(frame.assemble().modes(26).frequencies, CANTILEVER[[0] * 24 + [1] * 2], rtol=5e-5)


def test_fine_free_beam_tells_rigid_modes_from_elastic_ones():
    found = beam((0.48, -0.6, 0.64), clamp=False, elements=400).assemble().modes(8).frequencies
    assert_allclose(found, [0] * 6 + [4.730040745**2] * 2, rtol=1e-5)


def test_balanced_loads_on_a_free_structure():
    structure = beam(clamp=False, EA=100, elements=4).assemble()
    assert_allclose(structure.static({"root.x": -1, "tip.x": 1}, at=["root.x", "tip.x"]), [-0.005, 0.005])
    with pytest.raises(FlexcraftError, match="do not balance"):
        structure.static({"tip.x": 1})


def test_massless_beam_is_solved_statically():
    assert beam(mass_per_length=0, polar_inertia=0).assemble().static(
        {"tip.y": 3}, at="tip.y"
    ) == pytest.approx(1)


def test_structure_is_a_snapshot_and_pickles():
    frame = beam()
    structure = frame.assemble()
    frame.mass("tip", 5)
    frame.node("late", [0, 1, 0])
    copy = pickle.loads(pickle.dumps(structure))
    assert copy.mass_properties().mass == pytest.approx(1)
    assert copy.modes(1).frequencies[0] == pytest.approx(CANTILEVER[0], rel=1e-6)


SECTION = {"EA": 1, "EI": 1, "GJ": 1, "mass_per_length": 1}


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda f: f.node("tip", [0, 0, 0]), "'tip' is taken"),
        (lambda f: f.beam("root", "tipp", **SECTION), "Did you mean tip"),
        (lambda f: f.beam("tip", "tip", **SECTION), "no length"),
        (lambda f: f.beam("root", "tip", **SECTION | {"GJ": -1}), "GJ of beam 'root_tip'"),
        (lambda f: f.beam("root", "tip", **SECTION, element=2), "Did you mean elements"),
        (lambda f: f.mass("tip", 1, inertia=[1, -1, 1]), "not negative"),
        (lambda f: f.mass("tip.x", 1, offset=[1, 0, 0]), "need a node"),
        (lambda f: f.spring("root", "tip", stiffness=5), "three values"),
        (lambda f: f.spring("tip.x", "root", stiffness=5), "where one is needed"),
        (lambda f: f.tie("root", "tip", components="xyz"), "not a component"),
        (lambda f: f.clamp("tip.w"), "No coordinate or node"),
        (lambda f: f.assemble().modes(500), "only 96"),
        (lambda f: f.assemble().static({"tip": [1, 2]}), "needs 6 numbers"),
        (lambda f: Frame().assemble(), "empty"),
        (
            lambda f: beam(clamp=False, polar_inertia=0).assemble().modes(3),
            r"\.rx has neither.*polar_inertia",
        ),
        (lambda f: Structure([1], [1]).static(gravity=[0, 0, 1]), "where the mass is"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(FlexcraftError, match=message):
        misuse(beam())
