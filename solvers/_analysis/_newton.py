"""Newton's method for equations that may leave some unknowns open, or repeat each other.

A stiff mode's slopes can be 1e12 times those of a pointing loop. So rows and columns are scaled to like size
before any rank is judged, and each equation is held to the size of its own terms.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_MOST_STEPS = 100
_RESTARTS = 8
_MOST_CRAWLS = 6  # steps that gain next to nothing, as near a least misfit that is no solution
_TOLERANCE = 1e-9  # of an equation's terms
_ROUNDING = 1e-14
_FAINT = 1e-6  # a fainter equation may be rounding error too, and must not outweigh the others
_RANK = 1e-12
_ASIDE = 1e-2  # how far off, against the unknowns' sizes, a second solution is looked for

Function = Callable[[np.ndarray], np.ndarray]


@dataclass
class Attempt:
    """Where a search ended. An `excess` above 1 marks an equation that is not met."""

    z: np.ndarray
    residuals: np.ndarray
    excess: np.ndarray
    near: bool = False  # not met, but by little more than rounding error

    @property
    def worst(self) -> float:
        return float(np.nan_to_num(self.excess, nan=np.inf).max(initial=0))


class _Inverse:
    """Least-squares steps of least size, so that what the equations leave open stays where it is."""

    def __init__(self, slopes: np.ndarray, sizes: np.ndarray) -> None:
        self.sizes, M = sizes, np.abs(slopes) * sizes
        tallest = M.max(axis=0, initial=0)
        self.natural = sizes / np.maximum(tallest, 1)  # a stiff unknown has little room to move
        # A row or column that is all rounding error is not scaled up.
        widest = (M / np.maximum(tallest, 1)).max(axis=1, initial=0)
        real = (_ROUNDING * tallest < M).any(axis=1)
        self.weights = 1 / np.where(real, np.maximum(widest, _FAINT * widest.max(initial=0)), 1)
        tallest = (np.abs(slopes) * self.natural * self.weights[:, None]).max(axis=0, initial=0)
        columns = self.natural / np.where(tallest > 10 * _ROUNDING, tallest, 1)
        read = slopes.any(axis=0)
        U, values, V = np.linalg.svd((slopes * columns * self.weights[:, None])[:, read])
        rank = int((values > _RANK * values.max(initial=0)).sum())
        relative = V.T * (columns / sizes)[read, None]
        loose = np.linalg.qr(relative[:, rank:])[0]
        self.open = np.hstack([np.eye(len(sizes))[:, ~read], np.eye(len(sizes))[:, read] @ loose])
        self._left = U[:, :rank].T * self.weights / values[:rank, None]
        self._right = np.zeros((len(sizes), rank))
        self._right[read] = relative[:, :rank] - loose @ (loose.T @ relative[:, :rank])

    def __call__(self, residuals: np.ndarray) -> np.ndarray:
        """Return the step that cancels some residuals, against the unknowns' sizes."""
        return -self._right @ (self._left @ residuals)


@dataclass
class Newton:
    """`noise` gives what rounding error in the equations' own constants does to each residual."""

    residuals: Function
    jacobian: Function
    noise: Function

    def solve(self, z: np.ndarray) -> Attempt:
        """Return a solution near z, or else the first attempt that stayed finite."""
        first, rng = self._search(z), np.random.default_rng(0)
        # A start with a zero or infinite slope leads nowhere. Move only the unknowns, if any, that matter.
        for spread in np.geomspace(1e-2, 10, _RESTARTS) if first.worst > 1 and not first.near else ():
            shift = spread * rng.normal(size=len(z)) * np.maximum(np.abs(z), 1.0)
            for start in (z + shift, z - shift):
                attempt = self._search(start)
                if attempt.worst <= 1:
                    unread = ~self.jacobian(attempt.z).any(axis=0)
                    tidied = self._search(np.where(unread, z, attempt.z))
                    return tidied if tidied.worst <= 1 else attempt
                first = first if np.isfinite(first.residuals).all() else attempt
        return first

    def undetermined(self, z: np.ndarray) -> np.ndarray:
        """Return which unknowns differ in other solutions next to a solution."""
        slopes, sizes = self.jacobian(z), np.maximum(np.abs(z), 1.0)
        if not np.isfinite(slopes).all() or not (loose := _Inverse(slopes, sizes).open).size:
            return np.zeros(len(z), bool)
        # A zero slope alone does not tell: under quadratic drag, rest is still the only solution.
        way = loose @ np.random.default_rng(0).uniform(0.5, 1, loose.shape[1]) * _ASIDE
        other = self._search(z + sizes * way)
        moved = np.abs(other.z - z) / sizes
        return (other.worst <= 1) & (np.abs(way) > 1e-7 * _ASIDE) & (moved > np.abs(way) / 2)

    def _search(self, z: np.ndarray) -> Attempt:
        r, crawling = self.residuals(z), 0
        for _ in range(_MOST_STEPS):
            slopes, sizes = self.jacobian(z), np.maximum(np.abs(z), 1.0)
            if not (np.isfinite(r).all() and np.isfinite(slopes).all()):
                return Attempt(z, r, np.where(r == 0, 0.0, np.inf))
            inverse, terms = _Inverse(slopes, sizes), np.abs(slopes) @ np.abs(z)
            loose = 1e-12 * np.abs(slopes).sum(axis=1) + 1e-15 * (np.abs(slopes * sizes).max(initial=0) or 1)
            allowed = 1e-12 * np.abs(slopes) @ np.minimum(inverse.natural, 1)
            allowed += np.fmin(_ROUNDING * (terms.max(initial=0) + 0.1) + self.noise(z), loose)
            allowed, loose = allowed + _TOLERANCE * terms, loose + _TOLERANCE * terms
            near = (np.abs(r) <= np.minimum(loose, 1e4 * allowed)).all()
            attempt = Attempt(z, r, np.abs(r) / allowed, bool(near))
            step, size = inverse(r), np.linalg.norm(r * inverse.weights)
            if np.linalg.norm((r + slopes @ (sizes * step)) * inverse.weights) >= (1 - 1e-6) * size and (
                attempt.worst <= 1 or np.abs(step).max(initial=0) < 1e-9
            ):
                break
            if (
                attempt.worst <= 1
                and (np.abs(sizes * step) <= 1e-13 * np.abs(z) + 1e-18 * inverse.natural).all()
            ):
                break
            for fraction in 0.5 ** np.arange(1 if attempt.worst <= 1 else 30):
                trial = self.residuals(z + fraction * sizes * step)
                # The next step's length measures progress whatever the units of the equations.
                nearer = np.linalg.norm(inverse(trial)) < (1 - fraction / 2) * np.linalg.norm(step)
                smaller = np.linalg.norm(trial * inverse.weights) < (1 - fraction / 1e4) * size
                if nearer or (smaller and attempt.worst > 1):
                    z, r = z + fraction * sizes * step, trial
                    break
            else:
                break
            crawling += fraction < 1e-2 or abs(np.linalg.norm(r * inverse.weights) / size - 1) < 1e-2
            if crawling > _MOST_CRAWLS:
                break
        return attempt
