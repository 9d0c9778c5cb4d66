"""Find the centres of smooth features that may be much narrower than a step.

A step that ends at the centre of a bump cannot miss it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ._graph import PARAMETER, TIME, Graph

_WIDENING = ("add", "subtract", "negative", "multiply", "divide", "sum", "sqrt", "power", "absolute")
_EDGES = ("tanh", "arctan", "exp")
_DEEPEST = 8


def centres(graph: Graph, nodes: Iterable[int], moving: int) -> list[int]:
    """Return expressions that are zero where a node may peak. `moving` has the kinds that change."""
    found: list[int] = []
    edges = defaultdict(set)
    for node in nodes:
        op, args, _ = graph.nodes[node]
        if op in ("exp", "power") or op == "cosh":
            found += [args[0]] * (op == "cosh") + [*_turns(graph, args[0], moving)]
        elif op == "divide" and _has_a_floor(graph, args[1], moving):
            # Mass matrices have this form too, but in sums, and in the squares of bare states.
            turns = _turns(graph, args[1], moving, sums=False)
            found += [turn for turn in turns if graph.nodes[turn][1] or graph.depends[turn] == TIME]
        if op in _EDGES:
            edges[_base(graph, args[0], moving)].add(args[0])
    # One smooth edge shows in any step across it. Two on the same signal can make a pulse.
    found += [edge for group in edges.values() if len(group) > 1 for edge in group]
    return [node for node in dict.fromkeys(found) if graph.depends[node] & moving]


def _has_a_floor(graph: Graph, node: int, moving: int) -> bool:
    """Return whether a divisor is a constant plus more, as in 1 / (1 + w²), or a power of that."""
    op, args, _ = graph.nodes[node]
    if op in ("sqrt", "power") or (op == "multiply" and args[0] == args[1]):
        return _has_a_floor(graph, args[0], moving)
    return op in ("add", "subtract") and sum(graph.depends[arg] <= PARAMETER for arg in args) == 1


def _base(graph: Graph, node: int, moving: int) -> int:
    """Return the signal of which a node is a scaled and shifted copy."""
    op, args, _ = graph.nodes[node]
    inner = [arg for arg in args if graph.depends[arg] & moving]
    return _base(graph, inner[0], moving) if op in _WIDENING[:5] and len(inner) == 1 else node


def _turns(graph: Graph, node: int, moving: int, depth: int = 0, sums: bool = True) -> Iterator[int]:
    """Yield what is zero where an expression turns round: w for w², and sin(w) for cos(w)."""
    op, args, _ = graph.nodes[node]
    inner = list(dict.fromkeys(arg for arg in args if graph.depends[arg] & moving))
    if not inner or depth > _DEEPEST:
        return
    if op in ("sin", "cos"):
        yield graph.apply("sin" if op == "cos" else "cos", args[0])
    elif op in _WIDENING and (len(inner) == 1 or (sums and op in ("add", "subtract", "sum"))):
        deeper = [turn for arg in inner for turn in _turns(graph, arg, moving, depth + 1, sums)]
        squared = inner == [args[0]] and (op == "power" or (op == "multiply" and args[0] == args[1]))
        yield from deeper
        if squared and not (deeper and graph.nodes[args[0]][0] in ("multiply", "power")):
            yield args[0]
