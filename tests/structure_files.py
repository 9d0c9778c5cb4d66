"""Files as finite-element programs write them, of a frame whose body is known."""

import struct
from functools import cache
from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, eigh

from flexcraft.blocks.structures import Frame
from flexcraft.core import skew

with np.printoptions():  # importing pyYeti changes them
    from pyyeti.nastran import op4

__all__ = ["op4"]

PLACES = {1: [1, 2, 0.5], 2: [2, 2.5, 0.5], 3: [3, 2, 1.5], 4: [3.5, 3, 1]}


def motion_at(point):
    return np.block([[np.eye(3), -skew(np.array(point, dtype=float))], [np.zeros((3, 3)), np.eye(3)]])


@cache
def crooked_boom():
    """Return a free boom on the grids 1 to 4: its matrices, and by dense algebra its modes, held at 1."""
    frame = Frame()
    for grid, place in PLACES.items():
        frame.node(f"g{grid}", place)
    for grid in (1, 2, 3):
        frame.beam(
            f"g{grid}", f"g{grid + 1}", EA=1e6, EI=[3e3, 5e3], GJ=2e3, mass_per_length=2, polar_inertia=0.01
        )
    frame.mass("g4", 3, inertia=[0.2, 0.3, 0.4])
    structure = frame.assemble()
    mass, stiffness = structure.mass.toarray(), structure.stiffness.toarray()
    squares, shapes = eigh(stiffness[6:, 6:], mass[6:, 6:], subset_by_index=(0, 3))
    shapes = np.vstack([np.zeros((6, 4)), shapes])
    rigid = np.vstack([motion_at(place) for place in PLACES.values()])
    body = structure.to_body("g1", modes=4, stations={"tip": "g4"})
    return SimpleNamespace(
        mass=mass, stiffness=stiffness, squares=squares, shapes=shapes, rigid=rigid, body=body
    )


def assert_same_body(found, expected, rtol=1e-5):
    """Compare what does not depend on the signs of the modes."""

    def parts(body):
        yield from (body.mass, body.first_moment, body.inertia, body.frequencies)
        momenta = np.vstack(
            [body.translation, body.rotation, *(each.shapes for each in body.stations.values())]
        )
        yield from (np.outer(mode, mode) for mode in momenta.T)
        yield from (station.position for station in body.stations.values())

    for a, b in zip(parts(found), parts(expected), strict=True):
        assert_allclose(a, b, rtol=0, atol=rtol * np.abs(b).max())


def printed_modes(turn=None):
    """Return generalized masses, and shapes and support forces for a largest value of 1. Grid 4 turns."""
    boom = crooked_boom()
    scale = 1 / np.abs(boom.shapes).max(axis=0)
    shapes = boom.shapes * scale
    forces = (boom.stiffness @ shapes - boom.mass @ shapes * boom.squares)[:6]
    local = shapes if turn is None else block_diag(np.eye(18), turn.T, turn.T) @ shapes
    return scale**2, local, forces


def row(values, width=15):
    return "".join(f"{value:{width}.6E}" for value in values)


