"""The places where expressions jump or kink."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ._graph import Graph
from ._operations import Lookup

AT_ZERO = np.zeros(1)
INTEGERS, HALVES = np.array([0.0]), np.array([0.5])


@dataclass(frozen=True, eq=False)
class Switch:
    """`node` changes its formula when `argument` passes one of the `edges`."""

    node: int
    argument: int
    edges: np.ndarray
    jumps: bool  # else only the slope changes
    repeats: bool = False

    def region(self, values: np.ndarray) -> np.ndarray:
        """Return a number that differs on the two sides of an edge, and on the edge itself."""
        if self.repeats:
            return np.floor(values - self.edges) + np.ceil(values - self.edges)
        return np.searchsorted(self.edges, values, side="left") + np.searchsorted(
            self.edges, values, side="right"
        )


def switches(graph: Graph, nodes: Iterable[int]) -> list[Switch]:
    """Return the switches among some nodes."""
    found = []
    for node in nodes:
        op, args, data = graph.nodes[node]
        if op in ("less", "less_equal", "minimum", "maximum"):
            found.append(
                Switch(node, graph.subtract(*sorted(args, reverse=True)), AT_ZERO, op.startswith("less"))
            )
        elif op == "absolute":
            found.append(Switch(node, args[0], AT_ZERO, False))
        elif op in ("floor", "rint"):
            found.append(Switch(node, args[0], INTEGERS if op == "floor" else HALVES, True, repeats=True))
        elif isinstance(data, Lookup):
            found.append(Switch(node, args[0], data.edges, True))
    return found


def distinct(found: Iterable[Switch]) -> list[Switch]:
    """Drop the switches that happen together with an earlier one."""
    unique: dict[tuple[int, int], Switch] = {}
    for switch in found:
        unique.setdefault((switch.argument, id(switch.edges)), switch)
    return list(unique.values())
