"""Forward-mode differentiation. Newton loops, stiff methods and linear models all use these rules."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _dispatch  # noqa: F401  (the rules below are traced through it)
from ._graph import ONE, ZERO, Graph, as_nodes
from ._symbols import Symbol, node_of

# The slope of y = op(a), written in plain NumPy and traced like a block.
_SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "sqrt": lambda a, y: 0.5 / y,
    "cbrt": lambda a, y: 1 / (3 * y * y),
    "exp": lambda a, y: y,
    "expm1": lambda a, y: y + 1,
    "log": lambda a, y: 1 / a,
    "log1p": lambda a, y: 1 / (1 + a),
    "log2": lambda a, y: 1 / (a * np.log(2)),
    "log10": lambda a, y: 1 / (a * np.log(10)),
    "sin": lambda a, y: np.cos(a),
    "cos": lambda a, y: -np.sin(a),
    "tan": lambda a, y: 1 + y * y,
    "arcsin": lambda a, y: 1 / np.sqrt(1 - a * a),
    "arccos": lambda a, y: -1 / np.sqrt(1 - a * a),
    "arctan": lambda a, y: 1 / (1 + a * a),
    "sinh": lambda a, y: np.cosh(a),
    "cosh": lambda a, y: np.sinh(a),
    "tanh": lambda a, y: 1 / np.cosh(a) ** 2,
    "arcsinh": lambda a, y: 1 / np.sqrt(a * a + 1),
    "arccosh": lambda a, y: 1 / np.sqrt(a * a - 1),
    "arctanh": lambda a, y: 1 / (1 - a * a),
    "absolute": lambda a, y: np.sign(a),
}
_PARTIALS: dict[str, tuple[Callable[[Any, Any, Any], Any], ...]] = {
    "divide": (lambda a, b, y: 1 / b, lambda a, b, y: -y / b),
    "power": (
        lambda a, b, y: np.where(b == 0, 0.0, b * a ** (b - 1)),
        lambda a, b, y: np.where(y == 0, 0.0, y * np.log(a)),
    ),
    "arctan2": (lambda a, b, y: b / (a * a + b * b), lambda a, b, y: -a / (a * a + b * b)),
}
STEPWISE = frozenset({"less", "less_equal", "equal", "floor", "rint"})


def tangents(graph: Graph, roots: Sequence[int], seeds: Mapping[int, int]) -> list[int]:
    """Return the change in each root when each seeded symbol changes by its seed."""
    kinds = 0
    for symbol in seeds:
        kinds |= graph.depends[symbol]
    change: dict[int, Any] = dict(seeds)
    for node in graph.ancestors(roots, seeds, kinds) if seeds else ():
        op, args, data = graph.nodes[node]
        if op == "item":
            change[node] = change[args[0]][data] if args[0] in change else ZERO
            continue
        moved = [change.get(arg, ZERO) for arg in args]
        if any(moved) and op not in STEPWISE:
            change[node] = data.tangent(graph, args, moved) if op == "call" else _tangent(graph, node, moved)
    return [change.get(root, ZERO) for root in roots]


def _tangent(graph: Graph, node: int, moved: list[int]) -> int:
    op, args, _ = graph.nodes[node]
    if op in ("add", "sum", "subtract", "negative"):
        return graph.apply(op, *moved)
    if op in ("multiply", "scale"):
        return graph.add(graph.multiply(moved[0], args[1]), graph.multiply(args[0], moved[1]))
    if op == "where":
        return graph.apply("where", args[0], moved[1], moved[2])
    if op == "declared":
        return moved[0]
    if op in ("minimum", "maximum", "not_before"):
        first_wins = graph.apply("less_equal", *(args if op == "minimum" else args[::-1]))
        return graph.apply("where", first_wins, *moved)
    operands = [Symbol(graph, arg) for arg in (*args, node)]
    rules: Sequence[Callable[..., Any]] = _PARTIALS.get(op) or (_SLOPES[op],)
    with np.errstate(all="ignore"):
        return graph.total(
            graph.apply("scale", step, node_of(graph, rule(*operands)))
            for step, rule in zip(moved, rules, strict=True)
            if step != ZERO
        )


def symbolic_jacobian(graph: Graph, roots: Sequence[int], symbols: Sequence[int]) -> np.ndarray:
    """Return the Jacobian as a (roots, symbols) array of nodes. For a few symbols only."""
    columns = [node for symbol in symbols for node in tangents(graph, roots, {symbol: ONE})]
    return as_nodes(columns, (len(symbols), len(roots))).T
