"""Sensors: a true signal goes through a lag, gains a bias and noise, and is sampled."""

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

    def check(self) -> None:
        require_finite(self, "time_constant", "bias", "noise")
        require_nonnegative("noise", self.noise)
        if self.time_constant is not None:
            require_positive("time_constant", self.time_constant)
        if self.period is None and np.any(self.noise):
            raise ParameterError("noise is drawn once per sample. Give a period too.")
        if (channels := self._channels()) is not None:
            for name in ("time_constant", "bias", "noise"):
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
    """y = the lagged body rate along each axis + bias + noise, sampled and held.

    Input ``u``, for a body's ``rate``; output ``y``.

    Parameters
    ----------
    axes : array_like, optional
        The sensing directions in body axes, as rows. One direction gives a scalar. By default x, y and z.
    time_constant, bias, noise, period, offset, seed : optional
        As for `Sensor`.

    Examples
    --------
    >>> RateGyro(bias=[1e-5, 0, 0], noise=1e-6, period=0.01)
    RateGyro(bias=[1e-05, 0.0, 0.0], noise=1e-06, period=0.01)
    """

    _unit = "rad/s"


class Accelerometer(_AlongAxes):
    """y = the lagged acceleration along each axis + bias + noise, sampled and held.

    Input ``u``, for a body's ``specific_force`` (its acceleration less gravity, in its own axes);
    output ``y``.

    Parameters
    ----------
    at : array_like, optional
        The sensor's place r, from the point whose acceleration is wired. It adds the inputs ``rate`` and
        ``angular_acceleration``, and the sensor feels u + α × r + ω × (ω × r).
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

    def _vector(self, u: Signals) -> Array:
        if self.at is None:
            return u.u
        return u.u + np.cross(u.angular_acceleration, self.at) + np.cross(u.rate, np.cross(u.rate, self.at))


class StarTracker(Sensor):
    """y = the lagged attitude, turned by bias + noise about the body axes, sampled and held.

    Input ``u``, for a body's ``attitude``; output ``y``, a quaternion. The lag turns its state towards u
    the short way, at 2 sin(error angle / 2) / time_constant, so that it stays a unit quaternion.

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
        half = (self._error(u) + np.zeros(3)) / 2
        size = np.sqrt(half @ half + 1e-200)  # keeps sin(size) / size defined with no error at all
        return quaternion_product(self._lagged(x, u), [np.cos(size), *(np.sin(size) / size * half)])

    def _channels(self) -> Shape:
        return (3,)
