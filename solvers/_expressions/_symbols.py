"""Stand-ins for numbers and arrays that record what NumPy code does to them.

A node is only a real number. Each stand-in also has the `kind` that its value would have in a plain call,
since ``flag + flag`` and ``a[0] = 0.5`` mean different things for booleans, integers and floats.
"""

import numbers
import operator
import threading
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ._graph import ONE, ZERO, Graph, as_nodes


class Untraceable(Exception):
    """The code needs the value of a symbol. `nodes` are the ones it needs, where that is known."""

    def __init__(self, reason: str, nodes: tuple[int, ...] = ()) -> None:
        super().__init__(reason)
        self.nodes = nodes
        watch.refusal = self


class _Watch(threading.local):
    refusal: Untraceable | None = None  # kept here too, since the traced code may swallow the exception
    decide: Callable[[int], bool] | None = None  # answers `if`, while branches are being followed


watch = _Watch()

# How NumPy's ufuncs and functions are traced. _dispatch fills these, and the names of the ufuncs.
HOOKS: dict[str, Callable[..., Any]] = {}
UFUNC_NAMES: set[str] = set()

Kind = type
ARRAY_KINDS: tuple[Kind, ...] = (np.bool_, np.int64, np.float64)  # each can hold those before it
IN_ARRAYS: dict[Kind, Kind] = {bool: np.bool_, int: np.int64, float: np.float64} | {k: k for k in ARRAY_KINDS}
IN_PYTHON: dict[Kind, Kind] = {
    np.bool_: bool,
    np.int64: int,
    np.float64: float,
    bool: bool,
    int: int,
    float: float,
}
_PLAIN = (float, int, np.floating, np.integer, np.bool_)
_FLOATS = (float, np.float64)
_QUICK = ("add", "subtract", "multiply", "divide", "power")


def _operator(name: str, python: Callable[[Any, Any], Any], reflected: bool = False) -> Callable[..., Any]:
    quick, ufunc = name in _QUICK, getattr(np, name)

    def method(self: "Symbol", other: Any) -> Any:
        graph, theirs = self.graph, other.kind if type(other) is Symbol else type(other)
        if quick and self.kind in _FLOATS and theirs in IN_ARRAYS:
            nodes = (self.node, node_of(graph, other))[:: -1 if reflected else 1]
            kind = float if self.kind is float and theirs in (float, int, bool) else np.float64
            return value_of(graph, graph.apply(name, *nodes), kind)
        pair = (other, self) if reflected else (self, other)
        if not {self.kind, theirs} <= {float, int, bool}:
            if isinstance(other, list | tuple) and self.kind in (float, int, bool):
                raise Untraceable("a list is joined to, or repeated by, a plain number", (self.node,))
            return ufunc(*pair)
        # Python's own numbers: its True + True is 2, where NumPy's is True.
        kind = type(python(*((theirs(1), self.kind(1)) if reflected else (self.kind(1), theirs(1)))))
        return labelled(
            ufunc(
                *(
                    pair
                    if kind is bool
                    else [labelled(each, np.float64 if name == "power" else IN_ARRAYS[kind]) for each in pair]
                )
            ),
            kind,
        )

    return method


