"""Find the delays and sampled blocks that bear on a linear model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._compiler._slots import SlotKind
from .._expressions._graph import PROBE, Graph

SAMPLED = (SlotKind.HELD, SlotKind.DISCRETE, SlotKind.NEXT, SlotKind.RANDOM)


@dataclass
class Variable:
    """One number that the linear model may follow, and the expression that drives it.

    That is a state's rate, a delay's input, a sampled value after a tick, or what arrives at a cut.
    """

    kind: str  # that of its slot, or "rejoined" for an element of a cut wire that is to stay closed
    path: str
    label: str
    symbol: int
    driver: int
    delay: tuple[str, int] = ("", 0)  # the Delayed port and which of its delays


@dataclass
class Paths:
    """The variables that the linear model needs, as positions in the list of them."""

    states: list[int]
    sampled: list[int]
    delayed: list[int]
    rejoined: list[int]

    @property
    def kept(self) -> list[int]:
        return self.states + self.sampled + self.delayed + self.rejoined


def find_paths(
    graph: Graph, variables: Sequence[Variable], changes: list[int], directions: list[int], inputs: int
) -> Paths:
    """Keep what lies in a feedback loop, or between the inputs and the outputs.

    Any other delay or sampler changes neither a pole nor the transfer function. The states that the inputs
    reach only by way of such a block are left out with it, since their equations would be wrong.
    """
    kinds = np.array([variable.kind for variable in variables], str)
    state, tap, rejoined, sampled = (
        kinds == SlotKind.STATE,
        kinds == SlotKind.TAP,
        kinds == "rejoined",
        np.isin(kinds, SAMPLED),
    )
    if tap.any() or sampled.any():
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        count, outputs = len(variables), len(changes) - len(variables)
        reads = _reads(graph, changes, directions)
        links = csr_array(reads[:count, :count])
        first = reads[:count, count:].any(axis=1) if inputs else state & (outputs > 0)
        last = reads[count:, :count].any(axis=0) if outputs else state & (inputs > 0)
        driven = spread(links, first)
        groups = connected_components(links, connection="strong")[1]
        looped = (np.bincount(groups)[groups] > 1) | links.diagonal()
        needed = driven & spread(links.T, last) | looped & np.isin(groups, groups[state | tap])
        if not inputs and not outputs and (needed[sampled].any() or not state.any()):
            needed |= spread(links.T, kinds == SlotKind.NEXT) & spread(links, kinds == SlotKind.NEXT)
        paths = np.array([variable.path for variable in variables], str)
        needed |= sampled & np.isin(paths, paths[needed & sampled])
        if inputs:
            lost = spread(links, driven & (tap | sampled) & ~needed) & ~spread(links.T, last)
            state, needed = state & ~lost, needed & ~lost
        tap, sampled = tap & needed, sampled & needed
    return Paths(*(np.flatnonzero(mask).tolist() for mask in (state, sampled, tap, rejoined)))


def _reads(graph: Graph, changes: list[int], directions: list[int]) -> np.ndarray:
    """Return which directions each change depends on."""
    supports = graph.supports(changes, {symbol: 1 << k for k, symbol in enumerate(directions)}, PROBE)
    width = len(directions) // 8 + 1
    packed = np.frombuffer(b"".join(bits.to_bytes(width, "little") for bits in supports), np.uint8)
    return np.unpackbits(packed.reshape(-1, width), axis=1, count=len(directions), bitorder="little") > 0


def spread(links: Any, reached: Any) -> np.ndarray:
    """Return what is reached, with all that reads it directly or not."""
    while (further := reached | (links @ reached)).sum() > reached.sum():
        reached = further
    return reached
