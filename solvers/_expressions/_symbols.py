"""Stand-ins for numbers and arrays that record what NumPy code does to them."""

import numbers
import threading
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ._graph import ONE, PRIMITIVE_UFUNCS, ZERO, Graph, as_nodes


class Untraceable(Exception):
    """The code needs the value of a symbol. `nodes` are the ones it needs, where that is known."""

    def __init__(self, reason: str, nodes: tuple[int, ...] = ()) -> None:
        super().__init__(reason)
        self.nodes = nodes
        watch.refusal = self


class _Watch(threading.local):
    refusal: Untraceable | None = None  # kept here too, since the traced code may swallow the exception
    decide: Callable[[int], bool] | None = None  # answers `if`, while branches are being explored


watch = _Watch()

# Rules for NumPy's ufuncs and functions, by name. _numpy_rules fills them.
UFUNC_RULES: dict[str, Callable[..., Any]] = {}
FUNCTION_RULES: dict[Callable[..., Any], Callable[..., Any]] = {}
_DIRECT = {
    *PRIMITIVE_UFUNCS,
    "add",
    "subtract",
    "multiply",
    "divide",
    "negative",
    "less",
    "less_equal",
    "equal",
}
_PLAIN = (float, int, np.floating, np.integer, np.bool_)


def _operator(op: str, reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    def method(self: "Symbol", other: Any) -> Any:
        graph = self.graph
        if isinstance(other, Symbol):
            node = other.node
        elif isinstance(other, _PLAIN):
            node = graph.constant(other)
        else:
            return getattr(np, op)(*((other, self) if reflected else (self, other)))
        return value_of(
            graph, graph.apply(op, node, self.node) if reflected else graph.apply(op, self.node, node)
        )

    return method


class Symbol(np.lib.mixins.NDArrayOperatorsMixin):
    """One number. Comparisons give 0 or 1."""

    __slots__ = ("graph", "node")
    shape, ndim, size, imag = (), 0, 1, 0.0
    dtype = np.dtype(object)

    def __init__(self, graph: Graph, node: int) -> None:
        self.graph, self.node = graph, node

    __add__ = __radd__ = __iadd__ = _operator("add")
    __mul__ = __rmul__ = __imul__ = _operator("multiply")
    __sub__ = __isub__ = _operator("subtract")
    __rsub__ = _operator("subtract", True)
    __truediv__ = __itruediv__ = _operator("divide")
    __rtruediv__ = _operator("divide", True)
    __pow__ = __ipow__ = _operator("power")
    __imod__ = np.lib.mixins.NDArrayOperatorsMixin.__mod__
    __iand__ = np.lib.mixins.NDArrayOperatorsMixin.__and__
    __ior__ = np.lib.mixins.NDArrayOperatorsMixin.__or__

    def __neg__(self) -> Any:
        return value_of(self.graph, self.graph.negative(self.node))

    def __bool__(self) -> bool:
        if watch.decide:
            return watch.decide(self.node)
        raise Untraceable(
            "a signal decides a branch; np.where, np.clip, np.maximum and the operators & | ~ trace",
            (self.node,),
        )

    def __float__(self) -> NoReturn:
        raise Untraceable(
            "a signal is turned into a plain number; NumPy's functions, such as np.sin for math.sin, trace",
            (self.node,),
        )

    __int__ = __index__ = __complex__ = __floor__ = __ceil__ = __trunc__ = __float__

    def __round__(self, digits: int | None = None) -> Any:
        return np.round(self, digits or 0)

    def __getattr__(self, name: str) -> Any:
        # Arrays of plain objects look for a method named like the ufunc; NumPy scalars have array methods.
        if name in _DIRECT or name in UFUNC_RULES:
            return lambda *others: getattr(np, name)(self, *others)
        if name.startswith("_"):
            raise AttributeError(name)
        return self if name in ("real", "T") else getattr(_boxed(self), name)

    def __deepcopy__(self, memo: Any) -> "Symbol":
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return _apply_function(function, args, kwargs)

    def __repr__(self) -> str:
        return "<signal>"


numbers.Real.register(Symbol)


class SymbolArray(np.ndarray):
    """An object array of symbols and plain numbers."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return _apply_function(function, args, kwargs)

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        if np.dtype(dtype) == float:
            return lifted(self.copy(), unbox=True)
        return self.view(np.ndarray).astype(dtype, *args, **kwargs)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)

    def clip(self, *args: Any, **kwargs: Any) -> Any:
        return np.clip(self, *args, **kwargs)

    def mean(self, *args: Any, **kwargs: Any) -> Any:
        return np.mean(self, *args, **kwargs)


def _boxed(symbol: Symbol) -> SymbolArray:
    box = np.ndarray((), object)
    box[()] = symbol
    return box.view(SymbolArray)


def value_of(graph: Graph, node: int) -> Any:
    return graph.values[node] if node in graph.values else Symbol(graph, node)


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
    """Return the symbol or symbol array for an array of nodes."""
    if not nodes.shape:
        return value_of(graph, int(nodes))
    elements = [value_of(graph, node) for node in nodes.ravel().tolist()]
    return np.fromiter(elements, object, len(elements)).reshape(nodes.shape).view(SymbolArray)


def graph_of(value: Any) -> Graph | None:
    """Return the graph of the first symbol in a value, or None if it is all plain numbers."""
    if isinstance(value, Symbol):
        return value.graph
    if isinstance(value, np.ndarray):
        value = value.ravel().tolist() if value.dtype == object else ()
    if isinstance(value, list | tuple):
        for element in value:
            if graph := graph_of(element):
                return graph
    return None


def lifted(value: Any, unbox: bool = False) -> Any:
    """Return a result with its object arrays as symbol arrays."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value[()] if unbox and not value.shape else value.view(SymbolArray)
    if type(value) in (list, tuple):
        return type(value)(lifted(element, unbox) for element in value)
    return value


def _lowered(value: Any, dtype: type) -> Any:
    """Return arguments with no symbol array in them, so that NumPy's own code runs."""
    if isinstance(value, Symbol):
        value = _boxed(value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(np.ndarray).astype(dtype, copy=False)
    if type(value) in (list, tuple):
        return type(value)(_lowered(element, dtype) for element in value)
    return value


def _writable(result: Any) -> Any:
    """Keep a result made from constant symbol arrays able to take symbols."""
    if isinstance(result, np.ndarray) and result.dtype == float and result.shape:
        return result.astype(object).view(SymbolArray)
    return result


def _apply_function(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    graph = graph_of([args, list(kwargs.values())])
    if graph and function in FUNCTION_RULES:
        return FUNCTION_RULES[function](graph, *args, **kwargs)
    in_place = function.__name__ in ("fill_diagonal", "copyto", "put", "reshape", "ravel", "transpose")
    dtype = object if graph or in_place or "out" in kwargs else float
    options = {name: _lowered(value, dtype) for name, value in kwargs.items()}
    result = function._implementation(*_lowered(args, dtype), **options)
    return lifted(result, unbox=True) if dtype is object else _writable(result)


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    (out,) = kwargs.pop("out", (None,))
    name, graph = ufunc.__name__, graph_of(inputs)
    if graph is None:
        result = _writable(getattr(ufunc, method)(*_lowered(inputs, float), **kwargs))
    elif method in ("reduce", "accumulate", "outer"):
        kwargs.pop("dtype", None)
        if kwargs.get("where") is True:
            del kwargs["where"]
        pairwise = np.frompyfunc(ufunc, 2, 1, identity=ufunc.identity)
        result = lifted(getattr(pairwise, method)(*_lowered(inputs, object), **kwargs))
    elif method != "__call__" or kwargs:
        raise Untraceable(f"np.{name} is used with options that do not trace; call it plainly")
    elif name in _DIRECT:
        result = values_of(graph, graph.each(name, *[nodes_of(graph, value) for value in inputs]))
    elif name in UFUNC_RULES:
        result = UFUNC_RULES[name](graph, *[lifted(np.asarray(value), unbox=True) for value in inputs])
    else:
        raise Untraceable(f"{name} is not one of the NumPy functions that trace")
    if out is None:
        return result
    if out.dtype != object and graph_of(result):
        raise Untraceable("a signal is stored in an array of plain numbers; build it with np.array([...])")
    out[...] = result
    return out


def truth(graph: Graph, value: Any) -> np.ndarray:
    """Return nodes that are 1 where a value is not zero, and else 0."""
    nodes = nodes_of(graph, value)
    tested = [
        node
        if graph.nodes[node][0] in ("less", "less_equal", "equal")
        else graph.subtract(ONE, graph.apply("equal", node, ZERO))
        for node in nodes.ravel().tolist()
    ]
    return as_nodes(tested, nodes.shape)