def f06(*, wtmass=1.0, echo=True, meffmass=True, reactions=False, about=0):
    """Return the boom's printed results. Grid 4 has the axes y, z, x. The weight table is about grid 2."""
    boom, page = (
        crooked_boom(),
        "1    BOOM                                   MSC NASTRAN      PAGE     2\n0\n",
    )
    masses, shapes, forces = printed_modes(np.eye(3)[:, [1, 2, 0]])
    hertz, text = (
        np.sqrt(boom.squares) / (2 * np.pi),
        "0   N A S T R A N   E X E C U T I V E   C O N T R O L\n",
    )
    if echo:
        cards = [["CORD2R", 7, 0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0], ["+", 0.0, 1.0, 0.0]]
        cards += [["GRID", grid, 0, *map(float, place), 7 * (grid == 4)] for grid, place in PLACES.items()]
        cards += [["CBAR", grid, 1, grid, grid + 1] for grid in (1, 2, 3)] + [["PARAM", "WTMASS", wtmass]]
        text += page + "0        S O R T E D   B U L K   D A T A   E C H O\n"
        text += "".join(
            f"{k:21}-{'':8}{''.join(f'{x!s:8}' for x in card)}\n" for k, card in enumerate(cards, 1)
        )

    def rigid_about(grid):
        return boom.rigid @ motion_at(-np.array(PLACES.get(grid, [0, 0, 0])))

    def starred(grid, factor=1.0):
        return "".join(
            f"   *{row(each)} *\n" for each in factor * rigid_about(grid).T @ boom.mass @ rigid_about(grid)
        )

    point = 2 if echo else about
    text += page + "   O U T P U T   F R O M   G R I D   P O I N T   W E I G H T   G E N E R A T O R\n"
    text += f"0       REFERENCE POINT = {point:8}\n        M O\n{starred(point, 1 / wtmass)}"
    for k, square in enumerate(boom.squares):
        text += (page + "   R E A L   E I G E N V A L U E S\n   MODE    EXTRACTION\n") * (k in (0, 3))
        text += (
            f"{k + 1:9}{k + 1:10}{row([square, square**0.5, hertz[k], masses[k], masses[k] * square], 20)}\n"
        )
    if meffmass:
        text += page + f"   TOTAL EFFECTIVE MASS FRACTION\n   AT REFERENCE POINT {about:10}   IN BASIC\n"
        text += f"   A-SET RIGID BODY MASS MATRIX\n{starred(about)}"
        text += page + "   MODAL PARTICIPATION FACTORS\n\nMODE     FREQUENCY     T1\n NO.\n"
        factors = boom.shapes.T @ boom.mass @ rigid_about(about) / np.sqrt(masses)[:, None]
        text += "".join(f"{k + 1:5}{row([hertz[k], *factors[k]], 18)}\n" for k in range(4))
    for k, square in enumerate(boom.squares):
        head = f"{page}      EIGENVALUE ={square:14.6E}\n          CYCLES ={hertz[k]:14.6E}"
        for grid, values in zip(PLACES, shapes[:, k].reshape(4, 6), strict=True):
            text += f"{head}    R E A L   E I G E N V E C T O R   N O .{k + 1:11}\n" * (grid in (1, 3))
            text += f"{grid:14}      G   {row(values)}\n"
        if reactions:
            text += f"{head}\n   F O R C E S   O F   S I N G L E - P O I N T   C O N S T R A I N T\n"
            text += f"{1:14}      G   {row(forces[:, k])}\n"
    return text + "1                  * * * END OF JOB * * *\n"


def op2(*, wtmass=1.0, order="<"):
    """Return the boom's binary results, with the forces of its support."""
    boom, (masses, shapes, forces) = crooked_boom(), printed_modes()

    def words(*values):
        return b"".join(
            x if isinstance(x, bytes) else struct.pack(order + "if"[isinstance(x, float)], x) for x in values
        )

    def block(data):
        return words(len(data)) + data + words(len(data))

    def keys(*values):
        return b"".join(block(words(value)) for value in values)

    def table(name, *records, count=0):
        name = f"{name:8}".encode()
        data = keys(2) + block(name) + keys(-1, 7) + block(words(101, count, 0, 0, 0, 0, 0))
        for number, record in enumerate([name, *records], 2):
            data += keys(-number, 1, 0, len(record) // 4) + block(record)
        return data + keys(-3 - len(records), 1, 0, 0)

    def header(*values):
        return words(*values).ljust(584, b"\0")

    def nodal(name, code, grids, columns):
        records = []
        for k, column in enumerate(columns.T):
            records.append(header(21, code, 0, 1, k + 1, boom.squares[k], 0, 0, 1, 8))
            records.append(
                b"".join(words(10 * g + 1, 1, *x) for g, x in zip(grids, column.reshape(-1, 6), strict=True))
            )
        return table(name, *records)

    places = b"".join(words(0, 1, g, 61, 0, 0) + struct.pack(order + "3d", *p) for g, p in PLACES.items())
    weights = (boom.rigid.T @ boom.mass @ boom.rigid / wtmass).ravel()
    roots = b"".join(words(k + 1, k + 1, x, x**0.5, 0.0, masses[k], 0.0) for k, x in enumerate(boom.squares))
    return (
        table("PVT0", words(b"GRDPNT  ", 1, 0, b"WTMASS  ", 2, wtmass))
        + table("BGPDT", places, count=4)
        + table("OGPWG", header(1, 13, 0), words(*weights).ljust(312, b"\0"))
        + table("LAMA", header(21, 6), roots)
        + nodal("OUGV1", 7, PLACES, shapes)
        + nodal("OQG1", 3, [1], forces)
        + keys(0)
    )
