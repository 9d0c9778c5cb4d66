"""Matrices as each program exports them, with the files that name and place their nodes."""

import gzip

import numpy as np
import pytest
import scipy.io
from frames import sample
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import block_diag
from structure_files import PLACES, assert_same_body, crooked_boom, op4

from flexcraft.blocks.structures import describe_files, read_body, read_matrices, read_structure
from flexcraft.core import FlexcraftError
from flexcraft.systems._cli import main

LABELS = [(grid, part) for grid in PLACES for part in range(1, 7)]
DECK = "*Heading\n*Node, nset=All\n" + "".join(f" {g}, {x}, {y}, {z}\n" for g, (x, y, z) in PLACES.items())
DECK += "** a comment\n*Element, type=B31\n1, 1, 2\n2, 2, 3\n3, 3, 4\n*Nset, nset=Base, generate\n1, 1, 1\n"


def entries(matrix, line):
    return "".join(
        line(i, j, f"{matrix[i, j]:.15e}") + "\n" for j in range(24) for i in range(j, 24) if matrix[i, j]
    )


def abaqus(M, K):
    def line(i, j, value):
        return "{},{}, {},{}, ".format(*LABELS[i], *LABELS[j]) + value

    return {"job_MASS1.mtx": entries(M, line), "job_STIF1.mtx": entries(K, line), "job.inp": DECK}


def user_element(M, K):
    text = "*USER ELEMENT, NODES=4, LINEAR\n** ELEMENT NODES\n** 1, 2, 3,\n** 4\n 1, 2, 3, 4, 5, 6\n"
    for kind, matrix in (("STIFFNESS", K), ("MASS", M)):
        text += f"*MATRIX,TYPE={kind}\n" + "".join(
            ", ".join(map(str, matrix[i, : i + 1])) + ",\n" for i in range(24)
        )
    return {"job.mtx": text}


def calculix(M, K):
    def line(i, j, value):
        return f"{j + 1} {i + 1} {value}"

    dof = "".join(f"{grid}.{part}\n" for grid, part in LABELS)
    return {
        "job.mas": entries(M, line),
        "job.sti.gz": gzip.compress(entries(K, line).encode()),
        "job.dof": dof,
        "job.inp": DECK,
    }


def ansys(M, K):
    order, parts = np.random.default_rng(0).permutation(24), ["UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ"]
    files = {"K.mapping": "    Matrix Eqn          Node    DOF\n"}
    files["K.mapping"] += "".join(
        f"{k:14}{LABELS[i][0]:14}    {parts[LABELS[i][1] - 1]:4}\n" for k, i in enumerate(order, 1)
    )
    for name, matrix in (("M.mmf", M), ("K.mmf", K)):
        body = entries(matrix[np.ix_(order, order)], lambda i, j, value: f"{i + 1} {j + 1} {value}")
        files[name] = f"%%MatrixMarket matrix coordinate real symmetric\n24 24 {body.count(chr(10))}\n{body}"
    return files


def nastran(M, K):
    """Grid 2 is placed in a cylindrical system and moves in it, and grid 3 in a spherical one."""
    radial, around = np.array([0.8, 0.6, 0]), np.array([-0.6, 0.8, 0])
    cylinder = np.column_stack([radial, around, [0, 0, 1]])
    sphere = np.column_stack([[0.6, 0, 0.8], [0.8, 0, -0.6], [0, 1, 0]])
    turn = block_diag(np.eye(6), cylinder, cylinder, sphere, sphere, np.eye(6))
    angle = np.degrees(np.arctan2(3, 4))
    text = (
        "$ boundary\nGRID,1,,1.,2.,.5\nCORD2C,5,,-2.,-.5,0.,-2.,-.5,1.\n,0.,-.5,0.\n"
        f"GRID*,2,5,5.,{angle}\n*,.5,5\nCORD2S,6,,0.,2.,-2.5,0.,2.,0.,+A\n+A,1.,2.,0.\n"
        f"GRID,3,6,5.,{angle},0.,6\nGRID           4             3.5      3.      1.\n"
    )
    return {"se.op4": {"MAA": turn.T @ M @ turn, "KAA": turn.T @ K @ turn}, "se.asm": text}


