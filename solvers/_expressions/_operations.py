"""Operations that stay whole in the graph and run as native routines."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._native._codes import LANES
from .._native._library import library
from .._native._workspace import aligned, panels
from ._graph import ONE, PARAMETER, ZERO, Graph, as_nodes

LARGE_MATRIX = 1000  # non-zero entries, above which a constant product is not unrolled
_SOLID_MATRIX = 100


class Operation:
    """A function from many numbers to `size` numbers: natively ``routine(args, results, data)``.

    `results` has `scratch` further places for the routine's own use.
    """

    size: int
    routine: str
    scratch = 0
    depends = 0
    stepwise = False

    def data(self) -> np.ndarray:
        """Return the numbers that the routine needs besides its arguments."""
        return np.zeros(1)

    @cached_property
    def _data(self) -> np.ndarray:
        data = self.data()
        kept = aligned(len(data))
        kept[:] = data
        return kept

    def native(self, graph: Graph) -> tuple[int, int]:
        """Return the addresses of the routine and its data. They last as long as this object."""
        return library().address(self.routine), self._data.ctypes.data

    def evaluate(self, graph: Graph, args: Sequence[Any]) -> np.ndarray:
        """Return the results along the first axis. Arguments are numbers, or vectors of one length."""
        given = stacked(args)
        rows = np.ascontiguousarray(np.atleast_2d(given.T))
        results = np.empty(len(rows) * self.size + self.scratch)
        routine, data = self.native(graph)
        library().repeat(
            routine, data, rows.ctypes.data, results.ctypes.data, rows.shape[1], self.size, len(rows)
        )
        return results[: len(rows) * self.size].reshape(*given.shape[1:], self.size).T

    def tangent(self, graph: Graph, args: Sequence[int], moved: Sequence[int]) -> list[int]:
        """Return the change in each result, given the change in each argument."""
        return [ZERO] * self.size

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}


def stacked(args: Sequence[Any]) -> np.ndarray:
    """Return numbers and vectors as one array, with the argument's index first."""
    result = np.empty((len(args), *max((np.shape(arg) for arg in args), default=())))
    for index, arg in enumerate(args):
        result[index] = arg
    return result


class MatrixProduct(Operation):
    """A large constant matrix times a vector."""

    routine = "matrix_product"
    scratch = LANES

    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = np.array(matrix, float)
        self.size = len(matrix)

    def data(self) -> np.ndarray:
        return panels(self.matrix)

    def evaluate(self, graph: Graph, args: Sequence[Any]) -> np.ndarray:
        return self.matrix @ stacked(args)

    def tangent(self, graph: Graph, args: Sequence[int], moved: Sequence[int]) -> list[int]:
        if all(step in graph.values for step in moved):
            return graph.constants(self.matrix @ [graph.values[step] for step in moved]).tolist()
        return graph.call(self, moved)


class LinearSolve(Operation):
    """x from A x = b by elimination with pivoting; NaN where A is singular."""

    routine = "linear_solve"

    def __init__(self, order: int, columns: int) -> None:
        self.order, self.columns, self.size = order, columns, order * columns
        self.scratch = order * order

    def data(self) -> np.ndarray:
        return np.array([self.order, self.columns])

    def tangent(self, graph: Graph, args: Sequence[int], moved: Sequence[int]) -> list[int]:
        n, split = self.order, self.order**2
        solution = as_nodes(graph.call(self, args), (n, -1))
        shift = product(graph, as_nodes(moved[:split], (n, n)), solution)
        right = graph.each("subtract", as_nodes(moved[split:], (n, -1)), shift)
        return graph.call(self, [*args[:split], *right.ravel().tolist()])


class Lookup(Operation):
    """The row of a constant table that is numbered by how many edges are at or below the argument."""

    routine = "lookup"
    stepwise = True

    def __init__(self, edges: np.ndarray, table: np.ndarray) -> None:
        self.edges, self.table, self.size = edges, table, table.shape[1]

    def data(self) -> np.ndarray:
        return np.concatenate([[len(self.edges), self.size], self.edges, self.table.ravel()])


class Normal(Operation):
    """Standard normal numbers that depend only on the two arguments: a seed and a count."""

    routine = "normal"

    def __init__(self, size: int) -> None:
        self.size = size

    def data(self) -> np.ndarray:
        return np.array([self.size])


def product(graph: Graph, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the product of two matrices of nodes."""
    multiply, columns = graph.multiply, b.T.tolist()
    entries = [
        graph.total([multiply(x, y) for x, y in zip(row, column, strict=True) if x and y])
        for row in a.tolist()
        for column in columns
    ]
    return as_nodes(entries, (len(a), b.shape[1]))


def constant_product(graph: Graph, matrix: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return a numeric matrix times a matrix of nodes. A large, full matrix stays a matrix."""
    filled = np.count_nonzero(matrix, axis=1)
    full = filled * 8 > matrix.shape[1]  # rows that are quicker in a vector loop than term by term
    # One product ties every result to every argument. That loses nothing if there are no zeros.
    solid = (
        b.shape[1] == 1 and len(matrix) > 2 and matrix[full][:, matrix[full].any(axis=0)].all() and b.all()
    )
    if filled[full].sum() <= (_SOLID_MATRIX if solid else LARGE_MATRIX):
        full[:] = False
    result = np.zeros((len(matrix), b.shape[1]), np.int64)
    if full.any():
        used = matrix[full].any(axis=0) & b.any(axis=1)
        operation = MatrixProduct(matrix[full][:, used])
        for index, column in enumerate(b[used].T.tolist()):
            result[full, index] = graph.call(operation, column)
    for row in np.flatnonzero(~full):
        (used,) = np.nonzero(matrix[row])
        result[row] = product(graph, graph.constants(matrix[row, used])[None], b[used])[0]
    return result


def solve(graph: Graph, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return x with a x = b, for matrices of nodes."""
    order = len(a)
    if not np.any(a[~np.eye(order, dtype=bool)]):
        return graph.each("divide", b, np.diag(a)[:, None])
    entries = a.ravel().tolist()
    if all(entry in graph.values for entry in entries):
        identity = np.eye(order).ravel().tolist()
        inverse = LinearSolve(order, order).evaluate(
            graph, [graph.values[entry] for entry in entries] + identity
        )
        return constant_product(graph, inverse.reshape(order, order), b)
    if all(graph.depends[entry] <= PARAMETER for entry in entries):  # inverted once for each run
        unit = np.where(np.eye(order), ONE, ZERO).ravel().tolist()
        return product(graph, as_nodes(graph.call(LinearSolve(order, order), entries + unit), a.shape), b)
    return as_nodes(graph.call(LinearSolve(order, b.shape[1]), entries + b.ravel().tolist()), b.shape)
