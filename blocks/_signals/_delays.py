"""Transport delays, and weighted sums of them."""

from collections.abc import Callable
from dataclasses import KW_ONLY

import numpy as np

from ...core import (
    Array,
    Block,
    Delayed,
    Input,
    Output,
    ParameterError,
    Port,
    Signals,
    require_nonnegative,
    structural,
)
from .._parameters import require_arguments, require_finite


class Delay(Block):
    """y(t) = u(t − delay).

    Input ``u``, output ``y``. The delay is exact, also inside a feedback loop.

    Parameters
    ----------
    delay : float
    history : array_like or callable, optional
        The input before the start, as a value or as ``f(t)``. By default it is taken to have held the
        value that it had just before the start.

    Examples
    --------
    >>> Delay(0.2, history=0)
    Delay(delay=0.2, history=0.0)
    """

    delay: float = structural()
    _: KW_ONLY
    history: Array | Callable[[float], Array] | None = structural(default=None)
    u = Input()
    y = Output()

    def check(self) -> None:
        _check_history(self.history)

    def ports(self) -> dict[str, Port]:
        return {"earlier": Delayed("u", self.delay, self.history)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return u.earlier


class Shaper(Block):
    """y(t) = Σ gains[i] u(t − delays[i]): an input shaper, or time-delay filter.

    Input ``u``, output ``y``. `flexcraft.design` finds the delays and gains that cancel given poles.

    Parameters
    ----------
    delays : array_like
        In rising order.
    gains : array_like
        One for each delay. They are used as given; gains that sum to 1 keep the final value.
    history : array_like or callable, optional
        The input before the start, as for `Delay`.

    Examples
    --------
    >>> Shaper(delays=[0, 5.35], gains=[0.55, 0.45])
    Shaper(delays=[0.0, 5.35], gains=[0.55, 0.45])
    """

    delays: Array = structural()
    gains: Array
    _: KW_ONLY
    history: Array | Callable[[float], Array] | None = structural(default=None)
    u = Input()
    y = Output()

    def check(self) -> None:
        require_finite(self, "delays", "gains")
        if np.ndim(self.delays) != 1 or not len(self.delays) or np.shape(self.gains) != self.delays.shape:
            raise ParameterError(
                f"delays has shape {np.shape(self.delays)} and gains {np.shape(self.gains)}. "
                "Give two lists of the same length, with at least one impulse."
            )
        require_nonnegative("delays", self.delays)
        if np.any(np.diff(self.delays) < 0):
            raise ParameterError(
                f"delays must be in rising order, not {self.delays}. Sort them with the gains."
            )
        _check_history(self.history)

    def ports(self) -> dict[str, Port]:
        return {"earlier": Delayed("u", self.delays, self.history)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return sum(gain * value for gain, value in zip(self.gains, u.earlier, strict=True))


def _check_history(history: Array) -> None:
    if callable(history):
        require_arguments("history", history, "t")
