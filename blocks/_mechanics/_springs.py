"""The rotational spring that ball joints and docking springs share, and the check of its coefficients."""

from typing import Any

import numpy as np

from ...core import Array, ParameterError, as_real, cross, require_nonnegative


def check_coefficients(block: object, *names: str, size: int | None = None) -> None:
    """Refuse parameters that are not finite and non-negative, or with a `size`, one value or that many."""
    for name in names:
        value = as_real(name, getattr(block, name))
        require_nonnegative(name, value)
        if size is not None and value.shape not in ((), (size,)):
            raise ParameterError(f"{name} must be one number or {size} of them, not of shape {value.shape}.")


def twist_spring(stiffness: Array, turn: np.ndarray) -> tuple[np.ndarray, Any]:
    """Return the restoring torque, in the turned axes, and the energy of a spring turned by a quaternion.

    The energy is Σ 2 k_i q_i², which is ½ k θ² for small angles and smooth at every attitude.
    """
    pull = 2 * stiffness * turn[1:] / (turn @ turn)
    return cross(turn[1:], pull) - turn[0] * pull, pull @ turn[1:]
