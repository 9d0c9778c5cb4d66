"""Switches on time. They take their branch from a moment ahead, so that rounding cannot make them late."""

from collections.abc import Sequence

from .._expressions._derivatives import STEPWISE
from .._expressions._graph import DELAYED, STATE, TIME, Graph

FLAT, STRAIGHT = 0, 1
_KEEPING = {"add", "subtract", "negative", "sum", "minimum", "maximum", "absolute", "not_before", "declared"}


def is_stepwise(graph: Graph, node: int) -> bool:
    op, _, data = graph.nodes[node]
    return op in STEPWISE or (op == "call" and data.stepwise)


def degrees(graph: Graph, time: int, roots: Sequence[int]) -> dict[int, int]:
    """Return FLAT or STRAIGHT for the functions of time that are so from one switch to the next."""
    found = {time: STRAIGHT}
    for node in graph.ancestors(roots, through=TIME):
        op, args, _ = graph.nodes[node]
        if graph.depends[node] & (STATE | DELAYED) or not args:
            continue
        if any(graph.depends[arg] & TIME and arg not in found for arg in args):
            continue
        parts = [found.get(arg, FLAT) for arg in args]
        if is_stepwise(graph, node) or not any(parts):
            found[node] = FLAT
        elif (
            op in _KEEPING
            or (op == "multiply" and not all(parts))
            or (op == "divide" and parts[1] == FLAT)
            or (op == "where" and parts[0] == FLAT)
        ):
            found[node] = STRAIGHT
    return found


def looking_ahead(graph: Graph, time: int, roots: Sequence[int], foreseen: int, curved: int) -> list[int]:
    """Return the roots with other times in their switches: `foreseen` where the argument is straight."""
    flat = degrees(graph, time, roots)
    earlier, later = {time: foreseen}, {time: curved}
    switched = {
        node: graph.substitute([node], earlier if node in flat else later, TIME)[0]
        for node in graph.ancestors(roots, through=TIME)
        if is_stepwise(graph, node) and not graph.depends[node] & (STATE | DELAYED)
    }
    return graph.substitute(roots, switched, TIME) if switched else list(roots)
