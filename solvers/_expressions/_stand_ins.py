"""Versions of NumPy's, math's and Python's own functions that take symbols.

NumPy lets a symbol array take over any function that receives it. But ``np.array([a, b])`` receives a
list, ``np.zeros(3)`` receives nothing, and ``math.sin`` and ``max`` ask nobody. Traced code gets these
in their place; the originals are never touched.
"""

import functools
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ._dispatch import apply_function, writable
from ._symbols import (
    IN_ARRAYS,
    IN_PYTHON,
    Symbol,
    SymbolArray,
    Untraceable,
    cast,
    graph_of,
    kind_named,
    kind_of,
    labelled,
    lifted,
    plain,
)


class _Mode(threading.local):
    blanks = False  # new arrays of floats can be filled with symbols
    catching = False  # the code has an `except`, which may count on math's errors


mode = _Mode()
_Function = Callable[..., Any]


class Impure(Exception):
    """The code draws on something other than its arguments."""


def _converter(original: _Function) -> _Function:
    def convert(value: Any = None, dtype: Any = None, *args: Any, **kwargs: Any) -> Any:
        value = kwargs.pop("object", kwargs.pop("a", value))
        if not graph_of(value) and not isinstance(value, SymbolArray):
            result = original(plain(value), dtype, *args, **kwargs)
            return writable(result) if mode.blanks and result is not value and result.base is None else result
        own = np.dtype(kind_of(value))
        result = labelled(
            original(value, object, *args, **kwargs), np.float64 if own.kind == "f" else kind_named(own)
        )
        return result if dtype is None else result.astype(dtype, copy=False)

    return convert


def _maker(original: _Function) -> _Function:
    def make(*args: Any, **kwargs: Any) -> Any:
        if kwargs.get("dtype", float) == np.dtype(object):  # as from dtype=u.dtype
            return writable(original(*args, **kwargs | {"dtype": float}))
        result = original(*args, **kwargs)
        return writable(result) if mode.blanks else result

    return make


def _full(shape: Any, fill_value: Any, dtype: Any = None, **kwargs: Any) -> Any:
    if not graph_of(fill_value):
        return _maker(np.full)(shape, plain(fill_value), dtype, **kwargs)
    result = labelled(
        np.zeros(shape, object), IN_ARRAYS[kind_of(fill_value)] if dtype is None else kind_named(dtype)
    )
    result[...] = fill_value
    return result


def _taking_lists(original: _Function) -> _Function:
    def call(*args: Any, **kwargs: Any) -> Any:
        if graph_of([args, list(kwargs.values())]):
            return apply_function(original, args, kwargs)
        result = original(*args, **kwargs)
        return writable(result) if mode.blanks and original.__name__.endswith("_like") else result

    return call


class _Joiner:
    """``np.r_`` or ``np.c_``."""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getitem__(self, parts: Any) -> Any:
        if not graph_of(parts):
            return self._original[plain(parts)]
        parts = parts if isinstance(parts, tuple) else (parts,)
        result = self._original[tuple(np.asarray(part) if graph_of(part) else part for part in parts)]
        return cast(
            result, kind_named(kind_of([part for part in parts if not isinstance(part, str | slice)]))
        )


def _number(value: Any) -> Any:
    """Return what Python's functions take an argument for: one float."""
    if isinstance(value, np.ndarray) and value.shape:
        raise TypeError("an array is given where one number is needed")
    return labelled(lifted(value, unbox=True) if isinstance(value, np.ndarray) else value, np.float64)


def _math(original: _Function, rule: _Function) -> _Function:
    def call(*args: Any, **kwargs: Any) -> Any:
        if not graph_of(args):
            return original(*args, **kwargs)
        if mode.catching:
            raise Untraceable(
                f"{original.__name__} may raise an error that the code catches; NumPy's functions trace"
            )
        result = rule(*map(_number, args), **kwargs)
        return labelled(result, IN_PYTHON[kind_of(result)])

    return call


def _extreme(original: _Function, ufunc: np.ufunc) -> _Function:
    def call(*args: Any, **kwargs: Any) -> Any:
        values = list(args[0]) if len(args) == 1 else list(args)
        floats = [
            value for value in values if isinstance(value, Symbol) and value.kind in (float, np.float64)
        ]
        # The winner keeps its own type, so only floats and plain numbers are joined without a branch.
        if (
            kwargs
            or not floats
            or not all(isinstance(v, float | int) or any(v is f for f in floats) for v in values)
        ):
            return original(values, **kwargs)
        return labelled(functools.reduce(ufunc, values), floats[0].kind)

    return call


class _NumberType(type):
    """Stands for float or int, in calls and in tests of type alike."""

    original: type

    def __call__(cls, *args: Any) -> Any:
        if len(args) != 1 or not graph_of(args):
            return cls.original(*args)
        if mode.catching:
            raise Untraceable(
                "a plain number may raise an error that the code catches; NumPy's numbers trace"
            )
        return labelled(cast(_number(args[0]), IN_ARRAYS[cls.original]), cls.original)

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, cls.original)

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is cls.original

    def __hash__(cls) -> int:
        return hash(cls.original)


def _generator(original: _Function) -> _Function:
    def call(seed: Any = None) -> Any:
        if seed is None:
            raise Impure
        return original(seed)

    return call


def _length(*parts: Any) -> Any:
    return np.sqrt(sum(part * part for part in parts))


def _summing(original: _Function) -> _Function:
    return lambda values: labelled(sum(terms), float) if graph_of(terms := list(values)) else original(terms)


_SAME_NAME = (
    "cbrt copysign cos cosh degrees exp exp2 expm1 fabs fmod isfinite isinf isnan log10 log1p log2 radians"
)
_MATH: dict[str, _Function] = {
    name: getattr(np, name) for name in f"{_SAME_NAME} sin sinh sqrt tan tanh".split()
}
_MATH |= {
    f"a{name}": getattr(np, f"arc{name}") for name in ("cos", "cosh", "sin", "sinh", "tan", "tan2", "tanh")
}
_MATH |= {"pow": np.power, "hypot": _length}
_MATH["log"] = lambda value, base=None: np.log(value) if base is None else np.log(value) / np.log(base)

_FIXED: dict[Any, Any] = {
    getattr(math, name): _math(getattr(math, name), rule) for name, rule in _MATH.items()
}
_FIXED |= {each: _converter(each) for each in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)}
_FIXED |= {each: _maker(each) for each in (np.zeros, np.ones, np.eye, np.identity)}
_FIXED[np.empty], _FIXED[np.full], _FIXED[math.fsum] = _maker(np.zeros), _full, _summing(math.fsum)
_FIXED |= {min: _extreme(min, np.minimum), max: _extreme(max, np.maximum)}
_FIXED |= {np.random.default_rng: _generator(np.random.default_rng)}
_BY_ID = {id(original): new for original, new in _FIXED.items()} | {
    id(np.r_): _Joiner(np.r_),
    id(np.c_): _Joiner(np.c_),
}
NUMBER_TYPES = {
    kind.__name__: _NumberType(kind.__name__, (), {"original": kind, "dtype": np.dtype(kind)})
    for kind in (float, int)
}


def stand_in(value: Any) -> Any:
    """Return the version of a library's function that takes symbols, or else the value itself."""
    if type(value) is type(np.concatenate):
        return _taking_lists(value)
    return _BY_ID.get(id(value), value)