def written(folder, files):
    for name, content in files.items():
        if isinstance(content, dict):
            op4.write(str(folder / name), content)
        else:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [folder / name for name in files]


def boom_files(folder, program):
    return written(folder, program(crooked_boom().mass, crooked_boom().stiffness))


@pytest.mark.parametrize("program", [abaqus, user_element, calculix, ansys, nastran])
def test_each_programs_export_gives_the_frames_body(tmp_path, program):
    body = read_body(boom_files(tmp_path, program), "1", modes=4, stations={"tip": "4"})
    assert_same_body(body, crooked_boom().body, rtol=1e-7)


@pytest.mark.parametrize("root", ["2", "3"])
def test_origin_puts_the_body_in_the_basic_axes(tmp_path, root):
    boom = crooked_boom()
    body = read_body(boom_files(tmp_path, nastran), [root, "1"], modes=1, origin=[0, 0, 0], stations=["4"])
    assert_allclose(body.inertia, (boom.rigid.T @ boom.mass @ boom.rigid)[3:, 3:], rtol=1e-7)
    assert_allclose(body.stations["4"].position, PLACES[4])


def test_outline_follows_the_decks_elements_and_the_modes(tmp_path):
    body = read_body(boom_files(tmp_path, abaqus), "base", modes=2, stations=["4"])
    assert {(2, 3), (3, 4), (4, 5)} <= set(body.outline.lines)
    assert_allclose(body.outline.shapes[5], body.stations["4"].shapes[:3])


@pytest.mark.parametrize(("units", "length", "mass", "stiffness"), [
    ("mm, tonne", 1e-3, 1e3, 1e3), ("N-mm-s", 1e-3, 1e3, 1e3), ("mm, N, kg", 1e-3, 1, 1e3),
    ("inch, lbf, WTMASS", 0.0254, 175.126835, 175.126835), ("in, lbf, lbm", 0.0254, 0.45359237, 175.126835),
])  # fmt: skip
def test_units_are_said_once(tmp_path, units, length, mass, stiffness):
    boom, lever = crooked_boom(), np.tile(np.repeat([1, 1 / length], 3), 4)
    both = np.outer(lever, lever)
    deck = "".join(f"GRID,{g},,{x / length},{y / length},{z / length}\n" for g, (x, y, z) in PLACES.items())
    files = written(
        tmp_path,
        {"a.op4": {"MXX": boom.mass * both / mass, "KXX": boom.stiffness * both / stiffness}, "a.asm": deck},
    )
    assert_same_body(
        read_body(files[0], range(6), modes=4, stations={"tip": range(18, 24)}, units=units), boom.body
    )
    structure = read_structure(files, units=units)
    assert_allclose(structure.mass.toarray(), boom.mass, rtol=1e-7)
    assert_same_body(structure.to_body("1", modes=4, stations={"tip": "4"}), boom.body)
    assert read_body(files, "1", units=units, to_units={"m": "ft", "kg": "slug"}).mass == pytest.approx(
        boom.body.mass / 14.593903
    )


@pytest.mark.parametrize(
    ("program", "change", "options", "message"),
    [
        (nastran, ("3.5      3.", "9.5      3."), {}, "does not put grid 4"),
        (nastran, ("GRID,1,,1.,2.,.5\n", ""), {}, "list 18 coordinates.*24 rows"),
        (nastran, ("CORD2S,6", "CORD2S,8"), {"root": "3", "origin": [0, 0, 0]}, "origin needs the places"),
        (nastran, ("", ""), {"root": None}, "give root"),
        (nastran, ("", ""), {"mass": "maa"}, "matrices="),
        (nastran, ("", ""), {"units": "inch, lb"}, "lbf for a force"),
        (nastran, ("", ""), {"units": "mm"}, "a length and a mass"),
        (nastran, ("", ""), {"to_units": "ft, slug"}, "own units"),
        (abaqus, ("", ""), {"units": "inch, lbf, WTMASS"}, "history is unknown"),
        (abaqus, ("*Heading", "*Transform, nset=All"), {}, "TRANSFORM"),
        (calculix, ("4.6\n", ""), {}, "list 23 coordinates"),
    ],
)
def test_files_that_do_not_fit_together(tmp_path, program, change, options, message):
    files = program(crooked_boom().mass, crooked_boom().stiffness)
    files = {name: each.replace(*change) if isinstance(each, str) else each for name, each in files.items()}
    with pytest.raises(FlexcraftError, match=message):
        read_body(written(tmp_path, files), **{"root": "1"} | options)


