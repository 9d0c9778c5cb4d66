"""Where the outlines of a run's bodies are in the world."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import Block, DiagramError, Mount, Outline, Root, rotation_matrix
from ...core._errors import suggest_names
from ...core._naming import declared_ports
from .._compiler._compiled import changed_blocks
from .._expressions._evaluate import evaluate_batch
from .._expressions._graph import flat
from ._trajectory import Trajectory


class Track(NamedTuple):
    """An outline of a block, with its points and its port's pose at each time."""

    block: Block
    outline: Outline
    points: np.ndarray
    origins: np.ndarray
    axes: np.ndarray


def tracks_of(run: Trajectory, rows: np.ndarray, magnify: float) -> list[Track]:
    """Return all outlines at some output times, with the states that deform them magnified.

    The poses are worked out again from those states, so that children stay on their mounts.
    """
    equations, known = run.model.equations, run.known(rows)
    blocks = equations.circuit.netlist.blocks
    blocks = blocks | changed_blocks(blocks, run.parameters)
    found = [(path, *each) for path, block in blocks.items() for each in _outlines(path, block)]
    if not found:
        raise DiagramError(
            f"{run.name} has no bodies to animate. That takes mechanical blocks, such as a RigidHub."
        )

    def signal(path: str, name: str) -> np.ndarray:
        return evaluate_batch(equations.graph, flat([equations.signals[path, name]]), known, len(rows))

    for path, state in {(path, outline.state) for path, _, outline in found if outline.shapes is not None}:
        for node in flat([equations.signals[path, state]]):
            known[node] = magnify * known[node]
    tracks = []
    for path, port, outline in found:
        origins = signal(path, f"{port}.position")
        axes = np.array([rotation_matrix(attitude) for attitude in signal(path, f"{port}.attitude")])
        local = outline.points
        if outline.shapes is not None:
            local = np.array([outline._deformed(q) for q in signal(path, outline.state)])
        tracks.append(
            Track(blocks[path], outline, origins[:, None] + local @ axes.swapaxes(1, 2), origins, axes)
        )
    return tracks


def _outlines(path: str, block: Block) -> list[tuple[str, Outline]]:
    """Return a block's outlines, each with its port. A block that gives none is a dot."""
    ports = declared_ports(block)
    frames = [name for kind in (Root, Mount) for name, port in ports.items() if isinstance(port, kind)]
    if not frames:
        return []
    describe = getattr(type(block), "outline", None)
    outlines = describe(block) if callable(describe) else Outline(np.zeros((1, 3)))
    outlines = outlines if isinstance(outlines, Sequence) else [outlines]
    for outline in outlines:
        if not isinstance(outline, Outline):
            raise DiagramError(f"{path}.outline must return a list of Outline, not {type(outline).__name__}.")
        if outline.port not in (None, *frames):
            raise DiagramError(
                f"An outline of {path} moves with {outline.port}, which is no root or mount. "
                + suggest_names(outline.port, frames)
            )
        size = np.size(getattr(ports.get(outline.state), "initial", ()))
        if outline.shapes is not None and not 0 < size == outline.shapes.shape[-1]:
            raise DiagramError(
                f"An outline of {path} has {outline.shapes.shape[-1]} shapes, but the block has no state "
                f"{outline.state} of that size. Name the right one in state=."
            )
    return [(outline.port or frames[0], outline) for outline in outlines]
