"""Solve algebraic loops: exactly where they are linear, and else by Newton's method."""

from collections.abc import Callable
from dataclasses import dataclass

import networkx as nx
import numpy as np

from .._expressions._derivatives import STEPWISE, symbolic_jacobian
from .._expressions._graph import UNKNOWN, ZERO, Graph, as_nodes, set_bits
from .._expressions._newton import Newton
from .._expressions._operations import solve


@dataclass
class Loop:
    """One solved loop. A linear one has its `matrix`, and a nonlinear one its `guess`."""

    ports: str
    solution: list[int]
    matrix: np.ndarray | None = None
    guess: list[int] | None = None


def in_order(dependencies: nx.DiGraph) -> list[list]:
    """Return the strongly connected groups, each after all that it has edges from, in a repeatable order."""
    position = {node: index for index, node in enumerate(dependencies)}
    groups = nx.condensation(dependencies)
    return [
        sorted(groups.nodes[group]["members"], key=position.__getitem__)
        for group in nx.topological_sort(groups)
    ]


def _tears(cycle: nx.DiGraph) -> tuple[list[int], list[int]]:
    """Return a few signals whose removal breaks every cycle, and the others in order."""
    rest, tears = cycle.copy(), []
    while knots := [
        knot
        for knot in nx.strongly_connected_components(rest)
        if len(knot) > 1 or rest.has_edge(*knot, *knot)
    ]:
        for knot in knots:
            tears.append(
                max(knot, key=lambda k: (rest.has_edge(k, k), rest.in_degree(k) * rest.out_degree(k), -k))
            )
            rest.remove_node(tears[-1])
    return sorted(tears), list(nx.topological_sort(rest))


def _is_linear(graph: Graph, residuals: list[int], jacobian: np.ndarray) -> bool:
    for node in graph.ancestors(residuals, through=UNKNOWN):
        op, _, data = graph.nodes[node]
        if op in STEPWISE or (op == "call" and data.stepwise):  # no slope, yet not constant
            return False
    return not any(graph.depends[entry] & UNKNOWN for entry in jacobian.ravel().tolist())


def solve_signals(
    graph: Graph,
    unknowns: list[int],
    definitions: list[int],
    labels: list[str],
    guess_for: Callable[[int], list[int]],
    exact: bool,
) -> tuple[list[int], list[Loop]]:
    """Return expressions for signals that are defined in terms of each other, and the true loops among them.

    Without `exact`, linear loops too go to Newton's method, which accepts a singular one if zero solves it.
    """
    dependencies = nx.DiGraph()
    dependencies.add_nodes_from(range(len(unknowns)))
    supports = graph.supports(definitions, {symbol: 1 << k for k, symbol in enumerate(unknowns)}, UNKNOWN)
    dependencies.add_edges_from((read, k) for k, bits in enumerate(supports) for read in set_bits(bits))
    known: dict[int, int] = {}
    loops = []

    def define(members: list[int], memo: dict[int, int]) -> None:
        for k in members:
            (memo[unknowns[k]],) = graph.substitute([definitions[k]], memo, UNKNOWN)

    for members in in_order(dependencies):
        if len(members) > 1 or dependencies.has_edge(members[0], members[0]):
            tears, others = _tears(dependencies.subgraph(members))
            torn, memo = [unknowns[k] for k in tears], dict(known)
            define(others, memo)
            around = graph.substitute([definitions[k] for k in tears], memo, UNKNOWN)
            residuals = [graph.subtract(signal, value) for signal, value in zip(torn, around, strict=True)]
            loop = Loop(", ".join(dict.fromkeys(labels[k] for k in members)), [])
            if exact and _is_linear(graph, residuals, matrix := symbolic_jacobian(graph, residuals, torn)):
                drive = graph.substitute(around, dict.fromkeys(torn, ZERO), UNKNOWN)
                loop.matrix, loop.solution = (
                    matrix,
                    solve(graph, matrix, as_nodes(drive, (-1, 1))).ravel().tolist(),
                )
            else:
                newton = Newton(graph, residuals, torn, loop.ports)
                loop.guess = guess_for(len(torn))
                loop.solution = graph.call(newton, loop.guess + newton.outer)
            loops.append(loop)
            known.update(zip(torn, loop.solution, strict=True))
            members = others
        define(members, known)
    return [known[symbol] for symbol in unknowns], loops
