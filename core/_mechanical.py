"""Mechanical ports: bundles of wires that carry motion out to a child and its load back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._block import Block, Signals, structural
from ._checks import Array
from ._ports import Input, Output, Port, Shape
from ._rotations import cross, quaternion_from_matrix, quaternion_product, rotation_matrix, skew

# Position is inertial; the rest is in the port's own axes. Six-vectors are linear, then angular.
MOTION: dict[str, Shape] = {
    "position": (3,),
    "attitude": (4,),
    "velocity": (3,),
    "rate": (3,),
    "acceleration": (6,),
}
# The child needs the force and torque `inertia @ acceleration + bias` from its parent.
LOAD: dict[str, Shape] = {"inertia": (6, 6), "bias": (6,)}


class Root(Port):
    """Where a block hangs from its parent: it reads the motion there and returns its load."""

    def wires(self) -> dict[str, Input | Output]:
        """Return the signals in the bundle."""
        return {name: Input(shape) for name, shape in MOTION.items()} | {
            name: Output(shape) for name, shape in LOAD.items()
        }


class Mount(Port):
    """Where children attach: the block returns the motion there and reads the sum of their loads."""

    def wires(self) -> dict[str, Input | Output]:
        """Return the signals in the bundle."""
        return {name: Output(shape) for name, shape in MOTION.items()} | {
            name: Input(shape, default=0.0) for name, shape in LOAD.items()
        }


class Attachment(Block):
    """The fixed offset and rotation that `Diagram.attach` puts between a mount and a root."""

    at: Array = structural()
    axes: Array = structural()

    def ports(self) -> Mapping[str, Port]:
        return {"root": Root(), "mount": Mount()}

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        parent, child, turn = u.root, u.mount, self.axes.T
        shift = np.block([[turn, -turn @ skew(self.at)], [np.zeros((3, 3)), turn]])
        centripetal = np.concatenate([turn @ cross(parent.rate, cross(parent.rate, self.at)), np.zeros(3)])
        return {
            "mount": {
                "position": parent.position + rotation_matrix(parent.attitude) @ self.at,
                "attitude": quaternion_product(parent.attitude, quaternion_from_matrix(self.axes)),
                "velocity": turn @ (parent.velocity + cross(parent.rate, self.at)),
                "rate": turn @ parent.rate,
                "acceleration": shift @ parent.acceleration + centripetal,
            },
            "root": {
                "inertia": shift.T @ child.inertia @ shift,
                "bias": shift.T @ (child.inertia @ centripetal + child.bias),
            },
        }
