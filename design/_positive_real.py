"""Tests of passivity, on which the stability of direct adaptive control rests."""

from typing import Any

import numpy as np

from ..core import DesignError, checked_keywords
from ._plants import NEGLIGIBLE, Matrices, balanced, listed, matrices_of, minimal


def _square(name: str, system: Any) -> Matrices:
    matrices = matrices_of(name, system)
    outputs, inputs = matrices.D.shape
    if outputs != inputs:
        raise DesignError(
            f"{name} has {inputs} inputs and {outputs} outputs. Pair each input with one output."
        )
    return matrices


@checked_keywords
def is_positive_real(system: Any, *, strict: bool = False) -> bool:
    """Say whether a transfer matrix is positive real: stable, with G + Gᴴ ≥ 0 at every frequency.

    No grid is used. The frequencies where an eigenvalue of G + Gᴴ can change sign are computed, so a
    narrow dip beside a lightly damped mode is found.

    Parameters
    ----------
    system : python-control system
        With as many outputs as inputs.
    strict : bool
        Ask that G(s − ε) be positive real for some ε > 0, with G + Gᴴ nowhere singular.

    Returns
    -------
    bool

    Examples
    --------
    >>> import control
    >>> lossless = control.tf([1, 0], [1, 0, 4])
    >>> is_positive_real(lossless), is_positive_real(lossless, strict=True)
    (True, False)
    """
    full = _square("system", system)
    rounding = 1e-13 * np.abs(np.linalg.eigvals(full.A)).max(initial=0)
    shown = minimal(full)
    poles = np.linalg.eigvals(shown.A)
    margins = NEGLIGIBLE * np.abs(poles) + rounding
    if np.any(poles.real >= -margins if strict else poles.real > margins):
        return False
    frequencies = _telling_frequencies(shown, poles[np.abs(poles) > 1e6 * rounding])
    if strict:
        lowest = min(_lowest(shown, 1j * frequency) for frequency in [0, *frequencies])
        return lowest > 1e-12 and _strict_at_infinity(shown)
    # Just inside the right half plane, an undamped pole shows the sign of its residue.
    points = [*(frequencies * (1e-8 + 1j)), 1e-3 * frequencies[0]]
    return min(_lowest(shown, s) for s in points) > -NEGLIGIBLE


def _lowest(system: Matrices, s: complex) -> float:
    """Return the least eigenvalue of G + Gᴴ, with each channel scaled by the size of its terms."""
    A, B, C, D = system
    states = np.linalg.solve(s * np.eye(len(A)) - A, B)
    sizes = np.sqrt(np.diag(np.abs(C) @ np.abs(states) + np.abs(D)))
    sizes = np.where(sizes > 1e-12 * sizes.max(), sizes, sizes.max() or 1)
    value = (C @ states + D) / np.outer(sizes, sizes)
    return float(np.linalg.eigvalsh(value + value.conj().T)[0])


def _telling_frequencies(system: Matrices, poles: np.ndarray) -> np.ndarray:
    """Return the frequencies of the poles and of the zeros of G(s) + G(−s)ᵀ, and some between and beyond."""
    from scipy.linalg import eigvals

    A, B, C, D = system
    speed = np.abs(poles).max(initial=0) or 1.0
    sizes = np.linalg.norm(B, axis=0) * np.linalg.norm(C, axis=1) / speed + np.abs(np.diag(D))
    units = np.sqrt(speed / np.where(sizes > 0, sizes, speed))
    share = np.sqrt((np.linalg.norm(C) or 1) / (np.linalg.norm(B) or 1))
    B, C, D = B * units * share, units[:, None] * C / share, D * np.outer(units, units)
    pencil = np.block([[A, 0 * A, B], [0 * A, -A.T, -C.T], [C, B.T, D + D.T]])
    zeros = eigvals(pencil, np.diag([1.0] * 2 * len(A) + [0.0] * len(D)))
    slowest = np.abs(poles).min(initial=speed)
    marks = np.abs([*zeros[np.isfinite(zeros)].imag, *poles.imag, *poles, speed])
    marks = np.unique(marks[(marks > 1e-6 * slowest) & (marks < 1e5 * speed)])
    return np.concatenate([[marks[0] / 2], marks, np.sqrt(marks[1:] * marks[:-1]), [2 * marks[-1]]])


