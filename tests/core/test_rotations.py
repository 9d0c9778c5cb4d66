"""Quaternion and axis math against SciPy's rotations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flexcraft import core
from flexcraft.core import (
    angle_between,
    axes_along,
    quaternion_conjugate,
    quaternion_from_axis_angle,
    quaternion_product,
    quaternion_rate,
    rotation_matrix,
)
from flexcraft.core._rotations import quaternion_from_matrix


def scalar_first(rotation):
    return np.roll(rotation.as_quat(), 1)


@pytest.mark.parametrize("seed", range(10))
def test_quaternions(seed):
    rng = np.random.default_rng(seed)
    a, b = (Rotation.from_quat(rng.normal(size=4)) for _ in range(2))
    p, q, rate = scalar_first(a), scalar_first(b), rng.normal(size=3)
    assert rotation_matrix(3 * p) == pytest.approx(a.as_matrix())
    assert rotation_matrix(quaternion_product(quaternion_conjugate(p), q)) == pytest.approx(
        (a.inv() * b).as_matrix()
    )
    assert abs(quaternion_from_matrix(a.as_matrix()) @ p) == pytest.approx(1)
    assert angle_between(p, -q) == pytest.approx((a.inv() * b).magnitude())
    assert quaternion_from_axis_angle(rate, np.linalg.norm(rate)) == pytest.approx(
        scalar_first(Rotation.from_rotvec(rate))
    )
    later, earlier = (scalar_first(a * Rotation.from_rotvec(step * rate)) for step in (1e-6, -1e-6))
    assert quaternion_rate(p, rate) == pytest.approx((later - earlier) / 2e-6, abs=1e-8)


@pytest.mark.parametrize("axis", [[1, 0, 0], [-1, 0, 0], [-1, 1e-9, 0], [0, 0, 2], [1, -2, 3]])
def test_axes_along_takes_the_shortest_turn(axis):
    axes, direction = axes_along(axis), axis / np.linalg.norm(axis)
    assert axes.T @ axes == pytest.approx(np.eye(3))
    assert axes[:, 0] == pytest.approx(direction)
    assert Rotation.from_matrix(axes).magnitude() == pytest.approx(np.arccos(direction[0]))


def test_up_sets_the_roll():
    assert axes_along([0, 1, 0], up=[2, 5, 0]) == pytest.approx(np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]]))


@pytest.mark.parametrize("count", [3, 4, 7])
def test_histories_go_row_by_row(count):
    random = np.random.default_rng(count)
    p, q, v = (random.normal(size=(count, size)) for size in (4, 4, 3))
    calls = [
        (core.quaternion_product, p, q),
        (lambda q: core.quaternion_product(p[0], q), q),
        (core.quaternion_conjugate, p),
        (core.quaternion_rate, p, v),
        (lambda angle: core.quaternion_from_axis_angle([1, 2, 3], angle), v[:, 0]),
        (core.rotation_matrix, p),
        (core.skew, v),
        (core.angle_between, p, q),
    ]
    for function, *histories in calls:
        np.testing.assert_allclose(function(*histories), list(map(function, *histories)), atol=1e-14)
    with pytest.raises(core.ParameterError, match=r"\(n, 4\)"):
        core.quaternion_conjugate(v)
