"""Reach the NumPy calls that offer no hook.

NumPy lets a symbol array take over any function that receives it. But ``np.array([a, b])`` and
``np.clip([a, b], ...)`` receive a list, and ``np.zeros(3)`` receives nothing. So while a block is traced,
those names are wrapped. A wrapper steps aside for other threads and for NumPy's and SciPy's own code.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ._numpy_rules import RULES
from ._symbols import SymbolArray, graph_of, lifted

_JOINERS = "concatenate stack hstack vstack column_stack block append cross outer einsum diag kron sum prod"
_CONVERTERS = ("array", "asarray", "asanyarray", "atleast_1d", "atleast_2d", "full", "full_like")
_BLANKS = ("zeros", "ones", "empty", "eye", "identity", "zeros_like", "ones_like", "full", "array")
_LOCK = threading.RLock()

_Handler = Callable[..., Any]


def _convert(original: _Handler, *args: Any, **kwargs: Any) -> Any:
    if not graph_of(args):
        return original(*args, **kwargs)
    if kwargs.get("dtype") in (float, np.float64):
        del kwargs["dtype"]
    args = tuple(arg for arg in args if arg is not float and arg is not np.float64)
    if original.__name__ == "full_like":
        kwargs.setdefault("dtype", object)
    return lifted(original(*args, **kwargs))


def _consume(original: _Handler, *args: Any, **kwargs: Any) -> Any:
    graph = graph_of([args, list(kwargs.values())])
    if graph and original in RULES:
        return RULES[original](graph, *args, **kwargs)
    return lifted(original(*args, **kwargs), unbox=True) if graph else original(*args, **kwargs)


def _blank(original: _Handler, *args: Any, **kwargs: Any) -> Any:
    result = _convert(np.zeros if original.__name__ == "empty" else original, *args, **kwargs)
    return result.astype(object).view(SymbolArray) if result.dtype == float else result


def _wrapped(original: _Handler, handler: _Handler) -> _Handler:
    owner = threading.get_ident()

    def wrapper(*args: Any, **kwargs: Any) -> Any:
        caller = sys._getframe(1).f_globals.get("__name__", "")
        if threading.get_ident() != owner or not _active or caller.startswith(_BYSTANDERS):
            return original(*args, **kwargs)
        return handler(original, *args, **kwargs)

    return wrapper


_BYSTANDERS = ("numpy", "scipy", "control.", __name__.rpartition(".")[0])
_active: list[bool] = []
_PLACES = [
    *[(np, name, _convert) for name in _CONVERTERS],
    *[(np, name, _consume) for name in _JOINERS.split()],
    *[(np.linalg if "linalg" in rule.__module__ else np, rule.__name__, _consume) for rule in RULES],
]


@contextmanager
def intercepting(blanks: bool) -> Iterator[None]:
    """Wrap NumPy's list-taking functions. With `blanks`, new float arrays can also be filled with symbols."""
    places = {(module, name): handler for module, name, handler in _PLACES}
    if blanks:
        places |= {(np, name): _blank for name in _BLANKS}
    with _LOCK:
        originals = {place: getattr(*place) for place in places}
        try:
            _active.append(True)
            for place, handler in places.items():
                setattr(*place, _wrapped(originals[place], handler))
            yield
        finally:
            for place, original in originals.items():
                setattr(*place, original)
            _active.pop()
