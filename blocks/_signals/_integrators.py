"""Integrators, and the user's own differential equation."""

from collections.abc import Callable
from dataclasses import KW_ONLY

import numpy as np

from ...core import Array, Block, DiagramError, Event, Input, Output, Port, Signals, State
from .._parameters import common_shape, limited, require_arguments, require_limits, require_within


class Integrator(Block):
    """x' = u, y = x.

    Input ``u``, output ``y``, state ``x``.

    Parameters
    ----------
    initial : array_like
    lower, upper : array_like, optional
        Limits. The state stops at a limit, so it does not wind up, and leaves as soon as u turns.
    resettable : bool
        Add the inputs ``trigger`` and ``value`` (0 if not wired). Each time that the trigger becomes
        positive, the state jumps to the value, and the event ``triggered`` is recorded. The trigger is
        a scalar, or has one element for each of the state's.

    Examples
    --------
    >>> Integrator(initial=[1, 0], upper=2)
    Integrator(initial=[1.0, 0.0], upper=2.0)
    """

    initial: Array = 0.0
    _: KW_ONLY
    lower: Array | None = None
    upper: Array | None = None
    resettable: bool = False
    u = Input()
    y = Output()

    def check(self) -> None:
        common_shape(self, "initial", "lower", "upper")
        require_limits(self.lower, self.upper)
        require_within(self.initial, self.lower, self.upper)

    def ports(self) -> dict[str, Port]:
        shape = common_shape(self, "initial", "lower", "upper")
        ports: dict[str, Port] = {"x": State(np.broadcast_to(self.initial, shape), like="u")}
        if self.resettable:
            ports |= {"trigger": Input(), "value": Input(default=0.0), "triggered": Event(1)}
        return ports

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return limited(x.x, self.lower, self.upper)

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        rate = u.u
        if self.lower is not None:
            rate = np.where(x.x <= self.lower, np.maximum(rate, 0.0), rate)
        if self.upper is not None:
            rate = np.where(x.x >= self.upper, np.minimum(rate, 0.0), rate)
        return rate

    def crossing(self, t: float, x: Signals, u: Signals) -> Array:
        if not self.resettable:
            return {}
        if np.size(u.trigger) != 1 and np.shape(u.trigger) != np.shape(x.x):
            raise DiagramError(
                f"trigger has shape {np.shape(u.trigger)}. Give a scalar, or the state's {np.shape(x.x)}."
            )
        return np.where(u.trigger > 0, 1.0, -1.0)  # a trigger that rests at zero has not crossed yet

    def reset(self, t: float, x: Signals, u: Signals) -> Array:
        if not self.resettable:
            return {}
        return {"triggered": {"x": limited(u.value, self.lower, self.upper)}}


class Ode(Block):
    """x' = f(t, x, u), y = x.

    Input ``u`` (0 if not wired), output ``y``, state ``x``.

    Parameters
    ----------
    f : callable
    initial : array_like
        The initial state, which also sets its shape.

    Examples
    --------
    >>> Ode(lambda t, x, u: [x[1], u - np.sin(x[0])], initial=[1, 0])
    Ode(f=<lambda>, initial=[1.0, 0.0])
    """

    f: Callable[[float, Array, Array], Array]
    initial: Array
    u = Input(default=0.0)
    y = Output()

    def check(self) -> None:
        require_arguments("f", self.f, "t", "x", "u")

    def ports(self) -> dict[str, Port]:
        return {"x": State(self.initial)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return x.x

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        return {"x": self.f(t, x.x, u.u)}
