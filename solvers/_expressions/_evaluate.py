"""Evaluate expressions with NumPy, at one point or at many at once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._graph import NUMERIC, Graph

_NUMBERS_AT_ONCE = 20_000_000


def evaluate_all(
    graph: Graph, roots: Sequence[int], known: Mapping[int, Any], lenient: bool = False
) -> dict[int, Any]:
    """Return the value of every node that the roots need. Known values are NumPy scalars or vectors.

    If `lenient`, Python code that raises gives NaN.
    """
    values = dict(known)
    with np.errstate(all="ignore"):
        for node in graph.ancestors(roots, known):
            op, args, data = graph.nodes[node]
            if op == "constant":
                values[node] = graph.values[node]
            elif op == "item":
                values[node] = values[args[0]][data]
            elif op == "call":
                try:
                    values[node] = data.evaluate(graph, [values[arg] for arg in args])
                except Exception:
                    if not lenient:
                        raise
                    values[node] = np.full(data.size, np.nan)
            else:
                values[node] = NUMERIC[op](*[values[arg] for arg in args])
    return values


def evaluate(graph: Graph, roots: Sequence[int], known: Mapping[int, Any]) -> np.ndarray:
    """Return the roots' values at one point."""
    values = evaluate_all(graph, roots, known)
    return np.array([values[root] for root in roots], float)


def evaluate_batch(graph: Graph, roots: Sequence[int], known: Mapping[int, Any], count: int) -> np.ndarray:
    """Return a (count, roots) array, where each known value is one number or `count` of them."""
    needed = graph.ancestors(roots, known)
    inputs = {arg for node in needed for arg in graph.nodes[node][1] if arg in known}
    inputs.update(root for root in roots if root in known)
    chunk = max(64, _NUMBERS_AT_ONCE // (len(needed) + 1))
    result = np.empty((count, len(roots)))
    for start in range(0, count, chunk):
        part = slice(start, start + chunk)
        given = {node: known[node][part] if np.ndim(known[node]) else known[node] for node in inputs}
        values = evaluate_all(graph, roots, given)
        for column, root in enumerate(roots):
            result[part, column] = values[root]
    return result
