"""The places where expressions jump or kink."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._graph import Graph
from ._operations import Lookup

AT_ZERO = np.zeros(1)


@dataclass(frozen=True, eq=False)
class Switch:
    """`node` changes its formula when `argument` passes one of the `edges`; None means every integer."""

    node: int
    argument: int
    edges: Any
    jumps: bool  # else only the slope changes

    def region(self, values: np.ndarray) -> np.ndarray:
        return np.floor(values) if self.edges is None else np.searchsorted(self.edges, values, side="right")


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
            found.append(Switch(node, graph.add(args[0], graph.constant(0.5 * (op == "rint"))), None, True))
        elif isinstance(data, Lookup):
            found.append(Switch(node, args[0], data.edges, True))
    return found


def distinct(found: Iterable[Switch]) -> list[Switch]:
    """Drop the switches that happen together with an earlier one."""
    unique: dict[tuple[int, int], Switch] = {}
    for switch in found:
        unique.setdefault((switch.argument, id(switch.edges)), switch)
    return list(unique.values())
