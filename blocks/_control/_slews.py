"""Open-loop slews: switched commands, the motion and loads they give, and the hand-over to feedback."""

from dataclasses import KW_ONLY

import numpy as np

from ...core import (
    Array,
    Block,
    Input,
    Output,
    ParameterError,
    Port,
    Signals,
    as_unit_vector,
    as_vector,
    require_nonnegative,
    require_positive,
    skew,
    structural,
)
from .._parameters import require_finite


class BangBang(Block):
    """y = level from time ``at``, changing sign at each switch time, and 0 from ``duration`` on.

    Output ``y``. `flexcraft.design.minimum_time_turn` finds the times.

    Parameters
    ----------
    level : array_like
        The first value, with its sign: one number, or one per axis.
    switch_times : array_like
        Counted from ``at``, in rising order, with one row per axis. Fill a short row with `duration`.
    duration : float
    at : float

    Examples
    --------
    >>> BangBang(level=[5, -5], switch_times=[[2, 4], [1, 3]], duration=4).switch_times.shape
    (2, 2)
    """

    level: Array
    switch_times: Array
    duration: float
    _: KW_ONLY
    at: float = 0.0
    y = Output()

    def check(self) -> None:
        require_finite(self, "level", "switch_times", "duration", "at")
        require_nonnegative("duration", self.duration)
        shape = np.shape(self.switch_times)
        if not shape or shape[:-1] != np.shape(self.level):
            raise ParameterError(
                f"level has shape {np.shape(self.level)} and switch_times {shape}. "
                "Give one list of switch times for each level."
            )
        if np.any(np.diff(self.switch_times, prepend=0, append=self.duration) < 0):
            raise ParameterError(
                f"switch_times must rise from 0 to duration ({self.duration}), "
                f"not {self.switch_times.tolist()}."
            )

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        value = np.where(t >= self.at, self.level, 0.0)
        for times in np.transpose(self.switch_times):
            value = np.where(t >= self.at + times, -value, value)
        return np.where(t >= self.at + self.duration, 0.0, value)


class SlewProfile(Block):
    """The exact motion of a rigid body about one axis, from rest, under a stepwise torque command.

    time_constant torque' = command − torque, and inertia angle'' = torque. Outputs ``command``,
    ``torque``, ``angle``, ``rate`` and ``acceleration``. `flexcraft.design.minimum_time_slew` returns one.

    Parameters
    ----------
    times : array_like
        The end of each interval, counted from ``at``. The command is zero after the last.
    commands : array_like
        The command during each interval.
    inertia : float
    time_constant : float
        The actuator's lag; 0 for none.
    at : float

    Examples
    --------
    >>> SlewProfile(times=[1, 2], commands=[3, -3], inertia=10).duration
    2.0
    """

    times: Array
    commands: Array
    inertia: float
    _: KW_ONLY
    time_constant: float = structural(default=0.0)
    at: float = 0.0
    command = Output((), unit="N m")
    torque = Output((), unit="N m")
    angle = Output((), unit="rad")
    rate = Output((), unit="rad/s")
    acceleration = Output((), unit="rad/s²")

    @property
    def duration(self) -> float:
        """The time from the first command to the end of the last."""
        return float(self.times[-1])

    def check(self) -> None:
        require_finite(self, "times", "commands", "inertia", "time_constant", "at")
        require_positive("inertia", self.inertia)
        require_nonnegative("time_constant", self.time_constant)
        if np.ndim(self.times) != 1 or not len(self.times) or np.shape(self.commands) != self.times.shape:
            raise ParameterError("times and commands must be two lists of the same length, not empty.")
        if np.any(np.diff(self.times, prepend=0) < 0):
            raise ParameterError(f"times must rise from 0, not {self.times.tolist()}.")

    def output(self, t: float, x: Signals, u: Signals) -> dict[str, Array]:
        lag = self.time_constant
        command: Array = 0.0
        torque = momentum = turn = command
        for begin, before, after in zip(
            [0.0, *self.times], [0.0, *self.commands], [*self.commands, 0.0], strict=True
        ):
            begun, step = t >= self.at + begin, after - before
            age = np.where(begun, t - self.at - begin, 0.0)
            command = np.where(begun, after, command)
            risen = -np.expm1(-age / lag) if lag else np.where(begun, 1.0, 0.0)
            torque = torque + step * risen
            momentum = momentum + step * (age - lag * risen)
            turn = turn + step * (age * age / 2 - lag * (age - lag * risen))
        return {
            "command": command,
            "torque": torque,
            "angle": turn / self.inertia,
            "rate": momentum / self.inertia,
            "acceleration": torque / self.inertia,
        }


