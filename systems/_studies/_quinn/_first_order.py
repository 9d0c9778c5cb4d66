"""The first-order equations of Chapters 3 and 6, against the nonlinear diagrams and in discrete time."""

from functools import partial
from typing import Any

import numpy as np

from ....blocks import FlexibleBody, MovingBase
from ....core import Diagram, skew
from ....solvers import Run, linearize, simulate
from ..._quinn._craft import scole, scole_laboratory
from ..._quinn._data import ROLL
from ..._quinn._matrices import Matrices
from .._report import Checks
from . import _figures as figures
from ._measures import SOLVER, measured

_PLATE: dict[str, Any] = {"actuators": "plate", "feedback": None}
# By degrees and ft-lb: the length of the run, and its measures from an independent calculation.
_OPEN_LOOP = {(30, 20): (5, [0.377, 0.272, 0.394, 62.8]), (180, 60): (6, [1.35, 0.066, 0.738, 284])}
_STEPS = (0.05, 0.025, 0.0125)  # assumed, in s


def run(checks: Checks, craft: Matrices, laboratory: Run) -> None:
    """`laboratory` is the nonlinear roll with 19 actuators, under natural control alone."""
    _coriolis(checks, craft)
    hub = craft.names.index("hub.y")
    for (degrees, torque), (end, expected) in _OPEN_LOOP.items():
        craft_now = scole(equations="perturbation", angle=np.radians(degrees), torque=torque, **_PLATE)
        name = f"first order, {degrees}° roll, plate: peak and final energy, hub y, effort"
        checks.independent(
            name, "Eq. 3.15", expected, measured(simulate(craft_now, end, **SOLVER), hub), rtol=0.01
        )

    hung = scole_laboratory(
        equations="perturbation", actuators="nineteen", shape_control=False, position_weight=1
    )
    linear = simulate(hung, laboratory.t, **SOLVER)
    checks.independent(
        "first order under gravity, 20° roll: gap to the nonlinear hub y and plate's roll, over their peaks",
        "Eqs. 3.17, 6.22, 6.23",
        [0, 0],
        [_gap(linear, laboratory, row) for row in (hub, 3)],
        atol=0.02,  # slopes reach 0.1, so what first order leaves out is about a hundredth
    )

    times = np.linspace(0, 5, 401)
    continuous, *stepped = (
        simulate(scole(equations="perturbation", time_step=step), times, **SOLVER) for step in (None, *_STEPS)
    )
    gaps = [_gap(each, continuous, hub) for each in stepped]
    checks.claim(
        f"discrete time, 30° roll: gap to the continuous hub y, over its peak, at steps of {_STEPS} s",
        "Sec. 6.4",
        "it halves with the step",
        gaps,
        holds=np.allclose(np.divide(gaps[:-1], gaps[1:]), 2, rtol=0.1),
        printed=False,
    )
    discrete = dict(zip(_STEPS, stepped, strict=True))
    checks.figure("first-order", partial(figures.first_order, laboratory, linear, continuous, discrete, hub))


def _gap(run: Run, reference: Run, row: int) -> float:
    wanted = reference["position"][:, row]
    return np.abs(run["position"][:, row] - wanted).max() / np.abs(wanted).max()


def _coriolis(checks: Checks, craft: Matrices) -> None:
    """Spin the appendage of the nonlinear diagrams, and read the force of one mode's rate on another."""
    body, spun = craft.free.to_body("root", modes=3), Diagram("spun")
    spun.add("base", MovingBase(rate=ROLL))
    spun.add("appendage", FlexibleBody(body, stiffening=False))
    spun.attach("appendage", "base")
    linear = linearize(spun, "base.acceleration", "appendage.q_acceleration", check=False)
    forces = -linear.C[:, [linear.state_labels.index(f"appendage.q_rate[{k}]") for k in range(3)]]
    integrals, pairs = np.tensordot(skew(ROLL), np.asarray(body.shape_shape)), np.triu_indices(3, 1)
    checks.differs(
        "Coriolis coupling of three pairs of modes, over ∫ φᵀ (ω × φ) dm",
        "Eqs. 2.18c, 3.12c, 3.14c",
        [1, 1, 1],
        forces[pairs] / integrals[pairs],
        reason="Misprint: the factor 2 is missing. Eq. 3.16e has it.",
        expected=[2, 2, 2],
        rtol=1e-6,
    )
