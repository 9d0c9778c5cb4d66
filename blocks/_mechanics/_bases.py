"""Supports at the top of a tree whose motion is given, whatever their load."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from ...core import (
    Array,
    Block,
    Input,
    Mount,
    Port,
    Signals,
    State,
    quaternion_rate,
    rotation_matrix,
    structural,
)
from ._hub import check_placement
from ._readouts import reaction_outputs, reaction_ports, total_outputs, total_ports


class FixedBase(Block):
    """The ground: a mount that never moves.

    Parameters
    ----------
    position, attitude : array_like
    gravity : array_like, optional
        Uniform gravity in world axes. It acts on the whole tree.

    Notes
    -----
    Mount: ``mount``. Outputs: ``reaction_force`` and ``reaction_torque`` on the base in its own axes,
    and the totals that `RigidHub` has, with moments about the base's origin.

    Examples
    --------
    >>> FixedBase(gravity=[0, 0, -9.81])
    FixedBase(gravity=[0.0, 0.0, -9.81])
    """

    _: KW_ONLY
    position: Array = (0.0, 0.0, 0.0)
    attitude: Array = structural(default=(1.0, 0.0, 0.0, 0.0))
    gravity: Array | None = None

    def check(self) -> None:
        check_placement(self)

    def ports(self) -> Mapping[str, Port]:
        return {"mount": Mount(), **reaction_ports(), **total_ports()}

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        still, attitude = np.zeros(3), self.attitude / np.linalg.norm(self.attitude)
        pose = Signals(position=self.position, attitude=attitude, velocity=still, rate=still)
        return _outputs(pose, still, still, self.gravity, u.mount)


class MovingBase(Block):
    """A mount with prescribed motion, such as a turntable or a shaker.

    ``velocity' = acceleration`` and ``rate' = angular_acceleration``. With nothing wired it keeps its
    initial velocity and rate.

    Parameters
    ----------
    rate, attitude, position, velocity : array_like
        Initial values.
    gravity : array_like, optional
        Uniform gravity in world axes. It acts on the whole tree.

    Notes
    -----
    Mount: ``mount``. Inputs: ``acceleration`` in world axes and ``angular_acceleration`` in its own,
    0 by default. States: ``attitude``, ``rate``, ``position``, ``velocity``. Outputs as for `FixedBase`.

    Examples
    --------
    >>> MovingBase(rate=[0, 0, 6])
    MovingBase(rate=[0.0, 0.0, 6.0])
    """

    _: KW_ONLY
    rate: Array = (0.0, 0.0, 0.0)
    attitude: Array = (1.0, 0.0, 0.0, 0.0)
    position: Array = (0.0, 0.0, 0.0)
    velocity: Array = (0.0, 0.0, 0.0)
    gravity: Array | None = None
    acceleration = Input(3, default=0.0, unit="m/s²")
    angular_acceleration = Input(3, default=0.0, unit="rad/s²")

    def check(self) -> None:
        check_placement(self, "rate", "velocity")

    def ports(self) -> Mapping[str, Port]:
        return {
            "attitude": State(self.attitude, quaternion=True),
            "rate": State(self.rate, unit="rad/s"),
            "position": State(self.position, unit="m"),
            "velocity": State(self.velocity, unit="m/s"),
            "mount": Mount(),
            **reaction_ports(),
            **total_ports(),
        }

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        return _outputs(x, u.acceleration, u.angular_acceleration, self.gravity, u.mount)

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        return {
            "attitude": quaternion_rate(x.attitude, x.rate),
            "rate": u.angular_acceleration,
            "position": x.velocity,
            "velocity": u.acceleration,
        }


def _outputs(pose: Signals, linear: Array, angular: Array, gravity: Array, load: Signals) -> dict[str, Any]:
    axes = rotation_matrix(pose.attitude)
    gravity = np.zeros(3) if gravity is None else gravity
    motion = Signals(
        position=pose.position,
        attitude=pose.attitude,
        velocity=pose.velocity @ axes,
        rate=pose.rate,
        acceleration=np.concatenate([(linear - gravity) @ axes, angular]),
        gravity=gravity @ axes,
        gravity_gradient=np.zeros((3, 3)),
    )
    totals = total_outputs(vars(load), motion, central=False)
    return {"mount": vars(motion)} | totals | reaction_outputs(vars(load), motion.acceleration)
