"""One axis at a time: the sign rule, close modes, zeros, responses and the beamlike vehicle."""

import numpy as np

from ....design import ModalForm, modal_form, root_estimates
from ....solvers import Run, linearize, simulate
from ..._gevarter._beam import beamlike_vehicle
from ..._gevarter._station import toroidal_station
from .._report import Checks
from ._loops import closed, first_zero, modes, nearest, parts, plant, shapes, upper, x_axis

_FREQUENCIES = np.array([18.0, 50.0, 98.0])


def run(checks: Checks) -> None:
    _close_modes(checks)
    _zeros(checks)
    _responses(checks)
    _beam(checks)


def step_response(t: np.ndarray) -> Run:
    """Return the nominal station's answer to a unit step of the x target, whose rate is an impulse."""
    return simulate(toroidal_station(), t, initial={"ring.q_rate": 1.4 * shapes().actuators[:, 0]}, rtol=1e-9)


def beam_factors(actuator: float, sensor: float) -> np.ndarray:
    """Return u a of the beam's three bending modes."""
    return 2 * modal_form(plant(beamlike_vehicle(actuator=actuator, sensor=sensor), "beam")).coupling()[1:]


def _close_modes(checks: Checks) -> None:
    ratio, gain = 1.04, 0.02  # assumed, with u a = 1 for both modes
    pair = ModalForm([1, ratio], 0, [1, 1], [1, 1])
    ours = root_estimates(pair, (0, gain), spacing=0.1)
    quartic = np.polyadd(np.polymul([1, 0, 1], [1, 0, ratio**2]), gain * np.array([2, 0, 1 + ratio**2, 0]))
    gap = (1 - ratio**2) / 2
    as_printed = 1j * (1 - np.roots([1, gap + 1j * gain, 0.5j * gain * gap]))
    checks.differs(
        "Estimated roots of two modes 4 % apart",
        "Eq. (3.10)",
        parts(upper(as_printed)),
        parts(ours),
        expected=parts(upper(np.roots(quartic))),
        atol=0.002,
        reason="The sign of 1 − r² is wrong twice, which mirrors the neighbour. Ours are the exact roots.",
    )


def _zeros(checks: Checks) -> None:
    # As in the paper, frequencies are in units of mode 5's, the spin is left out, and u a is 2.3.
    zeros = ModalForm([0, 9 / 25, 1], 0, [1, 2.3, 2.3], [1, 1, 1]).system().zeros()
    checks.near(
        "Squared zeros with modes 3 and 5",
        "Eq. (7.14), Fig. 20",
        [0.035, 0.63],
        upper(zeros).imag ** 2,
        atol=0.003,
        reason="The first does not follow from the printed factors to its last digit.",
    )
    zeros = upper(x_axis(modes(damping_ratio=0)).system().zeros())
    poles = np.r_[1, _FREQUENCIES]
    checks.claim(
        "Zeros of one axis, sensor at its force",
        "Sec. VII.A, Fig. 20",
        "one between each two poles",
        zeros.imag,
        holds=len(zeros) == 3 and np.all((poles[:-1] < zeros.imag) & (zeros.imag < poles[1:])),
    )
    one = x_axis(modes(harmonics=[3], damping_ratio=0))
    limit = root_estimates(one, (0, 1e9), method="large_gain")[1].imag
    ua = 9 * 2.3 / 10.3
    checks.independent(
        "Where the large-gain estimate of mode 3 ends, as the gain grows",
        "Eqs. (3.31)-(3.35)",
        18 * (1 - ua / (2 / (1 - 1 / 18**2) + ua)),
        limit,
        atol=1e-6,
    )


def _responses(checks: Checks) -> None:
    loop = linearize(toroidal_station(), "torque.y", "ring.position")[0, 0]
    poles, vectors = np.linalg.eig(loop.A)
    residues = 1.4 * (loop.C @ vectors)[0] * np.linalg.solve(vectors, loop.B)[:, 0]
    # The two axes share every root, so a mode's residue may be split between its copies.
    each = [2 * abs(residues[np.abs(poles - nearest(poles, 1j * p)) < 1e-6].sum()) for p in _FREQUENCIES]
    checks.independent(
        "Step amplitudes of modes 3, 5, 7", "Eq. (3.28)", [0.1563, 0.0612, 0.032], each, atol=0.01
    )
    t = np.linspace(0, 5, 501)
    gap = step_response(t)["ring.position"][:, 0] - (np.exp(np.outer(t, poles)) @ residues).real
    checks.independent(
        "Simulated step, less the sum of its modes", "Eq. (3.24)", 0, np.abs(gap).max(), atol=1e-6
    )
    checks.lost(
        "Step amplitudes and loop gain under position feedback",
        "Eqs. (3.27), (3.29)",
        reason="Those terms are garbled, and have no printed values.",
    )
    response = 1.4j * _FREQUENCIES * plant(toroidal_station())(1j * _FREQUENCIES)[0, 0]
    n = np.array([3, 5, 7])
    checks.independent(
        "Real part of the loop gain at modes 3, 5, 7, without position feedback",
        "Eq. (3.29)",
        1.4 * 2.3 * n**2 / (1.3 + n**2) / (2 * 0.05 * _FREQUENCIES),
        response.real,
        rtol=0.05,  # the formula leaves out the other modes' damping
    )


def _beam(checks: Checks) -> None:
    where = "Sec. III.E, Figs. 2-3"
    checks.independent(
        "Beam: u a, force and sensor at one end",
        where,
        [3.0982, 5.2395, 7.3302],
        beam_factors(0, 0),
        atol=0.001,
    )
    cases = {"at one end": (0.0, 0.0), "at opposite ends": (0.0, 1.0), "at 0.35": (0.35, 0.35)}
    for name, (actuator, sensor) in cases.items():
        factors = beam_factors(actuator, sensor)
        real = upper(closed(beamlike_vehicle(actuator=actuator, sensor=sensor)).poles())[1:].real
        checks.claim(
            f"Beam: real parts of the bending roots, {name}",
            "Eq. (3.14)",
            "stable just where u a > 0",
            real,
            holds=np.array_equal(real < 0, factors > 0),
        )
    node = first_zero(lambda place: beam_factors(place, 0)[0], [0.1, 0.3])
    checks.independent(
        "Beam: place of the force at which mode 1 changes sign", where, 0.224, node, atol=0.001
    )
