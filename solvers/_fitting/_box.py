"""Ranges of parameters and initial states, as a unit cube for an optimizer."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...core import FlexcraftError, ParameterError, as_real
from .._compiler._case import Case
from .._compiler._compiled import CompiledModel
from .._compiler._tangents._directions import Name, members, tied_numbers

Ranges = Mapping[Any, Any]
"""(low, high) by name. The names in a tuple share one value."""


class Values(dict[str, Any]):
    """Values by path. Names that share a value can also be looked up as their tuple."""

    def __missing__(self, name: Any) -> Any:
        if isinstance(name, tuple) and name and all(each in self for each in name):
            return self[name[0]]
        raise KeyError(name)


class Box:
    """Each element of each range is one axis from 0 to 1, which is logarithmic if the range is positive."""

    def __init__(self, case: Case, ranges: Ranges, role: str, given: Iterable[str] = ()) -> None:
        if not isinstance(ranges, Mapping) or not ranges:
            raise ParameterError(
                f'{role} must be a dict such as {{"law.damping": (10, 500)}}, not {ranges!r}.'
            )
        self.shapes: dict[Name, tuple[int, ...]] = {}
        self._numbers, lows, highs = [], [], []
        for name, limits in ranges.items():
            self.shapes[name], tied = tied_numbers(case, name, given)
            low, high = _limits(name, limits, self.shapes[name])
            self._numbers += tied
            lows.append(low.ravel())
            highs.append(high.ravel())
        self.names = [tuple(number.name for number in tied) for tied in self._numbers]  # of each axis
        every = [name for tied in self.names for name in tied]
        if twice := [name for name in every if every.count(name) > 1]:
            raise ParameterError(f"{twice[0]} has two ranges in {role}. Give it one.")
        self.labels = [", ".join(tied) for tied in self.names]
        self.low, self.high = np.concatenate(lows), np.concatenate(highs)
        self._logarithmic = self.low > 0
        self._span = np.where(self._logarithmic, 0.0, self.high - self.low)
        self._span[self._logarithmic] = np.log(self.high[self._logarithmic] / self.low[self._logarithmic])
        self.own = np.array([tied[0].value for tied in self._numbers])
        self._rebuilds: bool | None = None

    def __len__(self) -> int:
        return len(self.labels)

    def point(self, numbers: np.ndarray) -> np.ndarray:
        """Return the point of the cube that is nearest to some numbers."""
        numbers = np.clip(numbers, self.low, self.high)
        ratio = np.divide(numbers, self.low, out=np.ones(len(self)), where=self._logarithmic)
        return np.clip(np.where(self._logarithmic, np.log(ratio), numbers - self.low) / self._span, 0, 1)

    def at(self, point: np.ndarray) -> np.ndarray:
        """Return the numbers at a point of the cube."""
        along = point * self._span
        grown = self.low * np.exp(np.where(self._logarithmic, along, 0))
        return np.clip(np.where(self._logarithmic, grown, self.low + along), self.low, self.high)

    def stretch(self, point: np.ndarray) -> np.ndarray:
        """Return how fast each number changes along its axis."""
        return self._span * np.where(self._logarithmic, self.at(point), 1.0)

    def settings(self, point: np.ndarray | None) -> tuple[dict[str, float], dict[str, float]]:
        """Return the parameters and the initial states at a point, or the model's own, element by element."""
        settings: tuple[dict[str, float], dict[str, float]] = {}, {}
        values = [None] * len(self) if point is None else self.at(point).tolist()
        for tied, value in zip(self._numbers, values, strict=True):
            for number in tied:
                settings[number.is_state][number.name] = number.value if value is None else value
        return settings

    def rebuilds(self, model: CompiledModel) -> bool:
        """Return whether each point needs a model of its own."""
        if self._rebuilds is None:
            models = set()
            for point in self.scattered(2, 0):
                with suppress(FlexcraftError):
                    models.add(model.with_parameters(self.settings(point)[0])[0])
            self._rebuilds = len(models) > 1
        return self._rebuilds

    def by_name(self, numbers: np.ndarray) -> Values:
        """Return one number for each axis as values under the names of the ranges."""
        values, first = Values(), 0
        for name, shape in self.shapes.items():
            part = numbers[first : first + int(np.prod(shape))]
            values |= dict.fromkeys(members(name), part.reshape(shape).copy() if shape else float(part[0]))
            first += len(part)
        return values

    def at_ends(self, point: np.ndarray) -> list[str]:
        """Return a sentence for each number that lies at an end of its range."""
        return [
            f"{label} is at the {'upper' if z > 0.5 else 'lower'} end of its range."
            for label, z in zip(self.labels, point, strict=True)
            if min(z, 1 - z) < 1e-6
        ]

    def scattered(self, count: int, seed: int) -> np.ndarray:
        """Return points that fill the cube evenly. More points with one seed begin with the same ones."""
        from scipy.stats import qmc

        power = max(count - 1, 1).bit_length()
        return qmc.Sobol(len(self), seed=seed).random_base2(power)[:count]


def _limits(name: Name, limits: Any, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    label = f"The range of {', '.join(members(name))}"
    try:
        low, high = (np.broadcast_to(as_real(label, end), shape) for end in limits)
    except ParameterError:
        raise
    except (TypeError, ValueError):
        each = f", each a number or of shape {shape}" if shape else ""
        raise ParameterError(f"{label} must be a pair (low, high){each}, not {limits!r}.") from None
    if not (low < high).all():
        raise ParameterError(f"{label} must have its low end below its high end, but is {limits!r}.")
    return low, high
