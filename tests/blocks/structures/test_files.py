import gzip
import subprocess
import sys

import h5py
import numpy as np
import pytest
import scipy.io
from frames import beam, sample
from numpy.testing import assert_allclose
from scipy import sparse
from structure_files import op4

from flexcraft.blocks.structures import Structure, read_matrices, read_structure
from flexcraft.core import FlexcraftError

# Three unit springs in a row, with no mass on the middle nodes: ω² = (1/3)(1/m + 1/m) with m = 2/3.
K = np.array([[1.0, -1, 0, 0], [-1, 2, -1, 0], [0, -1, 2, -1], [0, 0, -1, 1]])
M = np.diag([2 / 3, 0, 0, 2 / 3])


def write_v73(path, matrices):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, matrix in matrices.items():
            if name.startswith("K"):
                group, packed = file.create_group(name), sparse.csc_array(matrix)
                group.attrs["MATLAB_sparse"] = len(matrix)
                group.update(data=packed.data, ir=packed.indices.astype("u8"), jc=packed.indptr.astype("u8"))
            else:
                file[name] = matrix.T
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_dmig(path, matrices):
    lines = []
    for name, matrix in matrices.items():
        lines.append(f"DMIG    {name:8}       0       6       2       0")
        for j in np.flatnonzero(np.triu(matrix + matrix.T).any(axis=0)):
            lines.append(f"DMIG*   {name:16}{101 + j // 6:16}{1 + j % 6:16}")
            for i in range(j + 1):
                if value := matrix[i, j] or matrix[j, i]:
                    lines.append(
                        f"*       {101 + i // 6:16}{1 + i % 6:16}" + f"{value:16.9E}".replace("E", "D")
                    )
    path.write_text("\n".join(lines) + "\n")


WRITERS = {
    "a.npz": lambda path, matrices: np.savez(path, **matrices),
    "v5.mat": lambda path, matrices: scipy.io.savemat(
        path, {k: sparse.csc_array(m) for k, m in matrices.items()}
    ),
    "v4.mat": lambda path, matrices: scipy.io.savemat(path, matrices, format="4"),
    "v73.mat": write_v73,
    "binary.op4": lambda path, matrices: op4.write(str(path), matrices),
    "swapped.op4": lambda path, matrices: op4.write(str(path), matrices, endian=">", sparse="bigmat"),
    "text.op4": lambda path, matrices: op4.write(str(path), matrices, binary=False),
    "a.pch": write_dmig,
}


def written(folder, name, **matrices):
    WRITERS[name](folder / name, matrices or {"Kaa": K, "Maa": M})
    return folder / name


def frequencies(path, **names):
    return read_structure(path, **{"mass": "mAA", "stiffness": "KAA"} | names).modes().frequencies


@pytest.mark.parametrize("part", [np.array, np.triu, np.tril])
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_with_singular_mass_one_triangle_and_a_placeholder(tmp_path, name, part):
    path = written(tmp_path, name, Kaa=part(K), Maa=M, Baa=np.zeros((1, 1)))
    assert_allclose(frequencies(path, damping="baa"), [0, 1])


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        ("npy", np.save),
        ("npz", lambda path, m: sparse.save_npz(path, sparse.csr_array(m))),
        ("mtx", scipy.io.mmwrite),
        ("mtx", lambda path, m: scipy.io.mmwrite(path, sparse.coo_array(m), symmetry="symmetric")),
    ],
)
def test_one_file_for_each_matrix(tmp_path, suffix, write):
    paths = [tmp_path / f"{name}.{suffix}" for name in ("Maa", "Kaa")]
    write(paths[0], M)
    write(paths[1], K)
    assert_allclose(frequencies(paths), [0, 1])


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["text.op4", "a.pch"])
def test_text_saved_on_windows(tmp_path, name, encoding):
    path = written(tmp_path, name)
    path.write_bytes(("\n" + path.read_text().lower()).replace("\n", "\r\n").rstrip().encode(encoding))
    assert_allclose(frequencies(path), [0, 1])


