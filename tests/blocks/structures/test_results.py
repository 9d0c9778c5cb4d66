"""Modal results and datasheets become modes and bodies."""

import gzip
import re
from dataclasses import replace

import numpy as np
import pytest
from frames import sample
from numpy.testing import assert_allclose
from structure_files import PLACES, assert_same_body, crooked_boom, f06, op2

from flexcraft.blocks import ModalAppendage
from flexcraft.blocks.structures import read_body, read_matrices, read_modes
from flexcraft.core import FlexcraftError, FlexcraftWarning

INCH, SLINCH = 0.0254, 175.12683524647636


def saved(folder, content, name="run.out"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


RUNS = {
    "factors": lambda **more: f06(**more),
    "factors about a grid": lambda **more: f06(about=3, **more),
    "reactions": lambda **more: f06(meffmass=False, reactions=True, **more),
    "windows, zipped": lambda **more: gzip.compress(f06(**more).replace("\n", "\r\n").encode()),
    "op2": lambda **more: op2(**more),
    "op2, big-endian": lambda **more: op2(order=">", **more),
}


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("wtmass", [1.0, 0.00259])
def test_nastran_results_give_the_frames_body(tmp_path, run, wtmass):
    body = read_body(saved(tmp_path, RUNS[run](wtmass=wtmass)), "1", stations={"tip": "4"})
    assert_same_body(body, crooked_boom().body)
    assert_allclose(body.outline.points[2:], np.subtract(list(PLACES.values()), PLACES[1]), atol=1e-9)


def test_shapes_come_at_unit_modal_mass_in_the_wanted_units(tmp_path):
    boom, path = crooked_boom(), saved(tmp_path, op2())
    modes = read_modes(path)
    assert_allclose(modes.shapes.T @ boom.mass @ modes.shapes, np.eye(4), atol=1e-6)
    assert_allclose(
        read_modes(path, units="inch, lbf").at("4"),
        modes.at("4") / SLINCH**0.5 / np.repeat([1, INCH], 3)[:, None],
    )


def test_wtmass_is_neither_forgotten_nor_applied_twice(tmp_path):
    mass, path = crooked_boom().body.mass, saved(tmp_path, f06(wtmass=0.00259))
    assert read_body(path, units="inch, lbf, WTMASS").mass == pytest.approx(mass * SLINCH, rel=1e-6)
    with pytest.raises(FlexcraftError, match="sets WTMASS = 0.00259. Say so"):
        read_body(path, units="inch, lbm")
    unechoed = saved(tmp_path, f06(wtmass=0.00259, echo=False, about=1))
    with pytest.raises(FlexcraftError, match="Likely the deck sets WTMASS"):
        read_body(unechoed)
    body = read_body(unechoed, units="inch, lbf, WTMASS=0.00259", to_units="inch, lbf")
    assert_same_body(body, replace(crooked_boom().body, stations={}))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (lambda: f06(meffmass=False), {}, r"Request MEFFMASS\(ALL\) = YES, or SPCFORCES"),
        (lambda: f06().replace("W E I G H T", "O T H E R"), {}, "PARAM,GRDPNT"),
        (lambda: f06(echo=False), {"root": "1"}, "place of grid 1. Request ECHO"),
        (lambda: f06(), {"root": "3"}, "Grid 3 moves"),
        (lambda: f06(), {"modes": 5}, "only 4"),
        (lambda: f06()[:-200], {}, "truncated"),
        (lambda: op2()[:-300], {}, "truncated"),
        (lambda: f06() + " *** USER FATAL MESSAGE 9050", {}, "FATAL"),
        (lambda: f06() + f06(), {}, r"case: 0 \(from"),
    ],
)
def test_results_that_do_not_suffice_say_what_to_request(tmp_path, text, options, message):
    with pytest.raises(FlexcraftError, match=f"run.out.*{message}"):
        read_body(saved(tmp_path, text()), **options)


