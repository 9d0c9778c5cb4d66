"""Round-off, roots, stations, effective mass and size, for bodies from bare matrices."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from frames import beam, lattice, random_frame, sample
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse import linalg
from structure_files import assert_same_body, crooked_boom

from flexcraft.blocks import FlexibleBeam, ModalAppendage
from flexcraft.blocks.structures import (
    Frame,
    ReducedBody,
    Station,
    Structure,
    _limits,
    join_bodies,
    read_structure,
)
from flexcraft.core import FlexcraftError, FlexcraftWarning


def reduced(boundary, modes):
    structure = random_frame(1).assemble().craig_bampton(boundary, modes=modes)
    return structure.mass.toarray(), structure.stiffness.toarray()


@pytest.mark.parametrize("modes", [1, 2, 8])
@pytest.mark.parametrize("seed", range(4))
def test_one_grid_model_has_round_off_for_its_boundary_stiffness(seed, modes):
    mass, stiffness = reduced("n0", modes)
    exact = Structure(mass, stiffness).modes().frequencies[6:]
    noise = np.random.default_rng(seed).normal(size=(6, 6)) * 10.0 ** (-8 - seed)
    stiffness[:6], stiffness[:, :6] = 0, 0
    stiffness[:6, :6] = noise + noise.T
    structure = Structure(mass, stiffness, damping=0.01 * stiffness)
    found = structure.modes()
    assert_allclose(found.frequencies, [0] * 6 + [*exact], rtol=1e-7)
    assert not found.damping[:6].any() and np.abs(structure.stored_rigid_frequencies()).min() > 0
    assert_allclose(structure.truncated(1).modes().frequencies, found.frequencies[:7], rtol=1e-7)
    assert_allclose(structure.to_body(range(6)).frequencies ** 2, np.diag(stiffness)[6:])
    with pytest.raises(FlexcraftError, match="still moves freely"):
        structure.to_body(range(5))


@pytest.mark.parametrize("digits", [8, 10, 12])
def test_text_of_few_digits_whose_triangles_differ(digits):
    mass, stiffness = reduced(["n0", "n5"], 4)
    exact = Structure(mass, stiffness).modes().frequencies
    stiffness *= 1 + np.random.default_rng(0).normal(size=stiffness.shape) * 10.0 ** (-digits - 1)
    rounded = np.vectorize(lambda value: float(f"{value:.{digits - 1}e}"))
    assert_allclose(Structure(rounded(mass), rounded(stiffness)).modes().frequencies, exact, rtol=1e-4)


@pytest.mark.parametrize("boundary", [range(6), range(18)])
def test_real_model_whose_round_off_is_all_positive(boundary):
    whole = read_structure(sample("se_test_n11.op4"))
    assert_allclose(whole.truncated(2).modes().hertz, [0] * 6 + [113.1312, 117.0380], rtol=1e-6)
    assert "holds 51 of the 51" in str(whole.to_body(range(66)))  # 15 rotations of solids are idle
    part = whole.craig_bampton(boundary, modes=5)
    assert np.count_nonzero(Structure(part.mass, part.stiffness).modes(7).frequencies) == 1


def test_soft_suspension_is_kept_and_can_be_overridden():
    boom = crooked_boom()
    first = Structure(boom.mass, boom.stiffness).modes(7).frequencies[6]

    def hung(ratio, **options):
        return Structure(boom.mass, boom.stiffness + (ratio * first) ** 2 * boom.mass, **options)

    assert_allclose(hung(0.01).modes(6).frequencies, 0.01 * first, rtol=1e-5)
    with pytest.warns(FlexcraftWarning, match="rigid_below"):
        assert hung(5e-4).modes(6).frequencies.all()
    assert_allclose(hung(5e-4, rigid_below=0).modes(6).frequencies, 5e-4 * first, rtol=1e-2)
    freed = hung(0.01, rigid_below=0.02 * first)
    assert not freed.modes(6).frequencies.any()
    assert_allclose(freed.stored_rigid_frequencies(), 0.01 * first, rtol=1e-5)
    sprung = boom.stiffness + np.diag([0.1] * 6 + [0] * 18)
    with pytest.raises(FlexcraftError, match="grounded.*rigid_below"):
        Structure(boom.mass, sprung).to_body(range(6))
    assert Structure(boom.mass, sprung, rigid_below=1).to_body(range(6)).mass == pytest.approx(boom.body.mass)


def test_six_soft_modes_that_are_no_body_stay_elastic():
    assert_allclose(Structure([1, 2, 3, 4, 5, 6, 1], [1, 2, 3, 4, 5, 6, 1e14]).modes(6).frequencies, 1)


def test_supports_as_huge_springs():
    structure = beam(clamp=False, elements=1, EA=1e3).assemble()
    penalty = np.diag([1e36] * 6 + [0] * 6)
    found = Structure(structure.mass, structure.stiffness.toarray() + penalty).modes(4).frequencies
    assert_allclose(found, structure.clamped("root").modes(4).frequencies)


def test_miscounted_root():
    structure = Structure(*reduced(["n0", "n5"], 8))
    for count in (13, 18, 20):
        with pytest.raises(FlexcraftError, match=f"takes in {count - 12} modal.*has 12 boundary"):
            structure.to_body(range(count))
    with pytest.warns(FlexcraftWarning, match="part of a grid"):
        structure.to_body(range(11))


def test_solid_nodes_as_stations():
    mass, stiffness, places = lattice((12, 2, 2))
    last = len(places) - 1
    stations = {"node": range(3 * last, 3 * last + 3), "face": range(3 * last - 9, 3 * last + 3)}
    body = Structure(mass, stiffness).to_body(range(12), modes=2, positions=places[:4], stations=stations)
    node, face = body.stations.values()
    assert_allclose([node.position, face.position], [places[-1], [11, 0.5, 0.5]])
    # A cantilever's tip slope is 1.3765 of its deflection over its length. Shear takes a little of that.
    for station in (node, face):
        assert_allclose(station.shapes[5], 1.3765 / 11 * station.shapes[1], atol=0.004)
    condensed = Structure(mass, stiffness).craig_bampton([*range(12), *stations["node"]], modes=3)
    with pytest.warns(FlexcraftWarning, match="does not turn"):
        Structure(condensed.mass, condensed.stiffness).to_body(
            range(12), positions=places[:4], stations={"a": [12, 13, 14]}
        )


def test_large_body_takes_one_factorization_and_finds_equal_modes(monkeypatch):
    mass, stiffness, places = lattice((40, 3, 3))
    expected = np.sqrt(np.linalg.eigvalsh(stiffness[27:, 27:].toarray())[:12])
    structure, sizes, splu = Structure(mass, stiffness), [], linalg.splu
    monkeypatch.setattr(
        linalg, "splu", lambda matrix, **more: sizes.append(matrix.shape[0]) or splu(matrix, **more)
    )
    assert_allclose(
        structure.to_body(range(27), modes=12, positions=places[:9]).frequencies, expected, rtol=1e-8
    )
    assert sum(size > 27 for size in sizes) == 1
    held = structure.clamped(range(27))
    assert_allclose(held.modes(2).frequencies, pickle.loads(pickle.dumps(held)).modes(2).frequencies)


def test_many_equal_modes_are_all_found():
    one = sparse.diags_array([-1, 2, -1.0], offsets=[-1, 0, 1], shape=(60, 60))
    found = Structure(np.ones(1200), sparse.block_diag([one] * 20)).modes(24).frequencies
    assert_allclose(found, np.repeat(2 * np.sin(np.pi * np.array([1, 2]) / 122), [20, 4]))


def test_large_models_are_checked_and_refused_without_factors(monkeypatch):
    mass, stiffness, places = lattice((20, 20, 18))
    monkeypatch.setattr(linalg, "splu", None)
    monkeypatch.setattr(_limits, "machine_memory", lambda: 4e7)
    with pytest.raises(FlexcraftError, match="would take about .* GB.*Craig-Bampton"):
        Structure(mass, stiffness).modes(4)
    with pytest.raises(FlexcraftError, match="Ask for fewer"):
        Structure(mass, stiffness).to_body(range(9), modes=9000, positions=places[:3])
    with pytest.raises(FlexcraftError, match="stiffness is indefinite"):
        Structure(mass, stiffness - 1e5 * mass)


def test_printed_form_has_a_cantilevers_effective_masses():
    body = beam(EI=[1e4, 1], polar_inertia=0).assemble().to_body("root", modes=3)
    rows = [line.replace("(", " ").replace(")", " ").split() for line in str(body).splitlines()[-3:]]
    assert_allclose(
        np.array(rows, float)[:, [4, 5, 12]], [[61.3, 61.3, 97.1], [18.8, 80.1, 2.5], [6.5, 86.6, 0.3]]
    )
    assert str(ModalAppendage.from_body(body)).splitlines()[1:] == str(body).splitlines()[1:]


def test_modes_are_chosen_by_effective_mass_or_frequency():
    body = FlexibleBeam(length=1, EI=1, mass_per_length=1, modes=4).to_body()
    assert_allclose(
        body.truncated(min_effective_mass=0.1).frequencies, [3.516, 3.516, 22.034, 22.034], rtol=1e-4
    )
    assert body.truncated(max_frequency=70).size == 6 and body.truncated(3, max_frequency=70).size == 3
    expected = FlexibleBeam(length=1, EI=1, mass_per_length=1, modes=1).to_body()
    assert_same_body(body.truncated(2), expected, rtol=1e-9)
    assert_allclose(body.truncated(2).spin_stiffness, expected.spin_stiffness, atol=1e-9)
    with pytest.raises(FlexcraftError, match="No mode meets"):
        body.truncated(min_effective_mass=0.99)


def test_converted_body_is_that_of_the_same_frame_in_other_units():
    def cantilever(m, kg):
        section = {"EA": 1e3 * kg * m, "EI": np.array([2, 3]) * kg * m**3, "GJ": kg * m**3}
        frame = beam(
            (m, 2 * m, 0), elements=3, mass_per_length=kg / m, polar_inertia=1e-3 * kg * m, **section
        )
        return frame.assemble().to_body("root", modes=1, stations="tip", damping_ratio=0.1)

    found, expected = cantilever(1e3, 1e-3).converted("mm, tonne"), cantilever(1, 1)
    assert_same_body(found, expected, rtol=1e-8)
    for a, b in [
        (found, expected),
        (found.stations["tip"], expected.stations["tip"]),
        (found.outline, expected.outline),
    ]:
        for name, value in vars(b).items():
            if isinstance(value, np.ndarray):
                assert_allclose(
                    np.abs(getattr(a, name)), np.abs(value), atol=1e-8 * np.abs(value).max(), err_msg=name
                )


def datasheet(modes=6):
    body = beam((4, 0, 0), EI=[1, 2], polar_inertia=0.01, GJ=0.05).assemble().to_body("root", modes=modes)
    return ModalAppendage.from_body(body)


def with_columns(wing, translation=1, rotation=1):
    return wing.participation * np.repeat([translation, rotation], 3)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda w: {"participation": w.participation.T}, "transposed"),
        (lambda w: {"participation": w.participation[:5].T, "frequencies": w.frequencies[:5]}, "Transpose"),
        (lambda w: {"participation": with_columns(w, rotation=-1)}, "wrong sign"),
        (lambda w: {"participation": np.roll(w.participation, 3, axis=1)}, "translations first"),
        (lambda w: {"participation": with_columns(w, rotation=1e3)}, "millimetres"),
        (lambda w: {"participation": w.participation * 386.09**0.5}, "WTMASS"),
        (lambda w: {"participation": w.participation * 1e3**0.5}, "tonnes"),
        (lambda w: {"participation": w.participation**2}, "effective masses"),
        (
            lambda w: {
                "participation": w.participation
                - np.hstack([np.zeros((6, 3)), np.cross(w.mass_center, w.participation[:, :3])])
            },
            "about the mass centre",
        ),
    ],
)
def test_impossible_table_names_the_slip(slip, message):
    wing = datasheet()
    with pytest.raises(FlexcraftError, match=f"ModalAppendage: .*{message}"):
        wing.replace(**slip(wing))


def test_rounded_table_is_accepted():
    wing = datasheet(20)
    assert wing.replace(participation=wing.participation.round(3)).mass == pytest.approx(4)
    with pytest.warns(FlexcraftWarning, match="more mass or inertia"):
        wing.replace(participation=wing.participation * 1.003)


PANEL = ReducedBody(
    mass=4, first_moment=[8, 0, 0], inertia=np.diag([1.0, 21, 22]), modal_mass=[[1]], modal_stiffness=[[9]],
    translation=[[0], [0], [1.5]], rotation=[[0], [-4], [0]],
)  # fmt: skip


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: replace(PANEL, inertia=np.diag([1.0, 5, 6])), "probably about the mass centre"),
        (lambda: replace(PANEL, modal_mass=[[0.01]]), "unit modal mass|mass factor"),
        (lambda: ReducedBody(mass=1), "ReducedBody.*first_moment"),
        (lambda: replace(PANEL, modal_mass=[[1, 0], [1]]), "modal_mass"),
        (lambda: replace(PANEL, modal_mass=[[0]]).frequencies, "modal_mass"),
        (lambda: replace(PANEL, inertia=None), "inertia"),
        (lambda: replace(PANEL, stations=3), "stations"),
        (lambda: Station([0, 0, 0]), "Station.*shapes"),
        (lambda: Station([0, 0, 0], [[1], [1, 2]]), "shapes"),
        (lambda: join_bodies([PANEL]), "parts"),
        (lambda: PANEL.converted("mm, N, kg"), "consistent"),
        (lambda: Frame(3), "coordinates"),
        (lambda: beam().clamp("tip", components=3), "not a component"),
        (lambda: beam().assemble().synthesized(3), "substructure"),
        (lambda: beam().assemble().modes(2)[2], "among 2 modes"),
        (lambda: Structure([1], [1], names=1), "names"),
        (lambda: beam().assemble().to_body("root", stations=5), "stations"),
        (lambda: ModalAppendage.from_body(3), "ReducedBody"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(FlexcraftError, match=message):
        mistake()