def test_untidy_matrix_market(tmp_path):
    text = (
        "%%matrixmarket MATRIX coordinate real symmetric\r\n% K\r\n\r\n2 2 2\r\n1\t1\t+1.5D+01\r\n2 1 -2\r\n"
    )
    (tmp_path / "k.mtx.gz").write_bytes(gzip.compress(text.encode()))
    assert_allclose(read_matrices(tmp_path / "k.mtx.gz")["k"], [[15, -2], [-2, 0]])
    for bad, message in [
        (("1.5D+01", "1,5"), "1,5"),
        (("1\t1\t", "1 2 "), "twice"),
        (("2 2 2", "2 2 3"), "truncated"),
    ]:
        (tmp_path / "k.mtx").write_text(text.replace(*bad))
        with pytest.raises(FlexcraftError, match=message):
            read_matrices(tmp_path / "k.mtx")


def test_matlab_struct_lumped_mass_and_rectangular_matrix(tmp_path):
    wide = np.arange(6.0).reshape(2, 3)
    scipy.io.savemat(tmp_path / "a.mat", {"fem": {"K": K, "m": np.diag(M), "note": "text"}})
    assert_allclose(frequencies(tmp_path / "a.mat", mass="fem.m", stiffness="fem.k"), [0, 1])
    assert_allclose(read_matrices(written(tmp_path, "v73.mat", R=wide))["R"], wide)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_anywhere_is_refused_or_still_right(tmp_path, name):
    path = written(tmp_path, name)
    data, refused = path.read_bytes(), 0
    sizes = [*range(0, len(data), 1 + len(data) // 40), *range(len(data) - 20, len(data))]
    for size in sizes:
        path.write_bytes(data[:size])
        try:
            found = frequencies(path)
        except FlexcraftError as error:
            assert name in str(error)
            assert any(cause in str(error) for cause in ("truncated", "empty", "damaged", "has no matrix"))
            refused += 1
        else:
            assert_allclose(found, [0, 1], err_msg=f"cut at {size} of {len(data)}")
    assert refused > len(sizes) / 2


def test_wrong_name_lists_the_matrices(tmp_path):
    with pytest.raises(FlexcraftError, match=r"a.npz has no matrix 'mxx'.*Kaa \(4 x 4\), Maa \(4 x 4\)"):
        frequencies(written(tmp_path, "a.npz"), mass="mxx")


def test_names_that_differ_only_in_case(tmp_path):
    path = written(tmp_path, "a.npz", Kaa=K, kaa=4 * K, Maa=M)
    assert_allclose(frequencies(path, stiffness="kaa"), [0, 2])
    with pytest.raises(FlexcraftError, match="more than one"):
        frequencies(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Maa": np.eye(3)}, "sizes do not match: mass is 3 x 3, stiffness is 4 x 4"),
        ({"Maa": np.ones((4, 2))}, "mass must be square"),
        ({"Maa": np.zeros((1, 1))}, "mass is a placeholder"),
        ({"Maa": np.diag([1, 1, -0.01, 1])}, "mass is indefinite.*coordinate 2"),
        ({"Maa": np.eye(4)[::-1]}, "mass is indefinite"),
        ({"Kaa": K - 0.01 * np.eye(4)}, "stiffness is indefinite.*allow_unstable"),
        ({"Kaa": K + 0.1 * np.eye(4, k=1)}, "stiffness is not symmetric"),
        ({"Kaa": K * (1 + 0.1j)}, "stiffness is complex"),
        ({"Kaa": K * np.nan}, "stiffness contains NaN"),
    ],
)
def test_bad_matrix_names_the_file_and_the_cause(tmp_path, change, message):
    with pytest.raises(FlexcraftError, match=f"a.npz.*{message}"):
        frequencies(written(tmp_path, "a.npz", **{"Kaa": K, "Maa": M} | change))


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("v73.mat", "h5py", "matlab"),
        ("text.op4", "pyyeti.nastran.op4", "nastran"),
    ],
)
def test_missing_extra(tmp_path, monkeypatch, name, module, extra):
    path = written(tmp_path, name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FlexcraftError, match=rf"flexcraft\[{extra}\]"):
        frequencies(path)


