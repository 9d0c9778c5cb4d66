"""The rigid rolls, their feed-forward, and the eigenvalues along them."""

import numpy as np

from ....blocks import Lag, RigidHub, SlewFeedforward, SlewProfile
from ....core import Diagram, angle_between, quaternion_from_axis_angle, skew
from ....design import force_distribution, minimum_time_slew
from ....solvers import Run, simulate
from ..._quinn._matrices import ROLL, Matrices
from ..._quinn._perturbation import frozen_roots
from .._report import Checks
from . import _figures as figures
from . import _printed as printed

LAG = 0.1  # printed: a = -10. Corrected: b = 10, for a static gain of 1, in place of the printed 1.
_PERIOD = 0.05  # assumed
# By degrees and ft-lb: the printed end, and the switches and end from an independent calculation.
_TIMES = {
    (30, 20): (2.77, [1.3157, 2.7007, 2.7700]),
    (180, 20): (6.58, [3.2190, 6.5074, 6.5767]),
    (180, 60): (3.85, [1.8594, 3.7881, 3.8574]),
}


def roll(craft: Matrices, degrees: float, torque: float, period: float | None = None) -> SlewProfile:
    inertia = craft.inertia[0, 0]
    return minimum_time_slew(np.radians(degrees), inertia, torque, time_constant=LAG, period=period)


def run(checks: Checks, craft: Matrices, hung: Matrices) -> None:
    for (degrees, torque), (end, times) in _TIMES.items():
        slew, name = roll(craft, degrees, torque), f"{degrees}° roll at {torque} ft-lb"
        checks.printed(f"{name}: end, s", "Tables 8.6-8.8", end, slew.duration, atol=0.01)
        checks.independent(f"{name}: switches and end, s", "Eq. 5.7", times, slew.times, atol=1e-3)
    checks.differs(
        "30° roll with b = 1: end, s",
        "Sec. 8.4",
        2.77,
        roll(craft, 30, 20 * LAG).duration,
        reason="Misprint: b = 1 gives the actuator a static gain of 0.1. The tables need b = 10.",
        expected=8.45,
        atol=0.01,
    )
    _closed_forms(checks, craft)
    _about_the_joint(checks, hung, craft)
    elastic = craft.free_modes(15).shapes[:, 6:]
    spread = force_distribution(np.eye(len(craft.names), 6), craft.mass)[:, 3]
    share = np.linalg.norm(elastic.T @ spread) / np.linalg.norm(elastic[3])
    checks.claim(
        "elastic load of a roll moment spread by mass, over the plate's",
        "Eqs. 5.13 to 5.16",
        "none",
        share,
        holds=share < 1e-6,
    )
    _eigenvalues(checks, craft)


def _closed_forms(checks: Checks, craft: Matrices) -> None:
    inertia, a = craft.inertia[0, 0], -1 / LAG
    checks.independent("roll inertia about the mass centre", "Sec. 8.6", 65.937, inertia, atol=1e-3)
    last = np.log(2) * LAG  # the closing interval, once the lag has settled between switches
    long, found = 2 * np.sqrt(np.pi * inertia / 20 + last**2) + 2 * last, roll(craft, 180, 20).duration
    checks.independent("end of a long roll, closed form, s", "Eq. 5.7", long, found, atol=1e-6)
    times = np.array([0, 0.5])
    common = times**2 / 2 + times / a - np.exp(a * times) / a**2
    checks.differs(
        "angle 0 and 0.5 s after a unit step",
        "Eq. 5.6b",
        common - 1 / a**2,
        _profile(SlewProfile([1], [1], 1, time_constant=LAG), times)["slew.angle"],
        reason="Misprint: the last term must be +1/a², for the angle to start at zero.",
        expected=common + 1 / a**2,
        atol=1e-12,
    )
    shapes = np.vstack([np.zeros((6, 2)), craft.held.modes(2).at(craft.nodes)])
    products = np.asarray(craft.free.to_body("root", modes=2).shape_shape)
    checks.differs(
        "Coriolis coupling of two modes, over ∫ φᵀ [ω] φ dm",
        "Eqs. 2.18c, 3.12c, 3.14c",
        1,
        (shapes.T @ craft.roll_terms.coriolis @ shapes)[0, 1] / np.sum(skew(ROLL) * products[:, :, 0, 1]),
        reason="Misprint: the factor 2 is missing. Eq. 3.16e has it.",
        expected=2,
        rtol=1e-6,
    )


def _about_the_joint(checks: Checks, craft: Matrices, central: Matrices) -> None:
    """Turn the rigid spacecraft by 20° about a point and an axis that are neither central nor principal."""
    slews = {"continuous": roll(craft, 20, 5), "sampled": roll(craft, 20, 5, _PERIOD)}
    checks.differs(
        "20° roll at 5 ft-lb: end, s",
        "Sec. 8.7",
        4.77,
        slews["continuous"].duration,
        reason="The printed data do not give it. Counting the plate's own inertia twice would give 4.773.",
        expected=4.432,
        atol=0.01,
    )
    twice = minimum_time_slew(np.radians(20), craft.inertia[0, 0] + 10.914, 5, time_constant=LAG)
    checks.independent("same, with the plate's inertia twice", "Sec. 8.7", 4.773, twice.duration, atol=1e-3)
    rigid = Diagram("rigid")
    rigid.add("slew", slews["continuous"])
    rigid.add("load", SlewFeedforward(ROLL, craft.inertia, craft.first_moment, time_constant=LAG))
    rigid.add("hub", RigidHub(craft.mass[0, 0], central.inertia, mass_center=craft.center - craft.pivot))
    for port in ("command", "rate", "acceleration"):
        rigid.connect(f"slew.{port}", f"load.{port}")
    for port in ("force", "torque"):
        rigid.add(port, Lag(LAG))
        rigid.connect(f"load.{port}", port, f"hub.{port}")
    runs, target = {}, quaternion_from_axis_angle(ROLL, np.radians(20))
    for name, slew in slews.items():
        runs[name] = end = simulate(
            rigid, 5, parameters={"slew.times": slew.times, "slew.commands": slew.commands}
        )
        miss = [
            angle_between(end["hub.attitude"][-1], target),
            *np.abs([end["hub.rate"][-1], end["hub.position"][-1]]).max(1),
        ]
        checks.claim(
            f"rigid 20° roll, {name}: error of angle, rate and the joint's place",
            "Eqs. 5.1 to 5.10",
            "ends at rest on the target",
            miss,
            holds=max(miss) < 1e-6,
        )
    checks.lost("sampled switching times", "Figs. 8.20, 8.22a", reason="The sampling period is not given.")
    checks.figure("rigid-roll", lambda figure: figures.rigid_roll(figure, runs))


