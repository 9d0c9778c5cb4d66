"""Proportional, integral and derivative control."""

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
    State,
    require_positive,
    structural,
)
from .._parameters import common_shape, limited, optional_clock, require_finite, require_limits


class PID(Block):
    """y = (kp + ki / s + kd s / (time_constant s + 1)) u, held between lower and upper.

    Input ``u`` (the error), output ``y``. The state ``integral`` is the integral term of y, and
    ``filtered`` is u after the derivative's filter. Both start at zero, and each exists only if its
    gain is not zero.

    Against windup, integral' = ki u + (y − unlimited y) / tracking_time.

    With a period the law is sampled. The integral then follows the trapezoidal rule, 1 / s becoming
    period (z + 1) / (2 (z − 1)), and the derivative the backward difference, s becoming
    (z − 1) / (period z), which does not ring however short the time constant is.

    Parameters
    ----------
    kp, ki, kd : array_like
        One gain, or one per element.
    time_constant : array_like
        Of the derivative's filter.
    lower, upper : array_like, optional
    tracking_time : array_like, optional
        By default kp / ki, with which the integral term settles at the limit; or `time_constant`, if
        kp is zero. Infinity lets the integral wind up.
    period, offset : float, optional
        The ticks are at offset + k period.

    Examples
    --------
    >>> PID(kp=2, ki=0.5, lower=-1, upper=1)
    PID(kp=2.0, ki=0.5, lower=-1.0, upper=1.0)
    """

    kp: Array
    ki: Array = 0.0
    kd: Array = 0.0
    _: KW_ONLY
    time_constant: Array = 0.01
    lower: Array | None = None
    upper: Array | None = None
    tracking_time: Array | None = None
    period: float | None = structural(default=None)
    offset: float = structural(default=0.0)
    u = Input()
    y = Output()

    def check(self) -> None:
        require_finite(self, "kp", "ki", "kd", "time_constant")
        require_positive("time_constant", self.time_constant)
        if len(self._shape()) > 1:
            raise ParameterError("gains act element by element. Give numbers or vectors, or use StateSpace.")
        require_limits(self.lower, self.upper)
        if self.tracking_time is not None:
            require_positive("tracking_time", self.tracking_time)

    def ports(self) -> dict[str, Port]:
        gains = {"integral": self.ki, "filtered": self.kd}
        state = State(np.zeros(self._shape()), like="u", discrete=self.period is not None)
        return {name: state for name in gains if np.any(gains[name])} | optional_clock(
            self.period, self.offset
        )

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return limited(self._unlimited(x, u), self.lower, self.upper)

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        return self._rates(t, x, u) if self.period is None else {}

    def update(self, t: float, x: Signals, u: Signals) -> Array:
        return {name: getattr(x, name) + self.period * rate for name, rate in self._rates(t, x, u).items()}

    def _rates(self, t: float, x: Signals, u: Signals) -> dict[str, Array]:
        rates = {}
        if hasattr(x, "integral"):
            rates["integral"] = self.ki * u.u
            if self.lower is not None or self.upper is not None:
                shortfall = self.output(t, x, u) - self._unlimited(x, u)
                rates["integral"] = rates["integral"] + self._tracking_rate() * shortfall
        if hasattr(x, "filtered"):
            rates["filtered"] = (u.u - x.filtered) / self._lag()
        return rates

    def _shape(self) -> tuple[int, ...]:
        return common_shape(self, "kp", "ki", "kd", "time_constant", "lower", "upper", "tracking_time")

    def _unlimited(self, x: Signals, u: Signals) -> Array:
        total = self.kp * u.u + np.zeros(self._shape()) + getattr(x, "integral", 0.0)
        if hasattr(x, "integral") and self.period is not None:
            total = total + self.period / 2 * self.ki * u.u
        if hasattr(x, "filtered"):
            total = total + self.kd * (u.u - x.filtered) / self._lag()
        return total

    def _lag(self) -> Array:
        return self.time_constant if self.period is None else self.time_constant + self.period

    def _tracking_rate(self) -> Array:
        if self.tracking_time is None:
            matched = np.abs(self.ki / np.where(self.kp == 0, 1.0, self.kp))
            rate = np.where(self.kp == 0, 1 / self.time_constant, matched)
        else:
            rate = 1 / self.tracking_time
        if self.period is not None:  # a tick may take back the whole excess, but never more
            rate = (1 - np.exp(-rate * self.period)) / self.period
        return np.where(self.ki == 0, 0.0, rate)  # with no integral action, a drift would stay for ever
