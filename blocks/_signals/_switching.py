"""Blocks that act when a signal crosses a level."""

from dataclasses import KW_ONLY

import numpy as np

from ...core import Array, Block, Event, Input, Output, Port, Signals, State
from .._parameters import common_shape, require_finite, require_limits


class Crossing(Block):
    """Records the times at which u crosses a level, and may end the run there.

    Input ``u``. The times are in ``run.events["<name>.crossed"]``. Any element of a vector counts.
    A signal that only touches or leaves the level has not crossed it: for a pulse from 0 to 1, take 0.5.

    Parameters
    ----------
    level : array_like
    direction : {0, 1, -1}
        Any crossing, only rising ones, or only falling ones.
    stop : bool
        End the run at the first one.

    Examples
    --------
    >>> Crossing(0.5, direction=1, stop=True)
    Crossing(level=0.5, direction=1, stop=True)
    """

    level: Array = 0.0
    _: KW_ONLY
    direction: int = 0
    stop: bool = False
    u = Input()

    def check(self) -> None:
        require_finite(self, "level")

    def ports(self) -> dict[str, Port]:
        return {"crossed": Event(self.direction, stop=self.stop)}

    def crossing(self, t: float, x: Signals, u: Signals) -> Array:
        return u.u - self.level


class Switch(Block):
    """y = u1 while control > threshold, and u2 otherwise.

    Inputs ``u1``, ``u2`` and ``control``, output ``y``. A vector control switches each element on its own.

    Parameters
    ----------
    threshold : array_like

    Examples
    --------
    >>> Switch(threshold=0.5)
    Switch(threshold=0.5)
    """

    threshold: Array = 0.0
    u1 = Input()
    u2 = Input()
    control = Input()
    y = Output()

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return np.where(u.control > self.threshold, u.u1, u.u2)


class Relay(Block):
    """y = on once u rises above upper, and y = off once u falls below lower.

    Input ``u``, output ``y``, state ``closed`` (1 or 0), event ``switched``.

    Parameters
    ----------
    lower, upper : array_like
        The thresholds. In a feedback loop, keep them apart, or the relay may chatter.
    off, on : array_like
        The two values of the output.
    initial : bool
        Whether the relay starts on, if u starts between the thresholds.

    Examples
    --------
    >>> Relay(-0.1, 0.1, off=-1)
    Relay(lower=-0.1, upper=0.1, off=-1.0)
    """

    lower: Array
    upper: Array
    _: KW_ONLY
    off: Array = 0.0
    on: Array = 1.0
    initial: bool = False
    u = Input()
    y = Output()
    switched = Event(1, at_start=True)

    def check(self) -> None:
        require_finite(self, "lower", "upper", "off", "on")
        common_shape(self, "lower", "upper", "off", "on")
        require_limits(self.lower, self.upper)

    def ports(self) -> dict[str, Port]:
        initial = np.full(common_shape(self, "lower", "upper"), float(self.initial))
        return {"closed": State(initial, like="u", discrete=True)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return x.closed * self.on + (1 - x.closed) * self.off

    def crossing(self, t: float, x: Signals, u: Signals) -> Array:
        return x.closed * (self.lower - u.u) + (1 - x.closed) * (u.u - self.upper)

    def reset(self, t: float, x: Signals, u: Signals) -> Array:
        return {"switched": {"closed": 1 - x.closed}}
