"""Python functions as operations, with derivatives by differences."""

import ctypes
import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ._graph import OPAQUE, Graph
from ._operations import Operation, stacked

_ROUTINE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


class _Trouble(threading.local):
    interrupted = False  # native code cannot pass an exception on


trouble = _Trouble()


class Callback(Operation):
    """``function(args)`` on the first `count` arguments.

    Any further arguments are the conditions that the function tests. They ride along so that the solver
    finds them, and restarts where they switch.
    """

    depends = OPAQUE

    def __init__(
        self, function: Callable[[np.ndarray], np.ndarray], count: int, size: int, label: str
    ) -> None:
        self.function, self.count, self.size, self.label = function, count, size, label

    def evaluate(self, graph: Graph, args: Sequence[Any]) -> np.ndarray:
        given = stacked(args[: self.count])
        if given.ndim == 1:
            return self.function(given)
        return np.array([self.function(row.copy()) for row in given.T]).reshape(-1, self.size).T

    @cached_property
    def _routine(self) -> Any:
        function, given, returned = self.function, ctypes.c_double * self.count, ctypes.c_double * self.size

        def routine(args: int, results: int, data: int) -> None:
            target = np.frombuffer(memoryview(returned.from_address(results)))
            try:
                target[:] = (
                    np.nan
                    if trouble.interrupted
                    else function(np.frombuffer(memoryview(given.from_address(args))).copy())
                )
            except BaseException as error:
                # NaN makes the solver try a shorter step, which may stay where the function is defined.
                trouble.interrupted |= not isinstance(error, Exception)
                target[:] = np.nan

        return _ROUTINE(routine)

    def native(self, graph: Graph) -> tuple[int, int]:
        return ctypes.cast(self._routine, ctypes.c_void_p).value or 0, 0

    def tangent(self, graph: Graph, args: Sequence[int], moved: Sequence[int]) -> list[int]:
        active = [index for index in range(self.count) if moved[index]]
        differences = Callback(
            _Differences(self.function, active), self.count, len(active) * self.size, self.label
        )
        slopes = graph.call(differences, args[: self.count])
        return [
            graph.total(
                graph.apply("scale", moved[index], slopes[k * self.size + row])
                for k, index in enumerate(active)
            )
            for row in range(self.size)
        ]


class _Differences:
    """Central differences of a function with respect to some of its arguments."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], active: list[int]) -> None:
        self.function, self.active = function, active

    def __call__(self, args: np.ndarray) -> np.ndarray:
        columns = [np.empty(0)]
        for index in self.active:
            step = np.zeros(len(args))
            step[index] = 2.0**-18 * (max(abs(args[index]), 0.01) if args[index] else 0.1)
            columns.append((self.function(args + step) - self.function(args - step)) / (2 * step[index]))
        return np.concatenate(columns)
