"""Quaternions (scalar first, Hamilton, body to inertial) and vector math. All of it traces."""

import numpy as np

from ._checks import Array, as_unit_vector
from ._errors import ParameterError


def cross(a: Array, b: Array) -> np.ndarray:
    """Return the cross product of two 3-vectors; much quicker than ``np.cross`` for one pair."""
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def skew(v: Array) -> np.ndarray:
    """Return the matrix for which ``skew(v) @ w`` is the cross product of v and w."""
    return np.array([[0.0, -v[2], v[1]], [v[2], 0.0, -v[0]], [-v[1], v[0], 0.0]])


def quaternion_product(p: Array, q: Array) -> np.ndarray:
    """Return p ⊗ q: the attitude reached from p by the body-axes rotation q."""
    p, q = np.asarray(p), np.asarray(q)
    return np.array([p[0] * q[0] - p[1:] @ q[1:], *(p[0] * q[1:] + q[0] * p[1:] + cross(p[1:], q[1:]))])


def quaternion_conjugate(q: Array) -> np.ndarray:
    """Return the inverse of a unit quaternion."""
    return np.array([q[0], -q[1], -q[2], -q[3]])


def quaternion_rate(q: Array, rate: Array) -> np.ndarray:
    """Return dq/dt for an angular velocity in body axes."""
    return quaternion_product(q, [0.0, 0.5 * rate[0], 0.5 * rate[1], 0.5 * rate[2]])


def quaternion_from_axis_angle(axis: Array, angle: Array) -> np.ndarray:
    """Return the rotation by an angle in radians about an axis of any non-zero length."""
    axis = np.asarray(axis)
    direction = axis / np.linalg.norm(axis) if axis.dtype == object else as_unit_vector("axis", axis)
    return np.array([np.cos(angle / 2), *(np.sin(angle / 2) * direction)])


def rotation_matrix(q: Array) -> np.ndarray:
    """Return the matrix that takes body components to inertial ones. q need not have unit length."""
    w, x, y, z = q
    s = 2 / (w * w + x * x + y * y + z * z)
    return np.array(
        [
            [1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)],
            [s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)],
            [s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)],
        ]
    )


def angle_between(p: Array, q: Array) -> Array:
    """Return the angle, 0 to π, of the rotation from one attitude to another.

    Either may be a history with time first, such as ``run["hub.attitude"]``.
    """
    p, q = np.asarray(p).T, np.asarray(q).T
    x, y, z = cross(p[1:], q[1:])
    vector = [p[0] * q[i] - q[0] * p[i] - turn for i, turn in ((1, x), (2, y), (3, z))]
    scalar = sum(p[i] * q[i] for i in range(4))
    return 2 * np.arctan2(np.sqrt(sum(part * part for part in vector)), np.abs(scalar))


def quaternion_from_matrix(matrix: np.ndarray) -> np.ndarray:
    """Return the quaternion of a numeric rotation matrix."""
    m, trace = matrix, np.trace(matrix)
    spin = np.array([m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]])
    outer = np.block(
        [[np.array([[1 + trace]]), spin[None]], [spin[:, None], m + m.T + (1 - trace) * np.eye(3)]]
    )
    row = outer[np.argmax(np.diag(outer))]  # outer is 4 q qᵀ; its largest row is the best conditioned
    return row / np.linalg.norm(row) * (-1 if row[0] < 0 else 1)


def axes_along(axis: Array, up: Array = None) -> np.ndarray:
    """Return the rotation matrix whose x column lies along `axis`, and whose z column leans to `up`.

    Without `up` it is the shortest turn from x to the axis, and a half turn about z for the -x axis.
    """
    x = as_unit_vector("axis", axis)
    if up is None:
        across = np.hypot(x[1], x[2])
        if across < 1e-12:
            return np.eye(3) if x[0] > 0 else np.diag([-1.0, -1.0, 1.0])
        hinge = np.array([0.0, -x[2], x[1]]) / across
        return x[0] * np.eye(3) + across * skew(hinge) + (1 - x[0]) * np.outer(hinge, hinge)
    y = cross(as_unit_vector("up", up), x)
    if np.linalg.norm(y) < 1e-9:
        raise ParameterError("up is parallel to axis. Give a direction across the axis.")
    y /= np.linalg.norm(y)
    return np.column_stack([x, y, cross(x, y)])
