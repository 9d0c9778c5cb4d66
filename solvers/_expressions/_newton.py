"""The solution of nonlinear equations, as an operation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._native._library import library
from ._codegen import Function
from ._compile import compile_functions
from ._derivatives import symbolic_jacobian, tangents
from ._graph import LOCAL, OPAQUE, UNKNOWN, Graph, as_nodes
from ._operations import Operation, solve


class Newton(Operation):
    """The unknowns that make some residuals zero; NaN where none are found.

    Its arguments are a first guess, then the `outer` nodes: all that the residuals read besides the unknowns.
    """

    def __init__(self, graph: Graph, residuals: list[int], unknowns: list[int], label: str) -> None:
        inside = graph.ancestors(residuals, through=UNKNOWN)
        read = {arg for node in inside for arg in graph.nodes[node][1]} | set(residuals)
        self.outer = sorted(read - set(inside) - graph.values.keys())
        self.label, self.size = label, len(unknowns)
        self.scratch = self.size * (self.size + 5)
        # A private copy on fresh symbols stays valid when the arguments are substituted.
        self.symbols = graph.symbols(LOCAL, self.size + len(self.outer)).tolist()
        memo = dict(zip(unknowns + self.outer, self.symbols, strict=True))
        self.residuals = graph.substitute(residuals, memo, UNKNOWN)
        self.jacobian = symbolic_jacobian(graph, self.residuals, self.symbols[: self.size]).ravel().tolist()
        self.depends = OPAQUE if any(graph.depends[node] & OPAQUE for node in residuals) else 0
        self._compiled: Any = None

    def native(self, graph: Graph) -> tuple[int, int]:
        if getattr(self, "_compiled", None) is None:
            unknowns, outer = self.symbols[: self.size], self.symbols[self.size :]
            function = Function(self.residuals + self.jacobian, None, unknowns, outer)
            code = compile_functions(graph, {"residual": function}, optimize=True)
            self._compiled = code, np.array([self.size, code.address("residual")], float)
        return library().address("newton"), self._compiled[1].ctypes.data

    def tangent(self, graph: Graph, args: Sequence[int], moved: Sequence[int]) -> list[int]:
        n = self.size
        changes = tangents(graph, self.residuals, dict(zip(self.symbols[n:], moved[n:], strict=True)))
        memo = dict(zip(self.symbols, [*graph.call(self, args), *args[n:]], strict=True))
        nodes = graph.substitute(changes + self.jacobian, memo, LOCAL)
        step = solve(graph, as_nodes(nodes[n:], (n, n)), as_nodes(nodes[:n], (n, 1)))
        return graph.each("negative", step).ravel().tolist()
