"""Integrators, and the user's own differential equation."""

from collections.abc import Callable

from ..core import Array, Block, Input, Output, Port, Signals, State
from ._parameters import require_arguments


class Integrator(Block):
    """x' = u, y = x.

    Input ``u``, output ``y``, state ``x``.

    Parameters
    ----------
    initial : array_like

    Examples
    --------
    >>> Integrator(initial=[1, 0])
    Integrator(initial=[1.0, 0.0])
    """

    initial: Array = 0.0
    u = Input()
    y = Output()

    def ports(self) -> dict[str, Port]:
        return {"x": State(self.initial, like="u")}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return x.x

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        return u.u + 0.0 * x.x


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
