"""Reduce a structure to the body that a floating frame carries."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...core import Array, ParameterError, as_vector, warn
from ._coordinates import Selection, Sparse
from ._elements import rigid_motion, skews
from ._limits import LARGE
from ._mesh import Field, Mesh
from ._model import Model
from ._modes import Modes, as_damping_ratios
from ._outlines import frame_outline, imported_outline
from ._reduced import ReducedBody
from ._rigid_motion import LOOSE, ORDER, imported_rigid_motion, is_modal, removed_grounding
from ._round_off import axial_vector, is_rigid_mass
from ._stations import imported_station, station, station_rows


def reduced_body(
    model: Model,
    root: Selection,
    count: int | None,
    stations: Any,
    damping_ratio: Array,
    positions: Array,
    origin: Array,
    progress: bool,
) -> ReducedBody:
    if model.gyroscopic.nnz:
        raise ParameterError("A body cannot carry a gyroscopic matrix. Leave it out, or use ModalStructure.")
    if model.weighted and model.mesh is not None:
        warn(
            "This frame is preloaded by gravity, which a FlexibleBody adds again if its tree has gravity: "
            "its weight then shifts each squared frequency twice as far. Make the body from the frame "
            "without that preload."
        )
    boundary = model.coordinates.indices(root)
    if not len(boundary):
        raise ParameterError("root is empty. Give the coordinates at which the structure is attached.")
    origin = None if origin is None else as_vector("origin", origin, 3)
    readers = station_rows(model, stations)
    if model.grids is not None and not model.idle[boundary].all():
        boundary = boundary[~model.idle[boundary]]
    clamped, mesh = model.held(boundary), model.mesh
    clamped.require_count(count)

    with _stages(progress and model.size > LARGE) as stage:
        stage("factorizing")
        if mesh is None:
            rigid = imported_rigid_motion(model.unreduced(), clamped.unreduced(), boundary, positions, origin)
        else:
            origin = _origin(model, mesh, boundary, positions, origin)
            rigid = _frame_motion(model, mesh, origin)
        clamped.require_held(LOOSE)
        stage("finding modes")
        modes = clamped.counted_modes(count)
        stage("integrating")
        if mesh is None:
            lowest = (modes if len(modes) else clamped.modes(1)).frequencies[:1].sum()
            doubt = (
                "" if positions is None else " Check positions, and that the root's grids share their axes."
            )
            removed = removed_grounding(model, rigid, lowest, doubt)
            return _imported_body(model, boundary, rigid, modes, damping_ratio, readers, removed)
        nonlinear, second_order = _nonlinear_terms(clamped, mesh, modes.shapes, origin, readers)
        return ReducedBody(
            **_linear_terms(model, rigid, modes, damping_ratio),
            **nonlinear,
            stations={
                name: station(name, reader @ rigid, reader @ modes.shapes, second_order[name])
                for name, reader in readers.items()
            },
            outline=frame_outline(model, mesh, modes.shapes, origin),
        )


@contextmanager
def _stages(shown: bool) -> Iterator[Callable[[str], None]]:
    """Yield a function that starts the next of three named stages on a progress bar."""
    from tqdm import tqdm

    layout = "to_body: {desc} |{bar}| {n} of {total} [{elapsed}]"
    with tqdm(total=3, bar_format=layout, leave=False, disable=None if shown else True) as bar:

        def start(name: str) -> None:
            bar.update(bool(getattr(bar, "desc", "")))
            bar.set_description_str(name)

        yield start


def _linear_terms(model: Model, rigid: np.ndarray, modes: Modes, damping_ratio: Array) -> dict[str, Any]:
    momenta = (model.mass @ rigid).T
    rigid_mass, participation = momenta @ rigid, momenta @ modes.shapes
    if not is_rigid_mass(rigid_mass):
        masses = ", ".join(f"{value:g}" for value in np.diag(rigid_mass)[:3])
        raise ParameterError(
            f"Seen from the root, the mass matrix is not that of a rigid body (the masses along x, y, z "
            f"are {masses}). The root must start with the {ORDER} of one grid, counted from 0."
            + " Or the stiffness has too few digits to place the grids: read their file too."
            * (model.precision > 1e-9)
        )
    frequencies = modes.frequencies
    damping = np.diag(2 * as_damping_ratios(damping_ratio, len(modes)) * np.abs(frequencies))
    damping = damping if modes.damping is None else damping + modes.damping
    return {
        "mass": np.trace(rigid_mass[:3, :3]) / 3,
        "first_moment": axial_vector(rigid_mass[3:, :3]),
        "inertia": (rigid_mass[3:, 3:] + rigid_mass[3:, 3:].T) / 2,
        "modal_mass": np.eye(len(modes)),
        "modal_stiffness": np.diag(frequencies * np.abs(frequencies)),
        "modal_damping": damping if damping.any() else None,
        "translation": participation[:3],
        "rotation": participation[3:],
    }


def _imported_body(
    model: Model,
    boundary: np.ndarray,
    rigid: np.ndarray,
    modes: Modes,
    damping_ratio: Array,
    readers: dict[str, Sparse],
    removed: float,
) -> ReducedBody:
    terms = _linear_terms(model, rigid, modes, damping_ratio)
    physical = ~is_modal(rigid)
    center = np.column_stack([terms["first_moment"], terms["translation"]]) / (terms["mass"] or 1.0)
    edges = set() if model.grids is None else model.grids.edges
    return ReducedBody(
        **terms,
        stations={
            name: imported_station(model, name, reader, rigid, modes.shapes)
            for name, reader in readers.items()
        },
        outline=imported_outline(model.coordinates, rigid, modes.shapes, edges, center),
        note=f"The root holds {physical[boundary].sum()} of the {physical.sum()} physical coordinates.\n"
        f"Rigid-body check: passed. Round-off that acts like a mode of {removed / (2 * np.pi):.2g} Hz was "
        "removed.",
    )


def _origin(
    model: Model, mesh: Mesh, boundary: np.ndarray, positions: Array, origin: np.ndarray | None
) -> np.ndarray:
    if positions is not None:
        raise ParameterError("positions is for imported matrices. A Frame knows where its nodes are.")
    if len(model.coordinates) != 6 * len(mesh.node_positions):
        raise ParameterError("A body is made of nodes alone. Remove the frame's separate coordinates.")
    return mesh.node_positions[model.coordinates.node(boundary[0])] if origin is None else origin


def _frame_motion(model: Model, mesh: Mesh, origin: np.ndarray) -> np.ndarray:
    rigid = np.zeros((len(model.coordinates), 6))
    for node, position in mesh.node_positions.items():
        rigid[model.coordinates.nodes[node]] = rigid_motion(position - origin)
    return rigid


def _nonlinear_terms(
    clamped: Model, mesh: Mesh, shapes: np.ndarray, origin: np.ndarray, readers: dict[str, Sparse]
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the body's optional terms, and the second-order motion of each station."""
    units, n = np.eye(3), shapes.shape[1]
    fields = [Field(-unit) for unit in units] + [Field.about(origin, -skews(unit)) for unit in units]
    fields += [Field.centrifugal(origin, (np.outer(a, b) + np.outer(b, a)) / 2) for a in units for b in units]
    loads = np.hstack([np.zeros((len(shapes), len(fields))), *(r.T.toarray() for r in readers.values())])
    fields += [Field()] * (6 * len(readers))
    modal = np.array(
        [shapes.T @ (matrix @ shapes) for matrix in clamped.geometric_stiffnesses(fields, loads)]
    )
    position_shape, shape_shape = mesh.shape_integrals(shapes, origin)
    terms = {
        "position_shape": position_shape,
        "shape_shape": shape_shape,
        "acceleration_stiffness": modal[:6],
        "spin_stiffness": modal[6:15].reshape(3, 3, n, n),
    }
    return terms, dict(zip(readers, -modal[15:].reshape(len(readers), 6, n, n), strict=True))
