"""Compile a set of functions into one module."""

from collections import OrderedDict
from collections.abc import Mapping
from threading import Lock
from typing import Any

from .._native._jit import MachineCode
from ._codegen import Function, Writer
from ._graph import Graph

_ARGUMENTS = "double %t, ptr noalias %x, ptr noalias %memory, ptr noalias %out"
_RECENT_MODULES = 8
_recent: OrderedDict[tuple[str, bool], MachineCode] = OrderedDict()
_lock = Lock()


def compile_functions(
    graph: Graph, functions: Mapping[str, Function], *, optimize: bool, kind: type[Writer] = Writer
) -> MachineCode:
    """Return machine code for the functions. The last few results are reused."""
    declarations: set[str] = set()
    operations: list[Any] = []
    parts = []
    for name, function in functions.items():
        writer = kind(graph, function, declarations, operations)
        head = f"define void @{name}({_ARGUMENTS}) nounwind {{"
        parts += [head, *writer.buffers, *writer.lines, "ret void", "}"]
    ir = "\n".join(parts + sorted(declarations))
    with _lock:
        code = _recent.pop((ir, optimize), None) or MachineCode(ir, level=int(optimize), keep=operations)
        _recent[ir, optimize] = code
        if len(_recent) > _RECENT_MODULES:
            _recent.popitem(last=False)
    return code
