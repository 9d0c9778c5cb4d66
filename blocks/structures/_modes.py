"""Natural frequencies and mode shapes."""

import dataclasses
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core import Array, KeywordError, ParameterError, as_real, checked_keywords, suggest_names
from ._coordinates import Coordinates, Selection
from ._reduced import freeze


class _ModeIndexError(ParameterError, IndexError):
    """No mode has this index."""


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """Mass-normalized modes: ``q'' + (damping + gyroscopic) q' + ω² q = shapesᵀ f`` and ``z = shapes q``.

    Parameters
    ----------
    frequencies : (n,) array_like
        ω in rad/s. A rigid mode has 0. An unstable one, with ω² < 0, has minus its rate of growth.
    shapes : (coordinates, n) array_like
        One column for each mode, scaled to unit modal mass.
    names : sequence of str, optional
        The names of the coordinates.
    damping, gyroscopic : (n, n) array_like, optional
        In modal coordinates.
    projection : (n, coordinates) array_like, optional
        ``shapesᵀ M``, which takes a physical state to modal amplitudes.

    Examples
    --------
    >>> modes = Modes([0, 2], [[1, 0.5], [1, -0.5]], names=["left", "right"])
    >>> modes.at("right")
    array([ 1. , -0.5])
    """

    frequencies: Array
    shapes: Array
    _: KW_ONLY
    names: Sequence[str] | None = None
    damping: Array = None
    gyroscopic: Array = None
    projection: Array = None

    def __post_init__(self) -> None:
        n, shapes = as_real("frequencies", self.frequencies).size, as_real("shapes", self.shapes)
        if shapes.ndim != 2 or shapes.shape[1] != n:
            raise ParameterError(
                f"Modes: shapes must have a row for each coordinate and a column for each of the {n} "
                f"frequencies, not shape {shapes.shape}."
            )
        sizes = {"frequencies": (n,), "shapes": shapes.shape, "projection": shapes.shape[::-1]}
        freeze(self, sizes | {"damping": (n, n), "gyroscopic": (n, n)})
        coupling = self.gyroscopic
        if coupling is not None and np.any(
            np.abs(coupling + coupling.T) > 1e-6 * np.abs(coupling).max(initial=0)
        ):
            raise ParameterError("Modes: gyroscopic must be skew-symmetric. Give the rest as damping.")
        object.__setattr__(self, "names", tuple(self._coordinates.names))

    @cached_property
    def _coordinates(self) -> Coordinates:
        return Coordinates.of_size(self.names, len(self.shapes))

    @property
    def hertz(self) -> np.ndarray:
        """The frequencies in cycles per unit time."""
        return self.frequencies / (2 * np.pi)

    def at(self, coordinates: Selection) -> np.ndarray:
        """Return the rows of `shapes` for some coordinates, selected as for a `Structure`."""
        rows = self._coordinates.rows(coordinates) @ self.shapes
        return rows[0] if self._coordinates.is_scalar(coordinates) else rows

    def replace(self, **changes: Any) -> "Modes":
        """Return these modes with some parameters changed, such as measured frequencies.

        New shapes discard the old `projection`.
        """
        known = [field.name for field in dataclasses.fields(self)]
        for key in changes:
            if key not in known:
                raise KeywordError(f"Modes has no parameter {key!r}. {suggest_names(key, known)}")
        if "shapes" in changes:
            changes.setdefault("projection", None)
        return dataclasses.replace(self, **changes)

    def __len__(self) -> int:
        return len(self.frequencies)

    def __getitem__(self, which: Any) -> "Modes":
        """Return some of the modes, by index, slice, list or mask."""
        try:
            kept = np.arange(len(self))[which].reshape(-1)
        except (IndexError, ValueError):
            raise _ModeIndexError(
                f"{which!r} does not choose among {len(self)} modes, counted from 0."
            ) from None
        return Modes(
            self.frequencies[kept],
            self.shapes[:, kept],
            names=self.names,
            damping=None if self.damping is None else self.damping[np.ix_(kept, kept)],
            gyroscopic=None if self.gyroscopic is None else self.gyroscopic[np.ix_(kept, kept)],
            projection=None if self.projection is None else self.projection[kept],
        )

    def __repr__(self) -> str:
        hertz = ", ".join(f"{value:.5g}" for value in self.hertz[:12]) + ", ..." * (len(self) > 12)
        return f"<{len(self)} modes on {len(self.shapes)} coordinates: {hertz} Hz>"


Modes.__init__ = checked_keywords(Modes.__init__)  # type: ignore[method-assign]


def as_damping_ratios(value: Any, count: int) -> np.ndarray:
    """Return one damping ratio for each mode."""
    ratios = as_real("damping_ratio", value)
    if ratios.shape not in ((), (count,)) or np.any(ratios < 0):
        raise ParameterError(
            f"damping_ratio must be one number or one for each of the {count} modes, none negative, "
            f"not {value!r}."
        )
    return np.broadcast_to(ratios, count)