def _profile(slew: SlewProfile, times: np.ndarray) -> Run:
    diagram = Diagram("profile")
    diagram.add("slew", slew)
    return simulate(diagram, times)


def _hertz(roots: np.ndarray) -> np.ndarray:
    return np.sort(np.abs(roots.imag))[::2] / (2 * np.pi)


def _centrifugal_stiffening(craft: Matrices) -> np.ndarray:
    """Return the part of the centrifugal matrix that tension adds: all but ∫ φᵀ [e]² φ dm."""
    modes, W = craft.held.modes(), skew(ROLL)
    softening = np.einsum("ab,abij->ij", W @ W, np.asarray(craft.free.to_body("root").shape_shape))
    to_modes, stiffening = np.linalg.inv(modes.at(craft.nodes)), np.zeros_like(craft.mass)
    stiffening[6:, 6:] = craft.roll_terms.centrifugal[6:, 6:] - to_modes.T @ softening @ to_modes
    return stiffening


def _eigenvalues(checks: Checks, craft: Matrices) -> None:
    modes = craft.free_modes(12)
    for where, (degrees, torque, table) in printed.DURING_ROLLS.items():
        slew, name = roll(craft, degrees, torque), f"{degrees}° at {torque} ft-lb"
        motion = _profile(slew, table[:, 0])
        rates, accelerations = motion["slew.rate"], motion["slew.acceleration"]
        roots = np.array(
            [frozen_roots(craft.roll_terms, modes, *now) for now in zip(rates, accelerations, strict=True)]
        )
        found, reference = (
            np.array([_hertz(row) for row in roots]),
            np.c_[np.zeros((len(table), 2)), table[:, 1:]],
        )
        # Each row shows the entry that is worst, of all the times and modes that it covers.
        for label, columns, rtol, atol in [
            ("modes 1 to 6", np.s_[:6], 0, 5e-4),
            ("mode 7", np.s_[6:7], 0.04, 0),
            ("modes 8 to 12", np.s_[7:], 0.008, 0),
        ]:
            ours, theirs = found[:, columns].ravel(), reference[:, columns].ravel()
            worst = np.argmax(np.abs(ours - theirs) / (atol + rtol * theirs))
            quantity = f"{name}: worst of {len(ours)} frequencies of {label}, Hz"
            checks.printed(quantity, where, theirs[worst], ours[worst], rtol=rtol, atol=atol)

    # From here on the roll is the last and fastest.
    closed = np.abs(np.sqrt(np.abs(accelerations[1]) / 2) + np.array([-1, 1]) * rates[1]) / (2 * np.pi)
    checks.independent("modes 3 and 6 at 0.35 s, closed form, Hz", where, closed, found[1, [2, 5]], atol=5e-4)
    checks.differs(
        "mode 7 at 1.75 s, Hz",
        where,
        reference[5, 6],
        found[5, 6],
        reason="The printed frequency falls with the roll rate; with centrifugal stiffening it rises. "
        "Without stiffening it falls, but mode 8 is then over 5 % low.",
        expected=0.9767,
        rtol=1e-3,
    )
    terms = craft.roll_terms
    slack = terms._replace(centrifugal=terms.centrifugal - _centrifugal_stiffening(craft))
    bare = np.array(
        [_hertz(frozen_roots(slack, modes, *now)) for now in zip(rates, accelerations, strict=True)]
    )
    name, seventh = "without stiffening: mode 7 at rest and at 1.75 s, Hz", bare[[0, 5], 6]
    checks.claim(name, where, "it falls", seventh, holds=seventh[1] < seventh[0], printed=False)
    low = 100 * np.max(1 - bare[:, 7] / reference[:, 7])
    checks.independent("without stiffening: worst shortfall of mode 8, %", where, 5.6, low, atol=0.1)
    checks.differs(
        "largest real part at 1.75 s, 1/s",
        where,
        printed.LARGEST_REAL_PART,
        roots[5].real.max(),
        reason="The equations that give the printed frequencies also give ±√(|θ''|/2). That comes from "
        "freezing axes that turn, and is no true growth.",
        expected=np.sqrt(accelerations[5] / 2),
        rtol=0.02,
    )
    peak = _profile(slew, np.linspace(0, slew.duration, 401))["slew.rate"].max()
    checks.printed(
        "peak rate over the first frequency, %", "Sec. 8.6", 27, 100 * peak / modes.frequencies[6], atol=0.5
    )
    checks.figure(
        "frequencies-in-a-roll", lambda figure: figures.frozen(figure, table[:, 0], reference, found)
    )