@pytest.mark.parametrize("name", ["beam_modes.f06", "beam_modes_m1.op2"])
def test_real_nastran_results(name):
    modes = read_modes(sample(name))
    assert_allclose(modes.hertz[:3], [456.6603, 456.6603, 2674.588], rtol=1e-6)
    # The two runs mix the first two modes differently, so only the size of the motion is common.
    tip = np.hypot(*modes.at(["11.y", "11.z"])[:, 0])
    assert tip == pytest.approx(np.hypot(1, 0.1784742) / 0.008801022**0.5, rel=1e-6)
    with pytest.raises(FlexcraftError, match="SPCFORCES"):
        read_body(sample(name))
    with pytest.raises(FlexcraftError, match="Use read_modes"):
        read_matrices(sample(name))


def test_real_calculix_results_agree_with_its_matrices():
    files = [sample(name) for name in ("bar.mas", "bar.sti", "bar.dof", "bar.inp")]
    expected = read_body(files, "root", modes=2, origin=[0, 0, 0], stations=["tip"])
    assert_allclose(expected.frequencies / (2 * np.pi), [67.59998, 98.44268], rtol=1e-6)
    bar = {"mass": 13.5, "mass_center": [0.5, 0, 0], "inertia": 13.5 / 12 * np.array([0.0125, 1.0025, 1.01])}
    results = [sample("bar_clamped.dat"), sample("bar.inp")]
    # CalculiX leaves out the mass that couples the held nodes to their neighbours.
    assert_same_body(read_body(results, modes=2, stations=["tip"], **bar), expected, rtol=2e-3)
    with pytest.raises(FlexcraftError, match="EMAS"):
        read_body(results)


DAT = """
     E I G E N V A L U E   O U T P U T
 MODE NO    EIGENVALUE    FREQUENCY   {column}
      1   0.4E+01   2.0   0.318   {last}
     P A R T I C I P A T I O N   F A C T O R S
      1   0.0 0.0 {factor} 0.0 {turn} 0.0
 total mass for set ALL and time  0.1000000E+01

        4.0
 total mass moment of inertia (xx,yy,zz,xy,xz,yz) for set ALL and time  0.1000000E+01

        21.0  1.0  0.5  0.25  0.0  0.0
 center of gravity for set ALL and time  0.1000000E+01

        2.0  0.0  0.0
"""


@pytest.mark.parametrize(("column", "last", "scale"), [("", 0.0, 1), ("GENERALIZED MASS", 4.0, 2)])
def test_calculix_and_abaqus_tables(tmp_path, column, last, scale):
    body = read_body(
        saved(tmp_path, DAT.format(column=column, last=last, factor=1.5 / scale, turn=-4 / scale))
    )
    assert_allclose(body.participation, [[0, 0, 1.5, 0, -4, 0]])
    assert_allclose(body.inertia, [[1.5, -0.25, 0], [-0.25, 21.5, 0], [0, 0, 22]])


def universal(hertz, mass):
    datasets = (
        f"    -1\n    55\nNONE\n\nNONE\nNONE\nNONE\n 1 2 2 8 2 3\n 2 4 1 {k}\n {f} {mass} 0.01 0.0\n"
        " 7\n-1.00000e+00-2.00000e+00 4.00000e+00\n    -1\n"
        for k, f in enumerate(hertz, 1)
    )
    return "".join(datasets)


def test_universal_file(tmp_path):
    modes = read_modes(saved(tmp_path, universal([2.0, 3.0], 4.0)))
    assert_allclose(modes.at("7"), [[-0.5] * 2, [-1] * 2, [2] * 2])
    assert_allclose(np.diag(modes.damping), 0.02 * 2 * np.pi * np.array([2, 3]))
    free = read_modes(saved(tmp_path, universal([1e-5] * 6 + [3.0], 1.0)))
    assert_allclose(free.hertz, [0] * 6 + [3])
    with pytest.warns(FlexcraftWarning, match="no modal masses"):
        read_modes(saved(tmp_path, universal([2.0], 0.0)))
    assert_allclose(read_modes(sample("uff55_translation.uff"), modal_mass=1).hertz, [10, 12, 13])


