"""A joint that slides along a line."""

from collections.abc import Mapping
from dataclasses import KW_ONLY

import numpy as np

from ...core import (
    Array,
    Block,
    Input,
    Mount,
    MountOffset,
    Output,
    Port,
    Root,
    Signals,
    State,
    as_scalar,
    as_unit_vector,
    structural,
)
from ._readouts import reaction_ports
from ._single_axis import SingleAxis


class _Prismatic(Block):
    axis: Array = structural(default=(1.0, 0.0, 0.0))
    _: KW_ONLY
    displacement: float = 0.0
    velocity: float = 0.0

    def check(self) -> None:
        as_unit_vector("axis", self.axis)
        as_scalar("displacement", self.displacement)
        as_scalar("velocity", self.velocity)

    def ports(self) -> Mapping[str, Port]:
        states = {
            "displacement": State(self.displacement, unit="m"),
            "velocity": State(self.velocity, unit="m/s"),
        }
        return {"root": Root(), "mount": Mount(), **states, **reaction_ports()}


class SlidingJoint(SingleAxis, _Prismatic):
    """A joint that slides along one axis: a telescoping boom, a proof-mass actuator or an isolator.

    The children feel ``force - stiffness (displacement - rest_displacement) - damping velocity``, and the
    parent the opposite.

    Parameters
    ----------
    axis : array_like
        In the root's axes, which the mount has too.
    displacement, velocity : float
        Initial values, relative to the parent.
    stiffness, damping, rest_displacement : float
    friction, lower, upper, latch, impact_time : float, optional
        As for `Hinge`, with a force for the torque and displacements for the angles.

    Notes
    -----
    Root: ``root``. Mount: ``mount``. Input: ``force``, 0 by default. States: ``displacement``,
    ``velocity``. Outputs: ``acceleration`` along the axis, and ``reaction_force`` and ``reaction_torque``
    on the parent. Friction, stops and the latch add the states and events that they add to a `Hinge`.

    Examples
    --------
    >>> SlidingJoint([0, 0, 1], stiffness=20, rest_displacement=1.5, latch=1)
    SlidingJoint(axis=[0.0, 0.0, 1.0], stiffness=20.0, latch=1.0, rest_displacement=1.5)
    """

    _: KW_ONLY
    rest_displacement: float = 0.0
    force = Input((), default=0.0, unit="N")
    acceleration = Output((), unit="m/s²")
    _names = ("displacement", "velocity", "rest_displacement", "force")
    _no_inertia = "What is attached to this joint has no mass along its axis. Attach a body that has some."

    def _offset(self, place: float, rate: float, root: Signals) -> MountOffset:
        axis = as_unit_vector("axis", self.axis)
        motion = np.concatenate([axis, np.zeros(3)])
        return MountOffset(root, place * axis, np.eye(4)[0], np.eye(3), motion[:, None], rate * motion)
