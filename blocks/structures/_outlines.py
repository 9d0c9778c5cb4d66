"""The outline of a structure as it deforms, and pictures of a frame's modes."""

from typing import Any

import numpy as np

from ...core import Outline, ParameterError, as_integer, as_scalar, checked_axes, frame_axes
from ._coordinates import Coordinates
from ._mesh import Mesh
from ._model import Model
from ._rigid_motion import node_triples, places

_AMPLITUDE = 0.15  # of the frame's size
_MOST_EDGES, _MOST_POINTS = 2000, 300  # that an animation draws


def frame_outline(model: Model, mesh: Mesh, shapes: np.ndarray, origin: np.ndarray) -> Outline:
    """Return a frame's nodes, the curves of its beams and the arms of its joints, under these shapes."""
    firsts = {model.coordinates.nodes[name][0]: at for name, at in mesh.node_positions.items()}
    number = {first: k for k, first in enumerate(firsts)}
    ends = mesh.beams.sections.indices.astype(int)
    count, within = mesh.beams.positions.shape[:2]
    inner = len(firsts) + np.arange(count * within).reshape(count, within)
    lines = [[number[row[0]], *points, number[row[6]]] for row, points in zip(ends, inner, strict=True)]
    lines += [[number[joint.indices[0]], number[joint.indices[6]]] for joint in mesh.joints]

    # The mesh's lumps are the points within the beams, and then the bodies, which get a dot each.
    points = np.concatenate([list(firsts.values()), mesh.positions]) - origin
    at_nodes = shapes[np.add.outer(list(firsts), range(3))]
    at_lumps = (mesh.displacement @ shapes).reshape(len(mesh.positions), 3, shapes.shape[1])
    return Outline(points, lines=lines, shapes=np.concatenate([at_nodes, at_lumps]))


def imported_outline(
    coordinates: Coordinates,
    rigid: np.ndarray,
    shapes: np.ndarray,
    edges: set[tuple[str, str]],
    center: np.ndarray,
) -> Outline:
    """Return the root, the mass centre, and the nodes whose places the rigid motion tells.

    `center` has the centre's position and then its shapes as columns. Without `edges`, the shortest
    lines join the points. Of a fine mesh, an even sample of the nodes is drawn as dots.
    """
    nodes = node_triples(coordinates, rigid)
    triples = np.array(list(nodes.values()), dtype=int).reshape(-1, 3)
    points, whole = places(rigid[triples])
    chosen = np.flatnonzero(whole)
    number = {node: k for k, node in enumerate(np.array(list(nodes))[chosen].tolist(), 2)}
    lines = sorted((number[a], number[b]) for a, b in edges if a in number and b in number and a != b)
    fine = len(lines) > _MOST_EDGES or (not lines and len(chosen) > _MOST_POINTS)
    if fine:
        chosen, lines = chosen[_spread_sample(points[chosen])], []
    motions = rigid[triples[chosen], :3].swapaxes(1, 2) @ shapes[triples[chosen]]
    points = np.vstack([np.zeros(3), center[:, 0], points[chosen]])
    if not fine and len(points) <= _MOST_POINTS + 2 and len(lines) < len(chosen) - 1:
        lines += _shortest_lines(points, lines)
    return Outline(points, lines=lines, shapes=np.concatenate([[0 * center[:, 1:], center[:, 1:]], motions]))


def _spread_sample(points: np.ndarray) -> list[int]:
    """Return the indices of points that each lie as far as possible from those before."""
    chosen, distances = [0], np.full(len(points), np.inf)
    while len(chosen) < min(_MOST_POINTS, len(points)):
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(np.argmax(distances)))
    return chosen


def _shortest_lines(points: np.ndarray, lines: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the shortest further lines that join all the points."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    lengths = np.linalg.norm(points[:, None] - points, axis=2)
    lengths = 2 + lengths / (lengths.max() or 1.0)
    for a, b in lines:
        lengths[a, b] = lengths[b, a] = 1
    tree = minimum_spanning_tree(lengths).tocoo()
    return [
        (int(a), int(b)) for a, b, length in zip(tree.row, tree.col, tree.data, strict=True) if length > 1
    ]


def plot_mode(model: Model, index: Any, scale: Any, axes: Any) -> Any:
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    if model.mesh is None:
        raise ParameterError(
            "Only a Frame with all its mass on nodes and spatial beams can be drawn. "
            "For other structures, plot the rows of modes().at(coordinates)."
        )
    index = as_integer("index", index, 0)
    scale = None if scale is None else as_scalar("scale", scale)
    # A solver picks any basis for modes of one frequency, so neighbouring indices must share one solution.
    modes = model.modes(12 * (index // 12 + 1))
    if index >= len(modes):
        raise ParameterError(f"There is no mode {index}: the structure has {len(modes)}, counted from 0.")
    outline = frame_outline(model, model.mesh, modes.shapes[:, [index]], np.zeros(3))
    rest, motion = outline.points, outline.shapes[..., 0]
    size, largest = np.ptp(rest, axis=0).max() or 1.0, np.linalg.norm(motion, axis=1).max()
    turns = np.abs(model.mesh.rotation @ modes.shapes[:, index]).max(initial=0)
    only_turns = largest <= 1e-6 * size * turns or not largest
    if scale is None:
        scale = 0.0 if only_turns else _AMPLITUDE * size / largest
    bent = rest + scale * motion

    axes = checked_axes(axes, spatial=True, size=(5.6, 4.6))
    for points, color, width in ((rest, "0.7", 1.0), (bent, "C0", 2.0)):
        if lines := [points[list(line)] for line in outline.lines]:
            axes.add_collection(
                Line3DCollection(lines, colors=color, linewidths=width, capstyle="round"), autolim=False
            )
        axes.plot(*points[outline._lone_points()].T, "o", color=color, markersize=3 * width)
    frame_axes(axes, np.concatenate([rest, bent]))
    frequency = modes.hertz[index]
    kind = "rigid" if frequency == 0 else "unstable" if frequency < 0 else f"{frequency:.4g} Hz"
    axes.set_title(f"mode {index}: {kind}{', twist alone' if only_turns else ''}")
    return axes
