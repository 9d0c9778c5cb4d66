"""A graph of scalar expressions. A node is an index, and always comes after its arguments."""

from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any

import numpy as np

# What a node depends on, as bits.
PARAMETER = 1  # constant during a run
TIME = 2
STATE = 4
HELD = 8  # changes only at ticks and events
DELAYED = 16
LOCAL = 32  # a block's own view of its arguments, before wiring
UNKNOWN = 64  # a signal in an algebraic loop, before solving
PROBE = 128  # an input or direction added for linearization
OPAQUE = 256  # computed by Python code

ZERO, ONE = 0, 1

_UFUNCS = "sqrt cbrt exp expm1 log log1p log2 log10 sin cos tan arcsin arccos arctan sinh cosh tanh"
_UFUNCS += " arcsinh arccosh arctanh floor rint arctan2 power minimum maximum absolute"
PRIMITIVE_UFUNCS = _UFUNCS.split()

NUMERIC: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in PRIMITIVE_UFUNCS},
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / b,
    "negative": lambda a: -a,
    "sum": lambda *a: ((a[0] + a[1]) + (a[2] + a[3])) + ((a[4] + a[5]) + (a[6] + a[7])),  # one vector's lanes
    "less": lambda a, b: np.less(a, b) * 1.0,
    "less_equal": lambda a, b: np.less_equal(a, b) * 1.0,
    "equal": lambda a, b: np.equal(a, b) * 1.0,
    "where": lambda c, a, b: np.asarray(np.where(c, a, b))[()],
    # A product for derivatives: no change in the argument is no change, even where the slope is infinite.
    "scale": lambda change, slope: np.where(change == 0, 0.0, change * slope)[()],
    # Delayed time, kept from falling before the start. Jump times see through it.
    "not_before": np.maximum,
    # Time as read by a block that declares its jump times.
    "declared": lambda t: t,
}