class SlewFeedforward(Block):
    """The load that turns a rigid body about a fixed axis e through a fixed point.

    force = θ'' e × S + θ'² e × (e × S) and torque = θ'' I e + θ'² e × I e, in body axes. Inputs
    ``rate`` and ``acceleration``; outputs ``force``, and ``torque`` about the point.

    Parameters
    ----------
    axis : array_like
        It need not be a principal axis.
    inertia : array_like
        About the point: three principal values or a matrix.
    first_moment : array_like
        S: the mass times the place of the mass centre, from the point.
    time_constant : float
        The actuators' first-order lag. The outputs then lead by it, so that the load is exact after the
        lag. This needs a third input, ``command``, from a `SlewProfile` with the same lag and eᵀ I e.

    Examples
    --------
    >>> SlewFeedforward(axis=[1, 0, 0], inertia=[66, 89, 88])
    SlewFeedforward(axis=[1.0, 0.0, 0.0], inertia=[66.0, 89.0, 88.0])
    """

    axis: Array
    inertia: Array
    first_moment: Array = (0.0, 0.0, 0.0)
    _: KW_ONLY
    time_constant: float = structural(default=0.0)
    rate = Input((), unit="rad/s")
    acceleration = Input((), unit="rad/s²")
    force = Output(3, unit="N")
    torque = Output(3, unit="N m")

    def check(self) -> None:
        require_finite(self, "inertia", "time_constant")
        require_nonnegative("time_constant", self.time_constant)
        as_unit_vector("axis", self.axis)
        as_vector("first_moment", self.first_moment, 3)
        I = np.diag(self.inertia) if np.ndim(self.inertia) == 1 else self.inertia
        if np.shape(I) != (3, 3) or np.abs(I - I.T).max() > 1e-8 * I.max() or np.linalg.eigvalsh(I)[0] <= 0:
            raise ParameterError("inertia must be three positive values, or a positive definite matrix.")

    def ports(self) -> dict[str, Port]:
        return {"command": Input((), unit="N m")} if self.time_constant else {}

    def output(self, t: float, x: Signals, u: Signals) -> dict[str, Array]:
        axis = self.axis / np.linalg.norm(self.axis)
        across = skew(axis)
        linear = across @ self.first_moment
        angular = self.inertia @ axis if np.ndim(self.inertia) == 2 else self.inertia * axis
        acceleration, spin = u.acceleration, u.rate**2
        if self.time_constant:  # each becomes itself plus the lag times its derivative
            spin = spin + 2 * self.time_constant * u.rate * acceleration
            acceleration = u.command / (axis @ angular)
        return {
            "force": acceleration * linear + spin * (across @ linear),
            "torque": acceleration * angular + spin * (across @ angular),
        }


class EndGameBlend(Block):
    """y = open_loop + τ²(3 − 2τ) feedback, with τ = (t − at)/duration held within 0 and 1.

    Inputs ``open_loop`` (default 0) and ``feedback``; output ``y``. Feedback fades in near the end of an
    open-loop slew with no jump in torque or in its slope, so it removes the last error without ringing.

    Parameters
    ----------
    at, duration : float

    Examples
    --------
    >>> EndGameBlend(at=70, duration=10)
    EndGameBlend(at=70.0, duration=10.0)
    """

    at: float
    duration: float
    open_loop = Input(default=0.0)
    feedback = Input()
    y = Output()

    def check(self) -> None:
        require_finite(self, "at", "duration")
        require_positive("duration", self.duration)

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        part = np.where(t >= self.at, (t - self.at) / self.duration, 0.0)
        weight = np.where(t >= self.at + self.duration, 1.0, part * part * (3 - 2 * part))
        return u.open_loop + weight * u.feedback
