"""Massless joints between a parent and its children."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Any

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
    as_vector,
    quaternion_rate,
    require_positive,
    rotation_matrix,
    skew,
    structural,
)
from ._elimination import condensed
from ._readouts import reaction_outputs, reaction_ports
from ._springs import check_coefficients, twist_spring

_NO_INERTIA = (
    "What is attached to this joint has no inertia about an axis that is free to turn. "
    "Attach a body that has some. A beam has none about its length without polar_inertia."
)


class _Revolute(Block):
    """What the free and the driven hinge share."""

    axis: Array = structural(default=(0.0, 0.0, 1.0))
    _: KW_ONLY
    angle: float = 0.0
    rate: float = 0.0

    def check(self) -> None:
        as_unit_vector("axis", self.axis)
        as_scalar("angle", self.angle)
        as_scalar("rate", self.rate)

    def ports(self) -> Mapping[str, Port]:
        states = {"angle": State(self.angle, unit="rad"), "rate": State(self.rate, unit="rad/s")}
        return {"root": Root(), "mount": Mount(), **states, **reaction_ports()}

    @cached_property
    def _direction(self) -> np.ndarray:
        return as_unit_vector("axis", self.axis)

    def _offset(self, x: Signals, u: Signals) -> MountOffset:
        axis = self._direction
        along, motion = np.outer(axis, axis), np.concatenate([np.zeros(3), axis])
        axes = along + np.cos(x.angle) * (np.eye(3) - along) + np.sin(x.angle) * skew(axis)
        attitude = np.array([np.cos(x.angle / 2), *(np.sin(x.angle / 2) * axis)])
        return MountOffset(u.root, np.zeros(3), attitude, axes, motion[:, None], x.rate * motion)


class Hinge(_Revolute):
    """A joint that turns about one axis, with a spring, a damper and a motor.

    The children feel ``torque - stiffness (angle - rest_angle) - damping rate``, and the parent the opposite.

    Parameters
    ----------
    axis : array_like
        In the root's axes. At zero angle the mount has those axes too.
    angle, rate : float
        Initial values, relative to the parent.
    stiffness, damping, rest_angle : float

    Notes
    -----
    Root: ``root``. Mount: ``mount``. Input: ``torque``, 0 by default. States: ``angle``, ``rate``.
    Outputs: ``acceleration`` of the angle, and ``reaction_force`` and ``reaction_torque`` on the parent.

    Examples
    --------
    >>> Hinge(axis=[0, 1, 0], stiffness=40, angle=0.1)
    Hinge(axis=[0.0, 1.0, 0.0], angle=0.1, stiffness=40.0)
    """

    _: KW_ONLY
    stiffness: float = 0.0
    damping: float = 0.0
    rest_angle: float = 0.0
    torque = Input((), default=0.0, unit="N m")
    acceleration = Output((), unit="rad/s²")

    def check(self) -> None:
        super().check()
        check_coefficients(self, "stiffness", "damping")
        as_scalar("rest_angle", self.rest_angle)

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        wires, accelerations = self._solve(x, u)
        return wires | {"acceleration": accelerations[0]}

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        return {"angle": x.rate, "rate": self._solve(x, u)[1][0]}

    def _solve(self, x: Signals, u: Signals) -> tuple[dict[str, Any], Array]:
        strain = x.angle - self.rest_angle
        torque = u.torque - self.stiffness * strain - self.damping * x.rate
        return _free_joint(self._offset(x, u), u, [torque], self.stiffness * strain**2 / 2)


class DrivenHinge(_Revolute):
    """A hinge whose motion is prescribed, whatever torque that takes: a solar-array drive, for one.

    ``angle'' = acceleration``, so with nothing wired it keeps its initial rate. With a `bandwidth` w it
    follows a command: ``angle'' = acceleration + 2 w (command_rate - rate) + w² (command - angle)``.
    Wire the command's two derivatives as well, and it follows exactly.

    Parameters
    ----------
    axis, angle, rate
        As for `Hinge`.
    bandwidth : float, optional
        In rad/s.

    Notes
    -----
    Root: ``root``. Mount: ``mount``. Inputs: ``acceleration``, 0 by default; with a bandwidth,
    ``command`` and (0 by default) ``command_rate``. States: ``angle``, ``rate``. Outputs: the
    ``torque`` that the drive puts on its children, and ``reaction_force`` and ``reaction_torque``.

    Examples
    --------
    >>> DrivenHinge(axis=[0, 1, 0], rate=0.001)
    DrivenHinge(axis=[0.0, 1.0, 0.0], rate=0.001)
    """

    _: KW_ONLY
    bandwidth: float | None = None
    acceleration = Input((), default=0.0, unit="rad/s²")
    torque = Output((), unit="N m")

    def check(self) -> None:
        super().check()
        if self.bandwidth is not None:
            require_positive("bandwidth", as_scalar("bandwidth", self.bandwidth))

    def ports(self) -> Mapping[str, Port]:
        commands = {"command": Input((), unit="rad"), "command_rate": Input((), default=0.0, unit="rad/s")}
        return {**super().ports(), **({} if self.bandwidth is None else commands)}

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        offset, acceleration = self._offset(x, u), self._acceleration(x, u)
        load = offset.load(u.mount)
        inertia, bias = load["inertia"][:6], load["bias"][:6]
        load |= {"inertia": inertia[:, :6], "bias": bias + inertia[:, 6] * acceleration}
        reactions = reaction_outputs(load, u.root.acceleration)
        torque = -(self._direction @ reactions["reaction_torque"])
        return {"root": load, "mount": offset.motion(np.array([acceleration])), "torque": torque} | reactions

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        return {"angle": x.rate, "rate": self._acceleration(x, u)}

    def _acceleration(self, x: Signals, u: Signals) -> Any:
        if (w := self.bandwidth) is None:
            return u.acceleration
        return u.acceleration + w * (2 * (u.command_rate - x.rate) + w * (u.command - x.angle))


class BallJoint(Block):
    """A joint that turns freely about a point, with an optional spring and damper.

    Turned by θ about one of its axes, the children feel ``torque - stiffness sin θ - damping rate``.

    Parameters
    ----------
    attitude, rate : array_like
        Initial values, relative to the parent. The rate is in the mount's axes.
    stiffness, damping : float or array_like
        One value, or one for each of the mount's axes.

    Notes
    -----
    Root: ``root``. Mount: ``mount``. Input: ``torque`` in the mount's axes, 0 by default. States:
    ``attitude``, ``rate``. Outputs: ``reaction_force`` and ``reaction_torque`` on the parent.

    Examples
    --------
    >>> BallJoint(damping=0.2)
    BallJoint(damping=0.2)
    """

    _: KW_ONLY
    attitude: Array = (1.0, 0.0, 0.0, 0.0)
    rate: Array = (0.0, 0.0, 0.0)
    stiffness: Array = 0.0
    damping: Array = 0.0
    torque = Input(3, default=0.0, unit="N m")

    def check(self) -> None:
        as_unit_vector("attitude", self.attitude, 4)
        as_vector("rate", self.rate, 3)
        check_coefficients(self, "stiffness", "damping", size=3)

    def ports(self) -> Mapping[str, Port]:
        states = {"attitude": State(self.attitude, quaternion=True), "rate": State(self.rate, unit="rad/s")}
        return {"root": Root(), "mount": Mount(), **states, **reaction_ports()}

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        return self._solve(x, u)[0]

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        return {"attitude": quaternion_rate(x.attitude, x.rate), "rate": self._solve(x, u)[1]}

    def _solve(self, x: Signals, u: Signals) -> tuple[dict[str, Any], Array]:
        axes = rotation_matrix(x.attitude)
        jacobian = np.concatenate([np.zeros((3, 3)), axes])
        offset = MountOffset(u.root, np.zeros(3), x.attitude, axes, jacobian, jacobian @ x.rate)
        spring, energy = twist_spring(self.stiffness, x.attitude)
        return _free_joint(offset, u, u.torque + spring - self.damping * x.rate, energy)


def _free_joint(offset: MountOffset, u: Signals, forces: Array, energy: Any) -> tuple[dict[str, Any], Array]:
    """Return the outputs and the accelerations of a joint with these forces on its coordinates."""
    load = offset.load(u.mount)
    load["bias"] = load["bias"] - np.array([*[0.0] * 6, *forces])
    load["energy"] = load["energy"] + energy
    load, accelerations = condensed(load, u.root.acceleration, _NO_INERTIA, angles=True)
    wires = {"root": load, "mount": offset.motion(accelerations)}
    return wires | reaction_outputs(load, u.root.acceleration), accelerations
