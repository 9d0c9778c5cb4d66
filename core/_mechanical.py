"""Mechanical ports: bundles of wires that carry motion out to a child and its load back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ._block import Block, Signals, structural
from ._checks import Array, as_vector
from ._errors import ParameterError
from ._outline import Outline
from ._ports import Input, Output, Port, Shape
from ._rotations import cross, quaternion_from_matrix, quaternion_product, rotation_matrix, skew

# Position and attitude are in the world; the rest is in the port's own axes, about its origin.
# Six-vectors are linear, then angular.
MOTION: dict[str, Shape] = {
    "position": (3,),
    "attitude": (4,),
    "velocity": (3,),
    "rate": (3,),
    "acceleration": (6,),  # less gravity, so that no body can forget its weight
    "gravity": (3,),
    "gravity_gradient": (3, 3),
}
LOAD: dict[str, Shape] = {
    "inertia": (6, 6),
    "bias": (6,),
    "locked_inertia": (6, 6),
    "momentum": (6,),
    "energy": (),
}


class Root(Port):
    """Where a block hangs from its parent: it reads the motion there and returns its load.

    The block reads ``position``, ``attitude``, ``velocity``, ``rate``, ``acceleration``, ``gravity``
    and ``gravity_gradient``, as in ``u.root.rate``. It returns a dict of ``inertia`` and ``bias``,
    such that it needs the force and torque ``inertia @ acceleration + bias`` from its parent, and of
    the ``locked_inertia``, ``momentum`` and ``energy`` of itself and all that it carries.
    """

    def wires(self) -> dict[str, Input | Output]:
        """Return the signals in the bundle."""
        return {name: Input(shape) for name, shape in MOTION.items()} | {
            name: Output(shape) for name, shape in LOAD.items()
        }


class Mount(Port):
    """Where children attach: the block returns the motion there and reads the sum of their loads.

    The wires are those of a `Root`, the other way round.
    """

    def wires(self) -> dict[str, Input | Output]:
        """Return the signals in the bundle."""
        return {name: Output(shape) for name, shape in MOTION.items()} | {
            name: Input(shape, default=0.0) for name, shape in LOAD.items()
        }


def mirror_lower(matrix: np.ndarray) -> np.ndarray:
    """Return a matrix's lower triangle on both sides, so that the upper one is never compiled."""
    index = np.arange(len(matrix))
    return matrix[np.maximum.outer(index, index), np.minimum.outer(index, index)]


def is_known_zero(value: Any) -> bool:
    """Say whether a number or array is known to be zero. A traced signal is not."""
    if isinstance(value, np.ndarray):
        return all(map(is_known_zero, value.flat))
    return isinstance(value, float | int) and value == 0


@dataclass
class MountOffset:
    """Where a mount is, and how it moves, as seen from a root and in the root's axes.

    With coordinates q, the mount's relative velocity and rate are ``speed = jacobian @ q'``, and
    their derivative is ``jacobian @ q'' + drift``.
    """

    root: Signals
    position: np.ndarray
    attitude: np.ndarray
    axes: np.ndarray
    jacobian: np.ndarray = field(default_factory=lambda: np.zeros((6, 0)))
    speed: np.ndarray = field(default_factory=lambda: np.zeros(6))
    drift: np.ndarray = field(default_factory=lambda: np.zeros(6))

    @cached_property
    def _turn(self) -> np.ndarray:
        """Takes six-vectors from the mount's axes to the root's."""
        zero = np.zeros((3, 3))
        return np.block([[self.axes, zero], [zero, self.axes]])

    @cached_property
    def _reach(self) -> np.ndarray:
        """Takes the root's acceleration and q'' to the mount's acceleration, in the root's axes."""
        lever = np.block([[np.eye(3), -skew(self.position)], [np.zeros((3, 3)), np.eye(3)]])
        return np.concatenate([lever, self.jacobian], axis=1)

    @cached_property
    def _coasting(self) -> np.ndarray:
        """The rest of the mount's acceleration."""
        rate, tide = self.root.rate, self.root.gravity_gradient @ self.position
        linear = cross(rate, cross(rate, self.position) + 2 * self.speed[:3]) - tide
        return np.concatenate([linear, cross(rate, self.speed[3:])]) + self.drift

    def motion(self, accelerations: Array = ()) -> dict[str, Any]:
        """Return the mount's motion wires, given q''."""
        root, axes = self.root, self.axes
        acceleration = self._reach @ np.concatenate([root.acceleration, accelerations]) + self._coasting
        return {
            "position": root.position + rotation_matrix(root.attitude) @ self.position,
            "attitude": quaternion_product(root.attitude, self.attitude),
            "velocity": (root.velocity + cross(root.rate, self.position) + self.speed[:3]) @ axes,
            "rate": (root.rate + self.speed[3:]) @ axes,
            "acceleration": acceleration @ self._turn,
            "gravity": (root.gravity + root.gravity_gradient @ self.position) @ axes,
            "gravity_gradient": mirror_lower(axes.T @ root.gravity_gradient @ axes),
        }

    def load(self, mount: Signals) -> dict[str, Any]:
        """Return the children's load at the root. Inertia and bias have a further row for each of q."""
        turn, reach, lever = self._turn, self._reach, self._reach[:, :6]
        inertia = mirror_lower(turn @ mount.inertia @ turn.T)
        locked = mirror_lower(turn @ mount.locked_inertia @ turn.T)
        return {
            "inertia": mirror_lower(reach.T @ (inertia @ reach)),
            "bias": (inertia @ self._coasting + turn @ mount.bias) @ reach,
            "locked_inertia": mirror_lower(lever.T @ (locked @ lever)),
            "momentum": (turn @ mount.momentum) @ lever,
            "energy": mount.energy,
        }


class Attachment(Block):
    """The fixed offset and rotation that `Diagram.attach` puts between a mount and a root."""

    at: Array = structural()
    axes: Array = structural()

    def check(self) -> None:
        as_vector("at", self.at, 3)
        square = np.shape(self.axes) == (3, 3) and np.allclose(self.axes.T @ self.axes, np.eye(3), atol=1e-9)
        if not square or np.linalg.det(self.axes) < 0:
            raise ParameterError("axes must be a rotation matrix. Its columns are the child's axes.")

    def ports(self) -> Mapping[str, Port]:
        return {"root": Root(), "mount": Mount()}

    def outline(self) -> list[Outline]:
        return [Outline([np.zeros(3), self.at], lines=[[0, 1]])] if self.at.any() else []

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        if not self.at.any() and np.array_equal(self.axes, np.eye(3)):
            return {
                "mount": {wire: getattr(u.root, wire) for wire in MOTION},
                "root": {wire: getattr(u.mount, wire) for wire in LOAD},
            }
        offset = MountOffset(u.root, self.at, quaternion_from_matrix(self.axes), self.axes)
        return {"mount": offset.motion(), "root": offset.load(u.mount)}
