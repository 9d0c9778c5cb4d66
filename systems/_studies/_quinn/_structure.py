"""Mass properties, modes in space, and substructure synthesis."""

from functools import partial

import numpy as np

from ....blocks import FlexibleBody, RigidHub
from ....blocks.structures import Frame, Structure
from ....core import Diagram
from ....solvers import linearize
from ..._quinn._appendage import CORNERS, scole_appendage, with_plate
from ..._quinn._data import JOINT, ScoleMast, ScolePlate
from ..._quinn._matrices import Matrices
from .._report import Checks
from . import _printed as printed

# Independent calculation: by the degrees of the mast's and the antenna's trial vectors, the size and hertz.
_SYNTHESIS = {
    (3, 1): (18, [0.9567, 1.0226, 2.8743, 4.7384, 8.1858, 21.233]),
    (5, 2): (25, [0.9567, 1.0224, 2.8704, 4.3531, 7.2672, 12.627]),
    (7, 3): (33, [0.9566, 1.0222, 2.8703, 4.1792, 7.1905, 11.953]),
}
CLAMPED_WEIGHTLESS = [0.8280, 0.8367, 2.8435]  # independent calculation


def run(checks: Checks, craft: Matrices) -> None:
    fitted = with_plate(scole_appendage(), ScolePlate()).assemble()
    as_printed = with_plate(
        scole_appendage(mast=ScoleMast(length=10, mass_per_length=0.01391)), ScolePlate()
    ).assemble()
    mass, center, inertia = fitted.mass_properties(about=JOINT)
    table = partial(checks.printed, changed=printed.FITTED_MAST)
    checks.printed("total mass, slug", "Sec. 8.1", "23.884", mass)
    # The point masses' places are rounded to 0.0001 ft. They are 0.41 of the mass, on arms of up to 3.3 ft.
    center_rounding, inertia_rounding = 0.41 * 5e-5, 2 * 5e-5 * (2 * 4.3478 * 1.5 + 1.064 * 3.3)
    table(
        "mass centre, ft", "Table 8.3", [-0.153856, 0.011610, 0.482171], center, data_rounding=center_rounding
    )
    table(
        "inertia about the joint: xx, yy, zz, xy, xz, yz",
        "Sec. 8.1",
        [65.9409, 89.0227, 87.5150, -0.00608, 7.4305, 2.1118],
        inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]],
        data_rounding=inertia_rounding,
    )
    checks.differs(
        "roll inertia with the printed mast",
        "Sec. 8.1, Table 8.1",
        65.9409,
        as_printed.mass_properties(about=JOINT).inertia[0, 0],
        reason="The tables follow from a mast of 9.9375 ft and 0.0140 slug/ft in 7 elements, not the printed "
        "10 ft and 0.01391. Those are fitted to the frequencies, and then give the mass properties too.",
        expected=66.188,
        atol=2e-3,
    )

    rigid = scole_appendage()
    for corner in CORNERS:
        rigid.tie("hub", corner)
    free, stiff = fitted.modes(16).hertz, with_plate(rigid, ScolePlate()).assemble().modes(13).hertz
    checks.printed("rigid modes in space", "Table 8.4", 6, np.sum(free == 0))
    table("frequencies in space, Hz", "Table 8.4", printed.IN_SPACE, free[6:], data_digits=4)
    checks.differs(
        "same, printed mast",
        "Table 8.4",
        printed.IN_SPACE[:5],
        as_printed.modes(11).hertz[6:],
        reason="The printed mast leaves the first five up to 0.8 % low.",
        expected=[0.9492, 1.0149, 2.8480, 4.1085, 7.0965],
        rtol=1e-4,
    )
    table("same, rigid antenna", "Table 8.4", printed.RIGID_ANTENNA, stiff[6:], data_digits=4)
    change = 100 * (stiff[6:] / free[6:13] - 1)
    checks.claim(
        "rigid antenna: change of each frequency, %",
        "Sec. 8.2",
        "only the first two hardly change (0.2 %)",
        change,
        holds=np.array_equal(np.abs(change) < 0.2, np.arange(7) < 2),
    )
    weightless = craft.held.modes(3).hertz
    checks.independent(
        "clamped, weightless appendage, Hz", "Sec. 8.2", CLAMPED_WEIGHTLESS, weightless, rtol=1e-4
    )
    nodal = [craft.mass[k, k] for k in map(craft.names.index, ("tip.y", "hub.y"))]
    checks.independent(
        "masses for uniform damping at tip and hub", "Sec. 7.7", [0.034615, 0.024287], nodal, atol=1e-6
    )
    _element(checks)
    _two_appendages(checks, craft)
    _synthesis(checks, fitted, free[6:12])


