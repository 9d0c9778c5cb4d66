"""Nonlinear functions of a signal."""

import numpy as np

from ..core import Array, Block, Input, Output, Signals
from ._parameters import common_shape, require_limits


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
        return np.clip(u.u, self.lower, self.upper)