TABLE = """Wing 2, issue 3
mass [kg],40
mass center [m],3,0,0
inertia [kg m2],13,120,133

Mode,Frequency [Hz],Damping [%],Tx,Ty,Tz,Rx,Ry,Rz
1,0.5,0.5,0,0,4.95,0,-21.5,0
2,2.25,1,0,0,2.74,0,-3.4,0
Total,,,0,0,32.01,0,473.8,0
"""
TURNED = "Mode,1,2\nf (Hz),0.5,2.25\nzeta,0.005,0.01\n"
TURNED += "T1,0,0\nT2,0,0\nT3,4.95,2.74\nR1,0,0\nR2,-21.5,-3.4\nR3,0,0\n"
SAVED_AS = {
    "plain": TABLE,
    "german": TABLE.replace(",", ";").replace(".", ","),
    "tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "spaces": TABLE.replace(",", "  ").replace("Total", "#"),
    "quoted commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', TABLE),
    "rad/s": TABLE.replace("[Hz]", "in rad/s").replace("1,0.5", "1,3.14159265").replace("2.25", "14.137167"),
    "units below": TABLE.replace(" [Hz],Damping [%]", ",Damping").replace("Rz\n", "Rz\n,Hz,%\n"),
    "tensor": TABLE.replace("13,120,133", "13,0,0\n,0,120,0\n,0,0,133"),
    "about the root": TABLE.replace("inertia [kg m2],13,120,133", "inertia about the root,13,480,493"),
    "turned": TABLE.partition("Mode")[0] + TURNED,
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_table_as_spreadsheets_save_it(tmp_path, form):
    wing = ModalAppendage.from_file(saved(tmp_path, SAVED_AS[form], "wing.csv"))
    assert_allclose([wing.mass, *wing.mass_center, *np.diag(wing.inertia)], [40, 3, 0, 0, 13, 120, 133])
    assert_allclose([wing.frequencies, wing.damping_ratio], [[np.pi, 4.5 * np.pi], [0.005, 0.01]])
    assert_allclose(wing.participation[:, [2, 4]], [[4.95, -21.5], [2.74, -3.4]])


def test_table_in_other_units_with_the_mass_given_beside_it(tmp_path):
    path = saved(tmp_path, TURNED, "wing.csv")
    wing = ModalAppendage.from_file(
        path, units="ft, slug", mass=40, mass_center=[3, 0, 0], inertia=[13, 120, 133]
    )
    assert_allclose([wing.mass, wing.mass_center[0]], [583.7561, 0.9144], rtol=1e-6)
    assert wing.participation[0, 4] == pytest.approx(-21.5 * 14.593903**0.5 * 0.3048)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" [Hz]", "", "Hz or rad/s"),
        (",Tx,Ty,Tz", ",Tx [%],Ty [%],Tz [%]", "effective masses"),
        ("Wing 2", "Effective modal mass", "effective masses"),
        (",Rx,", ",Other,", "no column of participation for rx"),
        ("4.95", "", "empty cell on line 7"),
        ("4.95", "4.9S", "'4.9S' on line 7"),
        ("4.95", '"4,95"', "both decimal marks"),
        ("4.95", "4,95", "more cells on line 7"),
        ("Damping [%]", "Damping", "ratio or a percentage"),
        ("Damping [%]", "Modal mass", "modal masses other than 1"),
        ("center [m]", "center [mm]", "mixes the units"),
        ("[kg", "[lbm", "labels say"),
        ("13,120,133", "13,120,133,1,2,3", "products of inertia"),
        ("mass [kg],40\n", "", "Add rows named mass"),
        ("mass [kg],40", "mass [kg],4", "effective mass along z"),
    ],
)
def test_ambiguous_table_names_the_cause(tmp_path, old, new, message):
    with pytest.raises(FlexcraftError, match=f"wing.csv.*{message}"):
        read_body(saved(tmp_path, TABLE.replace(old, new), "wing.csv"))
