"""How far rounding may have put the value of an expression off, to first order."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._derivatives import STEPWISE
from ._graph import NUMERIC, Graph

_EPSILON = 2.0**-52
_PASSED_ON = (
    "add",
    "subtract",
    "sum",
    "negative",
    "minimum",
    "maximum",
    "absolute",
    "declared",
    "not_before",
)


def rounding(
    graph: Graph, roots: Sequence[int], values: Mapping[int, Any], doubts: Mapping[int, Any]
) -> list[Any]:
    """Return a bound for each root. `values` has every node's, and `doubts` any larger errors of symbols."""
    bounds: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for node in graph.ancestors(roots):
            op, args, data = graph.nodes[node]
            given, off = [values[arg] for arg in args], [bounds[arg] for arg in args]
            if op in _PASSED_ON:
                carried = sum(off)
            elif op == "where":
                carried = np.where(given[0], off[1], off[2])
            elif op in ("multiply", "scale"):
                carried = np.abs(given[0]) * off[1] + np.abs(given[1]) * off[0]
            elif op == "item":
                carried = off[0][data]
            elif op == "call":
                # The arguments' errors, magnified to show above the operation's own, in two patterns of sign.
                signs = np.sign(np.sin(np.outer([1.0, 2.3], np.arange(1, len(args) + 1) ** 2)))
                moved = [[a + 64 * s * b for a, s, b in zip(given, row, off, strict=True)] for row in signs]
                carried = (
                    0.0
                    if data.stepwise
                    else sum(
                        np.abs(_called(graph, data, each, values[node]) - values[node]) for each in moved
                    )
                    / 16
                )
            elif args and op not in STEPWISE:
                shifted = [
                    [a + 64 * b * (j == k) for j, (a, b) in enumerate(zip(given, off, strict=True))]
                    for k in range(len(args))
                ]
                carried = sum(np.abs(NUMERIC[op](*each) - values[node]) for each in shifted) / 64
            else:
                carried = doubts.get(node, 0.0)
            bound = carried + _EPSILON * abs(values[node]) * (op not in STEPWISE)
            bounds[node] = np.where(bound < np.inf, bound, 0.0)
    return [bounds[root] for root in roots]


def _called(graph: Graph, operation: Any, args: list[Any], otherwise: Any) -> Any:
    try:
        return operation.evaluate(graph, args)
    except Exception:  # Python code, just out of its range
        return otherwise
