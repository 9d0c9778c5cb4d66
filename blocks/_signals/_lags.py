"""Lags and rate limits: the response of a real actuator."""

from dataclasses import KW_ONLY

import numpy as np

from ...core import (
    Array,
    Block,
    Event,
    Input,
    Output,
    ParameterError,
    Port,
    Signals,
    State,
    require_nonnegative,
    require_positive,
    structural,
)
from .._parameters import (
    common_shape,
    limited,
    optional_clock,
    require_finite,
    require_limits,
    require_within,
)


class Lag(Block):
    """x' = (u − x) / time_constant, y = x.

    Input ``u``, output ``y``, state ``x``.

    Parameters
    ----------
    time_constant : array_like
    initial : array_like
    lower, upper : array_like, optional
        Limits on the command u, which y therefore never passes.
    rate_limit : array_like, optional
        The largest size of x'.

    Examples
    --------
    >>> Lag(0.1, lower=-5, upper=5)
    Lag(time_constant=0.1, lower=-5.0, upper=5.0)
    """

    time_constant: Array
    _: KW_ONLY
    initial: Array = 0.0
    lower: Array | None = None
    upper: Array | None = None
    rate_limit: Array | None = None
    u = Input()
    y = Output()

    def check(self) -> None:
        require_positive("time_constant", self.time_constant)
        require_finite(self, "time_constant")
        common_shape(self, "time_constant", "initial", "lower", "upper", "rate_limit")
        _check_limits(self)

    def ports(self) -> dict[str, Port]:
        shape = common_shape(self, "time_constant", "initial", "lower", "upper", "rate_limit")
        return {"x": State(np.broadcast_to(self.initial, shape), like="u")}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return x.x

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        rate = (limited(u.u, self.lower, self.upper) - x.x) / self.time_constant
        return rate if self.rate_limit is None else np.clip(rate, -self.rate_limit, self.rate_limit)


class SecondOrderLag(Block):
    """x'' = frequency² (u − x) − 2 damping_ratio frequency x', y = x.

    Input ``u``, output ``y``, states ``x`` and ``rate``.

    Parameters
    ----------
    frequency : array_like
        The natural frequency, in radians per unit of time.
    damping_ratio : array_like
    initial : array_like
    lower, upper : array_like, optional
        Limits on the command u, and hard stops: an overshoot that reaches one loses its rate there,
        and the event ``stopped`` is recorded.
    rate_limit : array_like, optional
        The largest size of x'. It limits the rate that the position error asks of the rate loop.

    Examples
    --------
    >>> SecondOrderLag(frequency=30, damping_ratio=0.7, rate_limit=2)
    SecondOrderLag(frequency=30.0, damping_ratio=0.7, rate_limit=2.0)
    """

    frequency: Array
    damping_ratio: Array
    _: KW_ONLY
    initial: Array = 0.0
    lower: Array | None = None
    upper: Array | None = None
    rate_limit: Array | None = None
    u = Input()
    y = Output()

    def check(self) -> None:
        require_finite(self, "frequency", "damping_ratio")
        require_positive("frequency", self.frequency)
        require_nonnegative("damping_ratio", self.damping_ratio)
        self._shape()
        _check_limits(self)
        if self.rate_limit is not None and np.any(self.damping_ratio == 0):
            raise ParameterError("rate_limit acts through the damping. Give a positive damping_ratio.")

    def ports(self) -> dict[str, Port]:
        ports: dict[str, Port] = {
            "x": State(np.broadcast_to(self.initial, self._shape()), like="u"),
            "rate": State(np.zeros(self._shape()), like="u"),
        }
        return ports | ({"stopped": Event(1, at_start=True)} if self._has_stops() else {})

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return limited(x.x, self.lower, self.upper)

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        drag = 2 * self.damping_ratio * self.frequency
        push = self.frequency**2 * (limited(u.u, self.lower, self.upper) - x.x)
        if self.rate_limit is not None:
            push = np.clip(push, -drag * self.rate_limit, drag * self.rate_limit)
        return {"x": x.rate, "rate": push - drag * x.rate}

    def crossing(self, t: float, x: Signals, u: Signals) -> Array:
        if not self._has_stops():
            return {}
        beyond = -1.0  # keeps the value finite where a limit is infinite
        if self.lower is not None:
            beyond = np.maximum(beyond, self.lower - x.x)
        if self.upper is not None:
            beyond = np.maximum(beyond, x.x - self.upper)
        return {"stopped": beyond}

    def reset(self, t: float, x: Signals, u: Signals) -> Array:
        # The command is within the limits too, so nothing presses on a stop once the rate is gone.
        at_rest = {"x": limited(x.x, self.lower, self.upper), "rate": 0.0}
        return {"stopped": at_rest} if self._has_stops() else {}

    def _shape(self) -> tuple[int, ...]:
        return common_shape(self, "frequency", "damping_ratio", "initial", "lower", "upper", "rate_limit")

    def _has_stops(self) -> bool:
        return self.lower is not None or self.upper is not None


class RateLimiter(Block):
    """x' = (u − x) / time_constant, held between −falling and rising; y = x.

    Input ``u``, output ``y``, state ``x``. With a period it is sampled and has no lag: y[k] is u[k], held
    between y[k − 1] − falling period and y[k − 1] + rising period.

    Parameters
    ----------
    rising : array_like
        The fastest rise.
    falling : array_like, optional
        The fastest fall, as a positive number. By default, the same.
    time_constant : float, optional
        Without a period, the output follows a slow input this much later: 0.001 by default. The rate of
        the input is not known to the block, so the lag cannot be zero.
    initial : array_like, optional
        By default, the input just before the start.
    period, offset : float, optional
        The ticks are at offset + k period.

    Examples
    --------
    >>> RateLimiter(2, falling=5)
    RateLimiter(rising=2.0, falling=5.0)
    """

    rising: Array
    falling: Array | None = None
    _: KW_ONLY
    time_constant: float | None = None
    initial: Array | None = None
    period: float | None = structural(default=None)
    offset: float = structural(default=0.0)
    u = Input()
    y = Output()

    def check(self) -> None:
        require_finite(self, "time_constant")
        for name in ("rising", "falling", "time_constant"):
            if getattr(self, name) is not None:
                require_positive(name, getattr(self, name))
        if self.period is not None and self.time_constant is not None:
            raise ParameterError("with a period there is no lag. Leave out time_constant, or period.")

    def ports(self) -> dict[str, Port]:
        shape = common_shape(self, "rising", "falling", "initial")
        initial = np.broadcast_to(0.0 if self.initial is None else self.initial, shape)
        state = State(initial, like="u", discrete=self.period is not None)
        return {"x": state, **optional_clock(self.period, self.offset)}

    def initial_state(self, t: float, x: Signals, u: Signals) -> Array:
        return {"x": u.u} if self.initial is None else {}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        if self.period is None:
            return x.x
        return np.clip(u.u, x.x - self._falling * self.period, x.x + self.rising * self.period)

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        if self.period is not None:
            return {}
        lag = 1e-3 if self.time_constant is None else self.time_constant
        return np.clip((u.u - x.x) / lag, -self._falling, self.rising)

    def update(self, t: float, x: Signals, u: Signals) -> Array:
        return self.output(t, x, u)

    @property
    def _falling(self) -> Array:
        return self.rising if self.falling is None else self.falling


def _check_limits(lag: Lag | SecondOrderLag) -> None:
    require_limits(lag.lower, lag.upper)
    require_within(lag.initial, lag.lower, lag.upper)
    if lag.rate_limit is not None:
        require_positive("rate_limit", lag.rate_limit)
