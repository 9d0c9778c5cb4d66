"""Sensors: a true signal goes through a lag, gains a bias and noise, and is sampled."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...core import (
    Array,
    Block,
    Input,
    Output,
    ParameterError,
    Port,
    Random,
    Signals,
    State,
    as_vector,
    quaternion_conjugate,
    quaternion_product,
    quaternion_rate,
    require_nonnegative,
    require_positive,
    structural,
)
from .._parameters import (
    Shape,
    as_signal,
    common_shape,
    optional_clock,
    port_shape,
    require_finite,
    unit_rows,
)
from .._turns import turn_by

_FINEST = 2.0**200  # rounding to its inverse changes no number


class Sensor(Block):
    """y = lagged u + bias + noise, sampled and held: a sensor for any signal.

    Input ``u``, output ``y``. Wired to a beam's ``tip_deflection`` or a body's ``position``, it is a
    displacement sensor. With no options it is ideal.

    Parameters
    ----------
    time_constant : array_like, optional
        Of a first-order lag, which acts before the sampling. Its state ``x`` starts settled.
    bias : array_like
    noise : array_like
        The standard deviation of each sample. It needs a period.
    period, offset : float, optional
        The samples are taken at offset + k period.
    seed : int, optional
        By default the block's path is the seed, so that runs repeat and no two sensors share their noise.

    Examples
    --------
    >>> Sensor(noise=1e-4, period=0.02)
    Sensor(noise=0.0001, period=0.02)
    """

    _: KW_ONLY
    time_constant: Array | None = None
    bias: Array = 0.0
    noise: Array = 0.0
    period: float | None = structural(default=None)
    offset: float = structural(default=0.0)
    seed: int | None = None
    u = Input()
    y = Output()
    _per_channel: ClassVar[tuple[str, ...]] = ("time_constant", "bias", "noise")

    def check(self) -> None:
        require_finite(self, *self._per_channel)
        require_nonnegative("noise", self.noise)
        if self.time_constant is not None:
            require_positive("time_constant", self.time_constant)
        if self.period is None and np.any(self.noise):
            raise ParameterError("noise is drawn once per sample. Give a period too.")
        if (channels := self._channels()) is not None:
            for name in self._per_channel:
                if (shape := np.shape(getattr(self, name))) not in ((), channels):
                    each = f", or {channels[0]}" if channels else ""
                    raise ParameterError(f"{name} has shape {shape}. Give one number{each}.")

    def ports(self) -> dict[str, Port]:
        shape, like = self._channels(), None
        if shape is None:
            shape, like = common_shape(self, "time_constant", "bias", "noise"), "u"
        ports = optional_clock(self.period, self.offset)
        if self.period is not None:
            ports["draw"] = Random(shape, seed=self.seed, like=like)
        if self.time_constant is not None:
            ports["x"] = State(np.zeros(shape), like=like)
        return ports

    def initial_state(self, t: float, x: Signals, u: Signals) -> Array:
        return {} if self.time_constant is None else {"x": self._truth(u)}

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        return {} if self.time_constant is None else {"x": (self._truth(u) - x.x) / self.time_constant}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self._lagged(x, u) + self._error(u)

    def _channels(self) -> Shape | None:
        """Return the shape of the bias and noise, unless it follows the input."""
        return None

    def _truth(self, u: Signals) -> Array:
        return u.u

    def _lagged(self, x: Signals, u: Signals) -> Array:
        return self._truth(u) if self.time_constant is None else x.x

    def _error(self, u: Signals) -> Array:
        return self.bias if self.period is None else self.bias + self.noise * u.draw


class _AlongAxes(Sensor):
    """A sensor of a vector in body axes, with one channel for each of its own axes."""

    _: KW_ONLY
    axes: Array | None = structural(default=None)
    _unit: ClassVar[str]

    def ports(self) -> dict[str, Port]:
        return super().ports() | {"u": Input(3, unit=self._unit), "y": Output(unit=self._unit)}

    @cached_property
    def _rows(self) -> np.ndarray:
        return np.eye(3) if self.axes is None else unit_rows("axes", self.axes)

    def _channels(self) -> Shape:
        return port_shape(len(self._rows))

    def _truth(self, u: Signals) -> Array:
        return as_signal(self._rows @ self._vector(u))

    def _vector(self, u: Signals) -> Array:
        return u.u


class RateGyro(_AlongAxes):
    """y = scale_factor × the lagged body rate along each axis + bias + noise, sampled and held.

    Input ``u``, for a body's ``rate``; output ``y``. The random walks are those of the mean rate over one
    period, so the integral of y has the variance angle_walk² t + rate_walk² t³ / 3 at any period.

    Parameters
    ----------
    axes : array_like, optional
        The sensing directions in body axes, as rows. One direction gives a scalar. By default x, y and z.
    time_constant, bias, noise, period, offset, seed : optional
        As for `Sensor`.
    angle_walk : array_like
        The angle random walk, in rad/√s. 1 °/√h is 2.909e-4.
    rate_walk : array_like
        The rate random walk, in rad/s^1.5. It drives the state ``drift``, which adds to the bias.
    scale_factor : array_like
        The reading for a unit rate: 1.0001 is an error of 100 ppm.
    resolution : array_like, optional
        The angle of one count, in rad. Each sample is a whole number of counts over the period, and the
        state ``remainder`` carries the rest to the next. Linear models leave the rounding out.

    Examples
    --------
    >>> RateGyro(bias=[1e-5, 0, 0], noise=1e-6, period=0.01)
    RateGyro(bias=[1e-05, 0.0, 0.0], noise=1e-06, period=0.01)
    """

    _: KW_ONLY
    angle_walk: Array = 0.0
    rate_walk: Array = 0.0
    scale_factor: Array = 1.0
    resolution: Array | None = None
    _unit = "rad/s"
    _per_channel = (*Sensor._per_channel, "angle_walk", "rate_walk", "scale_factor", "resolution")

    def check(self) -> None:
        super().check()
        require_nonnegative("angle_walk", self.angle_walk)
        require_nonnegative("rate_walk", self.rate_walk)
        if np.any(np.abs(self.scale_factor) < 0.1):
            raise ParameterError(
                f"scale_factor is the reading for a unit rate, so {self.scale_factor} reads almost nothing. "
                "For an error of 100 ppm, give 1.0001."
            )
        if self.resolution is not None:
            require_positive("resolution", self.resolution)
        for name in ("angle_walk", "rate_walk", "resolution"):
            if self.period is None and np.any(getattr(self, name)):
                raise ParameterError(f"{name} acts once per sample. Give a period too.")

    def ports(self) -> dict[str, Port]:
        ports, shape = super().ports(), self._channels()
        if np.any(self.angle_walk):
            ports["angle_draw"] = Random(shape, seed=self.seed)
        if np.any(self.rate_walk):
            ports["rate_draw"] = Random((2, *shape), seed=self.seed)
            ports["drift"] = State(np.zeros(shape), unit="rad/s", discrete=True)
        if self.resolution is not None:
            ports["remainder"] = State(np.zeros(shape), unit="rad", discrete=True)
        return ports

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        rate = self._reading(x, u)
        return rate if self.resolution is None else rate + self._rounding(x, u) / self.period

    def update(self, t: float, x: Signals, u: Signals) -> Array:
        changes = {"drift": x.drift + self._drift_step(u)[0]} if hasattr(x, "drift") else {}
        if self.resolution is not None:
            changes["remainder"] = x.remainder - self._rounding(x, u)
        return changes

    def _reading(self, x: Signals, u: Signals) -> Array:
        rate = self.scale_factor * self._lagged(x, u) + self._error(u)
        if hasattr(u, "angle_draw"):
            rate = rate + self.angle_walk / self._root_period() * u.angle_draw
        if hasattr(x, "drift"):
            # Given its two ends, the mean of a walk still has a twelfth of the variance of its step.
            step, between = self._drift_step(u)
            rate = rate + x.drift + step / 2 + between / np.sqrt(12)
        return rate

    def _root_period(self) -> float:
        return np.sqrt(self.period or 0.0)

    def _drift_step(self, u: Signals) -> Array:
        return self.rate_walk * self._root_period() * u.rate_draw

    def _rounding(self, x: Signals, u: Signals) -> Array:
        """Return the angle that counting adds to this sample. It has no slope, so it cuts no linear path."""
        angle = self._reading(x, u) * self.period
        counts = np.round((angle + x.remainder) / self.resolution)
        return counts * self.resolution - np.round(angle * _FINEST) / _FINEST


class Accelerometer(_AlongAxes):
    """y = the lagged acceleration along each axis + bias + noise, sampled and held.

    Input ``u``, for a body's ``specific_force`` (its acceleration less gravity, in its own axes);
    output ``y``.

    Parameters
    ----------
    at : array_like, optional
        The sensor's place r, from the point whose acceleration is wired. It adds the inputs ``rate`` and
        ``angular_acceleration``, and the sensor feels u + α × r + ω × (ω × r). That leaves out the
        gravity gradient: in orbit, wire the ``specific_force`` of a `Marker` at the sensor's place instead.
    axes : array_like, optional
        The sensing directions in body axes, as rows. One direction gives a scalar. By default x, y and z.
    time_constant, bias, noise, period, offset, seed : optional
        As for `Sensor`.

    Examples
    --------
    >>> Accelerometer(axes=[0, 0, 1], time_constant=0.005)
    Accelerometer(time_constant=0.005, axes=[0.0, 0.0, 1.0])
    """

    _: KW_ONLY
    at: Array | None = None
    _unit = "m/s²"

    def check(self) -> None:
        super().check()
        if self.at is not None:
            as_vector("at", self.at, 3)

    def ports(self) -> dict[str, Port]:
        turning = {"rate": Input(3, unit="rad/s"), "angular_acceleration": Input(3, unit="rad/s²")}
        return super().ports() | ({} if self.at is None else turning)

    def doubt_about(self, worlds: Mapping[str, Block]) -> str | None:
        """Return a warning if the lever arm lacks a gravity gradient that would show in the readings."""
        orbit_rate = max((getattr(top, "orbit_rate", None) or 0.0 for top in worlds.values()), default=0.0)
        error = 0.0 if self.at is None else 2 * orbit_rate**2 * np.linalg.norm(self.at)
        if error <= 0.1 * np.min(self.noise):
            return None
        return (
            f"its lever arm leaves out the orbit's gravity gradient, so it reads wrong by up to {error:.2g}. "
            "Attach a Marker at the sensor's place, wire that one's specific_force, and leave out at=."
        )

    def _vector(self, u: Signals) -> Array:
        if self.at is None:
            return u.u
        return u.u + np.cross(u.angular_acceleration, self.at) + np.cross(u.rate, np.cross(u.rate, self.at))


class StarTracker(Sensor):
    """y = the lagged attitude, turned by bias + noise about the body axes, sampled and held.

    Input ``u``, for a body's ``attitude``, or in orbit its ``inertial_attitude``; output ``y``, a
    quaternion. The lag turns its state towards u the short way,
    at 2 sin(error angle / 2) / time_constant, so that it stays a unit quaternion.

    Parameters
    ----------
    bias, noise : array_like
        Angles in radians: one for all three body axes, or one each.
    time_constant, period, offset, seed : optional
        As for `Sensor`.

    Examples
    --------
    >>> StarTracker(noise=[1e-5, 1e-5, 8e-5], period=0.25)
    StarTracker(noise=[1e-05, 1e-05, 8e-05], period=0.25)
    """

    u = Input(quaternion=True)
    y = Output(4)

    def ports(self) -> dict[str, Port]:
        lag = {} if self.time_constant is None else {"x": State([1, 0, 0, 0], quaternion=True)}
        return super().ports() | lag

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        if self.time_constant is None:
            return {}
        error = quaternion_product(quaternion_conjugate(x.x), u.u)
        return {"x": quaternion_rate(x.x, np.where(error[0] < 0, -2.0, 2.0) * error[1:] / self.time_constant)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return quaternion_product(self._lagged(x, u), turn_by(self._error(u) + np.zeros(3)))

    def _channels(self) -> Shape:
        return (3,)
