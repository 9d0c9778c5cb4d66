"""Work out signals from the stored states of a model's runs."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .._compiler._equations import Equations
from .._expressions._derivatives import STEPWISE
from .._expressions._evaluate import evaluate_batch
from .._expressions._graph import OPAQUE, TIME, Graph
from .._expressions._tape import Tape

Known = Mapping[int, Any]
_KEPT = 32
_WORTH_A_TAPE = 12  # operations
_readers: WeakKeyDictionary[Equations, dict[tuple[int, ...], "Reader"]] = WeakKeyDictionary()
_lock = Lock()


def _evaluator(graph: Graph, roots: list[int], known: set[int]) -> Callable[[Known, int], np.ndarray]:
    in_python = any(graph.depends[root] & OPAQUE for root in roots)
    if in_python or len(graph.ancestors(roots, known)) < _WORTH_A_TAPE:
        return partial(evaluate_batch, graph, roots)
    return Tape(graph, roots, known)


class Reader:
    """Some nodes as a function of the time and the symbols."""

    def __init__(self, equations: Equations, nodes: list[int]) -> None:
        self.graph, self.time, self.nodes = equations.graph, equations.time, nodes
        self._known = {equations.time, *equations.symbols}
        self.values = _evaluator(self.graph, nodes, self._known)
        self.reads_time = any(self.graph.depends[node] & (TIME | OPAQUE) == TIME for node in nodes)

    @cached_property
    def _at_jumps(
        self,
    ) -> tuple[list[int], Callable[[Known, int], np.ndarray], Callable[[Known, int], np.ndarray]]:
        graph = self.graph
        timed = graph.ancestors(self.nodes, self._known, TIME)
        branches = [
            node for node in timed if graph.nodes[node][0] in STEPWISE or graph.nodes[node][0] == "item"
        ]
        return (
            branches,
            _evaluator(graph, branches, self._known),
            _evaluator(graph, self.nodes, self._known.union(branches)),
        )

    def at_jumps(self, known: Known, times: np.ndarray) -> np.ndarray:
        """At a jump the solver looked a moment later. Keep the branches that it took, at the exact times."""
        branches, taken, values = self._at_jumps
        held = dict(zip(branches, taken(known, len(times)).T, strict=True))
        return values({**known, **held, self.time: times}, len(times))


def reader_of(equations: Equations, nodes: list[int]) -> Reader:
    """Return the reader of some nodes. A model's latest few are kept for its other runs."""
    with _lock:
        kept = _readers.setdefault(equations, {})
        kept[tuple(nodes)] = reader = kept.pop(tuple(nodes), None) or Reader(equations, nodes)
        if len(kept) > _KEPT:
            del kept[next(iter(kept))]
    return reader
