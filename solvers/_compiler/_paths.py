"""Follow every way through a method's `if` statements, and join the results with selects."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from .._expressions._graph import LOCAL, Graph
from .._expressions._symbols import Untraceable, watch
from ._interface import Result

Results = dict[Result, np.ndarray]
_MOST_PATHS = 1024
_DEEPEST = 48
_MOST_NODES = 300_000  # that the paths of one method may add


class TooManyPaths(Untraceable):
    def __init__(self) -> None:
        super().__init__(
            "signals decide too many branches, or the length of a loop; np.where and np.clip trace"
        )


class Paths:
    """`call` runs the method on symbols. A state in `kept` keeps its value on a path that does not set it."""

    def __init__(
        self, graph: Graph, call: Callable[[], Results], arguments: set[int], kept: Mapping[str, np.ndarray]
    ) -> None:
        self.graph, self.call, self.arguments, self.kept = graph, call, arguments, kept
        self.count, self.first_node = 0, len(graph.nodes)

    def _follow(self, answers: dict[int, bool]) -> Results:
        """Call the method. Each new condition is taken as false, and added to the answers."""
        self.count += 1
        if self.count > _MOST_PATHS or (answers and len(self.graph.nodes) > self.first_node + _MOST_NODES):
            raise TooManyPaths

        def decide(node: int) -> bool:
            if node in self.graph.values:
                return bool(self.graph.values[node])
            if node not in answers:
                if self.arguments.isdisjoint(self.graph.ancestors([node], through=LOCAL)):
                    raise Untraceable("a parameter decides a branch", (node,))  # it is then built in
                if len(answers) >= _DEEPEST:
                    raise TooManyPaths
                answers[node] = False
            return answers[node]

        outer, watch.decide = watch.decide, decide
        try:
            return self.call()
        finally:
            watch.decide = outer

    def joined(self, given: Mapping[int, bool] | None = None) -> Results:
        """Return the results over all paths that begin with the given answers."""
        answers = dict(given or {})
        results = self._follow(answers)
        taken = list(answers.items())
        for depth in reversed(range(len(given or ()), len(taken))):
            condition = taken[depth][0]
            results = self._select(condition, self.joined(dict(taken[:depth]) | {condition: True}), results)
        return results

    def _select(self, condition: int, yes: Results, no: Results) -> Results:
        joined = {}
        for name in no | yes:
            first, second = (side.get(name, self.kept.get(str(name))) for side in (yes, no))
            if first is None or second is None or first.shape != second.shape:
                raise Untraceable(f"its branches differ in whether they give {name}, or in its shape")
            joined[name] = self.graph.each("where", condition, first, second)
        return joined

    def all_end(self) -> bool:
        """Follow what paths there are, whether they fail or not. Return whether every one came to its end."""
        pending: list[dict[int, bool]] = [{}]
        ended = 0
        while pending and self.count < _MOST_PATHS // 16:
            answers = pending.pop()
            known = len(answers)
            with suppress(Exception):
                self._follow(answers)
                ended += 1
            taken = list(answers.items())
            pending += [dict(taken[:depth]) | {taken[depth][0]: True} for depth in range(known, len(taken))]
        return ended == self.count and not pending
