"""Names of a structure's coordinates, and the ways to select them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ...core import ParameterError, UnknownNameError, as_integer, as_real, as_scalar, suggest_names

COMPONENTS = ("x", "y", "z", "rx", "ry", "rz")

Sparse: TypeAlias = Any
"""A scipy.sparse array. SciPy is imported late, so the class cannot be named here."""

Selection: TypeAlias = Any
"""A coordinate's name or index, a node's name, ``{coordinate: weight}``, or a sequence of those."""

Combination: TypeAlias = dict[int, float]


class Coordinates:
    """An ordered list of names. Those of the form ``node.x`` to ``node.rz`` make up nodes."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.names: list[str] = []
        self.nodes: dict[str, list[int]] = {}
        self.sets: dict[str, list[str]] = {}  # of nodes, by name in upper case
        self._indices: dict[str, int] = {}
        if not np.iterable(names):
            raise ParameterError(
                f"The coordinates must be a list of names, such as ['a', 'b'], not {names!r}."
            )
        for name in [names] if isinstance(names, str) else names:
            self.add(name)

    @classmethod
    def of_size(cls, names: Iterable[str] | None, size: int) -> "Coordinates":
        coordinates = cls(map(str, range(size)) if names is None else names)
        if len(coordinates) != size:
            raise ParameterError(f"There are {len(coordinates)} names for {size} coordinates.")
        return coordinates

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return name in self._indices or name in self.nodes

    def add(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise ParameterError(f"A coordinate's name must be text, not {name!r}.")
        if name in self:
            raise ParameterError(f"The name {name!r} is used twice. Choose another.")
        node, _, component = name.rpartition(".")
        if node and component in COMPONENTS:
            self.nodes.setdefault(node, []).append(len(self))
        self._indices[name] = len(self)
        self.names.append(name)

    def combinations(self, selection: Selection) -> list[Combination]:
        """Return each selected quantity as weights by coordinate index."""
        if isinstance(selection, Mapping):
            total: Combination = {}
            for key, weight in selection.items():
                index = self.single(key)
                total[index] = total.get(index, 0.0) + as_scalar(f"The weight of {key!r}", weight)
            return [total]
        if isinstance(selection, str):
            return [{index: 1.0} for index in self._named(selection)]
        if np.iterable(selection):
            return [row for part in selection for row in self.combinations(part)]
        return [{self._numbered(selection): 1.0}]

    def indices(self, selection: Selection) -> np.ndarray:
        """Return the indices of a selection of distinct, plain coordinates."""
        rows = self.combinations(selection)
        if any(list(row.values()) != [1.0] for row in rows):
            raise ParameterError(f"Give names or indices of coordinates, not the weights {selection!r}.")
        indices = [index for row in rows for index in row]
        for index, count in Counter(indices).items():
            if count > 1:
                raise ParameterError(f"Coordinate {self.names[index]} is listed twice.")
        return np.array(indices, dtype=int)

    def single(self, key: str | int) -> int:
        indices = self.indices(key)
        if len(indices) != 1:
            raise ParameterError(f"{key!r} has {len(indices)} coordinates. Name one, such as '{key}.x'.")
        return int(indices[0])

    def is_scalar(self, selection: Selection) -> bool:
        """Tell whether a selection is one quantity, and not a list or node that has only one."""
        if isinstance(selection, str):
            return selection in self._indices
        return isinstance(selection, Mapping) or not np.iterable(selection)

    def rows(self, selection: Selection) -> Sparse:
        """Return the matrix that takes all coordinates to the selected quantities."""
        return as_rows(self.combinations(selection), len(self))

    def values(self, what: str, given: Mapping[Any, Any]) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices and numbers in ``{coordinate: number, node: three or six numbers}``."""
        indices: list[int] = []
        numbers: list[float] = []
        for key, value in given.items():
            chosen, array = self.indices(key), np.atleast_1d(as_real(f"{what}[{key!r}]", value))
            if key in self.nodes and array.shape == (3,) and len(chosen) == 6:
                chosen = chosen[:3]
            if array.shape != chosen.shape:
                raise ParameterError(f"{what}[{key!r}] needs {len(chosen)} numbers, not shape {array.shape}.")
            indices.extend(chosen)
            numbers.extend(array)
        return np.array(indices, dtype=int), np.array(numbers)

    def _named(self, name: str) -> list[int]:
        if name in self._indices:
            return [self._indices[name]]
        if name in self.nodes:
            return sorted(self.nodes[name], key=lambda index: self.component(index) or 0)
        if name.upper() in self.sets:
            return [index for node in self.sets[name.upper()] for index in self._named(node)]
        known = self.names if "." in name or not self.nodes else [*self.sets, *self.nodes, *self.names]
        raise UnknownNameError(f"No coordinate or node is named {name!r}. {suggest_names(name, known)}")

    def node(self, index: int) -> str:
        """Return the name of a coordinate's node, or no name if it has none."""
        return "" if self.component(index) is None else self.names[index].rpartition(".")[0]

    def component(self, index: int) -> int | None:
        """Return 0 to 5 for a node's coordinate, else None."""
        node, _, component = self.names[index].rpartition(".")
        return COMPONENTS.index(component) if node and component in COMPONENTS else None

    def _numbered(self, number: Any) -> int:
        if isinstance(number, bool | np.bool_):
            raise ParameterError("Select coordinates by name or index, not by a mask: np.flatnonzero(mask).")
        index = as_integer("A coordinate's index", number)
        if str(index) in self.nodes:
            raise ParameterError(f"{index} could be an index or a grid. Give the grid as text: '{index}'.")
        if not 0 <= index < len(self):
            raise ParameterError(f"There is no coordinate {index}: indices run from 0 to {len(self) - 1}.")
        return index


def as_list(value: Any) -> list[Any]:
    """Return the items of a collection, or a list of the one thing that is given in its place."""
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def as_rows(combinations: list[Combination], size: int) -> Sparse:
    """Return combinations as the rows of a sparse matrix."""
    from scipy.sparse import csr_array

    weights = np.array([weight for row in combinations for weight in row.values()], dtype=float)
    columns = np.array([index for row in combinations for index in row], dtype=int)
    starts = np.cumsum([0, *map(len, combinations)])
    return csr_array((weights, columns, starts), shape=(len(combinations), size))


def component_indices(names: Sequence[str] | None) -> list[int]:
    """Return the places of the named components among a node's six. None is all."""
    chosen = COMPONENTS if names is None else as_list(names)
    for name in chosen:
        if not isinstance(name, str) or name not in COMPONENTS:
            raise ParameterError(f"{name!r} is not a component. Give a list out of {', '.join(COMPONENTS)}.")
    return sorted({COMPONENTS.index(name) for name in chosen})
