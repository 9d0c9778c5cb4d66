"""The equations as the functions and tables that the native integrator takes."""

from dataclasses import dataclass

import numpy as np

from .._expressions._codegen import Function
from .._expressions._graph import DELAYED, OPAQUE, PARAMETER, Graph
from .._native import _codes as codes
from .._native._codes import Watch
from ._branches import on_fixed_branches, with_holdable_kinks
from ._equations import Equations
from ._slots import SlotKind


@dataclass(frozen=True, eq=False)
class Listing:
    """`results` has the nodes that each of the workspace's functions gives, in a graph of its own."""

    equations: Equations
    graph: Graph
    results: dict[str, list[int]]
    hoisted: list[int]  # what depends on parameters alone, and is worked out once for each run
    memory: list[int]  # the equations' memory, the hoisted values, the branches, then the kinks' sides
    operations: int
    rhs_operations: int  # a product with a matrix counts by its size
    calls_python: bool
    guard_table: np.ndarray
    edges: np.ndarray

    def functions(self) -> dict[str, Function]:
        """Return those that the model needs."""
        equations = self.equations
        return {
            name: Function(nodes, equations.time, equations.x, self.memory)
            for name, nodes in self.results.items()
            if nodes or name == "rhs" or (name == "tick" and equations.clocked)
        }


def listing_of(equations: Equations) -> Listing:
    graph = equations.graph.copy()
    rhs, branches, timed = on_fixed_branches(graph, equations.rhs)
    rhs, bends = with_holdable_kinks(graph, rhs)
    results = {
        "bends": list(bends),
        "branches": list(branches),
        "timed_branches": list(timed),
        "rhs": rhs,
        "monitor": equations.channels + [guard.node for guard in equations.guards] + equations.loop_solutions,
        "tick": equations.tick,
        "reset": equations.reset,
        "slopes": equations.slopes if equations.reset else [],
    }
    roots = [root for nodes in results.values() for root in nodes]
    nodes = graph.ancestors(roots)
    hoisted = _constant_parts(graph, nodes, roots)
    guard_table, edges = _guard_table(equations)
    return Listing(
        equations=equations,
        graph=graph,
        results=results,
        hoisted=hoisted,
        memory=[*equations.memory, *hoisted, *branches.values(), *timed.values(), *bends.values()],
        operations=len(nodes),
        rhs_operations=_work(graph, graph.ancestors(rhs, through=~PARAMETER)),
        calls_python=any(graph.depends[root] & OPAQUE for root in roots),
        guard_table=guard_table,
        edges=edges,
    )


def _work(graph: Graph, nodes: list[int]) -> int:
    calls = [(args, data) for op, args, data in map(graph.nodes.__getitem__, nodes) if op == "call"]
    return len(nodes) + sum(len(args) * operation.size // 2 for args, operation in calls)


def _constant_parts(graph: Graph, nodes: list[int], roots: list[int]) -> list[int]:
    """Return the largest expressions that depend on parameters alone."""
    changing = [node for node in nodes if graph.depends[node] & ~PARAMETER]
    read = {arg for node in changing for arg in graph.nodes[node][1]}.union(roots)
    return sorted(node for node in read if graph.depends[node] == PARAMETER and graph.nodes[node][1])


def _guard_table(equations: Equations) -> tuple[np.ndarray, np.ndarray]:
    table = np.zeros((len(equations.guards), codes.GUARD_WIDTH))
    edges: list[float] = []
    table[:, [codes.LOW, codes.HIGH]], table[:, codes.LAST_TIME] = np.nan, -np.inf
    moving = {slot.path for slot in equations.at_event if slot.kind == SlotKind.STATE}
    calls = map(equations.graph.nodes.__getitem__, equations.graph.ancestors(equations.rhs, through=OPAQUE))
    in_python = {arg for op, args, _ in calls if op == "call" for arg in args}
    for row, guard in zip(table, equations.guards, strict=True):
        if event := guard.event:
            row[[codes.DIRECTION, codes.STOPS, codes.AT_START]] = event.direction, event.stop, event.at_start
            # A ball that starts on the floor must not fall through it.
            row[codes.ARMED] = guard.label.rpartition(".")[0] in moving
        elif (switch := guard.switch) and switch.repeats:
            row[codes.KIND] = Watch.AT_HALVES if switch.edges[0] else Watch.AT_INTEGERS
        elif switch and switch.jumps and equations.graph.nodes[switch.node][0] == "call":
            row[[codes.KIND, codes.FIRST_EDGE, codes.EDGE_COUNT]] = (
                Watch.AT_EDGES,
                len(edges),
                len(switch.edges),
            )
            edges += switch.edges.tolist()
        else:
            row[codes.KIND], row[codes.SMOOTH] = Watch.AT_ZERO, bool(switch and not switch.jumps)
            row[codes.MAY_SLIDE] = bool(
                switch and switch.jumps and switch.node not in in_python
            ) and not equations.graph.depends[guard.node] & (DELAYED | OPAQUE)
    return table, np.array(edges, float)
