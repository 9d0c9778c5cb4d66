"""Mass properties, and the load that a rigid distribution of mass puts on its support."""

from typing import Any

import numpy as np

from ...core import (
    Array,
    Outline,
    ParameterError,
    Signals,
    as_real,
    as_scalar,
    as_vector,
    cross,
    mirror_lower,
    require_nonnegative,
    skew,
    warn,
)

_ROUNDED = 1.05


def check_mass_properties(mass: float, inertia: Array, mass_center: Array, *, definite: bool) -> None:
    """Refuse what no body can have. With `definite`, an inertia must be positive definite or all zero."""
    require_nonnegative("mass", as_scalar("mass", mass))
    as_vector("mass_center", mass_center, 3)
    if as_real("inertia", inertia).shape not in ((), (3,), (3, 3)):
        raise ParameterError(
            f"inertia must be three principal values or a 3 x 3 matrix, not of shape {np.shape(inertia)}."
        )
    matrix = inertia if np.ndim(inertia) == 2 else inertia * np.eye(3)
    size = np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > 1e-9 * size:
        raise ParameterError(f"inertia must be symmetric, not {matrix.tolist()}.")
    principal = np.linalg.eigvalsh(matrix)
    if principal[0] < (1e-14 if definite else -1e-12) * size:
        raise ParameterError(
            f"inertia must be positive definite, but its principal values are {principal.tolist()}. "
            "For a point mass or a massless junction, give inertia=0."
        )
    # With no mass or with a moment of zero, it is plainly an idealization. Tables are rounded, too.
    if mass and principal[0] > 1e-9 * size and (ratio := principal[2] / principal[:2].sum()) > _ROUNDED:
        warn(
            f"No body has this inertia: its largest principal moment is {ratio:.2g} times the sum of the "
            "other two, which it cannot exceed. Check the digits, the units and the signs of the products."
        )


def axial(outer: np.ndarray) -> np.ndarray:
    """Return a × b from the outer product a bᵀ, held in the first two axes."""
    return np.array([outer[1, 2] - outer[2, 1], outer[2, 0] - outer[0, 2], outer[0, 1] - outer[1, 0]])


def inertia_from_spread(spread: np.ndarray) -> np.ndarray:
    """Return the inertia matrix from ∫ r rᵀ dm, reading only its lower triangle."""
    (xx, _, _), (xy, yy, _), (xz, yz, zz) = spread
    return mirror_lower(np.array([[yy + zz, 0.0, 0.0], [-xy, xx + zz, 0.0], [-xz, -yz, xx + yy]]))


def spread_from_inertia(inertia: np.ndarray) -> np.ndarray:
    """Return ∫ r rᵀ dm from the inertia matrix."""
    return (inertia[0, 0] + inertia[1, 1] + inertia[2, 2]) / 2 * np.eye(3) - inertia


def spatial_inertia(mass: float, first_moment: np.ndarray, inertia: np.ndarray) -> np.ndarray:
    """Return the 6 x 6 mass matrix about the origin."""
    lever = skew(first_moment)
    return np.block([[mass * np.eye(3), lever.T], [lever, inertia]])


def split_inertia(spatial: np.ndarray) -> tuple[Any, np.ndarray, np.ndarray]:
    """Return the mass, first moment and inertia in a 6 x 6 mass matrix."""
    return spatial[0, 0], np.array([spatial[5, 1], spatial[3, 2], spatial[4, 0]]), spatial[3:, 3:]


def rigid_inertia(mass: float, inertia: Array, mass_center: np.ndarray) -> np.ndarray:
    """Return the 6 x 6 mass matrix of a body whose `inertia` is about its mass centre."""
    central = mirror_lower(inertia) if np.ndim(inertia) == 2 else inertia * np.eye(3)
    shift = mass * inertia_from_spread(np.outer(mass_center, mass_center))
    return spatial_inertia(mass, mass * mass_center, central + shift)


def equivalent_box(mass: float, inertia: Array, mass_center: np.ndarray) -> Outline:
    """Return the uniform box that has this mass and inertia, or a dot where there is none."""
    spreads, axes = np.linalg.eigh(
        spread_from_inertia(inertia if np.ndim(inertia) == 2 else inertia * np.eye(3))
    )
    if not mass or spreads[-1] <= 0:
        return Outline([mass_center])
    box = Outline.box(np.sqrt(12 * np.maximum(spreads, 0) / mass))
    return Outline(box.points @ axes.T + mass_center, faces=box.faces)


def spin_load(spatial: np.ndarray, motion: Signals) -> np.ndarray:
    """Return the force and torque that hold a rigid body against its spin and the gravity gradient."""
    _, first_moment, inertia = split_inertia(spatial)
    rate, gradient = motion.rate, motion.gravity_gradient
    force = cross(rate, cross(rate, first_moment)) - gradient @ first_moment
    return np.concatenate([force, cross(rate, inertia @ rate) + axial(inertia @ gradient)])


def rigid_load(spatial: np.ndarray, motion: Signals) -> dict[str, Any]:
    """Return the load wires of a rigid body."""
    speed = np.concatenate([motion.velocity, motion.rate])
    momentum = spatial @ speed
    return {
        "inertia": spatial,
        "bias": spin_load(spatial, motion),
        "locked_inertia": spatial,
        "momentum": momentum,
        "energy": speed @ momentum / 2,
    }
