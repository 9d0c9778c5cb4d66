"""Rotation vectors and quaternions, in forms whose slopes stay finite at no rotation."""

import numpy as np

from ..core import Array, quaternion_conjugate, quaternion_product


def turn_by(angles: Array) -> np.ndarray:
    """Return the quaternion of a rotation vector."""
    half = angles / 2
    size = np.sqrt(half @ half + 1e-200)
    return np.array([np.cos(size), *(np.sin(size) / size * half)])


def turn_between(start: Array, end: Array) -> np.ndarray:
    """Return the shortest turn from one attitude to another, as its angle times its axis in body axes."""
    turn = quaternion_product(quaternion_conjugate(start), end)
    sign, sine = np.where(turn[0] < 0, -1.0, 1.0), np.sqrt(turn[1:] @ turn[1:] + 1e-24)
    return 2 * sign * np.arctan2(sine, sign * turn[0]) / sine * turn[1:]
