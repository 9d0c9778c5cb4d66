"""The core with its two hinged payloads: rigid bodies and joints against Appendix A."""

import numpy as np

from ....blocks import Constant, Hinge, RigidBody, RigidHub
from ....blocks.structures import Frame
from ....core import Diagram
from ....solvers import Model, flatten, simulate
from ..._ih_wang._data import FOUR_PANEL_BUS
from ..._ih_wang._records import Payload
from ..._ih_wang._structure import (
    CORE_MASS,
    CORE_PITCH_INERTIA,
    CORE_ROLL_INERTIA,
    FOUR_PANEL_HINGES,
    add_core,
)
from .._report import Checks

SIDES = np.array([-1, 1])


def hinged_core() -> Diagram:
    """Return the core and payloads in large motion. Roll is about x, heave along y and pitch about z."""
    craft = Diagram("hinged_core")
    # Assumed: the inertias about y, which no motion here involves.
    craft.add("core", RigidHub(CORE_MASS, [CORE_ROLL_INERTIA, CORE_ROLL_INERTIA, CORE_PITCH_INERTIA]))
    inertia = [Payload.roll_inertia, Payload.pitch_inertia, Payload.pitch_inertia]
    for body, side in zip("89", SIDES, strict=True):
        craft.add(f"gamma{body}y", Hinge([0, 0, 1]))
        craft.add(f"gamma{body}x", Hinge([1, 0, 0]))
        craft.add(
            f"payload{body}",
            RigidBody(Payload.mass, inertia, mass_center=[side * Payload.beyond_hinge, 0, 0]),
        )
        craft.attach(f"gamma{body}y", "core", at=[side * Payload.to_hinge, 0, 0])
        craft.attach(f"gamma{body}x", f"gamma{body}y")
        craft.attach(f"payload{body}", f"gamma{body}x")
    for name in ("force", "torque"):
        craft.add(name, Constant(np.zeros(3)))
        craft.connect(name, f"core.{name}")
    for hinge in FOUR_PANEL_HINGES:
        craft.add(f"{hinge}_motor", Constant(0.0))
        craft.connect(f"{hinge}_motor", f"{hinge}.torque")
    return craft


def run(checks: Checks) -> None:
    model = flatten(hinged_core())
    frame = Frame(FOUR_PANEL_BUS + FOUR_PANEL_HINGES)
    add_core(frame, free_hinges=True)
    mass, rest = frame.assemble().mass.toarray(), np.zeros(3)
    response = np.transpose([_accelerations(model, rest, rest, loads) for loads in np.eye(7)])
    sizes = np.sqrt(np.outer(mass.diagonal(), mass.diagonal()))
    gap = np.abs((np.linalg.inv(response) - mass) / sizes).max()
    checks.independent(
        "Hinged payloads: gap between the corrected linear mass matrix and that of bodies on hinges",
        "Eqs. 3.51-3.64",
        0,
        gap,
        atol=1e-9,
    )
    # Any large motion will do, since the paper never simulates these equations.
    angles, rates = np.array([0.5, 0.7, -1.1]), np.array([0.2, -0.3, 0.4])
    loads = np.array([900.0, 5e4, 0, 0, 0, -2e4, 3e4])
    planar = [0, 1, 5, 6]
    needed = _appendix_a(angles, rates, _accelerations(model, angles, rates, loads)[planar])
    quantity = "Hinged payloads at large angles: loads that the equations need for our accelerations"
    checks.independent(quantity, "Eqs. A.2-A.5", needed, loads[planar], rtol=1e-9)


def _accelerations(model: Model, angles: np.ndarray, rates: np.ndarray, loads: np.ndarray) -> np.ndarray:
    """Return the accelerations of the bus and the hinges, given the core's and the hinges' pitch."""
    cos, sin = np.cos(angles[0]), np.sin(angles[0])
    state = {
        "core.attitude": [np.cos(angles[0] / 2), 0, 0, np.sin(angles[0] / 2)],
        "core.rate": [0, 0, rates[0]],
    }
    for hinge, angle, rate in zip(FOUR_PANEL_HINGES[2:], angles[1:], rates[1:], strict=True):
        state |= {f"{hinge}.angle": angle, f"{hinge}.rate": rate}
    torques = {f"{hinge}_motor.value": load for hinge, load in zip(FOUR_PANEL_HINGES, loads[3:], strict=True)}
    torques["torque.value"] = [loads[2], 0, loads[1]]

    def pushed(sideways: float) -> np.ndarray:
        force = [cos * sideways + sin * loads[0], cos * loads[0] - sin * sideways, 0]
        run = simulate(model, [0, 1e-3], initial=state, parameters=torques | {"force.value": force})
        hinges = [run[f"{hinge}.acceleration"][0] for hinge in FOUR_PANEL_HINGES]
        return np.array(
            [*run["core.acceleration"][0, :2], *run["core.angular_acceleration"][0, [2, 0]], *hinges]
        )

    # The paper's core cannot move sideways, so add the force that stops it.
    free, forced = pushed(0), pushed(1000)
    return (free - (forced - free) * free[0] / (forced[0] - free[0]))[1:]


def _appendix_a(angles: np.ndarray, rates: np.ndarray, accelerations: np.ndarray) -> np.ndarray:
    """Return the left sides of Eqs. A.2 to A.5, regrouped round each payload's absolute pitch."""
    m, a, b = Payload.mass, Payload.to_hinge, Payload.beyond_hinge
    theta, gamma, theta_rate, heave, pitch = angles[0], angles[1:], rates[0], *accelerations[:2]
    psi, psi_rate, swing = theta + gamma, theta_rate + rates[1:], pitch + accelerations[2:]
    lift = a * (pitch * np.cos(theta) - theta_rate**2 * np.sin(theta))
    lift = lift + b * (swing * np.cos(psi) - psi_rate**2 * np.sin(psi))
    hinge = (m * b**2 + Payload.pitch_inertia) * swing + SIDES * m * b * heave * np.cos(psi)
    hinge += m * a * b * (pitch * np.cos(gamma) + theta_rate**2 * np.sin(gamma))
    arm = (
        a * pitch + SIDES * heave * np.cos(theta) + b * (swing * np.cos(gamma) - psi_rate**2 * np.sin(gamma))
    )
    force = (CORE_MASS + 2 * m) * heave + m * SIDES @ lift
    return np.array([force, CORE_PITCH_INERTIA * pitch + np.sum(hinge + m * a * arm), *hinge])
