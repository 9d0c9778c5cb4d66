"""Newton's method for equations that may leave some unknowns open, or repeat each other."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_MOST_STEPS = 100
_RESTARTS = 8
_TOLERANCE = 1e-9
_SMALL = 1e-3  # an unknown at zero is judged as if it were of this size


@dataclass
class Attempt:
    """Where a search ended. An `excess` above 1 marks an equation that is not met."""

    z: np.ndarray
    residuals: np.ndarray
    excess: np.ndarray

    @property
    def worst(self) -> float:
        return float(np.nan_to_num(self.excess, nan=np.inf).max(initial=0))


def solve(
    residuals: Callable[[np.ndarray], np.ndarray], jacobian: Callable[[np.ndarray], np.ndarray], z: np.ndarray
) -> Attempt:
    """Return a solution near z, or else the first attempt that stayed finite."""
    first, rng = _search(residuals, jacobian, z), np.random.default_rng(0)
    # A start with a zero or infinite slope leads nowhere. Move only the unknowns, if any, that matter.
    for spread in np.geomspace(1e-2, 10, _RESTARTS) if first.worst > 1 else ():
        shift = spread * rng.normal(size=len(z)) * np.maximum(np.abs(z), 1.0)
        for start in (z + shift, z - shift):
            attempt = _search(residuals, jacobian, start)
            if attempt.worst <= 1:
                unread = ~jacobian(attempt.z).any(axis=0)
                tidied = _search(residuals, jacobian, np.where(unread, z, attempt.z))
                return tidied if tidied.worst <= 1 else attempt
            first = first if np.isfinite(first.residuals).all() else attempt
    return first


def _search(
    residuals: Callable[[np.ndarray], np.ndarray], jacobian: Callable[[np.ndarray], np.ndarray], z: np.ndarray
) -> Attempt:
    """Take least-squares steps of least size, so that what the equations leave open stays where it is."""
    from scipy.linalg import lstsq

    r = residuals(z)
    for _ in range(_MOST_STEPS):
        slopes, sizes = jacobian(z), np.maximum(np.abs(z), 1.0)
        if not (np.isfinite(r).all() and np.isfinite(slopes).all()):
            return Attempt(z, r, np.where(r == 0, 0.0, np.inf))
        norms = np.linalg.norm(slopes * sizes, axis=1)
        floor = 1e-8 * (norms.max(initial=0) or 1.0)  # below this, a row is rounding error
        allowed = _TOLERANCE * (np.abs(slopes) @ (np.abs(z) + _SMALL)) + 1e-7 * floor
        attempt, weights = Attempt(z, r, np.abs(r) / allowed), 1 / np.maximum(norms, floor)
        if attempt.worst <= 1e-6 or not slopes.any():
            break
        scaled = slopes * sizes * weights[:, None]
        step = sizes * lstsq(scaled, -r * weights, cond=1e-11, lapack_driver="gelsy")[0]
        size = np.linalg.norm(r * weights)
        if np.linalg.norm((r + slopes @ step) * weights) > (1 - 1e-6) * size:
            break
        for fraction in 0.5 ** np.arange(1 if attempt.worst <= 1 else 30):
            if (
                np.linalg.norm((trial := residuals(z + fraction * step)) * weights)
                < (1 - fraction / 1e4) * size
            ):
                z, r = z + fraction * step, trial
                break
        else:
            break
    return attempt
