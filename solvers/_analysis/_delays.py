"""Delays in continuous models: Padé's approximation, and an order of it that gives the exact verdict."""

from dataclasses import replace

import numpy as np

from ...core import DesignError
from .._compiler._names import listing
from ._slopes import Slopes, solved
from ._spectrum import Spectrum
from ._system import Response, System, band, resolving

_MOST_STATES = 3000  # that may stand in for delays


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


def unsampled(slopes: Slopes) -> System:
    """Return the system of slopes that have no ticks."""
    return System(
        np.vstack([slopes.rates, slopes.outputs, slopes.channels]), slopes.states, 0.0, slopes.delays
    )


def approximated(system: System, order: int) -> System:
    """Return a system with Padé's approximation in place of its delays."""
    if not system.delays:
        return system
    n = len(system.states)
    rates, outputs, channels = np.split(system.matrix, [n, n + system.outputs])
    slopes = Slopes(rates, outputs, channels, [], 0.0, system.states, [], [], system.inputs, system.delays)
    return unsampled(with_pade(slopes, order))


def pade_error(order: int, phase: float) -> float:
    """Return by how much the approximation misses a delay that lags by this phase."""
    A, B, C, D = _unit_pade(order)
    return abs((C @ np.linalg.solve(1j * phase * np.eye(order) - A, B)).item() + D - np.exp(-1j * phase))


def exact_spectrum(system: System) -> Spectrum:
    """Return the poles of a system that has no inputs or outputs. They decide its stability, delays and all.

    Where the gain round the delays is below 1, no phase of theirs can bring a root onto the imaginary axis.
    So an approximation that is true to 1e-8 at all other frequencies has as many unstable roots.
    """
    if not system.delays:
        return Spectrum(system.A, system.period)
    lengths = [delay for _, delay in system.delays]
    longest = max(lengths)

    def gain(G: np.ndarray) -> np.ndarray:
        return np.abs(np.linalg.eigvals(G if min(lengths) == longest else np.abs(G))).max(axis=-1)

    direct = float(gain(system.matrices[3]))
    if direct >= 1:  # a jump comes round again undiminished: a chain of roots has this real part
        return Spectrum(np.array([[np.log(direct + 1e-12) / longest]]), 0.0)
    around = Response(system)
    grid = resolving(around.poles, *band(np.append(around.poles, 1 / longest), 0.0, 1e3), per_decade=6)
    G, limit = around.undelayed(grid), (1 + direct) / 2
    loud = np.flatnonzero(np.abs(G).sum(axis=2).max(axis=1) > limit)  # a bound, to spare most eigenvalues
    last = next((k for k in loud[::-1] if gain(G[k]) > limit), -1)
    reach = grid[min(last + 1, len(grid) - 1)]
    order = int(np.ceil(reach * longest / 2 + 3.5 * np.cbrt(reach * longest / 2) + 2))
    if order * len(lengths) > _MOST_STATES:
        raise DesignError(
            f"The loop through {listing(name for name, _ in system.delays)} still has a gain near 1 at "
            f"{reach:.3g} rad/s, too many turns of phase to judge its stability. Add the damping or the lag "
            "that the real system has there."
        )
    return Spectrum(approximated(system, order).A, 0.0, order=order, reach=reach)
