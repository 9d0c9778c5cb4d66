"""Linear systems in state-space form."""

from dataclasses import KW_ONLY

import numpy as np

from ..core import Array, Block, Input, Output, ParameterError, Port, Signals, State
from ._parameters import as_signal, port_shape, require_finite


class StateSpace(Block):
    """x' = A x + B u, y = C x + D u.

    Input ``u``, output ``y``, state ``x``. A single input or output is a scalar.

    Parameters
    ----------
    A, B, C : array_like
        A flat B is a column, and a flat C is a row.
    D : array_like
        0 stands for zeros of the right shape.
    initial : array_like

    Examples
    --------
    >>> StateSpace([[0, 1], [-4, 0]], [0, 1], [1, 0], 0).B.shape
    (2, 1)
    """

    A: Array
    B: Array
    C: Array
    D: Array = 0.0
    _: KW_ONLY
    initial: Array = 0.0

    def check(self) -> None:
        require_finite(self, *"ABCD")
        for name, matrix in zip("ABCD", _matrices(self.A, self.B, self.C, self.D), strict=True):
            object.__setattr__(self, name, matrix)
        if np.shape(self.initial) not in ((), (len(self.A),)):
            raise ParameterError(
                f"initial has shape {np.shape(self.initial)}. Give one number, or {len(self.A)} to match A."
            )

    def ports(self) -> dict[str, Port]:
        outputs, inputs = self.D.shape
        return {
            "u": Input(port_shape(inputs)),
            "y": Output(port_shape(outputs)),
            "x": State(np.broadcast_to(self.initial, len(self.A))),
        }

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return as_signal(self.C @ x.x + self.D @ np.atleast_1d(u.u))

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        return self.A @ x.x + self.B @ np.atleast_1d(u.u)


def _matrices(A: Array, B: Array, C: Array, D: Array) -> list[np.ndarray]:
    """Return the four as read-only matrices of sizes that agree."""
    A, B, C, D = map(np.asarray, (A, B, C, D))
    if A.size == 0:
        A, D = np.zeros((0, 0)), np.atleast_2d(D)
        B = B if B.size or B.ndim == 2 else np.zeros((0, D.shape[1]))
        C = C if C.size or C.ndim == 2 else np.zeros((D.shape[0], 0))
    A = np.atleast_2d(A)
    order = len(A)
    if A.shape != (order, order):
        raise ParameterError(f"A must be square, not of shape {A.shape}.")
    B = B if B.ndim > 1 else B.reshape((1, -1) if order == 1 else (-1, 1))
    C = C if C.ndim > 1 else C.reshape((-1, 1) if order == 1 else (1, -1))
    if B.ndim != 2 or B.shape[0] != order:
        raise ParameterError(f"B has shape {B.shape}. Give a matrix with {order} rows, like A.")
    if C.ndim != 2 or C.shape[1] != order:
        raise ParameterError(f"C has shape {C.shape}. Give a matrix with {order} columns, like A.")
    shape = (C.shape[0], B.shape[1])
    if D.ndim == 0 and D == 0:
        D = np.zeros(shape)
    elif D.ndim < 2 and min(shape) == 1 and D.size == max(shape):
        D = D.reshape(shape)
    if D.shape != shape:
        raise ParameterError(f"D has shape {D.shape}. Give 0, or shape {shape} to match C and B.")
    for matrix in (A, B, C, D):
        matrix.flags.writeable = False
    return [A, B, C, D]
