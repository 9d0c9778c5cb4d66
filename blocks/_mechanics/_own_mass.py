"""The load that a flexible body's own mass puts on its root and its modes.

Each particle's acceleration, a + ω' × r + ω × (ω × r) + 2 ω × r' + r'', is projected on the root's six
motions and on each shape.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core import Array, Signals, cross, skew
from ..structures._reduced import ReducedBody
from ._inertia import axial, inertia_from_spread, spatial_inertia, spin_load
from ._mass_integrals import MassIntegrals, contract, mass_integrals
from ._modal_solve import Coupling, ModalMass


class OwnLoad(NamedTuple):
    wires: dict[str, Any]  # of the root, with q'' = 0
    coupling: Coupling
    force: Array  # on the modes, besides that through the coupling
    mass: ModalMass


@dataclass(frozen=True)
class MassAtCenter:
    """A body known only by its momenta. Its mass centre moves with the modes, and nothing else does."""

    mass: float
    first_moment: np.ndarray
    inertia: np.ndarray  # about the root
    participation: np.ndarray  # [a, k]: ∫ φ_k dm, then ∫ p × φ_k dm
    modal_mass: np.ndarray | None = None

    def load(self, root: Signals, q: np.ndarray, q_rate: np.ndarray) -> OwnLoad:
        rate, per_mass = root.rate, 1 / np.maximum(self.mass, 1e-300)
        shift, momenta = (self.participation @ q)[:3], self.participation @ q_rate
        moment, flow = self.first_moment + shift, momenta[:3]
        center = moment * per_mass
        growth = np.outer(self.first_moment, shift * per_mass) + np.outer(shift, center)
        locked = spatial_inertia(self.mass, moment, self.inertia + inertia_from_spread(growth))
        lever = np.block([[np.eye(3), np.zeros((3, 3))], [skew(shift * per_mass), np.eye(3)]])

        coriolis = 2 * cross(rate, flow)
        about_center = momenta[3:] - cross(self.first_moment * per_mass, flow)
        bias = spin_load(locked, root) + np.concatenate(
            [coriolis, cross(center, coriolis) + cross(rate, about_center)]
        )
        modal = q_rate if self.modal_mass is None else self.modal_mass @ q_rate
        return OwnLoad(
            _wires(root, locked, bias, lever @ momenta, q_rate @ modal / 2),
            Coupling(self.participation, lever, np.concatenate([bias[:3] * per_mass, np.zeros(3)])),
            0.0,
            ModalMass(self.modal_mass),
        )


@dataclass(frozen=True)
class SpreadMass:
    """A body whose integrals say where its mass lies."""

    mass: float
    first_moment: np.ndarray
    inertia: np.ndarray  # about the root
    integrals: MassIntegrals
    modal_mass: np.ndarray | None = None

    def load(self, root: Signals, q: np.ndarray, q_rate: np.ndarray) -> OwnLoad:
        n, rate, integrals = len(q), root.rate, self.integrals
        slopes, slope_rates = integrals.slopes(q), integrals.slopes(q_rate)
        z = np.concatenate([q, slopes @ q / 2])
        z_rate = np.concatenate([q_rate, slopes @ q_rate])
        z_drift = np.concatenate([np.zeros(n), slope_rates @ q_rate])

        # moment[a, b, k] is ∫ r_a φ_bk dm, and flow[a, b] is ∫ r_a r'_b dm.
        moment = integrals.position_shape + contract(integrals.shape_shape.swapaxes(2, 3), z)
        flow = contract(moment, z_rate)
        growth = contract(integrals.position_shape.swapaxes(0, 1) + moment, z)
        locked = spatial_inertia(
            self.mass,
            self.first_moment + integrals.translation @ z,
            self.inertia + inertia_from_spread(growth),
        )
        momenta = np.concatenate([integrals.translation, axial(moment)])

        stretch = flow[0, 0] + flow[1, 1] + flow[2, 2]
        coriolis = np.concatenate([cross(rate, integrals.translation @ z_rate), stretch * rate - rate @ flow])
        bias = spin_load(locked, root) + 2 * coriolis + momenta @ z_drift
        field = -inertia_from_spread(np.outer(rate, rate)) - root.gravity_gradient
        force = (
            field.ravel() @ moment.reshape(9, len(z))
            + 2 * rate @ contract(axial(integrals.shape_shape).swapaxes(1, 2), z_rate)
            + integrals.modal_mass[:, n:] @ z_drift[n:]
        )

        # The fields' mass is UᵀU - CᵀC with U = slopes + C, where C is their overlap with the modes.
        overlap = integrals.modal_mass[n:, :n]
        rows = [each for each in (slopes + overlap, overlap[overlap.any(axis=1)]) if len(each)]
        return OwnLoad(
            _wires(root, locked, bias, momenta @ z_rate, z_rate @ (integrals.modal_mass @ z_rate) / 2),
            Coupling(momenta[:, :n] + momenta[:, n:] @ slopes, np.eye(6), np.zeros(6)),
            force[:n] + force[n:] @ slopes,
            ModalMass(self.modal_mass, rows, [1.0, -1.0][: len(rows)]),
        )


def own_mass(body: ReducedBody, *, stiffening: bool) -> MassAtCenter | SpreadMass:
    """Return the cheapest description that holds all that a body says of its mass."""
    tables = [body.position_shape, body.shape_shape]
    tables += [body.acceleration_stiffness, body.spin_stiffness] if stiffening else []
    rigid = body.mass, body.first_moment, body.inertia
    modal_mass = None if np.array_equal(body.modal_mass, np.eye(body.size)) else body.modal_mass
    if any(table is not None for table in tables):
        return SpreadMass(*rigid, mass_integrals(body, stiffening=stiffening), modal_mass)
    return MassAtCenter(*rigid, np.vstack([body.translation, body.rotation]), modal_mass)


def _wires(
    root: Signals, locked: np.ndarray, bias: np.ndarray, elastic_momentum: np.ndarray, elastic_energy: float
) -> dict[str, Any]:
    speed = np.concatenate([root.velocity, root.rate])
    rigid_momentum = locked @ speed
    return {
        "inertia": locked,
        "bias": bias,
        "locked_inertia": locked,
        "momentum": rigid_momentum + elastic_momentum,
        "energy": speed @ (rigid_momentum / 2 + elastic_momentum) + elastic_energy,
    }
