import numpy as np
import pytest
from frames import CANTILEVER, beam, random_frame
from numpy.testing import assert_allclose

from flexcraft.blocks.structures import Frame, Structure
from flexcraft.core import FlexcraftError, quaternion_from_axis_angle, rotation_matrix


def as_matrices(frame):
    """The frame as another program would export it: bare matrices, with its ties already applied."""
    structure = frame.assemble()
    basis = structure.basis.toarray()
    own = [np.flatnonzero((basis == unit).all(axis=1))[0] for unit in np.eye(structure.size)]
    return Structure(structure.mass, structure.stiffness, names=[structure.names[i] for i in own])


@pytest.mark.parametrize("elastic", [0, 3])
def test_truncation_keeps_rigid_modes(elastic):
    structure = random_frame(0).assemble()
    reduced = structure.truncated(elastic)
    assert reduced.size == 6 + elastic
    assert_allclose(reduced.modes().frequencies, structure.modes(6 + elastic).frequencies, rtol=1e-9)


def test_craig_bampton_of_a_beam_starts_from_the_textbook_element():
    reduced = beam(clamp=False).assemble().craig_bampton(["root", "tip"], modes=2)
    plane = np.ix_([1, 5, 7, 11], [1, 5, 7, 11])
    stiffness, mass = reduced.stiffness.toarray(), reduced.mass.toarray()
    assert_allclose(stiffness[plane], [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    assert_allclose(420 * mass[plane][:2], [[156, 22, 54, -13], [22, 4, 13, -3]])
    assert_allclose(
        stiffness[12:], np.c_[np.zeros((2, 12)), 4.730040745**4 * np.eye(2)], rtol=1e-4, atol=1e-6
    )


@pytest.mark.parametrize("seed", range(2))
def test_craig_bampton_is_statically_exact_and_converges_from_above(seed):
    structure = random_frame(seed).assemble()
    exact = structure.modes(12).frequencies[6:]
    errors = []
    for count in (0, 6, 24):
        reduced = structure.craig_bampton(["n0", "n5"], modes=count)
        errors.append(reduced.modes(12).frequencies[6:] / exact - 1)
        found, expected = (s.clamped("n0").static({"n5": [1, 2, 3]}, at="n4") for s in (reduced, structure))
        assert_allclose(found, expected, rtol=1e-7)
    assert np.all(np.diff(errors, axis=0) < 0)
    assert 0 < errors[-1].min() < errors[-1].max() < 1e-3


def test_synthesis_from_every_coordinate_gives_the_full_model():
    structure = beam(elements=2).assemble()
    halves = [("root", "root_tip_1"), ("root_tip_1", "tip")]
    reduced = structure.synthesized([{a: np.eye(12)[:6], b: np.eye(12)[6:]} for a, b in halves])
    assert reduced.size == 12
    assert_allclose(reduced.modes().frequencies, structure.modes().frequencies, rtol=1e-7)


def test_synthesis_averages_a_shared_coordinate():
    structure = Structure([1, 1, 1], [1, 2, 3], names=["a", "b", "c"])
    shapes = structure.synthesized([{"a": [1], "b": [1]}, {"b": [0], "c": [0]}]).modes().shapes
    assert_allclose(shapes[:, 0] / shapes[0, 0], [1, 0.5, 0])


def test_cantilever_body_has_the_tabulated_integrals():
    body = (
        beam(EI=[1e4, 1], polar_inertia=0)
        .assemble()
        .to_body("root", modes=1, stations="tip", damping_ratio=0.1)
    )
    tip = body.stations["tip"]
    sign = np.sign(tip.shapes[1, 0])
    assert_allclose([body.mass, *body.first_moment, body.inertia[2, 2]], [1, 0.5, 0, 0, 1 / 3])
    assert_allclose([body.frequencies[0], body.modal_damping[0, 0] / 0.2], CANTILEVER[0], rtol=1e-6)
    linear = [tip.shapes[1, 0], body.translation[1, 0], body.rotation[2, 0], body.position_shape[0, 1, 0]]
    assert_allclose(sign * np.array(linear), [2, 0.782992, 0.568826, 0.568826], rtol=1e-5)
    # ∫ (1 − x) φ'², ∫ (1 − x²) φ'² / 2 and ∫ φ'²
    quadratic = [-body.acceleration_stiffness[0], body.spin_stiffness[2, 2], -tip.second_order[0]]
    assert_allclose(np.ravel(quadratic), [1.570878, 1.193336, 4.647778], rtol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_mass_integrals_agree_with_the_mass_matrix(seed):
    body = random_frame(seed).assemble().to_body("n0", modes=5)
    assert_allclose(np.einsum("aaij->ij", body.shape_shape), body.modal_mass, atol=1e-10)
    twisted = body.position_shape - body.position_shape.transpose(1, 0, 2)
    assert_allclose(twisted[[1, 2, 0], [2, 0, 1]], body.rotation, atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_second_order_terms_follow_a_finite_rigid_turn(seed):
    """On a soft pivot, the lowest modes turn the frame rigidly, and the exact motion is known."""
    frame = random_frame(seed)
    frame.node("pivot", [0.3, -0.2, 0.5])
    frame.node("base", [0.3, -0.2, 0.5])
    frame.tie("pivot", "n0")
    frame.spring("base", "pivot", stiffness=[1e3, 1e3, 1e3, 1e-4, 1e-4, 1e-4])
    body = frame.assemble().to_body("base", modes=3, stations=["n5"])
    station, q = body.stations["n5"], np.array([0.3, -0.5, 0.4])
    turn = station.shapes[3:] @ q
    forth, back = (
        rotation_matrix(quaternion_from_axis_angle(turn, k * np.linalg.norm(turn))) for k in (1e-2, -1e-2)
    )
    curve = (forth + back - 2 * np.eye(3)) / 1e-4
    inertia_curve = (forth @ body.inertia @ forth.T + back @ body.inertia @ back.T - 2 * body.inertia) / 1e-4
    spread = body.shape_shape @ q @ q
    for found, expected in [
        (station.second_order[:3] @ q @ q, curve @ station.position),
        (body.acceleration_stiffness[:3] @ q @ q, curve @ body.first_moment),
        (np.trace(spread) * np.eye(3) - spread - body.spin_stiffness @ q @ q, inertia_curve / 2),
    ]:
        assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())


@pytest.mark.parametrize("root", [["n0"], ["n0", "n1"]])
def test_bare_matrices_give_the_same_body_as_their_frame(root):
    frame = random_frame(1)
    expected = frame.assemble().to_body(root, modes=4, stations=["n5"])
    found = as_matrices(frame).to_body(root, modes=4, stations=["n5"])
    for name in ("mass", "first_moment", "inertia", "modal_stiffness"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-8)
    assert_allclose(found.stations["n5"].position, frame.nodes["n5"] - frame.nodes["n0"])
    assert_allclose(*(body.stations["n5"].shapes @ body.rotation.T for body in (found, expected)), rtol=1e-6)
    assert found.spin_stiffness is None and found.shape_shape is None


def test_pinned_grids_take_their_positions():
    frame = random_frame(2)
    root = [f"n{k}.{axis}" for k in (0, 1, 4) for axis in "xyz"]
    places = np.array([frame.nodes[f"n{k}"] for k in (0, 1, 4)])
    matrices = as_matrices(frame)
    body = matrices.to_body(root, modes=2, positions=places)
    assert_allclose(body.inertia, frame.assemble().mass_properties(about=[0, 0, 0]).inertia)
    with pytest.raises(FlexcraftError, match="give the positions"):
        matrices.to_body(root, modes=2)
    with pytest.raises(FlexcraftError, match="Check positions"):
        matrices.to_body(root, modes=2, positions=places[::-1])


def test_body_from_craig_bampton_keeps_a_stations_flexibility():
    structure = beam(clamp=False).assemble().craig_bampton(["root", "tip"], modes=2)
    body = structure.to_body("root", stations=["tip"])
    shapes = body.stations["tip"].shapes
    assert body.size == 8
    assert_allclose(
        np.diag(shapes @ np.linalg.solve(body.modal_stiffness, shapes.T)), [1e-6, 1 / 3, 1 / 3, 1, 1, 1]
    )


def test_body_with_no_modes_is_rigid():
    body = beam().assemble().to_body("root", modes=0, stations=["tip"])
    assert body.size == 0 and body.mass == pytest.approx(1)


def ball_jointed():
    frame = beam(elements=2)
    frame.node("ball", [1, 0, 0])
    frame.mass("ball", 1, inertia=1)
    frame.tie("tip", "ball", components=["x", "y", "z"])
    return frame.assemble()


def grounded():
    frame = beam(clamp=False, elements=2)
    frame.spring("tip.y", stiffness=1)
    return as_matrices(frame)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda s: ball_jointed().to_body("root"), r"ball\.r. still moves freely"),
        (lambda s: grounded().to_body("root"), "along y strains"),
        (lambda s: s.to_body([3, 4, 5, 0, 1, 2]), "not that of a rigid body"),
        (lambda s: s.to_body("root", stations={"a": [6, 7, 8, 9, 11, 10]}), "does not move as one point"),
        (lambda s: s.to_body("root", stations={"a": [6, 7, 8]}), "needs six coordinates"),
        (lambda s: s.to_body(range(1, 19)), "indices run from 0 to 17"),
        (lambda s: s.to_body("root", damping_ratio=[0.1, 0.2]), "each of the 12 modes"),
        (lambda s: s.craig_bampton(["root", "root.x"], modes=1), "root.x is listed twice"),
        (lambda s: s.craig_bampton("root.x", modes=1), "still moves freely"),
        (lambda s: s.clamped("root").craig_bampton("root", modes=1), "cannot each move alone"),
        (lambda s: s.truncated(13), "only 12"),
        (lambda s: s.synthesized([{"tip": np.ones((5, 2))}]), r"shape \(6, 2\)"),
        (lambda s: Frame(["a"]).spring("b", stiffness=1), "No coordinate or node"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(FlexcraftError, match=message):
        misuse(as_matrices(beam(clamp=False, elements=2)))
