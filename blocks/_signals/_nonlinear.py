"""Nonlinear functions of a signal."""

import numpy as np

from ...core import Array, Block, Input, Output, Signals, require_positive
from .._parameters import common_shape, require_finite, require_limits


class Saturation(Block):
    """y = u, held between lower and upper.

    Input ``u``, output ``y``.

    Parameters
    ----------
    lower, upper : array_like
        One limit, or one per element. Infinity is no limit.

    Examples
    --------
    >>> Saturation(-5, 5)
    Saturation(lower=-5.0, upper=5.0)
    """

    lower: Array
    upper: Array
    u = Input()
    y = Output()

    def check(self) -> None:
        common_shape(self, "lower", "upper")
        require_limits(self.lower, self.upper)

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return _clipped(u.u, self.lower, self.upper)


class DeadZone(Block):
    """y = 0 while u is between lower and upper; outside, y is how far u is beyond them.

    Input ``u``, output ``y``.

    Parameters
    ----------
    lower, upper : array_like

    Examples
    --------
    >>> DeadZone(-0.1, 0.1)
    DeadZone(lower=-0.1, upper=0.1)
    """

    lower: Array
    upper: Array
    u = Input()
    y = Output()

    def check(self) -> None:
        common_shape(self, "lower", "upper")
        require_limits(self.lower, self.upper)

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return u.u - _clipped(u.u, self.lower, self.upper)


class Quantizer(Block):
    """y = u, rounded to the nearest multiple of step. Halves round up.

    Input ``u``, output ``y``. Its slope is zero, so it cuts its path in a linear model.

    Parameters
    ----------
    step : array_like

    Examples
    --------
    >>> Quantizer(0.25)
    Quantizer(step=0.25)
    """

    step: Array
    u = Input()
    y = Output()

    def check(self) -> None:
        require_finite(self, "step")
        require_positive("step", self.step)

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self.step * np.floor(u.u / self.step + 0.5)


def _clipped(value: Array, lower: Array, upper: Array) -> Array:
    # At a limit the slope is the one inside the band, but a band of no width has no inside.
    return np.where(lower == upper, upper, np.clip(value, lower, upper))