@pytest.mark.parametrize(
    "column",
    [
        "DMIG    K       1       1               1       1       1.5+3\n*                      "
        "2               1        -1.5D+03\n",
        "DMIG*   K               1               1\n+       1       1       1.5+3           2       "
        "1       -1500.\n",
        "DMIG*,K,1,1,\n*,1,1,1.5D+3,\n*,2,1,-1.5D+3\n",
        "DMIG,K,1,1,,1,1,1.5+3,,+A\n$ a comment\n+A      2       1       -1.5+3\n",
        "DMIG,K,1,1,,1,1,1500.,,2,1,-1500.\n",
        "dmig\tk\t1\t1\t\t1\t1\t1500.\n,2,1,-1500.\n",
    ],
)
def test_dmig_lines_may_mix_field_formats(tmp_path, column):
    (path,) = written(tmp_path, {"k.pch": f"DMIG,K,0,6,2,0\n{column}DMIG,K,2,1,,2,1,3.+3\nENDDATA\n"})
    assert_allclose(read_matrices(path)["k"], [[1500, -1500], [-1500, 3000]])


@pytest.mark.parametrize(
    "text",
    [
        "1500.5,-2\n-2,3\n",
        "Stiffness of 2 springs\n\n1500,5;-2\n-2;3\n",
        "# K\n 1.5005D+03  -2.0\n-2.0  3.0\n",
        ",a,b\na,1500.5,-2\nb,-2,3\n",
        ",0,1\n0,1500.5,-2\n1,-2,3\n",
        '"1,500.50",(2)\n\u22122,3\n',
    ],
)
def test_plain_table(tmp_path, text):
    assert_allclose(read_matrices(written(tmp_path, {"K.txt": text}))["K"], [[1500.5, -2], [-2, 3]])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("K.csv", "1,500;2\n2;3\n", "decimals or for thousands"),
        ("K.csv", "1,2,3\n4,x,6\n7,8,9\n", "'x' on line 2"),
        ("K.csv", "1,2,3\n4,5,6\n7,8\n", "empty cell on line 3"),
        ("K.csv", ",-2.5\n-2.5,3\n", "empty cell on line 1"),
        ("K.csv", "#DIV/0!,2,3\n4,5,6\n7,8,9\n", "'#DIV/0!' on line 1"),
        ("wing.xlsx", b"PK\x03\x04\0\0xl/workbook.xml", "Save the sheet as CSV"),
        ("file.rst", b"d\0\0\0\0\0\0\x80\x0c\0", "Ansys.*MMF"),
        ("job.odb", b"\0\1\2\0", r"\*MATRIX GENERATE"),
        ("k.txt", "Stiffness\n   4   1   1   2\nRSA   2  2  3  0\n", "Harwell-Boeing"),
        ("frf.unv", "    -1\n    58\nNONE\n    -1\n", r"datasets 58"),
        ("modes.pch", "$TITLE =\n$EIGENVALUE = 1.0E+02 MODE = 1\n", "F06 or OP2"),
    ],
)
def test_a_whole_file_is_not_called_damaged(tmp_path, name, content, message):
    with pytest.raises(FlexcraftError, match=f"{name}.*{message}") as error:
        read_matrices(written(tmp_path, {name: content}))
    assert "damaged" not in str(error.value).replace(str(tmp_path), "")


