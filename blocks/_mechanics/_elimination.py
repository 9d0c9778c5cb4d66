"""Removes a body's own coordinates from its equations, so that its parent sees only an inertia and a bias."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core import Array, DiagramError, is_known_zero, mirror_lower

_SINGULAR = 1e-13  # a pivot this far below its scale is rounding error


class Elimination:
    """Symmetric Gaussian elimination of all but the first `kept` unknowns from ``matrix @ a + bias``.

    The rows of the eliminated unknowns are zero. A mass matrix needs no pivoting, and exact zeros
    are skipped, so an identity block costs nothing. `fault` is the error for a singular matrix.
    The first six unknowns are a frame's accelerations; with `angles`, the rest are angular too.
    """

    def __init__(
        self, matrix: np.ndarray, bias: np.ndarray, kept: int, fault: str, angles: bool = False
    ) -> None:
        rows, loads = matrix.tolist(), bias.tolist()
        scales = [row[k] for k, row in enumerate(rows)]
        # Inertia about one axis can itself be rounding error, so judge it against all three.
        end = len(rows) if angles else 6
        scales[3:end] = [sum(scales[3:6])] * (end - 3)
        self._steps: list[tuple[Any, list[tuple[int, Any]]]] = []
        for k in range(kept, len(rows)):
            pivot = rows[k][k]
            if _is_lost(pivot, scales[k]):
                raise DiagramError(fault)
            column = [(i, rows[k][i]) for i in range(kept)] + [
                (i, rows[i][k]) for i in range(k + 1, len(rows))
            ]
            column = [(i, entry) for i, entry in column if not is_known_zero(entry)]
            inverse = 1 / pivot
            factors = [(i, entry * inverse) for i, entry in column]
            for place, (i, factor) in enumerate(factors):
                loads[i] = loads[i] - factor * loads[k]
                for j, entry in column[: place + 1]:
                    rows[i][j] = rows[i][j] - factor * entry
            self._steps.append((loads[k] * inverse, factors))
        self.inertia = mirror_lower(np.array([row[:kept] for row in rows[:kept]]).reshape(kept, kept))
        self.bias = np.array(loads[:kept])

    def solve(self, known: Array = ()) -> np.ndarray:
        """Return the eliminated unknowns, given the kept ones."""
        kept = len(known)
        values = [*known, *[0.0] * len(self._steps)]
        for k, (load, factors) in reversed(list(enumerate(self._steps, kept))):
            values[k] = -sum((factor * values[i] for i, factor in factors), load)
        return np.array(values[kept:])


def _is_lost(pivot: Any, scale: Any) -> bool:
    numbers = isinstance(pivot, float | int) and isinstance(scale, float | int)
    return is_known_zero(pivot) or (numbers and abs(pivot) <= _SINGULAR * abs(scale))


def added(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
    """Return the sum of two loads, wire by wire."""
    return {wire: value + second[wire] for wire, value in first.items()}


def condensed(
    load: Mapping[str, Any], acceleration: np.ndarray, fault: str, *, angles: bool = False
) -> tuple[dict[str, Any], Array]:
    """Return the root's load wires and q'', from a load with a further row for each coordinate q."""
    elimination = Elimination(load["inertia"], load["bias"], 6, fault, angles)
    wires = {**load, "inertia": elimination.inertia, "bias": elimination.bias}
    return wires, elimination.solve(acceleration)
