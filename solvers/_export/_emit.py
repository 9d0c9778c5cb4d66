"""Write expressions as C99."""

import math
import re
import textwrap
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from ...core import DiagramError
from .._expressions._graph import PRIMITIVE_UFUNCS, Graph
from .._expressions._newton import Newton
from .._expressions._operations import LinearSolve, Lookup, MatrixProduct, Normal
from ._names import Names, comment
from ._subject import EVERY_KIND
from ._tables import with_tables

_CHOICE, _TEST, _SUM, _PRODUCT, _SIGNED, _ATOM = range(6)  # how tightly an expression binds
_INFIX = {"add": ("+", _SUM), "subtract": ("-", _SUM), "multiply": ("*", _PRODUCT), "divide": ("/", _PRODUCT)}
_INFIX |= {"less": ("<", _TEST), "less_equal": ("<=", _TEST), "equal": ("==", _TEST)}
_FUNCTIONS = {name: name.replace("arc", "a") for name in PRIMITIVE_UFUNCS} | {
    "absolute": "fabs",
    "power": "pow",
}
_OURS = {"minimum": "minimum", "maximum": "maximum", "not_before": "maximum", "scale": "scale"}
_LONGEST = 60  # characters of an expression that is not given a name


@cache
def template(name: str) -> str:
    return (files(__package__) / "c" / name).read_text(encoding="utf-8")


@cache
def _routines() -> dict[str, str]:
    """Return the functions in routines.c by name. Each comes after those that it calls."""
    parts = re.split(r"(?<=^}\n)\n", template("routines.c"), flags=re.MULTILINE)
    return {re.findall(r"^static [\w ]+ (\w+)\(", part, flags=re.MULTILINE)[0]: part for part in parts}


def number(value: float) -> str:
    if math.isfinite(value):
        return repr(float(value))
    return "(double)NAN" if value != value else "HUGE_VAL" if value > 0 else "-HUGE_VAL"


def listed(items: Iterable[str], indent: str = "    ") -> str:
    """Return the items of an initializer as indented lines."""
    lines: list[str] = []
    for item in items:
        if not lines or len(lines[-1]) + len(item) > 108:
            lines.append(indent[:-1])
        lines[-1] += f" {item},"
    return "\n".join(lines)


def table(name: str, rows: Any) -> str:
    """Return the definition of a flat, constant array, with each row on lines of its own."""
    rows = np.atleast_2d(rows)
    size = f"{len(rows)} * {rows.shape[1]}" if len(rows) > 1 else rows.size
    body = "\n".join(listed(map(number, row)) for row in rows.tolist())
    return f"static const double {name}[{size}] = {{\n{body}\n}};\n"


def uses(lines: Sequence[str], name: str) -> bool:
    """Return whether code reads a variable. Members and comments do not count."""
    code = re.sub(r"/\*.*?\*/", "", "\n".join(lines))
    return bool(re.search(rf"(?<![\w>.]){name}\b", code))


def function(head: str, lines: Sequence[str]) -> str:
    """Return a function's definition. The arguments that it leaves unused are marked so."""
    arguments = re.findall(r"(\w+)[,)]", head[head.index("(") :])
    unused = [f"(void){name};" for name in arguments if not uses(lines, name)]
    body = textwrap.indent("\n".join([*unused, *lines]), "    ")
    return f"{head}\n{{\n{body}\n}}\n"