def _element(checks: Checks) -> None:
    frame = Frame(["z", "slope", "other z", "other slope"])
    frame.planar_beam(["z", "slope", "other z", "other slope"], length=1, EI=1, mass_per_length=420)
    as_printed, corrected = (np.polynomial.Polynomial(c) for c in ([0, 0, 3, 0, -2], [0, 0, 3, -2]))
    checks.differs(
        "a beam element's mass at one end, in 420ths",
        "Eq. 4.15",
        420 * (as_printed**2).integ()(1),
        frame.assemble().mass.diagonal()[0],
        reason="Misprint: the first shape has ζ⁴ for ζ³, so that the two translations do not add up to 1.",
        expected=420 * (corrected**2).integ()(1),
        rtol=1e-12,
    )


def _two_appendages(checks: Checks, craft: Matrices) -> None:
    """Twins on one mount can swing against each other with the plate at rest, as if clamped."""
    twins, body = Diagram("twins"), FlexibleBody(craft.free.to_body("root", modes=3))
    twins.add("plate", RigidHub(craft.plate.mass, craft.plate.inertia))
    for name in ("first", "second"):
        twins.add(name, body)
        twins.attach(name, "plate")
    hertz = linearize(twins, ["plate.torque"], ["plate.rate"]).poles().imag / (2 * np.pi)
    nearest = [hertz[np.argmin(np.abs(hertz - value))] for value in CLAMPED_WEIGHTLESS]
    checks.independent(
        "twin appendages, in opposition, Hz", "Eq. 4.10", CLAMPED_WEIGHTLESS, nearest, rtol=1e-4
    )


def _synthesis(checks: Checks, whole: Structure, exact: np.ndarray) -> None:
    checks.lost(
        "satellite with 288, 164, 139 and 107 coordinates",
        "Table 4.3",
        reason="Its dimensions were only in figures that are lost, and its trial vectors are not listed. "
        "The next rows apply the method to SCOLE.",
    )
    found = []
    for degrees, (size, hertz) in _SYNTHESIS.items():
        reduced = whole.synthesized(_trial_vectors(scole_appendage(), *degrees))
        found.append(reduced.modes(12).hertz[6:])
        name = f"synthesis of degrees {degrees}: size, then Hz"
        checks.independent(name, "Eq. 4.24", [size, *hertz], [reduced.size, *found[-1]], rtol=1e-3)
    steps = np.diff([*found, exact], axis=0)
    checks.claim(
        "synthesis: least fall of a frequency, Hz",
        "Table 4.3",
        "more vectors lower each, never below the full model",
        -steps.max(),
        holds=steps.max() < 0,
    )


def _trial_vectors(frame: Frame, mast_degree: int, antenna_degree: int) -> list[dict[str, np.ndarray]]:
    """Return powers of the distance along the mast, and of the place on the antenna, with their slopes."""
    nodes = frame.nodes
    length = nodes["root"][2] - nodes["tip"][2]

    def on_mast(name: str) -> np.ndarray:
        s = (nodes["root"][2] - nodes[name][2]) / length
        columns = [[0, 0, s, 0, 0, 0], [0, 0, 0, 0, 0, s]]
        for k in range(2, mast_degree + 1):
            slope = k * s ** (k - 1) / length
            columns += [[s**k, 0, 0, 0, -slope, 0], [0, s**k, 0, slope, 0, 0]]
        return np.transpose(columns)

    def on_antenna(name: str) -> np.ndarray:
        x, y, _ = nodes[name] - nodes["hub"]
        powers = [(i, j) for i in range(antenna_degree + 1) for j in range(antenna_degree + 1 - i)]
        bending = [
            [0, 0, x**i * y**j, j and j * x**i * y ** (j - 1), i and -i * x ** (i - 1) * y**j, 0]
            for i, j in powers
        ]
        return np.transpose([[1, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [-y, x, 0, 0, 0, 1], *bending])

    return [
        {name: on_mast(name) for name in nodes if name.startswith(("mast", "tip"))},
        {name: on_antenna(name) for name in ("hub", *CORNERS)},
    ]
