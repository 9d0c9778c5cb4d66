"""The rigid spinner: the control law, its gyro form, the passive damper and the inertia ratio."""

import numpy as np

from ....blocks import Hinge, RigidBody, RigidHub
from ....core import Diagram, rotation_matrix
from ....solvers import Run, linearize, simulate
from ..._gevarter._spinner import rigid_spinner
from ..._gevarter._station import toroidal_station
from .._report import Checks
from ._loops import apart, closed, parts, roots, upper

_TILT, _NUDGE = 0.1, 0.05


def run(checks: Checks) -> None:
    _linear(checks)
    _rim_gyro(checks)
    _large_motion(checks)


def wobble(*, passive: bool) -> Run:
    """Return the motion from a tilt and a nudge about x. The values are assumed."""
    craft = rigid_spinner(passive=passive, tilt=[_TILT, 0])
    return simulate(
        craft, np.linspace(0, 25, 501), initial={"hub.rate": [_NUDGE, 0, 1]}, rtol=1e-9, atol=1e-12
    )


def spin_axis(motion: Run) -> np.ndarray:
    """Return the tilt of the spin axis about the inertial x and y axes."""
    axis = np.array([rotation_matrix(attitude)[:, 2] for attitude in motion["hub.attitude"]])
    return np.column_stack([-axis[:, 1], axis[:, 0]])


def _linear(checks: Checks) -> None:
    rigid = toroidal_station(harmonics=[], position_gain=1)
    root = upper(closed(rigid).poles())[0]
    checks.independent(
        "Rigid damping ratio at gains 1 and 1.4",
        "Eqs. (2.7)-(2.8)",
        1.4 / (2 * 2**0.5),
        -root.real / abs(root),
        atol=1e-9,
    )
    pushed = {"target.value": [0.2, 0], "disturbance.value": [0, 0.1]}
    checks.independent(
        "Steady tilt for a target of 0.2 on x and a disturbance of 0.1 on y",
        "Eq. (2.6)",
        [0.2 / 2, 0.1 / 2],
        simulate(rigid, 40, parameters=pushed)["ring.position"][-1],
        atol=1e-6,
    )
    for ratio in (2, 1.5):
        found = closed(rigid_spinner(position_gain=1, inertia_ratio=ratio)).poles()
        factor = np.roots([1, 1.4 + 1j * (2 - ratio), ratio])
        checks.independent(
            f"Nonlinear spinner under the gyro law, inertia ratio {ratio}: distance from the paper's roots",
            "Eqs. (9.11), (C.24)",
            0,
            apart(found, np.r_[factor, factor.conj(), 0, 0]),
            atol=1e-6,
        )
    found = upper(closed(rigid_spinner(passive=True)).poles())
    checks.independent(
        "Roots under a passive damper",
        "Eq. (C.22), Fig. 36",
        [[-1.4, 1], [0, 1]],
        parts(np.sort(found)),
        atol=1e-9,
    )
    moved = apart(upper(roots(inertia_ratio=1.997))[2:], upper(roots())[2:])
    checks.claim(
        "Shift of the flexible roots at an inertia ratio of 1.997",
        "Sec. IX.C.1",
        "negligible: under 0.001",
        moved,
        holds=moved < 0.001,
    )


def _rim_gyro(checks: Checks) -> None:
    """A hinge on the rim of a spinning hub stands for the local turn that flexure gives a gyro."""
    craft = Diagram("rim_gyro")
    craft.add("hub", RigidHub(0.0, [1, 1, 2], rate=(0, 0, 1), pinned=True))
    craft.add("flexure", Hinge([1, 0, 0], stiffness=1))
    craft.add("gyro", RigidBody(0.0, [0.01, 0.01, 0.01]))
    craft.attach("flexure", "hub", at=[0, 1, 0])
    craft.attach("gyro", "flexure")
    linear = linearize(craft, "flexure.torque", "gyro.rate")
    columns = [linear.state_labels.index(f"flexure.{name}") for name in ("rate", "angle")]
    checks.independent(
        "What a rim gyro reads on x and y, per rate and per angle of flexure about x",
        "Eq. (C.37)",
        [[1, 0], [0, 1]],
        linear.C[:2, columns],
        atol=1e-12,
    )


def _large_motion(checks: Checks) -> None:
    left = np.linalg.norm(spin_axis(wobble(passive=False))[-1])
    checks.claim(
        "Tilt left by rate feedback alone, from 0.1 rad", "Figs. 34-35", "dies out", left, holds=left < 1e-6
    )
    # In space the transverse rate is the nudge times exp((2j − gain) t), and its integral adds to the tilt.
    settled = _TILT + _NUDGE / (1.4 - 2j)
    checks.independent(
        "Inertial tilt left by a passive damper",
        "Eqs. (C.14), (C.20)",
        parts(settled),
        spin_axis(wobble(passive=True))[-1],
        atol=_TILT**3,  # the order that the linear theory leaves out
    )
