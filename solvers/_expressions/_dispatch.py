"""Send NumPy's calls on symbols to their rules, and give each result the type that NumPy would.

NumPy itself is asked for that type, on ones. Whatever is not known to mean the same on symbols is refused.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ._graph import PRIMITIVE_UFUNCS, Graph
from ._numpy_rules import FUNCTION_RULES, UFUNC_RULES
from ._symbols import (
    HOOKS,
    IN_ARRAYS,
    UFUNC_NAMES,
    Kind,
    Symbol,
    SymbolArray,
    Untraceable,
    boxed,
    cast,
    graph_of,
    kind_named,
    kind_of,
    labelled,
    lifted,
    nodes_of,
    plain,
    values_of,
)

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
_ON_FLAGS = {"add": "logical_or", "maximum": "logical_or", "minimum": "logical_and", "absolute": "positive"}
_NOT_ON_INTEGERS = {"bitwise_and", "bitwise_or", "bitwise_xor", "invert", "reciprocal"}
_PRODUCTS = ("matmul", "vecdot")


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# NumPy's own code serves for these. The first give views or work in place, and the second only move elements.
_SHARING = _names("""
    atleast_1d atleast_2d atleast_3d array_split broadcast_arrays broadcast_to copyto diag diagonal dsplit
    expand_dims fill_diagonal flip fliplr flipud hsplit matrix_transpose moveaxis permute_dims put ravel
    real reshape rollaxis rot90 split squeeze swapaxes transpose unstack vsplit
""")
_MOVING = _SHARING | _names("""
    append argmax argmin argsort array_equal block choose column_stack compress concat concatenate copy
    count_nonzero delete diagflat dstack extract flatnonzero hstack insert meshgrid nonzero pad repeat
    resize roll sort stack take take_along_axis tile tril triu vstack
""")
_ARITHMETIC = _names("""
    apply_along_axis average convolve correlate cross cumprod cumsum cumulative_prod cumulative_sum diff
    ediff1d einsum gradient inner kron linspace matmul matrix_power median multi_dot outer poly polyadd
    polyder polyint polymul polysub polyval prod ptp sum tensordot trace trapezoid vander vdot vecdot
""")
# These look at shapes and types alone.
_BLIND = _names("""
    empty_like imag iscomplex iscomplexobj isreal isrealobj ndim ones_like result_type shape size zeros_like
""")
_ALWAYS_FLOAT = _names("det interp inv norm sinc solve mean std var vector_norm")


def writable(result: Any) -> Any:
    """Return a new array of floats as one that can also take symbols."""
    if type(result) is np.ndarray and result.dtype == float and result.shape:
        return result.astype(object).view(SymbolArray)
    return result


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    """Change the symbols and object arrays among some arguments."""
    if isinstance(value, Symbol) or (isinstance(value, np.ndarray) and value.dtype == object):
        return change(value)
    if type(value) is dict:
        return {name: _each(part, change) for name, part in value.items()}
    return type(value)(_each(part, change) for part in value) if type(value) in (list, tuple) else value


def _ones(value: Any) -> Any:
    return value.kind(1) if isinstance(value, Symbol) else np.ones(value.shape, kind_of(value))


def _kinds_in(value: Any) -> set[Kind]:
    """Return the types of the arrays and symbols among some arguments, and of any complex number."""
    if isinstance(value, Symbol | np.ndarray | complex):
        return {kind_of(value)}
    parts = value.values() if type(value) is dict else value if type(value) in (list, tuple) else ()
    return set().union(*map(_kinds_in, parts))


def _bare(value: Any, kind: Kind | None) -> np.ndarray:
    """Return an object array on which NumPy's own code runs. With a kind, its elements reckon as that."""
    array = np.asarray(boxed(value) if isinstance(value, Symbol) else value)
    if kind is None:
        return array
    elements = [labelled(element, kind) for element in array.ravel().tolist()]
    return np.fromiter(elements, object, array.size).reshape(array.shape)


