"""The rigid motion of imported matrices. It holds their geometry, and every grid's own axes."""

from typing import Any

import numpy as np

from ...core import Array, ParameterError, as_real, warn
from ._coordinates import Coordinates
from ._elements import rigid_motion
from ._grids import Grids
from ._model import Model
from ._reduction import static_shapes
from ._round_off import MISFIT, axial_vector, is_rigid_mass

ORDER = "x, y, z, rx, ry, rz"
LOOSE = "With the root held, coordinate {} still moves freely. Add it to the root, or give it a spring."


def slides(rigid: np.ndarray) -> np.ndarray:
    """Tell which rows of rigid motion are those of a translation."""
    return np.abs(np.linalg.norm(rigid[:, :3], axis=1) - 1) < MISFIT


def is_modal(rigid: np.ndarray) -> np.ndarray:
    """Tell which rows of rigid motion are still, as no coordinate of a grid is."""
    size = np.abs(rigid[slides(rigid), 3:]).max(initial=0)
    return (np.abs(rigid[:, :3]).max(axis=1) < MISFIT) & (
        np.abs(rigid[:, 3:]).max(axis=1) < min(MISFIT * max(size, 1), 0.1)
    )


def places(rigid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the point that each three rows of rigid motion belong to, and whether they do belong to one."""
    triples = rigid.reshape(-1, 3, 6)
    in_root_axes = triples[..., :3].swapaxes(1, 2) @ triples
    points = -axial_vector(in_root_axes[..., 3:])
    misfit = np.abs(in_root_axes - rigid_motion(points)[:, :3])
    misfit[..., 3:] /= np.maximum(np.linalg.norm(points, axis=1), 1.0)[:, None, None]
    return points, misfit.max(axis=(1, 2)) <= MISFIT


def node_triples(coordinates: Coordinates, rigid: np.ndarray) -> dict[str, list[int]]:
    """Return the three translations of each node. Without names, they are taken in order."""
    moving = slides(rigid)
    if not coordinates.nodes:
        rows = np.flatnonzero(moving).tolist()
        return {str(k): rows[k : k + 3] for k in range(0, len(rows) - 2, 3)}
    nodes = {node: [index for index in own if moving[index]] for node, own in coordinates.nodes.items()}
    return {node: own for node, own in nodes.items() if len(own) == 3}


def imported_rigid_motion(
    model: Model, clamped: Model, boundary: np.ndarray, positions: Array, origin: np.ndarray | None
) -> np.ndarray:
    """Return the six motions that strain nothing, as columns. `clamped` holds the boundary."""
    nodes = [model.coordinates.node(index) for index in boundary]
    grids = model.grids
    if positions is None and grids is not None and all(node in grids.positions for node in nodes):
        place = (grids.positions[nodes[0]], grids.axes.get(nodes[0], np.eye(3)))
        return _from_geometry(
            model, clamped, boundary, grids, *(place if origin is None else (origin, np.eye(3)))
        )
    if origin is not None:
        raise ParameterError(
            "origin needs the places of the root's grids: read the .asm or .inp file with the matrices. "
            "Or give positions alone, measured from the origin that you want."
        )
    if positions is None:
        return _from_first_grid(model, clamped, boundary)
    clamped.require_held(LOOSE)
    return static_shapes(model, clamped, boundary, _boundary_motion(model, boundary, positions))


def _from_geometry(
    model: Model, clamped: Model, boundary: np.ndarray, grids: Grids, origin: np.ndarray, axes: np.ndarray
) -> np.ndarray:
    coordinates = model.coordinates
    motion = grids.rows(coordinates, boundary, origin, axes)
    clamped.require_held(LOOSE)
    rigid = static_shapes(model, clamped, boundary, motion)
    first_grid = len(boundary) > 6 and coordinates.node(boundary[0]) == coordinates.node(boundary[5])
    if first_grid and not model.cancelled(rigid).all():
        # An assembly file can give a grid other axes than the matrices have. The stiffness knows best.
        on_one_grid = model.held(boundary[:6])
        if not len(on_one_grid.free_modes):
            rigid = static_shapes(model, on_one_grid, boundary[:6], motion[:6])
    nodes = {node: own for node, own in node_triples(coordinates, rigid).items() if node in grids.positions}
    if nodes:
        expected = (np.array([grids.positions[node] for node in nodes]) - origin) @ axes
        misfit = np.linalg.norm(places(rigid[list(nodes.values())])[0] - expected, axis=1)
        if misfit.max() > 10 * MISFIT * (np.abs(expected).max() or 1.0):
            raise ParameterError(
                f"The stiffness does not put grid {list(nodes)[np.argmax(misfit)]} where the geometry does. "
                "Check that the files are of one model, in the same units, and that it was exported free."
            )
    return rigid


def _from_first_grid(model: Model, clamped: Model, boundary: np.ndarray) -> np.ndarray:
    on_one_grid = clamped if len(boundary) <= 6 else model.held(boundary[:6])
    if len(boundary) < 6 or len(on_one_grid.free_modes):
        unnamed = " Grid numbers need the file that names them, such as the .asm." * (
            not model.coordinates.nodes
        )
        clamped.require_held(LOOSE + unnamed)
        raise ParameterError(
            f"The first six root coordinates do not hold the structure. Start root with one grid's {ORDER}, "
            "counted from 0, or give the positions of its grids, or read the .asm or .inp file too."
        )
    rigid = static_shapes(model, on_one_grid, boundary[:6], np.eye(6))
    if not is_rigid_mass(rigid.T @ (model.mass @ rigid)):
        return rigid  # refused later, and for its first cause
    still = is_modal(rigid)
    modal = still & ~model.idle
    if modal[boundary].any():
        raise ParameterError(
            f"root takes in {modal[boundary].sum()} modal coordinates, from "
            f"{model.coordinates.names[boundary[modal[boundary]][0]]} on, and would lose their modes. The "
            f"model has {np.sum(~modal)} boundary coordinates. List only those that are bolted."
        )
    following = boundary[-1] + 1
    if not model.coordinates.nodes and len(boundary) % 3 and not still[following : following + 1].all():
        warn(
            f"root has {len(boundary)} coordinates, so it holds a part of a grid, and the frequencies may be "
            "too low. Check the count. If it is right, give the structure names, or read its .asm file."
        )
    return rigid


def _boundary_motion(model: Model, boundary: np.ndarray, positions: Array) -> np.ndarray:
    """Return the boundary's motion with the origin, for grids at the given positions."""
    points = np.atleast_2d(as_real("positions", positions))
    components = [model.coordinates.component(index) for index in boundary]
    if None in components:
        each = 3 if len(boundary) == 3 * len(points) else 6
        grids: list[Any] = [number // each for number in range(len(boundary))]
        components = [number % each for number in range(len(boundary))]
    else:
        grids = [model.coordinates.node(index) for index in boundary]
    order = {grid: number for number, grid in enumerate(dict.fromkeys(grids))}
    if points.shape != (len(order), 3):
        raise ParameterError(
            f"positions must have a row of x, y, z for each of the root's {len(order)} grids, "
            f"not shape {points.shape}."
        )
    return rigid_motion(points)[[order[grid] for grid in grids], np.array(components)]


def removed_grounding(model: Model, rigid: np.ndarray, lowest: float, doubt: str) -> float:
    """Return the highest frequency that rigid motion has as stored, if round-off explains it.

    `lowest` is the first frequency with the root held.
    """
    energy = np.abs(np.sum(rigid * (model.stiffness @ rigid), axis=0))
    inertia = np.sum(rigid * (model.mass @ rigid), axis=0)
    excess = energy - 10 * model.energy_noise(rigid) - (MISFIT * lowest) ** 2 * inertia
    if np.any(excess > 0) and np.any(strained := excess > model.rigid_square() * inertia):
        worst = np.argmax(strained)
        like = (
            f", like a mode of {np.sqrt(energy[worst] / inertia[worst]):.3g} rad/s" if inertia[worst] else ""
        )
        raise ParameterError(
            f"Moving the root along {ORDER.split(', ')[worst]} strains the structure{like}, so it is "
            f"grounded. Export it free, with its boundary coordinates in it.{doubt} If this is round-off, "
            "set rigid_below."
        )
    heavy = inertia > 1e-12 * inertia.max()
    return float(np.sqrt(np.max(energy[heavy] / inertia[heavy], initial=0)))
