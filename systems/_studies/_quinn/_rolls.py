"""The rigid rolls, their feed-forward, and the eigenvalues along them."""

from typing import Any

import numpy as np

from ....blocks import Lag, RigidHub, SlewFeedforward, SlewProfile
from ....core import Diagram, angle_between, quaternion_from_axis_angle
from ....design import force_distribution, minimum_time_slew
from ....solvers import Model, Run, flatten, linearize, simulate
from ..._quinn._craft import scole
from ..._quinn._data import ROLL
from ..._quinn._matrices import Matrices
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


def flying(slew: SlewProfile) -> dict[str, Any]:
    """Return the parameters that give a compiled diagram another roll."""
    return {"slew.times": slew.times, "slew.commands": slew.commands}


def run(checks: Checks, craft: Matrices, hung: Matrices) -> None:
    for (degrees, torque), (end, times) in _TIMES.items():
        slew, name = roll(craft, degrees, torque), f"{degrees}° roll at {torque} ft-lb"
        checks.printed(f"{name}: end, s", "Tables 8.6-8.8", end, slew.duration, digit=0.01)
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
        runs[name] = end = simulate(rigid, 5, parameters=flying(slew))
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
            printed=name == "continuous",  # the paper's sampled roll overshoots
        )
    checks.lost("sampled switching times", "Figs. 8.20, 8.22a", reason="The sampling period is not given.")
    checks.figure("rigid-roll", lambda figure: figures.rigid_roll(figure, runs))


def _profile(slew: SlewProfile, times: np.ndarray) -> Run:
    diagram = Diagram("profile")
    diagram.add("slew", slew)
    return simulate(diagram, times)


def _hertz(roots: np.ndarray) -> np.ndarray:
    return np.sort(np.abs(roots.imag))[::2] / (2 * np.pi)


def _frozen_roots(model: Model, times: np.ndarray, parameters: dict[str, Any]) -> np.ndarray:
    """Return the structure's eigenvalues at each time, with the roll's rate and acceleration held."""
    frozen = linearize(model, "spacecraft.load", "spacecraft.q", t=times, parameters=parameters, check=False)
    own = [k for k, label in enumerate(frozen[0].state_labels) if label.startswith("spacecraft.")]
    return np.array([np.linalg.eigvals(each.A[np.ix_(own, own)]) for each in frozen])


def _eigenvalues(checks: Checks, craft: Matrices) -> None:
    model = flatten(scole(equations="perturbation", actuators="plate", feedback=None, modes=12))
    tables, ours = [], []
    for degrees, torque, table in printed.DURING_ROLLS.values():
        slew = roll(craft, degrees, torque)
        roots = _frozen_roots(model, table[:, 0], flying(slew))
        tables.append(np.c_[np.zeros((len(table), 2)), table[:, 1:]])
        ours.append(np.array([_hertz(row) for row in roots]))
    rising = "It falls with the roll rate in the tables. With centrifugal stiffening it rises."
    for label, columns, rtol, atol, reason in [
        ("modes 1 to 6", np.s_[:6], 0, 5e-4, "The tables have four digits."),
        ("mode 7", np.s_[6:7], 0.04, 0, rising),
        (
            "modes 8 to 12",
            np.s_[7:],
            0.008,
            0,
            "The paper does not say how it takes the centrifugal tension.",
        ),
    ]:
        theirs, mine = (np.vstack(each)[:, columns].ravel() for each in (tables, ours))
        worst = np.argmax(np.abs(mine - theirs) / (atol + rtol * theirs))
        quantity = f"three rolls: worst of {len(mine)} frequencies of {label}, Hz"
        checks.near(
            quantity, "Tables 8.6-8.8", theirs[worst], mine[worst], rtol=rtol, atol=atol, reason=reason
        )

    # From here on the roll is the last and fastest.
    where, reference, found, motion = "Table 8.8", tables[-1], ours[-1], _profile(slew, table[:, 0])
    rates, accelerations = motion["slew.rate"], motion["slew.acceleration"]
    closed = np.abs(np.sqrt(np.abs(accelerations[1]) / 2) + np.array([-1, 1]) * rates[1]) / (2 * np.pi)
    checks.independent("modes 3 and 6 at 0.35 s, closed form, Hz", where, closed, found[1, [2, 5]], atol=5e-4)
    name = "modes 7 to 9 at 1.75 s, Hz"
    checks.independent(name, where, [0.9767, 1.047, 2.876], found[5, 6:9], atol=[5e-5, 5e-4, 5e-4])
    slack = {"spacecraft.stiffening.k": 0 * model.parameters["spacecraft.stiffening.k"]}
    bare = np.array([_hertz(row) for row in _frozen_roots(model, table[:, 0], flying(slew) | slack)])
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
        "peak rate over the first frequency, %",
        "Sec. 8.6",
        "27",
        100 * peak / craft.free_modes(7).frequencies[6],
    )
    checks.figure(
        "frequencies-in-a-roll", lambda figure: figures.frozen(figure, table[:, 0], reference, found)
    )
