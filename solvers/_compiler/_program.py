"""A model's machine code."""

from threading import Lock
from typing import Any

import numpy as np

from .._expressions._codegen import Function
from .._expressions._compile import compile_functions
from .._expressions._derivatives import tangents
from .._expressions._graph import OPAQUE, PARAMETER, PROBE, TIME, Graph, flat
from .._native import _workspace as native
from .._native._jit import MachineCode
from ._branches import on_fixed_branches, with_holdable_kinks
from ._equations import Equations
from ._layout import Layout
from ._slots import SlotKind

# Optimizing takes about this long for each operation, and makes the code about twice as fast.
_SECONDS_TO_OPTIMIZE = 40e-6
_SMALL = 4000


def _constant_parts(graph: Graph, nodes: list[int], roots: list[int]) -> list[int]:
    """Return the largest expressions that depend on parameters alone."""
    changing = [node for node in nodes if graph.depends[node] & ~PARAMETER]
    read = {arg for node in changing for arg in graph.nodes[node][1]}.union(roots)
    return sorted(node for node in read if graph.depends[node] == PARAMETER and graph.nodes[node][1])


def _commanded_attitudes(equations: Equations) -> dict[str, list[int]]:
    """Return the quaternion inputs that are known functions of time, and so can be checked before a run."""
    attitudes = {
        f"{path}.{name}": equations.signals[path, name].tolist()
        for path, interface in equations.circuit.interfaces.items()
        for name, port in interface.inputs.items()
        if port.quaternion
    }
    depends = equations.graph.depends
    return {
        name: nodes for name, nodes in attitudes.items() if all(depends[n] <= TIME | PARAMETER for n in nodes)
    }


class Program:
    """Compiles on demand: quickly at first, and optimized once the model has run long enough to repay it."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        monitored = equations.channels + [guard.node for guard in equations.guards] + equations.loop_solutions
        self.graph = graph = equations.graph.copy()
        self.rhs, branches, timed = on_fixed_branches(graph, equations.rhs)
        self.rhs, bends = with_holdable_kinks(graph, self.rhs)
        self.branch_count, self.bend_count = len(branches), len(bends)
        results = {
            "bends": list(bends),
            "branches": list(branches),
            "timed_branches": list(timed),
            "rhs": self.rhs,
            "monitor": monitored,
            "tick": equations.tick,
            "reset": equations.reset,
        }
        results["slopes"] = equations.slopes if equations.reset else []
        roots = [root for nodes in results.values() for root in nodes]
        nodes = graph.ancestors(roots)
        # Worked out once for each run, and kept at the end of the memory.
        self.hoisted = _constant_parts(graph, nodes, roots)
        self.branch_at = len(equations.memory) + len(self.hoisted)
        self.memory = [*equations.memory, *self.hoisted, *branches.values(), *timed.values(), *bends.values()]
        self.functions = {
            name: Function(nodes, equations.time, equations.x, self.memory)
            for name, nodes in results.items()
            if nodes or name == "rhs" or (name == "tick" and equations.clocked)
        }
        self.operations = len(nodes)
        self.is_small = self.operations <= _SMALL
        self.calls_python = any(graph.depends[root] & OPAQUE for root in roots)
        # Python code that reads the time may do things with it that no trace has shown.
        refusals = [
            refusal for kernel in equations.circuit.kernels.values() for refusal in kernel.refusals.values()
        ]
        self.hides_time = self.calls_python and any(
            refusal.reads_time and not refusal.explored for refusal in refusals
        )
        opaque = (
            equations.graph.ancestors(flat(equations.signals.values()), through=OPAQUE) if refusals else []
        )
        self.python_signals = [node for node in opaque if equations.graph.nodes[node][0] == "item"]
        self.commanded_attitudes = _commanded_attitudes(equations)
        timing = set(equations.timetable.symbols)
        timing.update(*[equations.graph.ancestors(nodes) for nodes in self.commanded_attitudes.values()])
        self.timing_places = np.flatnonzero([symbol in timing for symbol in equations.symbols])
        self.guard_table, self.edges = self._guard_table()
        self.layout = Layout(
            equations, len(self.memory), self.branch_at, len(branches), len(bends), self.edges.size
        )
        self.code: MachineCode | None = None
        self.addresses: dict[str, int] = {}
        self.optimized = False
        self.seconds_run = 0.0
        self.jump_cache: tuple[Any, np.ndarray] = (None, np.empty(0))
        self._tangent: MachineCode | None = None
        self._lock = Lock()

    def compile(self, optimize: bool) -> tuple[MachineCode, dict[str, int]]:
        """Return the code, which the caller must keep while it runs, and its functions' addresses."""
        with self._lock:
            if self.code is None or (optimize and not self.optimized):
                equations = self.equations
                functions = self.functions | {"prepare": Function(self.hoisted, None, [], equations.memory)}
                self.code = compile_functions(self.graph, functions, optimize=optimize)
                self.addresses = {name: self.code.address(name) for name in functions}
                self.optimized = optimize
            return self.code, self.addresses

    @property
    def is_hot(self) -> bool:
        return self.seconds_run > _SECONDS_TO_OPTIMIZE * self.operations / 2 and not self.calls_python

    def tangent(self) -> int:
        """Return the address of the Jacobian times a direction, which follows the state in `x`."""
        with self._lock:
            if self._tangent is None:
                equations, graph = self.equations, self.graph
                direction = graph.symbols(PROBE, equations.n).tolist()
                changes = tangents(graph, self.rhs, dict(zip(equations.x, direction, strict=True)))
                function = Function(changes, equations.time, equations.x + direction, self.memory)
                self._tangent = compile_functions(graph, {"tangent": function}, optimize=False)
            return self._tangent.address("tangent")

    def _guard_table(self) -> tuple[np.ndarray, np.ndarray]:
        equations = self.equations
        table = np.zeros((len(equations.guards), native.GUARD_WIDTH))
        edges: list[float] = []
        table[:, [native.LOW, native.HIGH]], table[:, native.LAST_TIME] = np.nan, -np.inf
        moving = {path for kind, path, _ in equations.at_event if kind == SlotKind.STATE}
        for row, guard in zip(table, equations.guards, strict=True):
            if event := guard.event:
                row[[native.DIRECTION, native.STOPS, native.AT_START]] = (
                    event.direction,
                    event.stop,
                    event.at_start,
                )
                # A ball that starts on the floor must not fall through it.
                row[native.ARMED] = guard.label.rpartition(".")[0] in moving
            elif (switch := guard.switch) and switch.repeats:
                row[native.KIND] = native.AT_HALVES if switch.edges[0] else native.AT_INTEGERS
            elif switch and equations.graph.nodes[switch.node][0] == "call":
                place = native.AT_EDGES, len(edges), len(switch.edges)
                row[[native.KIND, native.FIRST_EDGE, native.EDGE_COUNT]] = place
                edges += switch.edges.tolist()
            else:
                row[native.KIND] = native.AT_ZERO
        return table, np.array(edges, float)
