"""Signals that depend on time alone."""

from collections.abc import Callable
from dataclasses import KW_ONLY

import numpy as np

from ...core import (
    Array,
    Block,
    Clock,
    Output,
    Port,
    Random,
    Signals,
    require_nonnegative,
    require_positive,
    structural,
)
from .._parameters import common_shape, require_arguments, require_finite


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
    start: Array
    width: Array
    y = Output()

    def check(self) -> None:
        require_finite(self, "height", "start")
        require_positive("width", self.width)
        common_shape(self, "height", "start", "width")

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return np.where((t >= self.start) & (t < self.start + self.width), self.height, 0.0)


class Ramp(Block):
    """y = before while t < at, and before + slope (t − at) from then on.

    Output ``y``.

    Parameters
    ----------
    slope, at, before : array_like

    Examples
    --------
    >>> Ramp(slope=0.5, at=2)
    Ramp(slope=0.5, at=2.0)
    """

    slope: Array = 1.0
    at: Array = 0.0
    before: Array = 0.0
    y = Output()

    def check(self) -> None:
        require_finite(self, "slope", "at", "before")
        common_shape(self, "slope", "at", "before")

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self.before + self.slope * np.where(t >= self.at, t - self.at, 0.0)


class Sine(Block):
    """y = bias + amplitude sin(frequency t + phase).

    Output ``y``.

    Parameters
    ----------
    amplitude : array_like
    frequency : array_like
        In radians per unit of time.
    phase, bias : array_like

    Examples
    --------
    >>> Sine(amplitude=2, frequency=0.5)
    Sine(amplitude=2.0, frequency=0.5)
    """

    amplitude: Array = 1.0
    frequency: Array = 1.0
    _: KW_ONLY
    phase: Array = 0.0
    bias: Array = 0.0
    y = Output()

    def check(self) -> None:
        require_finite(self, "amplitude", "frequency", "phase", "bias")
        common_shape(self, "amplitude", "frequency", "phase", "bias")

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self.bias + self.amplitude * np.sin(self.frequency * t + self.phase)


class Noise(Block):
    """y = mean + deviation n, where n is standard normal, drawn once per period and held.

    Output ``y``. The numbers do not depend on the solver or its steps. For white noise of two-sided
    spectral density S, take deviation = √(S / period).

    Parameters
    ----------
    deviation : array_like
        The standard deviation. A vector gives independent elements.
    period, offset : float
    mean : array_like
    seed : int, optional
        By default the block's path is the seed, so that runs repeat and no two blocks share their noise.

    Examples
    --------
    >>> Noise([0.1, 0.1, 0.3], period=0.01, seed=7)
    Noise(deviation=[0.1, 0.1, 0.3], period=0.01, seed=7)
    """

    deviation: Array
    period: float = structural()
    _: KW_ONLY
    offset: float = structural(default=0.0)
    mean: Array = 0.0
    seed: int | None = None
    y = Output()

    def check(self) -> None:
        require_finite(self, "deviation", "mean")
        require_nonnegative("deviation", self.deviation)

    def ports(self) -> dict[str, Port]:
        return {
            "clock": Clock(self.period, self.offset),
            "draw": Random(common_shape(self, "deviation", "mean"), seed=self.seed),
        }

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self.mean + self.deviation * u.draw


class Source(Block):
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

    def jump_times(self) -> Array:
        return np.ravel(self.jumps)

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self.f(t)
