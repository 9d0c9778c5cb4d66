"""First- and second-order lags, with the limits of a real actuator."""

from dataclasses import KW_ONLY

import numpy as np

from ..core import Array, Block, Input, Output, Port, Signals, State
from ..core._checks import require_positive
from ._parameters import common_shape, limited, require_finite, require_limits, require_within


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
        return _rate_limited(self, (limited(u.u, self.lower, self.upper) - x.x) / self.time_constant)


def _check_limits(lag: Lag) -> None:
    require_limits(lag.lower, lag.upper)
    require_within(lag.initial, lag.lower, lag.upper)
    if lag.rate_limit is not None:
        require_positive("rate_limit", lag.rate_limit)


def _rate_limited(lag: Lag, rate: Array) -> Array:
    return rate if lag.rate_limit is None else np.clip(rate, -lag.rate_limit, lag.rate_limit)
