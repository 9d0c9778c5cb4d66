"""Rewrite the derivatives so that the solver can keep a step on one branch of each switch."""

from .._expressions._bumps import centres
from .._expressions._graph import DELAYED, HELD, PARAMETER, STATE, TIME, ZERO, Graph
from .._expressions._switches import switches

_KINKS = ("minimum", "maximum", "absolute")


def on_fixed_branches(graph: Graph, rhs: list[int]) -> tuple[list[int], dict[int, int], dict[int, int]]:
    """Return the derivatives with each jumping switch replaced by a symbol, which is set at instants.

    Also return the symbol for each switch that is watched, and for each whose times are known.
    """
    moving = TIME | STATE | DELAYED
    nodes = graph.ancestors(rhs, through=moving)
    jumping = {switch.node for switch in switches(graph, nodes) if switch.jumps}
    symbols = {
        node: graph.symbol(HELD)
        for node in nodes
        if graph.nodes[node][0] != "call"
        and (graph.nodes[node][1][0] if graph.nodes[node][0] == "item" else node) in jumping
    }
    timed = {node: symbol for node, symbol in symbols.items() if graph.depends[node] <= TIME | PARAMETER}
    watched = {node: symbol for node, symbol in symbols.items() if node not in timed}
    return graph.substitute(rhs, dict(symbols), moving) if symbols else rhs, watched, timed


def with_holdable_kinks(graph: Graph, rhs: list[int]) -> tuple[list[int], dict[int, int]]:
    """Return derivatives whose kinks can be held, and for each kink's argument the holding symbol."""
    moving = TIME | STATE | DELAYED
    bends: dict[int, int] = {}
    rebuilt: dict[int, int] = {}
    nodes = graph.ancestors(rhs, through=moving)
    kinks = {
        node for node in nodes if graph.nodes[node][0] in _KINKS and graph.depends[node] & (STATE | DELAYED)
    }
    for node in nodes if kinks else ():
        op, old, data = graph.nodes[node]
        args = [rebuilt.get(arg, arg) for arg in old]
        rebuilt[node] = graph.apply(op, *args, data=data) if args else node
        if node in kinks:
            # The first choice applies where the argument is positive.
            first, second = (args[0], graph.negative(args[0])) if op == "absolute" else args
            argument = graph.subtract(*((second, first) if op == "minimum" else (first, second)))
            sign = bends.setdefault(argument, graph.symbol(HELD))
            held = graph.apply("where", graph.apply("less", ZERO, sign), first, second)
            rebuilt[node] = graph.apply("where", sign, held, rebuilt[node])
    for centre in centres(graph, nodes, STATE | DELAYED):
        bends.setdefault(centre, graph.symbol(HELD))
    return [rebuilt.get(root, root) for root in rhs], bends
