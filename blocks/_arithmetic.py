"""Sums, products and routing of signals."""

from collections.abc import Callable

import numpy as np

from ..core import Array, Block, Input, Output, ParameterError, Port, Signals
from ._parameters import as_signal, port_shape, require_arguments, require_finite


class Gain(Block):
    """y = k u.

    Input ``u``, output ``y``.

    Parameters
    ----------
    k : array_like
        A number or a vector multiplies element by element. A matrix gives the matrix product; with
        one row it gives a scalar, and with one column it takes one.

    Examples
    --------
    >>> Gain([[0, 1], [-1, 0]])
    Gain(k=[[0.0, 1.0], [-1.0, 0.0]])
    """

    k: Array
    y = Output()

    def check(self) -> None:
        require_finite(self, "k")
        if np.ndim(self.k) > 2 or np.size(self.k) == 0:
            raise ParameterError(f"k must be a number, a vector or a matrix, not of shape {self.k.shape}.")

    def ports(self) -> dict[str, Port]:
        return {"u": Input(port_shape(self.k.shape[1]) if np.ndim(self.k) == 2 else None)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return as_signal(self.k @ np.atleast_1d(u.u)) if np.ndim(self.k) == 2 else self.k * u.u


class Sum(Block):
    """y = ±u1 ± u2 ± ...

    Inputs ``u1``, ``u2``, ..., output ``y``. A scalar is added to every element of a vector.

    Parameters
    ----------
    signs : str
        One ``+`` or ``-`` for each input.

    Examples
    --------
    >>> Sum("+-")
    Sum(signs='+-')
    """

    signs: str = "++"
    y = Output()

    def check(self) -> None:
        if not self.signs or set(self.signs) - set("+-"):
            raise ParameterError(f'signs must be one + or - per input, such as "+-", not {self.signs!r}.')

    def ports(self) -> dict[str, Port]:
        return _numbered_inputs(len(self.signs))

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        total = 0.0
        for sign, term in zip(self.signs, _numbered(u, len(self.signs)), strict=True):
            total = total + term if sign == "+" else total - term
        return total


class Function(Block):
    """y = f(u).

    Input ``u``, output ``y``.

    Parameters
    ----------
    f : callable
        Written in NumPy, it is compiled with the rest of the diagram.

    Examples
    --------
    >>> Function(np.tanh)
    Function(f=tanh)
    """

    f: Callable[[Array], Array]
    u = Input()
    y = Output()

    def check(self) -> None:
        require_arguments("f", self.f, "u")

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return self.f(u.u)


def _numbered_inputs(count: int) -> dict[str, Port]:
    return {f"u{n + 1}": Input() for n in range(count)}


def _numbered(u: Signals, count: int) -> list[Array]:
    return [getattr(u, f"u{n + 1}") for n in range(count)]