def test_pyyeti_leaves_the_print_options_alone(tmp_path):
    script = (
        "import sys, numpy as np; from flexcraft.blocks.structures import read_matrices; "
        "np.set_printoptions(precision=3); before = np.get_printoptions(); read_matrices(sys.argv[1]); "
        "print('pyyeti' in sys.modules, np.get_printoptions() == before, repr(np.ones(2)))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script, written(tmp_path, "text.op4")], text=True
    )
    assert printed.strip() == "True True array([1., 1.])"


def test_missing_file(tmp_path):
    with pytest.raises(FlexcraftError, match="Cannot open .*none.op4"):
        frequencies(tmp_path / "none.op4")


def test_dmig_grids_become_nodes(tmp_path):
    structure = beam((1.44, -1.8, 1.92), clamp=False, EA=1e3, elements=3).assemble()
    path = written(tmp_path, "a.pch", K=structure.stiffness.toarray(), M=structure.mass.toarray())
    imported = read_structure(path, mass="M", stiffness="K")
    body = imported.to_body("101", modes=2, stations={"tip": "102"})
    assert_allclose(body.stations["tip"].position, [1.44, -1.8, 1.92], rtol=1e-4)
    assert_allclose(body.frequencies, 3.516 / 9, rtol=1e-3)
    with pytest.raises(FlexcraftError, match="as text: '101'"):
        imported.to_body(101)


@pytest.mark.parametrize("rounded", [np.float32, np.vectorize(lambda value: float(f"{value:.8e}"))])
def test_rigid_modes_survive_rounded_entries(rounded):
    exact = beam((0.41, -0.63, 0.57), clamp=False, EA=1e3, polar_inertia=0.01, elements=3).assemble()
    found = Structure(rounded(exact.mass.toarray()), rounded(exact.stiffness.toarray())).modes(8).frequencies
    assert_allclose(found, exact.modes(8).frequencies, rtol=1e-4)


def test_soft_spring_beside_a_stiff_one_is_not_taken_for_rounding():
    found = Structure([1, 1], [[1e9 + 1, -1e9], [-1e9, 1e9]]).modes(1).frequencies
    assert_allclose(found, np.sqrt(0.5), rtol=1e-6)


def test_inboard_craig_bampton_model():
    structure = read_structure(sample("inboard.op4"), mass="MXX", stiffness="kxx", damping="bxx1")
    free = structure.modes().hertz
    assert len(free) == 31
    assert_allclose(free[:7], [0] * 6 + [47.93], rtol=1e-4)
    body = structure.to_body(range(24))
    assert_allclose(body.frequencies[:3] / (2 * np.pi), [6.1293, 6.1301, 23.6319], atol=5e-5)
    # The second grid has axes of its own. The model's bulk data give these places.
    stations = structure.to_body(range(6), modes=2, stations={"b": range(6, 12), "d": range(18, 24)}).stations
    assert_allclose([stations[k].position for k in "bd"], [[0, 300, 0], [0, 0, -300]], atol=1e-5)


def test_punch_file_from_nastran():
    structure = read_structure(sample("dmig.pch"), mass="maax", stiffness="kaax", damping="baax")
    assert structure.size == 15
    assert structure.modes().frequencies[0] == 0
    assert structure.names[:2] == ("101.x", "102.x")
    assert_allclose(structure.stiffness.toarray()[:2, :2], [[155.6, -155.6], [-155.6, 381.5]])
    assert_allclose(structure.damping.toarray()[8:10, 8:10], [[10, -10], [-10, 10]])


def test_op4_and_matlab_copies_agree():
    first, second = read_matrices(sample("r_c_rc.op4")), read_matrices(sample("r_c_rc.mat"))
    assert set(first) == set(second) == {"rmat", "cmat", "rcmat"}
    for name in first:
        assert_allclose(first[name], second[name])