def _of_kind(result: Any, kind: Kind) -> Any:
    """Return a rule's result as a kind, down to its elements, which code that is not traced may take out."""
    if isinstance(result, SymbolArray) and not (kind is np.float64 and result.kind is kind):
        result = _bare(result, kind)
    return labelled(result, kind)


def _as_kind(result: Any, kind: Kind) -> Any:
    return _each(result, lambda part: lifted(labelled(part, kind), unbox=not isinstance(part, Symbol)))


def apply_function(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    name, graph = function.__name__, graph_of([args, list(kwargs.values())])
    if name in _BLIND:
        ask = np.zeros_like if name == "empty_like" else function
        options = {key: value for key, value in kwargs.items() if key != "dtype" or value != np.dtype(object)}
        return writable(ask(*_each(args, _ones), **options))
    if name == "full_like":
        blank = np.zeros_like(args[0], *args[2:], **{k: v for k, v in kwargs.items() if k != "fill_value"})
        blank = labelled(np.asarray(blank).astype(object), kind_named(kind_of(blank)))
        blank[...] = args[1] if len(args) > 1 else kwargs["fill_value"]
        return blank
    if kwargs.get("out") is not None:
        out = kwargs.pop("out")
        return _stored(apply_function(function, args, kwargs), out)
    if not graph and name not in _SHARING and name not in ("place", "putmask"):
        return writable(function(*plain(args), **{key: plain(value) for key, value in kwargs.items()}))
    if function not in FUNCTION_RULES and name not in _MOVING | _ARITHMETIC:
        raise Untraceable(f"np.{name} is not one of the NumPy functions that trace")
    kind = _result_kind(function, args, kwargs)
    kwargs.pop("dtype", None)
    if function in FUNCTION_RULES:
        assert graph is not None
        if name == "dot" and kind is np.bool_:
            raise Untraceable("np.dot is given two arrays of booleans")
        result = FUNCTION_RULES[function](graph, *_as_kind(args, np.float64), **_as_kind(kwargs, np.float64))
        return _of_kind(result, kind)
    if name in _ARITHMETIC and kind is np.bool_:
        raise Untraceable(f"np.{name} is given booleans")
    if name in ("copyto", "fill_diagonal", "put"):
        args = (
            (*args[:-1], cast(args[-1], kind_named(kind_of(args[0]))))
            if len(args) == 2 + (name == "put")
            else args
        )
    inner = kind if name in _ARITHMETIC else None
    bare_args, bare_kwargs = _each((args, kwargs), lambda part: _bare(part, inner))
    result = function._implementation(*bare_args, **bare_kwargs)
    if name in _SHARING:  # each result has the type of its own source
        sources = [kind_of(arg) for arg in args] if name.startswith(("atleast", "broadcast_arrays")) else []
        if len(sources) > 1:
            return tuple(labelled(part, IN_ARRAYS[own]) for part, own in zip(result, sources, strict=True))
        return _as_kind(result, IN_ARRAYS.get(kind_of(args[0]), np.float64))
    if name == "meshgrid":
        return lifted(result)
    if isinstance(result, float | int) and name in _ARITHMETIC:
        return kind(result)
    return _each(result, lambda part: lifted(cast(part, kind), unbox=True))


def _result_kind(function: Any, args: Any, kwargs: dict[str, Any]) -> Kind:
    name, kinds = function.__name__, _kinds_in((args, kwargs))
    for kind in kinds:
        if np.dtype(kind).kind not in "biuf":
            kind_named(kind)
    floats = kinds <= {float, np.float64} and "dtype" not in kwargs
    if name in _ALWAYS_FLOAT or name in _SHARING or (floats and function not in _NOT_FLOAT):
        return np.float64
    sample = function(*_each(args, _ones), **_each(kwargs, _ones))
    return kind_named(
        np.result_type(*sample) if isinstance(sample, list | tuple) else np.asarray(sample).dtype
    )


_NOT_FLOAT = (np.any, np.all, np.searchsorted, np.where, np.select, np.isclose, np.allclose)


@cache
def _ufunc_kind(ufunc: np.ufunc, method: str, kinds: tuple[Kind, ...]) -> Any:
    """Return the type of a ufunc's result. This raises TypeError where NumPy does."""
    if ufunc.__name__ in _PRODUCTS:
        return np.result_type(*kinds)
    if method in ("reduce", "accumulate"):
        return getattr(ufunc, method)(np.ones(2, kinds[0])).dtype
    return np.asarray(ufunc(*[kind(1) for kind in kinds])).dtype


def _stored(result: Any, out: np.ndarray) -> np.ndarray:
    if out.dtype != object and graph_of(result):
        raise Untraceable("a signal is stored in an array of plain numbers; build it with np.array([...])")
    if not np.can_cast(kind_of(result), kind_of(out), "same_kind"):
        raise TypeError(
            f"an array of {np.dtype(kind_of(out))} cannot take {np.dtype(kind_of(result))} in place"
        )
    out[...] = result
    return out


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    name, graph, outs = ufunc.__name__, graph_of(inputs), kwargs.pop("out", ())
    if kwargs.get("where") is True:
        del kwargs["where"]
    if method == "at" or len(outs) > 1 or "where" in kwargs:
        raise Untraceable(f"np.{name} is used with options that do not trace; call it plainly")
    if graph is None:
        result = writable(getattr(ufunc, method)(*plain(inputs), **kwargs))
    elif name not in UFUNC_NAMES or getattr(np, name) is not ufunc:
        raise Untraceable(f"{name} is not one of the NumPy functions that trace")
    else:
        asked = kwargs.pop("dtype", None)
        natural = _ufunc_kind(ufunc, method, tuple(map(kind_of, inputs)))
        kind = kind_named(natural if asked is None or np.dtype(asked) == object else asked)
        if method == "__call__" and not kwargs and kind is kind_named(natural):
            result = _called(graph, name, inputs, kind)
        elif method in ("reduce", "accumulate"):
            pairwise = np.frompyfunc(ufunc, 2, 1, identity=ufunc.identity)
            result = getattr(pairwise, method)(_bare(cast(inputs[0], kind), kind), **kwargs)
            result = labelled(result, kind)
        elif method == "outer" and not kwargs:
            first = lifted(np.asarray(inputs[0])) if not isinstance(inputs[0], SymbolArray) else inputs[0]
            result = ufunc(first.reshape(first.shape + (1,) * np.ndim(inputs[1])), inputs[1])
        else:
            raise Untraceable(f"np.{name} is used with options that do not trace; call it plainly")
    return _stored(result, outs[0]) if outs else result


def _called(graph: Graph, name: str, inputs: tuple[Any, ...], kind: Kind) -> Any:
    if (kind is np.int64 and name in _NOT_ON_INTEGERS) or (kind is np.bool_ and name in _PRODUCTS):
        raise Untraceable(f"np.{name} is given {np.dtype(kind)}, on which it does not trace")
    if kind is np.bool_:
        name = _ON_FLAGS.get(name, name)
    if name in _DIRECT:
        result = values_of(graph, graph.each(name, *[nodes_of(graph, value) for value in inputs]))
    else:
        logical = name.startswith(("logical", "bitwise", "invert"))
        arrays = [
            lifted(value if isinstance(value, Symbol | SymbolArray) else np.asarray(value), True)
            for value in inputs
        ]
        result = UFUNC_RULES[name](
            graph, *[value if logical else labelled(value, np.float64) for value in arrays]
        )
    return _of_kind(result, kind)


HOOKS.update(ufunc=apply_ufunc, function=apply_function)
UFUNC_NAMES.update(_DIRECT, UFUNC_RULES)
