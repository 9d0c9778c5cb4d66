"""Vectors of LANES doubles, which LLVM maps to whatever registers the processor has."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel.models import PrimitiveModel
from numba.extending import intrinsic, register_model

from .._codes import LANES
from ._basics import POINTER

_IR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    pass


_VECTOR = _VectorType("Vector")
register_model(_VectorType)(lambda manager, kind: PrimitiveModel(manager, kind, _IR))


def _lowering(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda context, builder, _, args: emit(builder, *args) or context.get_dummy_value()


def _at(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), _IR.as_pointer())


def _load(context: Any, pointer: Any, index: Any) -> Any:
    def emit(builder: Any, pointer: Any, index: Any) -> Any:
        return builder.load(_at(builder, pointer, index), align=8)

    return _lowering(_VECTOR(POINTER, types.int64), emit)


def _store(context: Any, pointer: Any, index: Any, vector: Any) -> Any:
    def emit(builder: Any, pointer: Any, index: Any, vector: Any) -> None:
        builder.store(vector, _at(builder, pointer, index), align=8)

    return _lowering(types.void(POINTER, types.int64, _VECTOR), emit)


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.Constant(_IR, ir.Undefined), number, ir.Constant(ir.IntType(32), 0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _zeros(context: Any) -> Any:
    return _lowering(_VECTOR(), lambda builder: ir.Constant(_IR, None))


def _fused(builder: Any, total: Any, a: Any, b: Any) -> Any:
    kind = ir.FunctionType(_IR, [_IR] * 3)
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64"), [a, b, total]
    )


def _add_product(context: Any, total: Any, a: Any, b: Any) -> Any:
    return _lowering(_VECTOR(_VECTOR, _VECTOR, _VECTOR), _fused)


def _add_scaled(context: Any, total: Any, weight: Any, vector: Any) -> Any:
    def emit(builder: Any, total: Any, weight: Any, vector: Any) -> Any:
        return _fused(builder, total, _spread(builder, weight), vector)

    return _lowering(_VECTOR(_VECTOR, types.float64, _VECTOR), emit)


load: Any = intrinsic(_load)  # load(pointer, index)
store: Any = intrinsic(_store)  # store(pointer, index, vector)
zeros: Any = intrinsic(_zeros)
add_product: Any = intrinsic(_add_product)  # add_product(total, a, b) is total + a * b, lane by lane
add_scaled: Any = intrinsic(_add_scaled)  # add_scaled(total, weight, vector) is total + weight * vector
