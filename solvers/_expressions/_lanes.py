"""Work out one formula for several directions at once, with vector instructions.

A formula is written once, on stand-ins of the kind PROBE. Each stand-in stands for one node in every lane.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._native._jit import MachineCode
from ._graph import PARAMETER, PROBE, Graph, as_nodes
from ._operations import LinearSolve, Operation

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "equal": "oeq"}
_AT_ONCE = 4  # lanes. The same code runs again for further ones, so it stays small
# Copies `count` numbers from every `stride`th place to every `gap`th.
_STRIDED_COPY = """
define void @copy(ptr %from, i64 %stride, ptr %to, i64 %gap, i64 %count) noinline nounwind {
start:
br label %next
next:
%i = phi i64 [0, %start], [%later, %next]
%read = mul i64 %i, %stride
%written = mul i64 %i, %gap
%source = getelementptr double, ptr %from, i64 %read
%target = getelementptr double, ptr %to, i64 %written
%value = load double, ptr %source
store double %value, ptr %target
%later = add i64 %i, 1
%more = icmp slt i64 %later, %count
br i1 %more, label %next, label %done
done:
ret void
}"""


class Lanes:
    """The stand-ins of a graph, and the `width` nodes that each stands for."""

    def __init__(self, graph: Graph, width: int) -> None:
        self.graph, self.width = graph, width
        self._nodes: dict[int, list[int]] = {}

    def stand_ins(self, symbols: np.ndarray) -> list[int]:
        """Return a new stand-in for each row of symbols."""
        rows = symbols.reshape(-1, self.width).tolist()
        made = [self.graph.symbol(PROBE | self.graph.depends[row[0]]) for row in rows]
        self._nodes.update(zip(made, rows, strict=True))
        return made

    def spread(self, formulas: Sequence[int]) -> np.ndarray:
        """Return the node of each formula in each lane."""
        graph = self.graph
        inner = graph.ancestors(formulas, self._nodes, PROBE)
        steady = {node for node in inner if graph.depends[node] == PROBE | PARAMETER}
        read = {arg for node in inner if node not in steady for arg in graph.nodes[node][1]}
        self._add_call(sorted(steady & read.union(formulas)))  # apart, so that a run does it only once
        self._add_call([node for node in dict.fromkeys(formulas) if graph.depends[node] & PROBE])
        rows = [self._nodes.get(node) or [node] * self.width for node in formulas]
        return as_nodes([node for row in rows for node in row], (len(rows), self.width))

    def _add_call(self, formulas: list[int]) -> None:
        graph, width = self.graph, self.width
        if formulas := [node for node in formulas if node not in self._nodes]:
            steps = graph.ancestors(formulas, self._nodes, PROBE)
            operation = _SideBySide(graph, steps, formulas, width)
            given = [node for stand_in in operation.varying for node in self._nodes[stand_in]]
            results = graph.call(operation, given + operation.shared)
            self._nodes |= {node: results[k * width : (k + 1) * width] for k, node in enumerate(formulas)}


class _SideBySide(Operation):
    """Some steps of a graph, in every lane. It takes `varying` lane by lane, then `shared`."""

    def __init__(self, graph: Graph, steps: list[int], results: list[int], width: int) -> None:
        self.steps, self.results, self.width, self.size = steps, results, width, len(results) * width
        read = sorted({arg for node in steps for arg in graph.nodes[node][1]}.difference(steps))
        self.varying = [node for node in read if graph.depends[node] & PROBE]
        self.shared = [node for node in read if not graph.depends[node] & PROBE and node not in graph.values]

    def native(self, graph: Graph) -> tuple[int, int]:
        if "_code" not in vars(self):
            writer = _VectorWriter(graph, self)
            # Of two threads, the first to finish wins: an address that is handed out must stay valid.
            vars(self).setdefault("_code", MachineCode(writer.module(), level=1, keep=writer.called))
        return vars(self)["_code"].address("routine"), 0

    def tangent(self, graph: Graph, args: Sequence[int], moved: Sequence[int]) -> list[int]:
        # For a stiff method's iteration. Rates are linear in the lanes, and the lanes do not act back on
        # what they share, so the Jacobian's diagonal blocks are enough.
        split = len(self.varying) * self.width
        return graph.call(self, [*moved[:split], *args[split:]])


class _VectorWriter:
    def __init__(self, graph: Graph, operation: _SideBySide) -> None:
        self.graph, self.operation, self.width = graph, operation, min(operation.width, _AT_ONCE)
        self.vector = f"<{self.width} x double>"
        self.buffers: list[str] = []
        self.lines: list[str] = []
        self.called: list[Operation] = []
        self.names: dict[int, str] = {}
        self.shared = {node: k for k, node in enumerate(operation.shared)}
        self.places = {node: ("%args", k * operation.width) for k, node in enumerate(operation.varying)}

    def module(self) -> str:
        operation = self.operation
        for node in operation.steps:
            self._write(node)
        for k, node in enumerate(operation.results):
            self._store(self.vector, self._read(node), "%out", k * operation.width)
        head = (
            "define void @some(ptr noalias %args, ptr noalias %shared, ptr noalias %out) noinline nounwind {"
        )
        some = [head, *self.buffers, *self.lines, "ret void", "}"]
        self.lines = []
        shared = self._pointer("%args", len(operation.varying) * operation.width)
        for lane in range(0, operation.width, self.width):
            first = min(lane, operation.width - self.width)  # the last lanes overlap those before
            args, out = self._pointer("%args", first), self._pointer("%out", first)
            self.lines.append(f"call void @some(ptr {args}, ptr {shared}, ptr {out})")
        head = "define void @routine(ptr %args, ptr %out, ptr %data) nounwind {"
        return "\n".join([*some, head, *self.lines, "ret void", "}", _STRIDED_COPY])

    def _line(self, text: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {text}")
        return f"%v{len(self.lines) - 1}"

    def _pointer(self, base: str, index: int) -> str:
        return self._line(f"getelementptr double, ptr {base}, i64 {index}")

    def _store(self, kind: str, value: str, base: str, index: int) -> None:
        self.lines.append(f"store {kind} {value}, ptr {self._pointer(base, index)}, align 8")

    def _buffer(self, size: int) -> str:
        self.buffers.append(f"%b{len(self.buffers)} = alloca [{size + 1} x double], align 64")
        return f"%b{len(self.buffers) - 1}"

    def _scalar(self, node: int) -> str:
        if node in self.graph.values:
            return f"0x{int(self.graph.values[node].view(np.uint64)):016x}"
        return self._line(f"load double, ptr {self._pointer('%shared', self.shared[node])}")

    def _read(self, node: int) -> str:
        if node in self.names:
            return self.names[node]
        if node in self.places:
            return self._line(f"load {self.vector}, ptr {self._pointer(*self.places[node])}, align 8")
        one = self._line(f"insertelement {self.vector} poison, double {self._scalar(node)}, i32 0")
        mask = f"<{self.width} x i32> zeroinitializer"
        return self._line(f"shufflevector {self.vector} {one}, {self.vector} poison, {mask}")

    def _write(self, node: int) -> None:
        op, args, data = self.graph.nodes[node]
        if op == "item":
            self.places[node] = self.names[args[0]], data * self.width
        elif op == "call":
            self.names[node] = self._call(data, args)
        else:
            self.names[node] = self._apply(op, [self._read(arg) for arg in args])

    def _apply(self, op: str, names: list[str]) -> str:
        line, vector, flags = self._line, self.vector, f"<{self.width} x i1>"
        a, b, zero = names[0], names[-1], "zeroinitializer"
        if op in _ARITHMETIC:
            return line(f"{_ARITHMETIC[op]} contract {vector} {a}, {b}")
        if op in _COMPARISONS:
            return line(f"uitofp {flags} {line(f'fcmp {_COMPARISONS[op]} {vector} {a}, {b}')} to {vector}")
        if op == "sum":
            while len(names) > 1:
                names = [self._apply("add", names[k : k + 2]) for k in range(0, len(names), 2)]
            return names[0]
        if op == "negative":
            return line(f"fneg {vector} {a}")
        if op == "scale":
            return self._apply("where", [a, self._apply("multiply", names), zero])
        assert op == "where", op
        chosen = line(f"fcmp une {vector} {a}, {zero}")
        return line(f"select {flags} {chosen}, {vector} {names[1]}, {vector} {b}")

    def _call(self, operation: Operation, args: Sequence[int]) -> str:
        """Return the buffer that holds an operation's results, lane by lane."""
        width = self.width
        common = operation.order**2 if isinstance(operation, LinearSolve) else 0
        given = self._buffer(len(args) * width)
        for k, arg in enumerate(args[:common]):
            self._store("double", self._scalar(arg), given, k)
        for k, arg in enumerate(args[common:]):
            self._store(self.vector, self._read(arg), given, common + k * width)
        if isinstance(operation, LinearSolve):  # the lanes are further columns, and share the elimination
            return self._run(LinearSolve(operation.order, operation.columns * width), given)
        one, results = self._buffer(len(args)), self._buffer(operation.size * width)
        own = self._buffer(operation.size + operation.scratch)
        for lane in range(width):
            self._copy(self._pointer(given, lane), width, one, 1, len(args))
            self._copy(self._run(operation, one, own), 1, self._pointer(results, lane), width, operation.size)
        return results

    def _run(self, operation: Operation, given: str, results: str | None = None) -> str:
        results = results or self._buffer(operation.size + operation.scratch)
        routine, data = (f"inttoptr (i64 {address} to ptr)" for address in operation.native(self.graph))
        self.lines.append(f"call void {routine}(ptr {given}, ptr {results}, ptr {data})")
        self.called.append(operation)
        return results

    def _copy(self, *arguments: Any) -> None:
        self.lines.append("call void @copy(ptr {}, i64 {}, ptr {}, i64 {}, i64 {})".format(*arguments))
