"""Find signals that rest exactly on a kink or a switch. They have a different slope to each side."""

from typing import NamedTuple

import numpy as np

from .._compiler._slots import SlotKind
from .._compiler._tangents._wide_model import WideModel
from .._expressions._evaluate import evaluate, evaluate_batch
from .._expressions._graph import OPAQUE, flat
from ._trajectory import Trajectory

_ROWS = 32


class Rest(NamedTuple):
    time: float
    signal: str
    moved: np.ndarray  # whether each direction moves it off the edge


def rests_on_edges(model: WideModel, run: Trajectory, read: list[int]) -> list[Rest]:
    """Return the rests, at a sample of the output times, that affect the motion or the nodes `read`."""
    base, graph, wide = model.widening.base, model.equations.graph, model.equations
    roots = [node for node in base.rhs + base.channels + base.tick + read if not graph.depends[node] & OPAQUE]
    edges = model.edges(roots)
    # Not at the start or at a jump, where a signal may only be passing.
    rows = np.flatnonzero(run.rows[:, 0] == run.rows[:, 1])
    rows = rows[run.t[rows] > run.ending.numbers[wide.starts[SlotKind.ORIGIN]]]
    if not edges or not len(rows):
        return []
    rows = rows[:: -(-len(rows) // _ROWS)]
    ticking = dict.fromkeys(
        wide.symbols[wide.starts[SlotKind.TICK] : wide.starts[SlotKind.FIRED]], np.float64(1)
    )
    arguments = evaluate_batch(graph, [edge.argument for edge in edges], run.known(rows) | ticking, len(rows))
    found = []
    for edge, resting in zip(edges, (arguments == 0).T, strict=True):
        if resting.any():
            row = rows[resting][-1]
            known = run.known(row) | ticking
            moved = np.abs(evaluate(graph, flat([model.slopes([edge.argument])]), known)) > 1e-6
            if moved.any():
                own, *plain = evaluate(graph, [edge.node, *roots], known)
                other = evaluate(graph, roots, known | {edge.node: 1 - own if edge.jumps else own + 1})
                if not np.array_equal(plain, other, equal_nan=True):
                    found.append(Rest(run.t[rows[resting][0]], _name(model, edge.node), moved))
    return found


def _name(model: WideModel, node: int) -> str:
    operands = model.equations.graph.nodes[node][1]
    signals = model.widening.base.signals
    return next(
        (".".join(key) for key, nodes in signals.items() if np.isin(nodes, operands).any()), "a signal"
    )