def test_repeated_names_and_huge_sparse_matrices(tmp_path):
    huge = sparse.coo_array(([2.0], ([4_999_999], [3])), shape=(5_000_000, 5_000_000))
    scipy.io.mmwrite(tmp_path / "huge.mtx", huge)
    op4.write(str(tmp_path / "two.op4"), ["kaa", "maa", "kaa"], [np.eye(2), np.eye(2), 4 * np.eye(2)])
    found = read_matrices([tmp_path / "two.op4", tmp_path / "huge.mtx"])
    assert list(found) == ["kaa#1", "maa", "kaa#2", "huge"] and found["huge"].nnz == 1
    assert_allclose(read_structure(tmp_path / "two.op4", stiffness="KAA#2").modes().frequencies, 2)
    with pytest.raises(FlexcraftError, match="more than one.*kaa#1"):
        read_structure(tmp_path / "two.op4", stiffness="kaa")
    with pytest.raises(FlexcraftError, match="The limits are 1,000,000"):
        read_structure(tmp_path / "huge.mtx", mass="huge", stiffness="huge")


def test_inspect_prints_the_contents_and_the_body(tmp_path, capsys):
    files = boom_files(tmp_path, abaqus)
    assert main(["inspect", *map(str, files), "--root", "base", "--modes", "4"]) == 0
    printed = capsys.readouterr().out
    assert "job_STIF1 (24 x 24)" in printed and "passed. 6 rigid modes" in printed
    assert str(crooked_boom().body).splitlines()[-4:] == printed.splitlines()[-4:]
    assert f"Mass {crooked_boom().body.mass:.7g}" in describe_files(files)


@pytest.mark.parametrize(
    ("names", "root", "mass", "hertz"),
    [
        ("outboard.op4 outboard.asm", "3 11 19 27", 1.590384, [1.650001, 1.650249]),
        ("outboard.op4 outboard.pch", "11 3 19 27", 1.590384, [1.650001, 1.650249]),
        ("se_test_n11.op4 se_test_n11.pch", "20110010 20110020 20110030", 20.1181, [164.3628, 164.7116]),
        (
            "se_test_n11.op4 se_test_n11.asm",
            "20110010 20110020 " + " ".join(map(str, range(20110030, 20110039))),
            20.1181,
            [365.2596],
        ),
    ],
)
def test_real_superelements_by_grid_number(names, root, mass, hertz):
    body = read_body([sample(name) for name in names.split()], root.split(), modes=len(hertz))
    assert_allclose([body.mass, *body.frequencies / (2 * np.pi)], [mass, *hertz], rtol=3e-6)


def test_geometry_places_the_grids_that_a_stiffness_of_seven_digits_cannot(tmp_path):
    exact, rounded = read_matrices(sample("outboard.op4")), np.vectorize(lambda value: float(f"{value:.6e}"))
    np.savez(tmp_path / "short.npz", M=rounded(exact["mxx"]), K=rounded(exact["kxx"]))
    body = read_body([tmp_path / "short.npz", sample("outboard.asm")], ["3", "11", "19", "27"])
    assert_allclose(body.first_moment / body.mass, [-415.3602, 150, -150], rtol=1e-5)
    with pytest.raises(FlexcraftError, match="too few digits"):
        read_body(tmp_path / "short.npz", range(24))


def test_real_abaqus_and_calculix_matrices():
    beam = read_structure([sample("model_MASS1.mtx"), sample("model_STIF1.mtx")])
    assert_allclose(beam.modes(9).hertz, [0] * 6 + [11.623034, 11.623034, 164.37452], rtol=1e-7)
    assert beam.to_body("1").mass == pytest.approx(75)
    bar = read_structure([sample(name) for name in ("bar.mas", "bar.sti", "bar.dof", "bar.inp")])
    assert_allclose(bar.modes(8).hertz, [0] * 6 + [430.0700, 610.9837], rtol=1e-6)
    # This user element holds the bar's stiffness at its two ends, with the nodes between them held.
    ends = np.r_[:18, 180:198]
    expected = bar.stiffness.toarray()[np.ix_(ends, ends)]
    assert_allclose(read_matrices(sample("bar_sub.mtx"))["stiffness"], expected, atol=1e-9 * expected.max())
