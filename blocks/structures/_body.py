"""Reduce a structure to the body that a floating frame carries."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core import Array, ParameterError, as_real
from ._coordinates import Selection, Sparse
from ._elements import rigid_motion, skews
from ._mesh import Field, Mesh
from ._model import Model
from ._modes import as_damping_ratios
from ._outlines import frame_outline
from ._reduced import ReducedBody, Station
from ._reduction import constraint_modes

_MISFIT = 1e-3  # how far imported matrices may be from those of a free body
_ORDER = "x, y, z, rx, ry, rz"


def reduced_body(
    model: Model, root: Selection, count: int | None, stations: Any, damping_ratio: Array, positions: Array
) -> ReducedBody:
    if model.gyroscopic.nnz:
        raise ParameterError("A body cannot carry a gyroscopic matrix. Leave it out, or use ModalStructure.")
    boundary = model.coordinates.indices(root)
    if not len(boundary):
        raise ParameterError("root is empty. Give the coordinates at which the structure is attached.")
    clamped = model.held(boundary)
    clamped.require_held(
        "With the root held, coordinate {} still moves freely. Add it to the root, or give it a spring."
    )
    if model.mesh is None:
        rigid = _rigid_modes_from_stiffness(model.unreduced(), boundary, positions)
    else:
        origin = _origin(model, model.mesh, boundary, positions)
        rigid = _rigid_modes_from_geometry(model, model.mesh, origin)

    modes = clamped.counted_modes(count)
    shapes, frequencies = modes.shapes, modes.frequencies
    momenta = (model.mass @ rigid).T
    rigid_mass, participation = momenta @ rigid, momenta @ shapes
    damping = np.diag(2 * as_damping_ratios(damping_ratio, len(modes)) * np.abs(frequencies))
    damping = damping if modes.damping is None else damping + modes.damping
    readers = _station_readers(model, stations)
    nonlinear: dict[str, Any] = {}
    second_order: dict[str, Any] = dict.fromkeys(readers)
    if model.mesh is not None:
        nonlinear, second_order = _nonlinear_terms(clamped, model.mesh, shapes, origin, readers)
    mass, first_moment = _mass_and_first_moment(rigid_mass)
    return ReducedBody(
        mass=mass,
        first_moment=first_moment,
        inertia=(rigid_mass[3:, 3:] + rigid_mass[3:, 3:].T) / 2,
        modal_mass=np.eye(len(modes)),
        modal_stiffness=np.diag(frequencies * np.abs(frequencies)),
        modal_damping=damping if damping.any() else None,
        translation=participation[:3],
        rotation=participation[3:],
        stations={
            name: _station(name, reader @ rigid, reader @ shapes, second_order[name])
            for name, reader in readers.items()
        },
        outline=None if model.mesh is None else frame_outline(model, model.mesh, shapes, origin),
        **nonlinear,
    )


def _origin(model: Model, mesh: Mesh, boundary: np.ndarray, positions: Array) -> np.ndarray:
    if positions is not None:
        raise ParameterError("positions is for imported matrices. A Frame knows where its nodes are.")
    if len(model.coordinates) != 6 * len(mesh.node_positions):
        raise ParameterError("A body is made of nodes alone. Remove the frame's separate coordinates.")
    return mesh.node_positions[model.coordinates.names[boundary[0]].rpartition(".")[0]]


def _rigid_modes_from_geometry(model: Model, mesh: Mesh, origin: np.ndarray) -> np.ndarray:
    rigid = np.zeros((len(model.coordinates), 6))
    for node, position in mesh.node_positions.items():
        rigid[model.coordinates.nodes[node]] = rigid_motion(position - origin)
    return rigid


def _rigid_modes_from_stiffness(model: Model, boundary: np.ndarray, positions: Array) -> np.ndarray:
    """Return the motions that strain nothing. They hold the geometry, and every grid's own axes."""
    if positions is not None:
        rigid = constraint_modes(model, boundary) @ _boundary_motion(model, boundary, positions)
    else:
        mend = f"Start root with one grid's {_ORDER}, counted from 0, or give the positions of its grids."
        if len(boundary) < 6 or len(model.held(boundary[:6]).free_modes):
            raise ParameterError(f"The first six root coordinates do not hold the structure. {mend}")
        rigid = constraint_modes(model, boundary[:6])
    energy = np.sum(rigid * (model.stiffness @ rigid), axis=0)
    lowest = model.held(boundary).modes(1).frequencies
    inertia = np.sum(rigid * (model.mass @ rigid), axis=0)
    allowed = 10 * model.energy_noise(rigid) + _MISFIT**2 * inertia * (lowest[0] ** 2 if len(lowest) else 0)
    if np.any(np.abs(energy) > allowed):
        doubt = "" if positions is None else " Check positions, and that the root's grids share their axes."
        raise ParameterError(
            f"Moving the root along {_ORDER.split(', ')[np.argmax(np.abs(energy) > allowed)]} strains the "
            f"structure, so it is grounded. Export it free, with its boundary coordinates in it.{doubt}"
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
        grids = [model.coordinates.names[index].rpartition(".")[0] for index in boundary]
    order = list(dict.fromkeys(grids))
    if points.shape != (len(order), 3):
        raise ParameterError(
            f"positions must have a row of x, y, z for each of the root's {len(order)} grids, "
            f"not shape {points.shape}."
        )
    return rigid_motion(points)[[order.index(grid) for grid in grids], np.array(components)]


def _axial_vector(matrix: np.ndarray) -> np.ndarray:
    return ((matrix - matrix.T) / 2)[[2, 0, 1], [1, 2, 0]]


def _mass_and_first_moment(rigid_mass: np.ndarray) -> tuple[float, np.ndarray]:
    mass, moment = np.trace(rigid_mass[:3, :3]) / 3, _axial_vector(rigid_mass[3:, :3])
    lever = np.sqrt(mass * np.abs(np.trace(rigid_mass[3:, 3:])))
    if (
        np.abs(rigid_mass[:3, :3] - mass * np.eye(3)).max() > _MISFIT * mass
        or np.abs(rigid_mass[3:, :3] - skews(moment)).max() > _MISFIT * lever
    ):
        masses = ", ".join(f"{value:g}" for value in np.diag(rigid_mass)[:3])
        raise ParameterError(
            f"Seen from the root, the mass matrix is not that of a rigid body (the masses along x, y, z "
            f"are {masses}). The root must start with the {_ORDER} of one grid, counted from 0."
        )
    return mass, moment


def _station_readers(model: Model, stations: Any) -> dict[str, Sparse]:
    """Return, by name, the matrix from all coordinates to a station's six."""
    from scipy.sparse import csr_array

    if not isinstance(stations, Mapping):
        stations = {name: name for name in ([stations] if isinstance(stations, str) else stations)}
    readers = {}
    for name, where in stations.items():
        if not isinstance(name, str):
            raise ParameterError("stations must be node names, or {name: six coordinates}.")
        if getattr(where, "ndim", 0) == 2:
            readers[name] = csr_array(as_real(f"Station {name!r}", where))
        else:
            readers[name] = model.coordinates.rows(where)
        if readers[name].shape != (6, len(model.coordinates)):
            raise ParameterError(
                f"Station {name!r} needs six coordinates ({_ORDER}) or a 6 x {len(model.coordinates)} "
                f"recovery matrix, not {readers[name].shape[0]} x {readers[name].shape[1]}."
            )
        model.require_active(readers[name].indices)
    return readers


def _station(name: str, rigid: np.ndarray, shapes: np.ndarray, second_order: np.ndarray | None) -> Station:
    """Read a station's place and axes from its rigid motion, and turn its shapes into the root's axes."""
    to_root = np.kron(np.eye(2), rigid[:3, :3].T)
    position = -_axial_vector((to_root @ rigid)[:3, 3:])
    misfit = np.abs(to_root @ rigid - rigid_motion(position))
    misfit[:3, 3:] /= max(np.linalg.norm(position), 1.0)
    if misfit.max() > _MISFIT:
        raise ParameterError(
            f"Station {name!r} does not move as one point. Give its {_ORDER}, in that order."
        )
    return Station(
        position, to_root @ shapes, None if second_order is None else np.tensordot(to_root, second_order, 1)
    )


def _nonlinear_terms(
    clamped: Model, mesh: Mesh, shapes: np.ndarray, origin: np.ndarray, readers: dict[str, Sparse]
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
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