class Unit:
    """One C file: the tables and routines that its functions have asked for."""

    def __init__(self, graph: Graph, *taken: str) -> None:
        self.graph = graph
        self.names = Names(*_routines(), *_FUNCTIONS.values(), "z", "outer", "out", *taken)
        self._needed: set[str] = set()
        self._definitions: list[str] = []
        self._defined: dict[object, str] = {}
        self._count = 0

    def variable(self, letter: str) -> str:
        self._count += 1
        return self.names.new(f"{letter}{self._count}")

    def routine(self, name: str) -> str:
        self._needed.add(name)
        for other in _routines().keys() - self._needed:
            if re.search(rf"\b{other}\(", _routines()[name]):
                self.routine(other)
        return name

    def table(self, wanted: str, rows: np.ndarray) -> str:
        key = (rows.shape, rows.tobytes())
        if key not in self._defined:
            self._defined[key] = self.names.new(wanted)
            self._definitions.append(table(self._defined[key], rows))
        return self._defined[key]

    def residual(self, newton: Newton) -> str:
        if newton not in self._defined:
            name = self._defined[newton] = self.names.new("loop_equations")
            places = [f"z[{k}]" for k in range(newton.size)] + [
                f"outer[{k}]" for k in range(len(newton.outer))
            ]
            scope = Scope(self, dict(zip(newton.symbols, places, strict=True)))
            scope.fill("out", newton.residuals + newton.jacobian)
            head = f"static void {name}(const double *z, const double *outer, double *out)"
            about = f"/* The residuals of the loop through {comment(newton.label)}, then their slopes. */\n"
            self._definitions.append(about + function(head, scope.lines))
        return self._defined[newton]

    def preamble(self) -> str:
        """Return all that the functions need before them."""
        used = [text for name, text in _routines().items() if name in self._needed]
        return "".join(f"{part}\n" for part in used + self._definitions)


class _Code(NamedTuple):
    text: str
    binding: int

    def within(self, least: int) -> str:
        """Return the text as a number, for a place that binds so tightly."""
        if self.binding == _TEST:
            return f"(double)({self.text})"
        return self.text if self.binding >= least else f"({self.text})"


