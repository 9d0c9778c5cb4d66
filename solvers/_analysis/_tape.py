"""Expressions laid out to be evaluated many times: all like operations of one depth in one NumPy call."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .._expressions._graph import NUMERIC, Graph

_NUMBERS_AT_ONCE = 10_000_000


class Tape:
    """Gives the roots' values for each of the `seeds` set to 1 in turn, and the others to 0.

    A node is wide if it depends on a seed, and then has a row of values. Each kind has its own array.
    """

    def __init__(
        self, graph: Graph, roots: Sequence[int], known: Collection[int], seeds: Sequence[int]
    ) -> None:
        self.graph, self.count = graph, len(seeds)
        nodes = graph.ancestors(roots, {*known, *seeds})
        self.known = list(known)
        constants = [node for node in nodes if graph.nodes[node][0] == "constant"]
        self.constants = np.array([graph.values[node] for node in constants])
        place = {node: (False, k) for k, node in enumerate(self.known + constants)}
        place |= {node: (True, k) for k, node in enumerate(seeds)}
        self.sizes = [len(self.known) + len(constants), len(seeds)]
        depth, groups = dict.fromkeys(place, 0), defaultdict(list)
        wide = set(seeds)
        for node in nodes:
            op, args, data = graph.nodes[node]
            if op == "item":
                depth[node] = depth[args[0]]
                wide.update([node] * (args[0] in wide))
            elif op != "constant":
                kinds = tuple([arg in wide for arg in args])
                depth[node] = 1 + max([depth[arg] for arg in args], default=0)
                wide.update([node] * any(kinds))
                groups[depth[node], op, kinds, node * (op == "call")].append(node)
        items = defaultdict(list)
        for node in nodes:
            if graph.nodes[node][0] == "item":
                items[graph.nodes[node][1][0]].append(node)
        self.steps: tuple[list[Any], list[Any]] = [], []
        for (_, op, kinds, call), members in sorted(groups.items()):
            results, is_wide = items[call] if call else members, any(kinds)
            first = self.sizes[is_wide]
            place |= {node: (is_wide, first + k) for k, node in enumerate(results)}
            self.sizes[is_wide] += len(results)
            rows = np.array([[place[arg][1] for arg in graph.nodes[node][1]] for node in members], int).T
            work = (graph.nodes[call][2], [graph.nodes[item][2] for item in results]) if call else NUMERIC[op]
            self.steps[is_wide].append(
                (work, list(zip(kinds, rows, strict=True)), slice(first, self.sizes[is_wide]))
            )
        self.is_wide = np.array([place[root][0] for root in roots], bool)
        self.rows = np.array([place[root][1] for root in roots], int)

    def __call__(self, known: Mapping[int, Any]) -> np.ndarray:
        """Return a (roots, seeds) array, with one column even if there are no seeds."""
        narrow, result = np.empty(self.sizes[False]), np.empty((len(self.rows), max(self.count, 1)))
        given = np.append([known[node] for node in self.known], self.constants)
        narrow[: len(given)] = given
        with np.errstate(all="ignore"):
            self._run(self.steps[False], narrow, narrow)
            result[~self.is_wide] = narrow[self.rows[~self.is_wide], None]
            chunk = max(64, _NUMBERS_AT_ONCE // (self.sizes[True] + 1))
            for start in range(0, self.count, chunk):
                wide = np.empty((self.sizes[True], min(chunk, self.count - start)))
                wide[: self.count] = np.eye(self.count, wide.shape[1], -start)
                self._run(self.steps[True], narrow, wide)
                result[self.is_wide, start : start + chunk] = wide[self.rows[self.is_wide]]
        return result

    def _run(self, steps: list[Any], narrow: np.ndarray, own: np.ndarray) -> None:
        spread = narrow if own is narrow else narrow[:, None]
        for work, args, results in steps:
            if isinstance(work, tuple):
                operation, picked = work
                given = [own[rows[0]] if is_wide else narrow[rows[0]] for is_wide, rows in args]
                own[results] = np.asarray(operation.evaluate(self.graph, given))[picked]
            else:
                own[results] = work(*[(own if is_wide else spread)[rows] for is_wide, rows in args])
