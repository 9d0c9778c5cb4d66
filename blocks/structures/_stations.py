"""The stations of a body, from the coordinates of a structure."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core import ParameterError, as_real, warn
from ._coordinates import Sparse, as_list
from ._elements import rigid_motion
from ._model import Model
from ._reduced import Station
from ._rigid_motion import ORDER, is_modal, places, slides
from ._round_off import MISFIT


def by_name(stations: Any) -> dict[str, Any]:
    """Return where each station is, given a name, names or a mapping."""
    names = as_list(stations)
    if not all(isinstance(name, str) for name in names):
        raise ParameterError("stations must be node names, or {name: where}. Give a grid as text: '101'.")
    return dict(stations) if isinstance(stations, Mapping) else {name: name for name in names}


def station_rows(model: Model, stations: Any) -> dict[str, Sparse]:
    """Return, by name, the matrix from all coordinates to those that are given for each station."""
    from scipy.sparse import csr_array

    rows = {}
    for name, where in by_name(stations).items():
        recovered = getattr(where, "ndim", 0) == 2
        given = csr_array(as_real(f"Station {name!r}", where)) if recovered else model.coordinates.rows(where)
        count, size = given.shape
        if size != len(model.coordinates) or not count or count % 3 or (model.mesh and count != 6):
            raise _misfit(name, given)
        idle = abs(given) @ model.idle > 0
        if count == 6 and idle.tolist() == [False] * 3 + [True] * 3 and model.mesh is None:
            given = given[:3]  # Nastran gives a solid's grid rotations that nothing moves
        model.require_active(given.indices)
        rows[name] = given
    return rows


def _misfit(name: str, given: Sparse) -> ParameterError:
    return ParameterError(
        f"Station {name!r} needs six coordinates ({ORDER}), the translations of a solid's nodes, or a "
        f"recovery matrix of six rows and a column for each coordinate, not {given.shape[0]} x "
        f"{given.shape[1]}."
    )


def imported_station(
    model: Model, name: str, given: Sparse, rigid: np.ndarray, shapes: np.ndarray
) -> Station:
    """Return the station of some rows. A solid's single node turns with the nodes that it is joined to."""
    around = None
    if given.shape[0] == 3 and not (is_modal(rigid) & ~model.idle).any():
        joined = np.unique(model.stiffness[given.indices].indices)
        if not slides(rigid[joined]).all():
            raise _misfit(name, given)
        around = rigid[joined], shapes[joined]
    return fitted_station(name, given @ rigid, given @ shapes, around)


def fitted_station(
    name: str, rigid: np.ndarray, shapes: np.ndarray, around: tuple[np.ndarray, np.ndarray] | None = None
) -> Station:
    """Return a station from the rigid motion and the shapes of its rows: a grid's six, or nodes' threes.

    It lies at the centroid of the nodes, and turns as they do, or as the rows `around` it.
    """
    moving = slides(rigid)
    if len(rigid) == 6 and not moving.all():
        return station(name, rigid, shapes, None)
    if moving.sum() % 3 or not moving.any() or not (points := places(rigid[moving]))[1].all():
        raise _not_a_point(name)
    position, count = points[0].mean(axis=0), len(points[0])
    slide = rigid[moving, :3].T @ shapes[moving] / count
    rows, values = (rigid[moving], shapes[moving]) if around is None else around
    levers = (rows @ rigid_motion(-position))[:, 3:]
    if np.linalg.matrix_rank(levers, tol=MISFIT * np.abs(rows[:, 3:]).max() / 100) < 3:
        warn(
            f"Station {name!r} has translations alone, so it does not turn as the body bends. Forces and "
            "deflections there are right. For torques, rates or a child, give three nodes that are not in "
            "line."
        )
        return Station(position, np.vstack([slide, 0 * slide]))
    return Station(position, np.vstack([slide, np.linalg.lstsq(levers, values - rows[:, :3] @ slide)[0]]))


def station(name: str, rigid: np.ndarray, shapes: np.ndarray, second_order: np.ndarray | None) -> Station:
    """Read a station's place and axes from its rigid motion, and turn its shapes into the root's axes."""
    to_root = np.kron(np.eye(2), rigid[:3, :3].T)
    (position,), (whole,) = places(rigid[:3])
    if not whole or np.abs(to_root @ rigid - rigid_motion(position))[3:].max() > MISFIT:
        raise _not_a_point(name)
    return Station(
        position, to_root @ shapes, None if second_order is None else np.tensordot(to_root, second_order, 1)
    )


def _not_a_point(name: str) -> ParameterError:
    return ParameterError(f"Station {name!r} does not move as one point. Give its {ORDER}, in that order.")