class Symbol:
    """One number. Comparisons give 0 or 1."""

    __slots__ = ("graph", "kind", "node")
    shape, ndim, size, imag = (), 0, 1, 0.0
    dtype = np.dtype(object)

    def __init__(self, graph: Graph, node: int, kind: Kind = np.float64) -> None:
        self.graph, self.node, self.kind = graph, node, kind

    def _unary(self, ufunc: np.ufunc, python: Callable[[Any], Any]) -> Any:
        if self.kind in ARRAY_KINDS:
            return ufunc(self)
        kind = type(python(self.kind(1) + 0))
        return labelled(ufunc(labelled(self, kind)), kind)

    def __neg__(self) -> Any:
        if self.kind in _FLOATS:
            return value_of(self.graph, self.graph.negative(self.node), self.kind)
        return self._unary(np.negative, operator.neg)

    def __pos__(self) -> Any:
        return self._unary(np.positive, operator.pos)

    def __abs__(self) -> Any:
        return self._unary(np.absolute, abs)

    def __invert__(self) -> Any:
        return self._unary(np.invert, operator.invert)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return operator.floordiv(self, other), operator.mod(self, other)

    def __bool__(self) -> bool:
        if watch.decide:
            return watch.decide(int(truth(self.graph, self)))
        raise Untraceable("a signal decides a branch", (self.node,))

    def __float__(self) -> NoReturn:
        raise Untraceable(
            "a signal is needed as a plain number, as by SciPy or as an index; NumPy and math trace",
            (self.node,),
        )

    __int__ = __index__ = __complex__ = __float__
    __hash__ = None  # type: ignore[assignment]

    def __floor__(self) -> Any:
        return labelled(np.floor(labelled(self, np.float64)), int)

    def __ceil__(self) -> Any:
        return labelled(np.ceil(labelled(self, np.float64)), int)

    def __trunc__(self) -> Any:
        return labelled(cast(self, np.int64), int)

    def __round__(self, digits: int | None = None) -> Any:
        return labelled(
            np.round(labelled(self, np.float64), digits or 0), int if digits is None else self.kind
        )

    def __getattr__(self, name: str) -> Any:
        # Arrays of plain objects look for a method named like the ufunc; NumPy scalars have array methods.
        if name in UFUNC_NAMES:
            return lambda *others: getattr(np, name)(self, *others)
        if name.startswith("_"):
            raise AttributeError(name)
        if name in ("copy", "astype", "squeeze"):  # these leave a scalar a scalar
            return lambda *args, **kwargs: lifted(getattr(boxed(self), name)(*args, **kwargs), unbox=True)
        return self if name in ("real", "T") else getattr(boxed(self), name)

    def __deepcopy__(self, memo: Any) -> "Symbol":
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        return HOOKS["ufunc"](ufunc, method, inputs, kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return HOOKS["function"](function, args, kwargs)

    def __repr__(self) -> str:
        return "<signal>"


_ARITHMETIC = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
_ARITHMETIC |= {"floordiv": "floor_divide", "mod": "remainder"}
_ARITHMETIC |= {"and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor"}
_COMPARISONS = {"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"}
_COMPARISONS |= {"eq": "equal", "ne": "not_equal"}
for _short, _name in (_ARITHMETIC | _COMPARISONS).items():
    _python = getattr(operator, f"__{_short}__")
    setattr(Symbol, f"__{_short}__", _operator(_name, _python))
    if _short in _ARITHMETIC:
        setattr(Symbol, f"__r{_short}__", _operator(_name, _python, reflected=True))
numbers.Real.register(Symbol)


class SymbolArray(np.ndarray):
    """An object array of symbols and plain numbers, which stands for an array of `kind`."""

    kind: Kind = np.float64

    def __array_finalize__(self, source: Any) -> None:
        if type(source) is SymbolArray:
            self.kind = source.kind

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        return HOOKS["ufunc"](ufunc, method, inputs, kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return HOOKS["function"](function, args, kwargs)

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        return found if isinstance(found, np.ndarray) else labelled(found, self.kind)

    def __setitem__(self, key: Any, value: Any) -> None:
        value = cast(value, self.kind)
        if (
            isinstance(key, SymbolArray)
            and key.kind is np.bool_
            and key.shape == self.shape
            and not np.ndim(value)
        ):
            key, value = ..., np.where(key, value, self)
        super().__setitem__(key, lifted(value, unbox=True))

    def fill(self, value: Any) -> None:
        self[...] = value

    def astype(self, dtype: Any, *args: Any, copy: bool = True, **kwargs: Any) -> Any:  # type: ignore[override]
        kind = self.kind if np.dtype(dtype) == object else kind_named(dtype)
        return self if kind is self.kind and not copy else cast(self.copy(), kind)

    def item(self, *args: Any) -> Any:
        return labelled(super().item(*args), IN_PYTHON[self.kind])

    def tolist(self) -> Any:
        return (
            [part.tolist() if self.ndim > 1 else labelled(part, IN_PYTHON[self.kind]) for part in self]
            if self.ndim
            else self.item()
        )

    def conj(self) -> Any:
        return self

    conjugate = conj


def _as_function(name: str) -> Callable[..., Any]:
    return lambda self, *args, **kwargs: getattr(np, name)(self, *args, **kwargs)


for _name in ("dot", "clip", "mean", "round", "std", "var", "trace", "cumsum", "cumprod"):
    setattr(SymbolArray, _name, _as_function(_name))


def kind_named(dtype: Any) -> Kind:
    """Return the kind of a NumPy type that traces."""
    kind = np.dtype(dtype).type
    if np.dtype(dtype) == np.int64:
        return np.int64
    if kind not in ARRAY_KINDS:
        raise Untraceable(f"it works with numbers of type {np.dtype(dtype)}; float, int and bool trace")
    return kind


def kind_of(value: Any) -> Kind:
    """Return the type of a number, or of an array's or a list's elements."""
    if isinstance(value, Symbol | SymbolArray):
        return value.kind
    if isinstance(value, np.ndarray) and type(value) is not np.ndarray:
        raise Untraceable(f"it works with a {type(value).__name__}; plain arrays trace, with @ for products")
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        parts = value.ravel().tolist() if isinstance(value, np.ndarray) else value
        kinds = {part.kind if type(part) is Symbol else kind_of(part) for part in parts}
        return np.result_type(*kinds).type if kinds else np.float64
    if not isinstance(value, np.ndarray | np.generic | numbers.Number):
        raise Untraceable(f"a value of type {type(value).__name__} is used as a real number")
    return value.dtype.type if isinstance(value, np.ndarray) else type(value)


def labelled(value: Any, kind: Kind) -> Any:
    """Return a number or an array as one of another kind, which can hold its value."""
    if type(value) is Symbol:
        return value if value.kind is kind else Symbol(value.graph, value.node, kind)
    if not isinstance(value, np.ndarray):
        return kind(value) if kind in _FLOATS or value % 1 == 0 else value
    if value.dtype != object:
        return value.astype(kind, copy=False)
    array = value.view(SymbolArray)
    array.kind = IN_ARRAYS[kind]
    return array


def cast(value: Any, kind: Kind) -> Any:
    """Return a value as NumPy would store it in an array of a kind."""
    value = lifted(np.asarray(value), unbox=True) if isinstance(value, list | tuple) else value
    own, graph = np.dtype(kind_of(value)), graph_of(value)
    if own.kind not in "biuf":
        raise Untraceable(f"it works with numbers of type {own}; float, int and bool trace")
    if kind is np.bool_ and own.kind != "b":
        value = values_of(graph, truth(graph, value)) if graph else np.asarray(plain(value), bool)[()]
    elif kind is np.int64 and own.kind == "f":
        value = np.trunc(value)
    return labelled(value, kind)


def plain(value: Any) -> Any:
    """Return an array with no symbols in it as NumPy's own."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(np.ndarray).astype(kind_of(value))
    return type(value)(map(plain, value)) if type(value) in (list, tuple) else value


def boxed(symbol: Symbol) -> SymbolArray:
    box = np.ndarray((), object)
    box[()] = symbol
    return labelled(box, symbol.kind)


def value_of(graph: Graph, node: int, kind: Kind = np.float64) -> Any:
    if node not in graph.values:
        return Symbol(graph, node, kind)
    # A float stays NumPy's, which divides by zero as the machine code does.
    return graph.values[node] if kind in _FLOATS else labelled(graph.values[node], kind)


def node_of(graph: Graph, value: Any) -> int:
    if isinstance(value, Symbol):
        if value.graph is not graph:
            raise Untraceable(
                "a signal was kept from an earlier call; a block must keep nothing between calls"
            )
        return value.node
    if isinstance(value, np.ndarray) and value.shape == ():
        return node_of(graph, value[()])
    if not isinstance(value, _PLAIN):
        raise Untraceable(f"a value of type {type(value).__name__} is used as a real number")
    return graph.constant(value)


def nodes_of(graph: Graph, value: Any) -> np.ndarray:
    """Return the nodes of a number, symbol, list or array, in its shape."""
    array = np.asarray(value)
    return as_nodes([node_of(graph, element) for element in array.ravel().tolist()], array.shape)


def values_of(graph: Graph, nodes: np.ndarray) -> Any:
    """Return the symbol or symbol array of floats for an array of nodes."""
    if not nodes.shape:
        return value_of(graph, int(nodes))
    elements = [value_of(graph, node) for node in nodes.ravel().tolist()]
    return np.fromiter(elements, object, len(elements)).reshape(nodes.shape).view(SymbolArray)


def graph_of(value: Any) -> Graph | None:
    """Return the graph of the first symbol in a value, or None if it is all plain numbers."""
    if isinstance(value, Symbol):
        return value.graph
    if isinstance(value, np.ndarray):
        value = np.asarray(value).ravel().tolist() if value.dtype == object else ()
    if isinstance(value, list | tuple):
        for element in value:
            if graph := graph_of(element):
                return graph
    return None


def lifted(value: Any, unbox: bool = False) -> Any:
    """Return a result with its object arrays as symbol arrays."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        if type(value) is not SymbolArray:
            own = np.dtype(kind_of(value))
            value = labelled(value, np.float64 if own.kind == "f" else kind_named(own))
        return value[()] if unbox and not value.shape else value
    if type(value) in (list, tuple):
        return type(value)(lifted(element, unbox) for element in value)
    return value


def truth(graph: Graph, value: Any) -> np.ndarray:
    """Return nodes that are 1 where a value is not zero, and else 0."""
    nodes = nodes_of(graph, value)
    if isinstance(value, Symbol | SymbolArray) and value.kind in (bool, np.bool_):
        return nodes
    tested = [
        node
        if graph.nodes[node][0] in ("less", "less_equal", "equal")
        else graph.subtract(ONE, graph.apply("equal", node, ZERO))
        for node in nodes.ravel().tolist()
    ]
    return as_nodes(tested, nodes.shape)
