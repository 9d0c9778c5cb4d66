"""Write expressions as LLVM IR.

Every function is ``void f(double t, double *x, double *memory, double *out)``. No operation is
reordered or fused, so optimized and unoptimized code give the same bits.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._native._codes import LANES
from ._graph import Graph

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq"}
_INTRINSICS = {"absolute": "fabs", "sqrt": "sqrt", "floor": "floor", "rint": "rint"}
_VECTOR = f"<{LANES} x double>"
_LONG = 24  # values in a list, from which vectors are tried
_DEEPEST = 12
Pack = tuple[int, ...]


@dataclass
class Function:
    """The nodes to write to `out`, and the nodes that are read from `t`, `x` and `memory`."""

    results: Sequence[int]
    time: int | None
    x: Sequence[int]
    memory: Sequence[int]


class Writer:
    """The lines of one function. It adds to the module's `declarations` and `operations`."""

    number, flag, suffix = "double", "i1", "f64"

    def __init__(
        self, graph: Graph, function: Function, declarations: set[str], operations: list[Any]
    ) -> None:
        self.graph, self.declarations, self.operations = graph, declarations, operations
        self.places = {node: ("%memory", index) for index, node in enumerate(function.memory)}
        self.places |= {node: ("%x", index) for index, node in enumerate(function.x)}
        self.inputs = dict(self.places)
        self.names: dict[int, str] = {} if function.time is None else {function.time: "%t"}
        self.buffers: list[str] = []
        self.lines: list[str] = []
        self.packs: dict[Pack, str] = {}
        self._store_all(function.results, "%out")

    def _store_all(self, nodes: Sequence[int], base: str) -> None:
        """Compute and store a list of nodes. Neighbours that have the same formula go as vectors."""
        index = 0
        while index < len(nodes):
            pack = tuple(nodes[index : index + LANES])
            if len(nodes) >= _LONG and len(pack) == LANES and self._saving(pack, set()) > 0:
                value = self._vector(pack)
                self.lines.append(f"store {_VECTOR} {value}, ptr {self._pointer(base, index)}, align 8")
                index += LANES
            else:
                self._compute(pack[0])
                self._store(self._name(pack[0]), base, index)
                index += 1

    def _split(self, pack: Pack, depth: int) -> list[Pack] | None:
        """Return the packs of arguments, if one vector instruction can give these nodes."""
        ops, args, _ = zip(*[self.graph.nodes[node] for node in pack], strict=True)
        alike = len(set(ops)) == 1 and (ops[0] in _ARITHMETIC or ops[0] == "negative")
        if (
            not alike
            or depth > _DEEPEST
            or len(set(pack)) == 1
            or any(n in self.names or n in self.places for n in pack)
        ):
            return None
        return list(zip(*args, strict=True))

    def _side_by_side(self, nodes: Sequence[int]) -> bool:
        """Return whether nodes are stored in order, or are consecutive results of one call."""
        homes = [
            (args[0], data) if op == "item" and node not in self.inputs else self.inputs.get(node)
            for node, (op, args, data) in zip(nodes, map(self.graph.nodes.__getitem__, nodes), strict=True)
        ]
        first = homes[0]
        return first is not None and homes == [(first[0], first[1] + k) for k in range(len(nodes))]

    def _saving(self, pack: Pack, seen: set[Pack], depth: int = 0) -> int:
        """Return roughly how many instructions a vector saves, in units of LANES."""
        if pack in seen or pack in self.packs or len(set(pack)) == 1:
            return 0
        seen.add(pack)
        if self._side_by_side(pack) or all(node in self.graph.values for node in pack):
            return 1
        parts = self._split(pack, depth)
        return -1 if parts is None else 1 + sum(self._saving(part, seen, depth + 1) for part in parts)

    def _vector(self, pack: Pack, depth: int = 0) -> str:
        if pack not in self.packs:
            if parts := self._split(pack, depth):
                names = ", ".join([self._vector(part, depth + 1) for part in parts])
                value = self._line(
                    f"{_ARITHMETIC.get(self.graph.nodes[pack[0]][0], 'fneg')} {_VECTOR} {names}"
                )
            elif all(node in self.graph.values for node in pack):
                value = f"<{', '.join(f'double {self._name(node)}' for node in pack)}>"
            elif self._side_by_side(pack):
                self._compute(pack[0])
                value = self._line(f"load {_VECTOR}, ptr {self._pointer(*self.places[pack[0]])}, align 8")
            else:
                value = "poison"
                for lane, node in enumerate(pack):
                    self._compute(node)
                    value = self._line(
                        f"insertelement {_VECTOR} {value}, double {self._name(node)}, i32 {lane}"
                    )
            self.packs[pack] = value
        return self.packs[pack]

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
                op, args, _ = self.graph.nodes[node]
                if op == "sum" and self._saving(args, set()) > 0:
                    self._vector(args)
                elif op != "call" or len(args) < _LONG:
                    stack.extend((arg, False) for arg in reversed(args))

    def _line(self, text: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {text}")
        return name

    def _pointer(self, base: str, index: int) -> str:
        return self._line(f"getelementptr {self.number}, ptr {base}, i64 {index}")

    def _store(self, value: str, base: str, index: int) -> None:
        self.lines.append(f"store {self.number} {value}, ptr {self._pointer(base, index)}, align 8")

    def _name(self, node: int) -> str:
        if node not in self.names:
            if node in self.graph.values:
                self.names[node] = self._literal("0x" + struct.pack(">d", self.graph.values[node]).hex())
            else:
                self.names[node] = self._line(
                    f"load {self.number}, ptr {self._pointer(*self.places[node])}, align 8"
                )
        return self.names[node]

    def _write(self, node: int) -> None:
        op, args, data = self.graph.nodes[node]
        if op == "item":
            self.places[node] = (self.names[args[0]], data)
        elif op == "call":
            self.names[node] = self._call(node, args, data)
        elif op == "sum":
            names = [
                self._line(f"extractelement {_VECTOR} {self.packs[args]}, i32 {lane}")
                if args in self.packs
                else self._name(arg)
                for lane, arg in enumerate(args)
            ]
            while len(names) > 1:
                names = [self._scalar("add", names[k : k + 2]) for k in range(0, len(names), 2)]
            self.names[node] = names[0]
        else:
            self.names[node] = self._scalar(op, [self._name(arg) for arg in args])

    def _scalar(self, op: str, names: list[str]) -> str:
        line, a, b, number, flag = self._line, names[0], names[-1], self.number, self.flag
        zero = self._literal("0.0")
        if op in _ARITHMETIC:
            return line(f"{_ARITHMETIC[op]} {number} {a}, {b}")
        if op == "negative":
            return line(f"fneg {number} {a}")
        if op == "declared":
            return a
        if op in _COMPARISONS:
            return line(f"uitofp {flag} {line(f'fcmp {_COMPARISONS[op]} {number} {a}, {b}')} to {number}")
        if op == "where":
            return line(
                f"select {flag} {line(f'fcmp une {number} {a}, {zero}')}, {number} {names[1]}, {number} {b}"
            )
        if op == "scale":
            return self._scalar("where", [a, line(f"fmul {number} {a}, {b}"), zero])
        if op in ("minimum", "maximum", "not_before"):  # NaN in either argument comes through
            wins = line(f"fcmp {'olt' if op == 'minimum' else 'ogt'} {number} {a}, {b}")
            chosen = line(f"select {flag} {wins}, {number} {a}, {number} {b}")
            return line(
                f"select {flag} {line(f'fcmp uno {number} {a}, {a}')}, {number} {a}, {number} {chosen}"
            )
        if op in _INTRINSICS:
            return self._called(f"llvm.{_INTRINSICS[op]}.{self.suffix}", number, names)
        return self._library_call(op.replace("arc", "a").replace("power", "pow"), names)

    def _literal(self, bits: str) -> str:
        return bits

    def _library_call(self, callee: str, names: list[str]) -> str:
        return self._called(callee, "double", names)

    def _called(self, callee: str, kind: str, names: list[str]) -> str:
        self.declarations.add(f"declare {kind} @{callee}({', '.join([kind] * len(names))})")
        return self._line(f"call {kind} @{callee}({', '.join(f'{kind} {name}' for name in names)})")

    def _call(self, node: int, args: Sequence[int], operation: Any) -> str:
        given, results = f"%given{len(self.buffers)}", f"%results{len(self.buffers)}"
        self.buffers.append(f"{given} = alloca [{len(args) + 1} x double], align 64")
        self.buffers.append(
            f"{results} = alloca [{operation.size + operation.scratch + 1} x double], align 64"
        )
        if self._side_by_side(args):
            self._compute(args[0])
            given = self._pointer(*self.places[args[0]])
        else:
            self._store_all(args, given)
        self._run(operation, given, results)
        return results

    def _run(self, operation: Any, given: str, results: str) -> None:
        routine, data = (f"inttoptr (i64 {address} to ptr)" for address in operation.native(self.graph))
        self.lines.append(f"call void {routine}(ptr {given}, ptr {results}, ptr {data})")
        self.operations.append(operation)
