"""Blocks that act at the ticks of a clock."""

from collections.abc import Callable
from dataclasses import KW_ONLY

from ...core import Array, Block, Clock, Input, Output, Port, Signals, State, structural
from .._parameters import require_arguments


class ZeroOrderHold(Block):
    """y = u, taken at each time offset + k period and held.

    Input ``u``, output ``y``.

    Parameters
    ----------
    period, offset : float

    Examples
    --------
    >>> ZeroOrderHold(0.1, offset=0.05)
    ZeroOrderHold(period=0.1, offset=0.05)
    """

    period: float = structural()
    _: KW_ONLY
    offset: float = structural(default=0.0)
    u = Input()
    y = Output()

    def ports(self) -> dict[str, Port]:
        return {"clock": Clock(self.period, self.offset)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return u.u


class UnitDelay(Block):
    """y[k] = u[k − 1]: the input of one tick ago, held.

    Input ``u``, output ``y``, state ``x``.

    Parameters
    ----------
    period, offset : float
        The ticks are at offset + k period.
    initial : array_like
        The output until the second tick.

    Examples
    --------
    >>> UnitDelay(0.1, initial=1)
    UnitDelay(period=0.1, initial=1.0)
    """

    period: float = structural()
    _: KW_ONLY
    offset: float = structural(default=0.0)
    initial: Array = 0.0
    u = Input()
    y = Output()

    def ports(self) -> dict[str, Port]:
        return {"clock": Clock(self.period, self.offset), "x": State(self.initial, like="u", discrete=True)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return x.x

    def update(self, t: float, x: Signals, u: Signals) -> Array:
        return u.u


class Discrete(Block):
    """x[k + 1] = f(t, x[k], u[k]), y[k] = x[k]: the user's own update, as `Ode` is in continuous time.

    Input ``u`` (0 if not wired), output ``y``, state ``x``.

    Parameters
    ----------
    f : callable
    initial : array_like
        The initial state, which also sets its shape.
    period, offset : float
        The ticks are at offset + k period.
    g : callable, optional
        Makes the output y[k] = g(t, x[k], u[k]), which can answer to the input at the same tick.

    Examples
    --------
    >>> Discrete(lambda t, x, u: x + 0.1 * u, initial=0, period=0.1)
    Discrete(f=<lambda>, initial=0.0, period=0.1)
    """

    f: Callable[[float, Array, Array], Array]
    initial: Array
    period: float = structural()
    _: KW_ONLY
    offset: float = structural(default=0.0)
    g: Callable[[float, Array, Array], Array] | None = None
    u = Input(default=0.0)
    y = Output()

    def check(self) -> None:
        require_arguments("f", self.f, "t", "x", "u")
        if self.g is not None:
            require_arguments("g", self.g, "t", "x", "u")

    def ports(self) -> dict[str, Port]:
        return {"clock": Clock(self.period, self.offset), "x": State(self.initial, discrete=True)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return {"y": x.x if self.g is None else self.g(t, x.x, u.u)}

    def update(self, t: float, x: Signals, u: Signals) -> Array:
        return {"x": self.f(t, x.x, u.u)}