class Graph:
    """Expressions with equal parts shared, and constants and trivial operations folded away.

    A node is ``(op, args, data)``. Besides the ops in NUMERIC there are "constant", "symbol",
    "call" (data is an Operation with several results) and "item" (data picks one of them).
    """

    def __init__(self) -> None:
        self.nodes: list[tuple[str, tuple[int, ...], Any]] = []
        self.depends: list[int] = []
        self.values: dict[int, np.float64] = {}
        self._index: dict[tuple[str, tuple[int, ...], Any], int] = {}
        self.constant(0.0)
        self.constant(1.0)

    def copy(self) -> "Graph":
        """Return a graph that can grow without changing this one."""
        twin = Graph()
        twin.nodes, twin.depends = self.nodes.copy(), self.depends.copy()
        twin.values, twin._index = self.values.copy(), self._index.copy()
        return twin

    def constant(self, value: Any) -> int:
        number = float(value)
        node = self._node("constant", (), number if number == number else "nan", 0)
        if node not in self.values:
            self.values[node] = np.float64(number)
        return node

    def constants(self, values: Any) -> np.ndarray:
        values = np.asarray(values, float)
        return as_nodes([self.constant(value) for value in values.ravel().tolist()], values.shape)

    def symbol(self, kind: int) -> int:
        return self._node("symbol", (), len(self.nodes), kind)

    def symbols(self, kind: int, shape: int | tuple[int, ...]) -> np.ndarray:
        return as_nodes([self.symbol(kind) for _ in range(int(np.prod(shape)))], shape)

    def _node(self, op: str, args: tuple[int, ...], data: Any = None, depends: int = 0) -> int:
        key = (op, args, data)
        node = self._index.get(key)
        if node is None:
            node = self._index[key] = len(self.nodes)
            self.nodes.append(key)
            for arg in args:
                depends |= self.depends[arg]
            self.depends.append(depends)
        return node

    def negative(self, a: int) -> int:
        if a in self.values:
            return self.constant(-self.values[a])
        op, args, _ = self.nodes[a]
        return args[0] if op == "negative" else self._node("negative", (a,))

    def add(self, a: int, b: int) -> int:
        if a == ZERO or b == ZERO:
            return a + b
        if self.nodes[b][0] == "negative":
            return self.subtract(a, self.nodes[b][1][0])
        if self.nodes[a][0] == "negative":
            return self.subtract(b, self.nodes[a][1][0])
        return self._folded("add", (a, b) if a < b else (b, a))

    def subtract(self, a: int, b: int) -> int:
        if b == ZERO:
            return a
        if a == ZERO:
            return self.negative(b)
        if a == b and a not in self.values:
            return ZERO
        if self.nodes[b][0] == "negative":
            return self.add(a, self.nodes[b][1][0])
        if self.nodes[a][0] == "negative":
            return self.negative(self.add(self.nodes[a][1][0], b))
        return self._folded("subtract", (a, b))

    def multiply(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a <= ONE:
            return ZERO if a == ZERO else b
        # Signs move outwards, where sums absorb them and mirrored parts share their products.
        for first, second in ((a, b), (b, a)):
            if self.nodes[first][0] == "negative" or self.values.get(first, 0) < 0:
                return self.negative(self.multiply(self.negative(first), second))
        return self._folded("multiply", (a, b))

    def _folded(self, op: str, args: tuple[int, ...], data: Any = None) -> int:
        values = self.values
        for arg in args:
            if arg not in values:
                return self._node(op, args, data)
        with np.errstate(all="ignore"):
            return self.constant(NUMERIC[op](*[values[arg] for arg in args]))

    def apply(self, op: str, *args: int, data: Any = None) -> int:
        """Return the node for any op but "constant" and "symbol"."""
        if op == "multiply":
            return self.multiply(*args)
        if op == "add":
            return self.add(*args)
        if op == "subtract":
            return self.subtract(*args)
        if op == "negative":
            return self.negative(*args)
        if op == "call":
            return self._node(op, args, data, data.depends)
        if op == "item":
            return self._node(op, args, data)
        if op == "sum" and ZERO in args:
            return self.total(args)
        first, last = args[0], args[-1]
        if op == "where" and (first in self.values or args[1] == last):
            return last if first == ZERO else args[1]
        if op == "divide" and (last == ONE or (first == ZERO and last != ZERO)):
            return first
        if op == "scale" and (first in self.values or last in self.values):
            return self.multiply(first, last)
        if op == "power" and last in self.values:
            return self._power(first, float(self.values[last]))
        if (op == "minimum" and self.values.get(last) == np.inf) or (
            op == "maximum" and self.values.get(last) == -np.inf
        ):
            return first
        return self._folded(op, args, data)

    def _power(self, base: int, exponent: float) -> int:
        if exponent == 0.5:
            return self.apply("sqrt", base)
        if not exponent.is_integer() or abs(exponent) > 16:
            return self._folded("power", (base, self.constant(exponent)))
        if exponent < 0:
            return self.apply("divide", ONE, self._power(base, -exponent))
        if exponent == 0:
            return ONE
        half = self._power(base, float(exponent // 2))
        return self.multiply(self.multiply(half, half), base if exponent % 2 else ONE)

    def call(self, operation: Any, args: Iterable[int]) -> list[int]:
        """Return the results of an Operation."""
        node = self.apply("call", *args, data=operation)
        return [self._node("item", (node,), index) for index in range(operation.size)]

    def total(self, terms: Iterable[int]) -> int:
        """Return a sum. Long ones are added in pairs, which is more accurate and pipelines well."""
        terms = [term for term in terms if term != ZERO]
        if len(terms) >= 24:  # eight partial sums, which can be worked out side by side
            whole = len(terms) - len(terms) % 8
            lanes = [self.total(terms[lane:whole:8]) for lane in range(8)]
            return self.add(self.apply("sum", *lanes), self.total(terms[whole:]))
        while len(terms) > 1:
            odd = terms[-1:] if len(terms) % 2 else []
            terms = [self.add(a, b) for a, b in zip(terms[::2], terms[1::2], strict=False)] + odd
        return terms[0] if terms else ZERO

    def each(self, op: str, *arrays: Any) -> np.ndarray:
        """Apply an op element by element to arrays of nodes."""
        spread = np.broadcast(*arrays)
        return as_nodes([self.apply(op, *map(int, args)) for args in spread], spread.shape)

    def ancestors(self, roots: Iterable[int], stop: Container[int] = (), through: int = 0) -> list[int]:
        """Return the roots and all they need, in order, leaving out `stop` and what lies behind it.

        With `through`, only nodes that depend on one of those kinds are followed.
        """
        nodes, depends = self.nodes, self.depends
        seen: set[int] = set()
        stack = list(roots)
        while stack:
            node = stack.pop()
            if node not in seen and node not in stop and (not through or depends[node] & through):
                seen.add(node)
                stack.extend(nodes[node][1])
        return sorted(seen)

    def substitute(self, roots: Sequence[int], memo: dict[int, int], through: int) -> list[int]:
        """Return the roots with nodes replaced as `memo` says. `memo` gains every rebuilt node.

        `through` holds the kinds of the replaced symbols.
        """
        for node in self.ancestors(roots, memo, through):
            op, args, data = self.nodes[node]
            if args:
                memo[node] = self.apply(op, *[memo.get(arg, arg) for arg in args], data=data)
        return [memo.get(root, root) for root in roots]

    def supports(self, roots: Sequence[int], labels: dict[int, int], through: int) -> list[int]:
        """Return for each root the bitwise or of the labels of the symbols that it reads."""
        found = dict(labels)
        for node in self.ancestors(roots, labels, through):
            bits = 0
            for arg in self.nodes[node][1]:
                bits |= found.get(arg, 0)
            found[node] = bits
        return [found.get(root, 0) for root in roots]


def as_nodes(nodes: Sequence[int], shape: int | tuple[int, ...]) -> np.ndarray:
    return np.array(nodes, dtype=np.int64).reshape(shape)


def flat(arrays: Iterable[np.ndarray]) -> list[int]:
    """Return the nodes of several arrays as one list."""
    return [node for array in arrays for node in array.ravel().tolist()]


def set_bits(bits: int) -> list[int]:
    """Return the positions of the ones in an integer."""
    return [position for position, digit in enumerate(bin(bits)[:1:-1]) if digit == "1"]
