"""Types, pointer helpers and the rules for nearly equal times.

The library allocates nothing and raises nothing, so that it needs no runtime.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel.models import RecordModel
from numba.extending import intrinsic, register_model

from .._codes import SAME_TIME
from .._workspace import ARRAY, FIELDS, FLOAT, INT

Pointer = Any  # double *
Work = Any  # the Workspace, by reference

POINTER = types.CPointer(types.float64)
_TYPES: dict[type, Any] = {INT: types.int64, FLOAT: types.float64, ARRAY: POINTER}
_MEMBERS = [(field.name, _TYPES[field.type]) for field in FIELDS]


class _PointerRecord(types.Record):
    @property
    def dtype(self) -> Any:
        return np.dtype((np.void, self.size))  # NumPy has no pointers, and numba asks only for the size


WORK = _PointerRecord(
    [(name, {"type": kind, "offset": 8 * index}) for index, (name, kind) in enumerate(_MEMBERS)],
    8 * len(_MEMBERS),
    True,
)
register_model(_PointerRecord)(RecordModel)
OPTIONS = {"error_model": "numpy", "_nrt": False}


def native(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function once, for the types that its annotations name."""
    kinds = {
        "Work": WORK,
        "Pointer": POINTER,
        "int": types.int64,
        "float": types.float64,
        "bool": types.boolean,
    }
    *arguments, result = ((kinds | {"None": types.void})[kind] for kind in function.__annotations__.values())
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit([result(*arguments)], **OPTIONS, **wrappers, **options)(function)  # type: ignore[call-overload]


@intrinsic
def _offset(context: Any, pointer: Any, count: Any) -> Any:
    return POINTER(POINTER, types.int64), lambda context, builder, signature, args: builder.gep(
        args[0], [args[1]]
    )


def _calling(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = ir.FunctionType(ir.VoidType(), [arg.type for arg in args[1:]])
    builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])
    return context.get_dummy_value()


@intrinsic
def _call_model(context: Any, address: Any, t: Any, x: Any, memory: Any, out: Any) -> Any:
    return types.void(types.int64, types.float64, POINTER, POINTER, POINTER), _calling


@intrinsic
def _call_routine(context: Any, address: Any, args: Any, results: Any, data: Any) -> Any:
    return types.void(types.int64, POINTER, POINTER, POINTER), _calling


@intrinsic
def _workspace_at(context: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(WORK))

    return WORK(types.int64), emit


workspace_at: Any = _workspace_at
offset: Any = _offset
call_model: Any = _call_model
call_routine: Any = _call_routine


@native
def slack(t: float) -> float:
    """Return the distance within which another time is the same instant as t."""
    return SAME_TIME * abs(t) + 1e-300


@native
def copy(source: Pointer, target: Pointer, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@native
def all_finite(values: Pointer, count: int) -> bool:
    finite = True
    for i in range(count):
        finite &= abs(values[i]) < math.inf
    return finite