def _strict_at_infinity(system: Matrices) -> bool:
    """Say whether G + Gᴴ falls no faster than 1/ω² in the directions where D + Dᵀ vanishes."""
    A, B, C, D = system
    values, directions = np.linalg.eigh(D + D.T)
    direct = np.abs(values) > 1e-12 * np.abs(values).max()
    if np.any(values[direct] < 0):
        return False
    if direct.all():
        return True
    rest, first, second = directions[:, ~direct], C @ B, C @ A @ B
    sizes = np.diag(rest.T @ first @ rest)
    if np.any(sizes <= 0):
        return False
    rest = rest / np.sqrt(sizes)
    twist = (first - first.T) @ rest
    through = directions[:, direct].T @ twist
    limit = -rest.T @ (second + second.T) @ rest - through.T @ (through / values[direct, None])
    symmetric = np.abs(rest.T @ twist).max() < 1e-7
    return bool(symmetric and np.linalg.eigvalsh(limit)[0] > 1e-11 * np.abs(np.linalg.eigvals(A)).max())


@checked_keywords
def positive_real_gain(plant: Any) -> np.ndarray:
    """Return an output feedback gain K for which u = v − K y makes a plant strictly positive real.

    That one exists is what an `AdaptiveController` needs of its plant; it need not know K. This takes
    stable zeros, and outputs whose rates respond to the inputs through a symmetric positive definite
    matrix C B, as collocated position-plus-rate outputs do.

    Parameters
    ----------
    plant : python-control system
        With as many outputs as inputs.

    Returns
    -------
    ndarray
        A multiple of (C B)⁻¹, or for a plant with feedthrough, of the identity.

    Raises
    ------
    DesignError
        If there is none. The message says which condition fails.
    """
    from scipy.linalg import null_space

    system = _square("plant", plant)
    A, B, C, D = minimal(system) if hasattr(plant, "num") else balanced(system)[0]
    if D.any():
        if np.linalg.matrix_rank(D) < len(D):
            raise DesignError("This method needs feedthrough on all channels or none, but D is singular.")
        unit = np.linalg.norm(np.linalg.inv(D), 2) * np.eye(len(D))
        zeros = np.linalg.eigvals(A - B @ np.linalg.solve(D, C))
    else:
        sizes = np.linalg.norm(C, axis=1) * np.linalg.norm(B, axis=0)
        scaled = C @ B / np.sqrt(np.outer(sizes, sizes) + 1e-300)
        if np.abs(scaled - scaled.T).max() > NEGLIGIBLE or np.linalg.eigvalsh(scaled)[0] < NEGLIGIBLE:
            raise DesignError(
                "No output feedback makes the plant positive real: C B is not symmetric and positive "
                "definite. Put each sensor at its actuator, with the same sign, and include the rate."
            )
        unit, unseen = np.linalg.inv(C @ B), null_space(C / np.linalg.norm(C, axis=1, keepdims=True))
        zeros = np.linalg.eigvals(unseen.T @ (A - B @ unit @ C @ A) @ unseen)
    speed = np.abs([*np.linalg.eigvals(A), *zeros]).max(initial=0) or 1.0
    if np.any(bad := zeros.real > -1e-12 * speed):
        raise DesignError(
            f"No output feedback makes the plant strictly positive real: its zero {listed(zeros[bad])} is "
            "not in the left half plane. Add damping, and measure position as well as rate."
        )
    for size in (2.0 if D.any() else speed) * 2.0 ** np.arange(30):
        gain = size * unit
        through = np.linalg.inv(np.eye(len(D)) + D @ gain)
        loop = Matrices(A - B @ gain @ through @ C, B - B @ gain @ through @ D, through @ C, through @ D)
        if is_positive_real(loop, strict=True):
            return gain
    raise DesignError("The search for a gain did not converge: the plant's zeros are too nearly undamped.")
