"""Delays in linear models: by Padé's approximation, or exact at given frequencies."""

from dataclasses import replace

import numpy as np

from ...core import DesignError
from ._slopes import Slopes, solved

_LARGE = 100  # states, from which one Schur form is quicker than a solution at each frequency


def _unit_pade(order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Return A, B, C and D for exp(-s), from the continued fraction of tanh(s / 2).

    Unlike the polynomials, this stays well conditioned at any order.
    """
    ladder = np.eye(order, k=1) - np.eye(order, k=-1)
    ladder[0, 0] = 1.0
    inverse = np.linalg.inv(ladder)
    A = -inverse * (4 * np.arange(order) + 2)
    return A, inverse[:, :1], -2 * A[:1], 1 - 2 * inverse[0, 0]


def with_pade(slopes: Slopes, order: int) -> Slopes:
    """Return the slopes with each delay replaced by `order` further states."""
    A, B, C, D = _unit_pade(order)
    n, count = len(slopes.states), len(slopes.delays)
    speeds, added = np.diag([1 / delay for _, delay in slopes.delays]), count * order
    others = slopes.rates.shape[1] - count
    old = np.delete(np.eye(others + added), np.s_[n : n + added], 0)
    own = np.eye(added, others + added, n)
    drive = np.kron(np.eye(count), C) @ own + D * slopes.channels[:, :others] @ old
    delayed = solved(D * slopes.channels[:, others:], drive, f"With pade={order}")
    slopes = slopes.substituted(np.vstack([old, delayed]))
    rates = np.kron(speeds, A) @ own + np.kron(speeds, B) @ slopes.channels
    labels = [f"{name}.pade[{k}]" for name, _ in slopes.delays for k in range(order)]
    return replace(
        slopes,
        rates=np.vstack([slopes.rates, rates]),
        channels=slopes.channels[:0],
        states=slopes.states + labels,
        delays=[],
    )


def response(
    matrix: np.ndarray, n: int, delays: list[float], frequencies: np.ndarray, period: float
) -> np.ndarray:
    """Return the response of [[A, B], [C, D]] whose last outputs return to its last inputs through delays.

    The frequency is the last axis. The system is discrete if it has a period.
    """
    from scipy.linalg import matrix_balance, schur, solve_triangular

    A, B, C, D = matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], matrix[n:, n:]
    solve = np.linalg.solve
    if n > _LARGE:
        A, (scale, _) = matrix_balance(A, permute=False, separate=True)
        A, basis = schur(A, output="complex")
        B, C, solve = basis.conj().T @ (B / scale[:, None]), C * scale @ basis, solve_triangular
    outputs, inputs = np.subtract(D.shape, len(delays))
    result = np.empty((outputs, inputs, len(frequencies)), complex)
    for k, frequency in enumerate(frequencies):
        s, lags = 1j * frequency, np.exp(-1j * frequency * np.array(delays))[:, None]
        try:
            G = C @ solve((np.exp(s * period) if period else s) * np.eye(n) - A, B) + D
            around = np.eye(len(delays)) - lags * G[outputs:, inputs:]
            delayed = np.linalg.solve(around, lags * G[outputs:, :inputs])
        except np.linalg.LinAlgError:
            raise DesignError(
                f"The model, or a part of it, has a pole at the frequency {frequency:g}. Leave that one out."
            ) from None
        result[..., k] = G[:outputs, :inputs] + G[:outputs, inputs:] @ delayed
    return result
