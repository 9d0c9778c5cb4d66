"""The constant integrals over a flexible body's mass that its equations of motion need.

The particle at p moves to r = p + Σ φ_k(p) z_k. The first n of z are the elastic coordinates q. The
rest carry foreshortening: the second-order displacement, fitted by least squares with fields that
are linear in p, so that z_k = ½ qᵀ B_k q.

That fit keeps every geometric stiffness term of the root's motion. Unlike adding those terms to the
stiffness, it still describes real particles, so energy and momentum are conserved and the mass
matrix stays positive at any deflection, however light the parent.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core import Array, skew
from ..structures._reduced import ReducedBody
from ._inertia import axial, spread_from_inertia


@dataclass(frozen=True)
class MassIntegrals:
    forms: np.ndarray  # [k, i, j]: B_k
    translation: np.ndarray  # [a, k]: ∫ φ_ak dm
    position_shape: np.ndarray  # [a, b, k]: ∫ p_a φ_bk dm
    shape_shape: np.ndarray  # [a, b, k, l]: ∫ φ_ak φ_bl dm
    modal_mass: np.ndarray  # [k, l]: its trace, plus rotary inertia
    # Factors on `forms`, kept apart so that those stay one constant matrix.
    q_scale: Array = 1.0
    field_scale: float = 1.0

    def slopes(self, q: np.ndarray) -> np.ndarray:
        """Return B_k q, the slope of each field against q."""
        return self.field_scale * self.q_scale * contract(self.forms, self.q_scale * q)

    def denser(self, modes: np.ndarray, fields: float) -> "MassIntegrals":
        """Return these integrals with the mass that each mode and the fields move scaled by their squares."""
        factors = np.concatenate([modes, fields * np.ones(len(self.forms))])
        return replace(
            self,
            translation=self.translation * factors,
            position_shape=self.position_shape * factors,
            q_scale=1 / modes,
            field_scale=fields,
        )


def contract(table: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Return the product over the last axis, as one matrix product."""
    rows = table.reshape(int(np.prod(table.shape[:-1])), len(vector))
    return (rows @ vector).reshape(table.shape[:-1])


def mass_integrals(body: ReducedBody, *, stiffening: bool) -> MassIntegrals:
    """Return a body's integrals, with the fields that carry its foreshortening if `stiffening`."""
    n = body.size
    position_shape, shape_shape = _first_order(body)
    moments = np.block(
        [
            [np.array([[body.mass]]), body.first_moment[None]],
            [body.first_moment[:, None], spread_from_inertia(body.inertia)],
        ]
    )
    # Each row of `basis` is a function of (1, p); a field is one of them along one axis.
    basis = _orthonormal(moments)
    forms = np.einsum("fa,abij->fbij", basis, _foreshortening(body) * stiffening)
    strength = np.abs(forms).max(axis=(2, 3), initial=0.0)
    function, axis = np.nonzero(strength > 1e-10 * strength.max(initial=0.0))
    fields, along = basis[function], np.eye(3)[axis]

    field_moments = np.einsum("ka,kb->abk", _cleaned(fields, moments), along)
    shape_moments = np.concatenate([body.translation[None], position_shape])
    overlap = np.einsum("kc,cai,kb->abik", fields, shape_moments, along)
    among = np.einsum("kl,ka,lb->abkl", np.equal.outer(function, function), along, along)
    products = np.block([[shape_shape, overlap], [overlap.transpose(1, 0, 3, 2), among]])
    modal_mass = np.trace(products)
    modal_mass[:n, :n] = body.modal_mass
    linear = np.concatenate([shape_moments, field_moments], axis=2)
    return MassIntegrals(forms[function, axis], linear[0], linear[1:], products, modal_mass)


def _first_order(body: ReducedBody) -> tuple[np.ndarray, np.ndarray]:
    """Return ∫ p φᵀ dm and ∫ φ φᵀ dm. What the body lacks is taken from its mass centre's motion."""
    mean_shape = body.translation / body.mass if body.mass else np.zeros_like(body.translation)
    position_shape, shape_shape = body.position_shape, body.shape_shape
    if position_shape is None:
        position_shape = np.einsum("a,bi->abi", body.first_moment, mean_shape)
    if shape_shape is None:
        shape_shape = np.einsum("ai,bj->abij", body.translation, mean_shape)
    return position_shape + _with_axial(body.rotation - axial(position_shape)), shape_shape


def _foreshortening(body: ReducedBody) -> np.ndarray:
    """Return N, for which ½ qᵀ N[a, b] q is ∫ (1, p)_a s_b dm, with s the second-order displacement."""
    moments = np.zeros((4, 3, body.size, body.size))
    if body.acceleration_stiffness is not None:
        moments[0] = body.acceleration_stiffness[:3]
        moments[1:] += _with_axial(body.acceleration_stiffness[3:])
    if body.spin_stiffness is not None:
        spin = (body.spin_stiffness + body.spin_stiffness.swapaxes(0, 1)) / 2
        moments[1:] += spin - np.multiply.outer(np.eye(3), np.trace(spin)) / 2
    return (moments + moments.swapaxes(2, 3)) / 2


def _with_axial(vector: np.ndarray) -> np.ndarray:
    """Return the antisymmetric array whose `axial` part is the given one."""
    return np.tensordot([-skew(axis) / 2 for axis in np.eye(3)], vector, axes=(0, 0))


def _orthonormal(gram: np.ndarray) -> np.ndarray:
    """Return rows that are orthonormal under `gram`, leaving out directions in which it is flat."""
    floors = 1e-9 * np.array([gram[0, 0], *[np.trace(gram[1:, 1:])] * 3])
    rows = np.zeros((0, len(gram)))
    for unit, floor in zip(np.eye(len(gram)), floors, strict=True):
        rest = unit - (rows @ gram @ unit) @ rows
        if (square := rest @ gram @ rest) > floor:
            rows = np.vstack([rows, rest / np.sqrt(square)])
    return rows


def _cleaned(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return a matrix product with exact zeros where its terms cancel."""
    product = left @ right
    return np.where(np.abs(product) > 1e-14 * (np.abs(left) @ np.abs(right)), product, 0.0)