class Scope:
    """A run of statements. `places` says where each symbol is kept, and `labels` names other nodes."""

    def __init__(
        self, unit: Unit, places: Mapping[int, str], labels: Mapping[int, str] | None = None
    ) -> None:
        self.unit, self.graph, self.places, self.labels = unit, unit.graph, places, labels or {}
        self.lines: list[str] = []
        self._variables: dict[int, _Code] = {}
        self._owner = "model"

    def fill(self, array: str, nodes: Sequence[int]) -> None:
        self.lines += [f"{array}[{k}] = {text};" for k, text in enumerate(self.values(nodes))]

    def assign(self, values: Mapping[int, int], tables_of: str | None = None) -> None:
        """Give symbols new values, all at once. With `tables_of`, matrices become tables of that name."""
        values = {symbol: node for symbol, node in values.items() if node != symbol}
        nodes, bits = list(values.values()), {symbol: 1 << k for k, symbol in enumerate(values)}
        if tables_of is not None:
            self._owner, nodes = tables_of, with_tables(self.graph, nodes, set(self._variables))
        reads = self.graph.supports(nodes, bits, EVERY_KIND)
        # A value that reads a symbol which is overwritten before its own must be worked out first.
        early = {node for k, node in enumerate(nodes) if reads[k] & ((1 << k) - 1)}
        texts = self.values(nodes, early)
        self.lines += [f"{self.places[symbol]} = {text};" for symbol, text in zip(values, texts, strict=True)]
        stale = self.graph.supports(list(self._variables), bits, EVERY_KIND)
        self._variables = {
            node: code for (node, code), old in zip(self._variables.items(), stale, strict=True) if not old
        }

    def values(self, roots: Sequence[int], early: Collection[int] = ()) -> list[str]:
        """Write what the roots need, and return their texts."""
        graph, codes = self.graph, dict(self._variables)
        nodes = graph.ancestors(roots, codes)
        counts = Counter([*roots, *early, *(arg for node in nodes for arg in graph.nodes[node][1])])
        for node in nodes:
            op, args, data = graph.nodes[node]
            given = [codes[arg] for arg in args]
            if op == "call":
                codes[node] = self._variables[node] = _Code(self._call(data, given), _ATOM)
                continue
            code = codes[node] = self._expression(node, given)
            worth_a_name = counts[node] > 1 or len(code.text) > _LONGEST or node in self.labels
            if (args and op != "item" and worth_a_name) or (op == "symbol" and node in early):
                name = (
                    self.unit.names.new(self.labels[node]) if node in self.labels else self.unit.variable("v")
                )
                self.lines.append(f"const double {name} = {code.within(_CHOICE)};")
                codes[node] = self._variables[node] = _Code(name, _ATOM)
        return [codes[root].within(_CHOICE) for root in roots]

    def _expression(self, node: int, args: list[_Code]) -> _Code:
        op, _, data = self.graph.nodes[node]
        if op == "constant":
            text = number(self.graph.values[node])
            return _Code(text, _SIGNED if text[0] in "-(" else _ATOM)
        if op == "symbol":
            return _Code(self.places[node], _ATOM)
        if op == "item":
            return _Code(f"{args[0].text}[{data}]", _ATOM)
        if op == "declared":
            return args[0]
        if op in _INFIX:
            sign, binding = _INFIX[op]
            return _Code(
                f"{args[0].within(max(binding, _SUM))} {sign} {args[1].within(binding + 1)}", binding
            )
        if op == "negative":
            return _Code(f"-{args[0].within(_ATOM)}", _SIGNED)
        if op == "sum":
            shape = "(({} + {}) + ({} + {})) + (({} + {}) + ({} + {}))"
            return _Code(shape.format(*[arg.within(_PRODUCT) for arg in args]), _SUM)
        if op == "where":
            test = args[0].text if args[0].binding == _TEST else f"{args[0].within(_SUM)} != 0.0"
            return _Code(f"{test} ? {args[1].within(_SUM)} : {args[2].within(_SUM)}", _CHOICE)
        if op not in _FUNCTIONS and op not in _OURS:
            raise DiagramError(f"The equations use the operation {op!r}, which cannot be exported.")
        name = self.unit.routine(_OURS[op]) if op in _OURS else _FUNCTIONS[op]
        return _Code(f"{name}({', '.join(arg.within(_CHOICE) for arg in args)})", _ATOM)

    def _call(self, operation: Any, args: list[_Code]) -> str:
        """Write the call of an operation, and return the name of its results."""
        unit, kind, size = self.unit, type(operation), operation.size
        texts = [arg.within(_CHOICE) for arg in args]
        if kind is MatrixProduct:
            matrix = unit.table(f"{self._owner} matrix", operation.matrix)
            routine, given = "multiply", [size, len(args), matrix, self._array(texts)]
        elif kind is LinearSolve:
            routine, given = "solve", [operation.order, operation.columns, self._array(texts)]
            size += operation.order**2
        elif kind is Lookup:
            edges = unit.table("edges", operation.edges) if len(operation.edges) else "0"
            rows = unit.table("segments", operation.table)
            routine, given = "look_up", [len(operation.edges), edges, size, rows, texts[0]]
        elif kind is Normal:
            routine, given = "draw_normal", [size, *texts]
        elif kind is Newton:
            routine, given = "newton", [size, unit.residual(operation), self._array(texts)]
            size *= size + 4
        else:
            label = getattr(operation, "label", "The diagram")
            raise DiagramError(f"{label} uses the operation {kind.__name__}, which cannot be exported.")
        name = unit.variable("r")
        self.lines += [
            f"double {name}[{size}];",
            f"{unit.routine(routine)}({', '.join(map(str, given))}, {name});",
        ]
        return name

    def _array(self, texts: list[str]) -> str:
        """Return a pointer to the values: their own place if they lie side by side, else a new array."""
        if found := re.fullmatch(r"([\w>-]+)\[(\d+)\]", texts[0]):
            array, first = found[1], int(found[2])
            if texts == [f"{array}[{first + k}]" for k in range(len(texts))]:
                return f"{array} + {first}" if first else array
        name = self.unit.variable("a")
        self.lines.append(f"const double {name}[{len(texts)}] = {{\n{listed(texts)}\n}};")
        return name
