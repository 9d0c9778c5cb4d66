"""Sums, products and routing of signals."""

from collections.abc import Callable, Sequence

import numpy as np

from ...core import Array, Block, DiagramError, Input, Output, ParameterError, Port, Signals, as_integer
from .._parameters import as_signal, port_shape, require_arguments, require_finite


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


class Product(Block):
    """y = u1 × u2 ÷ u3 ..., element by element.

    Inputs ``u1``, ``u2``, ..., output ``y``. A scalar scales a whole vector.

    Parameters
    ----------
    operations : str
        For each input, ``*`` to multiply by it or ``/`` to divide by it.

    Examples
    --------
    >>> Product("*/")
    Product(operations='*/')
    """

    operations: str = "**"
    y = Output()

    def check(self) -> None:
        if not self.operations or set(self.operations) - set("*/"):
            raise ParameterError(
                f'operations must be one * or / per input, such as "*/", not {self.operations!r}.'
            )

    def ports(self) -> dict[str, Port]:
        return _numbered_inputs(len(self.operations))

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        total = 1.0
        for operation, factor in zip(self.operations, _numbered(u, len(self.operations)), strict=True):
            total = total * factor if operation == "*" else total / factor
        return total


class Stack(Block):
    """y = [u1, u2, ...]: scalars and vectors joined end to end.

    Inputs ``u1``, ``u2``, ..., output ``y``. A matrix goes in row by row.

    Parameters
    ----------
    count : int
        The number of inputs.

    Examples
    --------
    >>> Stack(3)
    Stack(count=3)
    """

    count: int = 2
    y = Output()

    def check(self) -> None:
        as_integer("count", self.count, 1)

    def ports(self) -> dict[str, Port]:
        return _numbered_inputs(self.count)

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return np.concatenate([np.ravel(part) for part in _numbered(u, self.count)])


class Select(Block):
    """y = u[index].

    Input ``u``, output ``y``.

    Parameters
    ----------
    index : int, list of int or slice
        Counted from 0. One number gives a scalar; a list or a slice gives a vector. Of a matrix it
        takes rows.

    Examples
    --------
    >>> Select([2, 0])
    Select(index=(2, 0))
    """

    index: int | Sequence[int] | slice
    u = Input()
    y = Output()

    def check(self) -> None:
        if isinstance(self.index, slice):
            try:
                self.index.indices(0)
            except (TypeError, ValueError) as error:
                raise ParameterError(f"index cannot be {self.index}: {error}.") from None
            return
        entries = np.asarray(self.index, dtype=object)
        if entries.ndim > 1 or not entries.size or any(isinstance(n, bool | np.bool_) for n in entries.flat):
            raise ParameterError(f"index must be a position, a list of them or a slice, not {self.index!r}.")
        for entry in entries.flat:
            as_integer("index", entry)

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        whole = np.atleast_1d(u.u)
        chosen = np.array(
            range(len(whole))[self.index] if isinstance(self.index, slice) else self.index, dtype=int
        )
        if not chosen.size or chosen.max() >= len(whole) or chosen.min() < -len(whole):
            raise DiagramError(
                f"index {self.index} does not fit an input of width {len(whole)}. "
                f"Choose from 0 to {len(whole) - 1}."
            )
        return whole[chosen if chosen.ndim else int(chosen)]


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
