"""The cases of a sweep: a grid of listed values, and samples of random ones."""

import math
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import ParameterError
from ...core._checks import as_integer

Values = Mapping[str | tuple[str, ...], Any]
Settings = tuple[dict[str, Any], dict[str, Any]]
"""The parameters and the initial states of one case."""

_MOST_CASES = 10**8


@dataclass
class _Column:
    role: int  # the position in Settings
    name: str
    values: list[Any]
    axis: int | None  # None for a constant, and -1 for the samples


class Cases:
    """Numbered cases. Each is worked out when asked for, so that a large grid takes no memory."""

    def __init__(
        self, parameters: Values | None, initial: Values | None, samples: int | None, seed: int
    ) -> None:
        self._samples = None if samples is None else as_integer("samples", samples, 1)
        self._seed = as_integer("seed", seed, 0)
        self.columns: list[_Column] = []
        self.axes: dict[str, int] = {}
        for role, (keyword, given) in enumerate({"parameters": parameters, "initial": initial}.items()):
            if not isinstance(given, Mapping | None):
                raise ParameterError(
                    f'{keyword} must be a dict such as {{"law.damping": [100, 200]}}, not {given!r}.'
                )
            for key, values in (given or {}).items():
                self._add(role, key, values)
        names = [column.name for column in self.columns]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ParameterError(f"{twice[0]} is given twice. Set it in one place.")
        if self._samples is not None:
            if not any(column.axis == -1 for column in self.columns):
                raise ParameterError(
                    "samples counts random cases, but nothing is random. Give a distribution, such as "
                    "scipy.stats.norm(300, 30) or lambda rng: rng.normal(300, 30)."
                )
            self.axes["sample"] = self._samples
        self.shape = tuple(self.axes.values())
        if (count := math.prod(self.shape)) > _MOST_CASES:
            raise ParameterError(
                f"The lists make a grid of {count:.3g} cases. To vary names together, pair them in one key: "
                '{("a.k", "b.k"): [(1, 2), (3, 4)]}.'
            )

    def _add(self, role: int, key: Any, given: Any) -> None:
        names = key if isinstance(key, tuple) else (key,)
        if not names or not all(isinstance(name, str) for name in names):
            raise ParameterError(
                f'A key must be a path such as "law.damping", or a tuple of them, not {key!r}.'
            )
        label, axis = ", ".join(names), None
        if hasattr(given, "rvs") or callable(given):
            values, axis = self._drawn(label, given), -1
        elif isinstance(given, set | frozenset):
            raise ParameterError(f"The values of {label} are a set, which has no order. Give a list.")
        elif (
            isinstance(given, Iterable)
            and not isinstance(given, str | Mapping)
            and getattr(given, "ndim", None) != 0
        ):
            values, axis = list(given), len(self.axes)
            if not values:
                raise ParameterError(f"The list of values for {label} is empty.")
            self.axes[label] = len(values)
        else:
            values = [given]
        if isinstance(key, tuple):
            values = [[value] * len(names) if np.isscalar(value) else value for value in values]
            if not all(hasattr(value, "__len__") and len(value) == len(names) for value in values):
                raise ParameterError(
                    f"Each case of {label} needs {len(names)} values, one for each name, or one for all."
                )
        for k, name in enumerate(names):
            own = [value[k] for value in values] if isinstance(key, tuple) else values
            self.columns.append(_Column(role, name, own, axis))

    def add_constants(self, settings: Settings) -> None:
        """Give all cases these values, where they have none of their own."""
        taken = {(column.role, column.name) for column in self.columns}
        self.columns[:0] = [
            _Column(role, name, [value], None)
            for role, given in enumerate(settings)
            for name, value in given.items()
            if (role, name) not in taken
        ]

    def refuse_ambiguity(self, name: str, shape: tuple[int, ...]) -> None:
        """Refuse a list of cases that may well have been meant as one value of this shape."""
        column = next(column for column in self.columns if column.name == name)
        if name in self.axes and shape[:1] > (1,) and stacked(column.values).shape == shape:
            raise ParameterError(
                f"{name} has shape {shape}, as its list of cases has. For one value, put it in a further "
                f"list. For {shape[0]} cases, write out each in full, or pick an element: {name}[0]."
            )

    def _drawn(self, label: str, source: Any) -> list[Any]:
        """Each name has a stream of its own, so that further names or samples change no earlier draw."""
        if self._samples is None:
            raise ParameterError(f"{label} is random, so say how many cases to draw, as in samples=100.")
        rng = np.random.default_rng([self._seed, zlib.crc32(label.encode())])
        draw = (lambda rng: source.rvs(random_state=rng)) if hasattr(source, "rvs") else source
        try:
            return [draw(rng) for _ in range(self._samples)]
        except TypeError as error:
            raise ParameterError(
                f"No value could be drawn for {label}: {error}. Give a function of a NumPy generator, as in "
                "lambda rng: rng.normal(). To pass a function as the value itself, put it in a list."
            ) from error

    def __len__(self) -> int:
        return math.prod(self.shape)

    def index(self, number: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(number, self.shape)))

    def __getitem__(self, number: int) -> Settings:
        index = self.index(number)
        settings: Settings = ({}, {})
        for column in self.columns:
            settings[column.role][column.name] = column.values[
                0 if column.axis is None else index[column.axis]
            ]
        return settings

    def spread(self, column: _Column) -> np.ndarray:
        """Return a name's value in every case, as a read-only array."""
        values, layout = stacked(column.values), [1] * len(self.shape)
        if column.axis is not None:
            layout[column.axis] = len(values)
        return np.broadcast_to(values.reshape([*layout, *values.shape[1:]]), self.shape + values.shape[1:])


def stacked(values: list[Any]) -> np.ndarray:
    """Return values as one array: of numbers if they are that and have one shape, and else of objects."""
    numeric = (int, float, complex, np.number, np.bool_, np.ndarray, list, tuple)
    if all(isinstance(value, numeric) for value in values):
        try:
            if (array := np.array(values)).dtype.kind in "biufc":
                return array
        except ValueError:
            pass
    return np.fromiter(values, object, len(values))
