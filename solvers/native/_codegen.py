"""Write expressions as LLVM IR.

Every function is ``void f(double t, double *x, double *memory, double *out)``. No operation is
reordered or fused, so optimized and unoptimized code give the same bits.
"""

import struct
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from threading import Lock
from typing import Any

from ..symbolic._graph import Graph
from ._jit import MachineCode

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq"}
_INTRINSICS = {"absolute": "fabs", "sqrt": "sqrt", "floor": "floor", "rint": "rint"}
_RECENT_MODULES = 8
_recent: OrderedDict[tuple[str, bool], MachineCode] = OrderedDict()
_lock = Lock()


@dataclass
class Function:
    """The nodes to write to `out`, and the nodes that are read from `t`, `x` and `memory`."""

    results: Sequence[int]
    time: int | None
    x: Sequence[int]
    memory: Sequence[int]


class _Writer:
    def __init__(
        self, graph: Graph, function: Function, declarations: set[str], operations: list[Any]
    ) -> None:
        self.graph, self.declarations, self.operations = graph, declarations, operations
        self.places = {node: ("%memory", index) for index, node in enumerate(function.memory)}
        self.places |= {node: ("%x", index) for index, node in enumerate(function.x)}
        self.names: dict[int, str] = {} if function.time is None else {function.time: "%t"}
        self.buffers: list[str] = []
        self.lines: list[str] = []
        for index, root in enumerate(function.results):
            self._compute(root)
            self._store(self._name(root), "%out", index)

    def _compute(self, root: int) -> None:
        """Write what a root needs, depth first, which keeps few values alive at once."""
        stack = [(root, False)]
        while stack:
            node, ready = stack.pop()
            if node in self.names or node in self.places or node in self.graph.values:
                continue
            if ready:
                self._write(node)
            else:
                stack.append((node, True))
                stack.extend((arg, False) for arg in reversed(self.graph.nodes[node][1]))

    def _line(self, text: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {text}")
        return name

    def _pointer(self, base: str, index: int) -> str:
        return self._line(f"getelementptr double, ptr {base}, i64 {index}")

    def _store(self, value: str, base: str, index: int) -> None:
        self.lines.append(f"store double {value}, ptr {self._pointer(base, index)}")

    def _name(self, node: int) -> str:
        if node not in self.names:
            if node in self.graph.values:
                self.names[node] = "0x" + struct.pack(">d", self.graph.values[node]).hex()
            else:
                self.names[node] = self._line(f"load double, ptr {self._pointer(*self.places[node])}")
        return self.names[node]

    def _write(self, node: int) -> None:
        op, args, data = self.graph.nodes[node]
        if op == "item":
            self.places[node] = (self.names[args[0]], data)
        elif op == "call":
            self.names[node] = self._call(node, args, data)
        else:
            self.names[node] = self._scalar(op, [self._name(arg) for arg in args])

    def _scalar(self, op: str, names: list[str]) -> str:
        line, a, b = self._line, names[0], names[-1]
        if op in _ARITHMETIC:
            return line(f"{_ARITHMETIC[op]} double {a}, {b}")
        if op == "negative":
            return line(f"fneg double {a}")
        if op == "declared":
            return a
        if op in _COMPARISONS:
            return line(f"uitofp i1 {line(f'fcmp {_COMPARISONS[op]} double {a}, {b}')} to double")
        if op == "where":
            return line(f"select i1 {line(f'fcmp une double {a}, 0.0')}, double {names[1]}, double {b}")
        if op == "scale":
            return self._scalar("where", [a, line(f"fmul double {a}, {b}"), "0.0"])
        if op in ("minimum", "maximum", "not_before"):  # NaN in either argument comes through
            wins = line(f"fcmp {'olt' if op == 'minimum' else 'ogt'} double {a}, {b}")
            chosen = line(f"select i1 {wins}, double {a}, double {b}")
            return line(f"select i1 {line(f'fcmp uno double {a}, {a}')}, double {a}, double {chosen}")
        callee = (
            f"llvm.{_INTRINSICS[op]}.f64"
            if op in _INTRINSICS
            else op.replace("arc", "a").replace("power", "pow")
        )
        self.declarations.add(f"declare double @{callee}({', '.join(['double'] * len(names))})")
        return line(f"call double @{callee}({', '.join(f'double {name}' for name in names)})")

    def _call(self, node: int, args: Sequence[int], operation: Any) -> str:
        given, results = f"%given{len(self.buffers)}", f"%results{len(self.buffers)}"
        self.buffers.append(f"{given} = alloca [{len(args) + 1} x double], align 64")
        self.buffers.append(
            f"{results} = alloca [{operation.size + operation.scratch + 1} x double], align 64"
        )
        places = [self.places.get(arg, ("", 0)) for arg in args]
        if args and places[0][0] and places == [(places[0][0], places[0][1] + k) for k in range(len(args))]:
            given = self._pointer(*places[0])  # the arguments already lie side by side
        else:
            for index, arg in enumerate(args):
                self._store(self._name(arg), given, index)
        routine, data = (f"inttoptr (i64 {address} to ptr)" for address in operation.native(self.graph))
        self.lines.append(f"call void {routine}(ptr {given}, ptr {results}, ptr {data})")
        self.operations.append(operation)
        return results


def compile_functions(graph: Graph, functions: Mapping[str, Function], *, optimize: bool) -> MachineCode:
    """Return machine code for the functions. The last few results are reused."""
    declarations: set[str] = set()
    operations: list[Any] = []
    parts = []
    for name, function in functions.items():
        writer = _Writer(graph, function, declarations, operations)
        head = f"define void @{name}(double %t, ptr noalias %x, ptr noalias %memory, ptr noalias %out) nounwind {{"
        parts += [head, *writer.buffers, *writer.lines, "ret void", "}"]
    ir = "\n".join(parts + sorted(declarations))
    with _lock:
        code = _recent.pop((ir, optimize), None) or MachineCode(ir, level=int(optimize), keep=operations)
        _recent[ir, optimize] = code
        if len(_recent) > _RECENT_MODULES:
            _recent.popitem(last=False)
    return code
