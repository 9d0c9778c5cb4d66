"""Quaternion and axis math against SciPy's rotations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flexcraft import blocks, core, solvers
from flexcraft.core import (
    angle_between,
    as_quaternion,
    as_rotation,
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


def test_attitudes_go_to_and_from_scipy_with_no_jump_in_sign():
    angles = np.linspace(-0.3, 9, 40)
    history = quaternion_from_axis_angle([1, -2, 2], angles)
    rotations = Rotation.from_matrix(Rotation.from_rotvec(np.outer(angles, [1, -2, 2]) / 3).as_matrix())
    assert as_quaternion(rotations) == pytest.approx(history)
    assert as_quaternion(rotations[20]) == pytest.approx(-history[20])
    assert as_rotation(2 * history).as_matrix() == pytest.approx(rotation_matrix(history))
    assert angle_between(rotations, history).max() < 1e-14


def test_a_rotation_is_taken_wherever_an_attitude_is():
    first, second = Rotation.from_euler("xyz", [[0.3, -1, 2], [1, 0.2, -0.4]])
    craft = core.Diagram()
    craft.add("hub", blocks.RigidHub(1, [1, 1, 1], attitude=first))
    craft.add("camera", blocks.Marker())
    craft.attach("camera", "hub", attitude=second)
    craft.add("target", blocks.Step(before=first, after=second, at=0.5))
    run = solvers.simulate(craft, [0, 1])
    assert as_rotation(run["camera.attitude"][0]).approx_equal(first * second)
    assert angle_between(run["target"], Rotation.concatenate([first, second])).max() < 1e-14
    for keyword in ("initial", "parameters"):
        run = solvers.simulate(craft, [0], **{keyword: {"hub.attitude": second}})
        assert as_rotation(run["hub.attitude"][0]).approx_equal(second)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: quaternion_product(np.ones((5, 4)), np.ones((6, 4))), "5 and 6 rows"),
        (lambda: quaternion_rate(np.ones((5, 4)), np.ones((2, 3))), "2 and 5 rows"),
        (lambda: as_rotation([[1, 0, 0, 0], [0, 0, 0, 0]]), "q is zero"),
        (lambda: as_quaternion([1, 0, 0, 0]), "must be a scipy"),
    ],
)
def test_mistakes_with_rotations_are_named(call, message):
    with pytest.raises(core.ParameterError, match=message):
        call()
