"""Signals that depend on time alone."""

from collections.abc import Callable
from dataclasses import KW_ONLY, field

import numpy as np

from ..core import Array, Block, Output, Signals, structural
from ..core._checks import require_positive
from ._parameters import common_shape, require_arguments, require_finite


class Constant(Block):
    """y = value.

    Output ``y``.

    Parameters
    ----------
    value : array_like

    Examples
    --------
    >>> Constant([1, 0, 0, 0])
    Constant(value=[1.0, 0.0, 0.0, 0.0])
    """

    value: Array
    y = Output()

    def check(self) -> None:
        require_finite(self, "value")

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self.value


class Step(Block):
    """y = before while t < at, and after from then on.

    Output ``y``.

    Parameters
    ----------
    after : array_like
    at : array_like
        The time of the step, or one time per element.
    before : array_like

    Examples
    --------
    >>> Step(after=[0, 0, 2], at=1)
    Step(after=[0.0, 0.0, 2.0], at=1.0)
    """

    after: Array = 1.0
    at: Array = 0.0
    before: Array = 0.0
    y = Output()

    def check(self) -> None:
        require_finite(self, "after", "before")
        common_shape(self, "after", "at", "before")

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return np.where(t >= self.at, self.after, self.before)


class Pulse(Block):
    """y = height while start ≤ t < start + width, and 0 otherwise.

    Output ``y``.

    Parameters
    ----------
    height, start, width : array_like

    Examples
    --------
    >>> Pulse(100, 50, 0.01)
    Pulse(height=100.0, start=50.0, width=0.01)
    """

    height: Array
    start: Array = field()  # or the inherited method of this name would be its default
    width: Array
    y = Output()

    def check(self) -> None:
        require_finite(self, "height", "start")
        require_positive("width", self.width)
        common_shape(self, "height", "start", "width")

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return np.where((t >= self.start) & (t < self.start + self.width), self.height, 0.0)


class _GivenJumps(Block):
    """Holds the method `jumps` for a block that has a parameter of the same name."""

    def jumps(self) -> Array:
        return np.ravel(vars(self)["jumps"])


class Source(_GivenJumps):
    """y = f(t).

    Output ``y``. Jumps that are written as comparisons on ``t``, as in ``np.where(t > 2, 1, 0)``, are
    found and never stepped over.

    Parameters
    ----------
    f : callable
    jumps : array_like, optional
        Times at which f jumps or kinks, where no such comparison shows them.

    Examples
    --------
    >>> Source(lambda t: np.exp(-t))
    Source(f=<lambda>)
    """

    f: Callable[[float], Array]
    _: KW_ONLY
    jumps: Array = structural(default=())
    y = Output()

    def check(self) -> None:
        require_arguments("f", self.f, "t")
        require_finite(self, "jumps")

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self.f(t)
