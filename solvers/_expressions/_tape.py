"""Evaluate long expressions at many points in machine code, with nothing to compile.

The native library plays a tape of arithmetic on rows of numbers. NumPy does the other operations between
its parts, so the bits are those of `evaluate_batch`.
"""

from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from .._native._codes import TAPE_OPERATIONS
from .._native._library import library
from .._native._workspace import address_of
from ._graph import NUMERIC, Graph

_ROWS_AT_ONCE = 1024
_CODES = {name: code for code, name in enumerate(TAPE_OPERATIONS)}


class Tape:
    """The roots as a function of the nodes in `known`. Each value has a register only while it is needed."""

    def __init__(self, graph: Graph, roots: Sequence[int], known: Container[int]) -> None:
        order = [node for node in graph.ancestors(roots, known) if node not in graph.values]
        last_use = {arg: node for node in order for arg in graph.nodes[node][1]} | dict.fromkeys(roots, -1)
        self.inputs = [node for node in last_use if node in known]
        constants = [node for node in last_use if node in graph.values and node not in known]
        self.constants = np.array([graph.values[node] for node in constants])
        self.graph, self.size = graph, 1  # register 0 is scratch
        self._columns = {node: k for k, node in enumerate(self.inputs + constants)}
        self._registers: dict[int, int] = {}
        self._free: list[int] = []
        self._tape: list[float] = []
        self.breaks: list[
            tuple[int, int, int, list[int]]
        ] = []  # after so many steps: a node, its register, its arguments'
        for node in order:
            self._record(node)
            for arg in set(graph.nodes[node][1]):
                if last_use[arg] == node and arg in self._registers:
                    self._free.append(self._registers.pop(arg))
        self.results = [self._loaded(root) for root in roots]
        self.steps = np.array(self._tape, float)

    def _new_register(self, node: int) -> int:
        self._registers[node] = self._free.pop() if self._free else self.size
        self.size = max(self.size, self._registers[node] + 1)
        return self._registers[node]

    def _loaded(self, node: int) -> int:
        if node not in self._registers:
            self._tape += _CODES["load"], self._new_register(node), self._columns[node], 0
        return self._registers[node]

    def _record(self, node: int) -> None:
        op, args, _ = self.graph.nodes[node]
        given = [] if op == "item" else [self._loaded(arg) for arg in args]
        target = self._new_register(node)
        if op in _CODES:
            self._tape += _CODES[op], target, given[0], given[-1]
        else:
            self.breaks.append((len(self._tape) // 4, node, target, given))

    def __call__(self, known: Mapping[int, Any], count: int) -> np.ndarray:
        """Return a (count, roots) array, where each known value is one number or `count` of them."""
        values = [known[node] for node in self.inputs]
        varying = [k for k, value in enumerate(values) if type(value) is np.ndarray and value.ndim]
        columns = [values[k] for k in varying]
        for k in varying:
            values[k] = 0.0
        fixed, result = np.concatenate([values, self.constants]), np.empty((count, len(self.results)))
        for start in range(0, count, _ROWS_AT_ONCE):
            rows = min(count - start, _ROWS_AT_ONCE)
            # Each column's place among the numbers that follow, and its stride.
            places = np.column_stack([np.arange(len(fixed)), np.zeros(len(fixed))])
            places[varying] = np.column_stack(
                [len(fixed) + rows * np.arange(len(varying)), np.ones(len(varying))]
            )
            places[:, 0] += places.size
            source = np.concatenate(
                [places.ravel(), fixed, *(column[start : start + rows] for column in columns)]
            )
            result[start : start + rows] = self._play(source, rows)[self.results].T
        return result

    def _play(self, source: np.ndarray, rows: int) -> np.ndarray:
        registers, calls, done, play = np.empty((self.size, rows)), {}, 0, library().play
        tape, arguments = address_of(self.steps), (address_of(source), address_of(registers), rows)
        with np.errstate(all="ignore"):
            for steps, node, target, given in self.breaks:
                play(tape + 32 * done, steps - done, *arguments)
                done, (op, args, data) = steps, self.graph.nodes[node]
                if op == "call":
                    calls[node] = data.evaluate(self.graph, [registers[k] for k in given])
                else:
                    registers[target] = (
                        calls[args[0]][data] if op == "item" else NUMERIC[op](*[registers[k] for k in given])
                    )
        play(tape + 32 * done, len(self.steps) // 4 - done, *arguments)
        return registers
