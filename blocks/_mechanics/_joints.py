"""Massless joints between a parent and its children."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Any

import numpy as np

from ...core import (
    Array,
    Block,
    Event,
    Input,
    Mount,
    MountOffset,
    Output,
    ParameterError,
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
from ._readouts import reaction_ports
from ._single_axis import SingleAxis, joint_outputs, prescribed, with_forces
from ._springs import check_coefficients, twist_spring

_NO_INERTIA = (
    "What is attached to this joint has no inertia about an axis that is free to turn. "
    "Attach a body that has some. A beam has none about its length without polar_inertia."
)


class _Revolute(Block):
    """What the free and the driven hinges share."""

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

    def _offset(self, angle: float, rate: float, root: Signals) -> MountOffset:
        axis = self._direction
        along, motion = np.outer(axis, axis), np.concatenate([np.zeros(3), axis])
        axes = along + np.cos(angle) * (np.eye(3) - along) + np.sin(angle) * skew(axis)
        attitude = np.array([np.cos(angle / 2), *(np.sin(angle / 2) * axis)])
        return MountOffset(root, np.zeros(3), attitude, axes, motion[:, None], rate * motion)

    def _driven(self, x: Signals, u: Signals, acceleration: Any) -> dict[str, Any]:
        """Return the outputs when the angle has a given acceleration."""
        offset = self._offset(x.angle, x.rate, u.root)
        outputs = joint_outputs(
            offset, prescribed(offset.load(u.mount), acceleration), np.array([acceleration])
        )
        return outputs | {"torque": -(self._direction @ outputs["reaction_torque"])}


class Hinge(SingleAxis, _Revolute):
    """A joint that turns about one axis, with a spring, a damper, a motor, friction, stops and a latch.

    The children feel ``torque - stiffness (angle - rest_angle) - damping rate``, and the parent the opposite.

    Parameters
    ----------
    axis : array_like
        In the root's axes. At zero angle the mount has those axes too.
    angle, rate : float
        Initial values, relative to the parent.
    stiffness, damping, rest_angle : float
    friction : float
        A dry torque against the motion. At rest the joint sticks until holding it takes more than this.
    lower, upper : float, optional
        The angles of hard stops. The joint meets one with no rebound, and stays until it is pulled away.
    latch : float, optional
        The angle at which it locks for good, from either side, with no rebound.
    impact_time : float
        How long a stop or the latch takes to end the motion. By default that is an instant: 1e-9 of the
        time so far. Give the real duration to see the loads of the shock, or to run with a fixed step.

    Notes
    -----
    Root: ``root``. Mount: ``mount``. Input: ``torque``, 0 by default. States: ``angle``, ``rate``.
    Outputs: ``acceleration`` of the angle, and ``reaction_force`` and ``reaction_torque`` on the parent.

    Friction, stops and the latch add the state ``sliding`` (±1, or 0 while held), and the events ``halted``
    (by friction) and ``released``. Stops add the event ``stopped`` and the state ``at_stop`` (±1 or 0). The
    latch adds the event ``latched`` and the state ``side`` (±1, or 0 once locked). During an impact,
    ``braking`` is the acceleration; the event ``braked`` ends it. The whole tree takes the impulse, and
    keeps its momentum. A linear model holds the joint as it is, free or held.

    Examples
    --------
    >>> Hinge(axis=[0, 1, 0], stiffness=40, angle=0.1)
    Hinge(axis=[0.0, 1.0, 0.0], angle=0.1, stiffness=40.0)
    """

    _: KW_ONLY
    rest_angle: float = 0.0
    torque = Input((), default=0.0, unit="N m")
    acceleration = Output((), unit="rad/s²")
    _names = ("angle", "rate", "rest_angle", "torque")
    _no_inertia = _NO_INERTIA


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
        return self._driven(x, u, self._acceleration(x, u))

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        return {"angle": x.rate, "rate": self._acceleration(x, u)}

    def _acceleration(self, x: Signals, u: Signals) -> Any:
        if (w := self.bandwidth) is None:
            return u.acceleration
        return u.acceleration + w * (2 * (u.command_rate - x.rate) + w * (u.command - x.angle))


class StepperDrive(_Revolute):
    """A drive that follows its command in whole steps, whatever torque they take.

    Whenever it is at rest more than half a step from the command, it makes one step towards it: a constant
    acceleration for half of `step_time`, and the opposite for the other half. A ramp thus gives steps at
    an even rate, which ring a mode whose frequency is a multiple of that rate.

    Parameters
    ----------
    axis, angle
        As for `Hinge`. The drive starts at rest.
    step : float
        In radians, at the output of any gearbox.
    step_time : float

    Notes
    -----
    Root: ``root``. Mount: ``mount``. Input: ``command``. States: ``angle``, ``rate``, and the ``target``,
    ``acceleration`` and ``slowing`` (1 or 0) of the present step. Outputs as for `DrivenHinge`. Events:
    ``stepped`` at the start of a step, and ``switched`` at its middle and its end.

    A linear model holds the drive still, since a small command makes no step. For the path from the
    command, put a `DrivenHinge` in its place.

    Examples
    --------
    >>> StepperDrive([0, 1, 0], step=2e-4, step_time=0.02)
    StepperDrive(axis=[0.0, 1.0, 0.0], step=0.0002, step_time=0.02)
    """

    _: KW_ONLY
    step: float
    step_time: float
    command = Input((), unit="rad")
    torque = Output((), unit="N m")
    target = State(unit="rad", discrete=True)
    acceleration = State(unit="rad/s²", discrete=True)
    slowing = State(discrete=True)
    stepped = Event(1, at_start=True)
    switched = Event(1, at_start=True)

    def check(self) -> None:
        super().check()
        for name in ("step", "step_time"):
            require_positive(name, as_scalar(name, getattr(self, name)))
        if self.rate:
            raise ParameterError("the drive starts at rest. Leave out rate, and wire a Ramp to its command.")

    def initial_state(self, t: float, x: Signals, u: Signals) -> Any:
        return {"target": x.angle}

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        return self._driven(x, u, x.acceleration)

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        # A step ends with a rate of rounding size. To drop that at every step would leak momentum.
        return {"angle": np.where(x.acceleration == 0, 0.0, x.rate), "rate": x.acceleration}

    def crossing(self, t: float, x: Signals, u: Signals) -> Any:
        # The margin keeps it from hunting round a command that lies just between two steps.
        behind = np.abs(u.command - x.angle) - self.step * (0.5 + 1e-9)
        way = np.sign(x.acceleration)
        return {
            "stepped": np.where(way == 0, behind, -1.0),
            "switched": np.where(
                way == 0,
                -1.0,
                np.where(x.slowing > 0, way * x.rate, self.step / 2 - way * (x.target - x.angle)),
            ),
        }

    def reset(self, t: float, x: Signals, u: Signals) -> Any:
        move, ending = self.step * np.sign(u.command - x.angle), x.slowing > 0
        return {
            "stepped": {"target": x.angle + move, "acceleration": 4 * move / self.step_time**2},
            "switched": {
                "slowing": 1 - x.slowing,
                "acceleration": np.where(ending, 0.0, -x.acceleration),
                "angle": np.where(ending, x.target, x.angle),
            },
        }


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
        whole = with_forces(offset.load(u.mount), u.torque + spring - self.damping * x.rate, energy)
        load, accelerations = condensed(whole, u.root.acceleration, _NO_INERTIA, angles=True)
        return joint_outputs(offset, load, accelerations), accelerations
