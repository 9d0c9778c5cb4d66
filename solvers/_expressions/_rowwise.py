"""Evaluate expressions in machine code, for each row of a table."""

import ctypes
from collections.abc import Sequence
from functools import cache

import numpy as np

from .._native._jit import MachineCode
from .._native._workspace import address_of
from ._codegen import Function
from ._compile import compile_functions
from ._graph import Graph

_LOOP = """
define void @each_row(ptr %f, ptr %rows, i64 %width, i64 %count, ptr %memory, ptr %out, i64 %size) nounwind {
entry:
  br label %next
next:
  %k = phi i64 [0, %entry], [%following, %next]
  %start = mul i64 %k, %width
  %row = getelementptr double, ptr %rows, i64 %start
  %t = load double, ptr %row
  %x = getelementptr double, ptr %row, i64 1
  %place = mul i64 %k, %size
  %results = getelementptr double, ptr %out, i64 %place
  call void %f(double %t, ptr %x, ptr %memory, ptr %results)
  %following = add i64 %k, 1
  %more = icmp slt i64 %following, %count
  br i1 %more, label %next, label %done
done:
  ret void
}
"""
_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_int64
_EACH_ROW = ctypes.CFUNCTYPE(None, _POINTER, _POINTER, _COUNT, _COUNT, _POINTER, _POINTER, _COUNT)


@cache
def _loop() -> MachineCode:
    return MachineCode(_LOOP)


class Rowwise:
    """Nodes as a function of rows, which hold the time and then the symbols `x`, and of a common `memory`."""

    def __init__(
        self, graph: Graph, nodes: Sequence[int], time: int, x: Sequence[int], memory: Sequence[int]
    ) -> None:
        self._code = compile_functions(graph, {"row": Function(nodes, time, x, memory)}, optimize=False)
        self._function, self._size = self._code.address("row"), len(nodes)
        self._each_row = _EACH_ROW(_loop().address("each_row"))

    def __call__(self, rows: np.ndarray, memory: np.ndarray) -> np.ndarray:
        """Return a row of results for each row. The numbers within a row must lie side by side."""
        out = np.empty((len(rows), self._size))
        if len(rows):
            table = rows.ctypes.data, rows.strides[0] // 8, len(rows)
            self._each_row(self._function, *table, address_of(memory), address_of(out), self._size)
        return out
