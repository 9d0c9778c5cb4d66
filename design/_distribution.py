"""Between physical points and modes: where to push, and what the sensors say."""

import numpy as np

from ..core import Array, DesignError, ParameterError, as_real, checked_keywords
from ._plants import as_indices, as_matrix, as_symmetric, unit_columns


def _chosen(name: str, indices: Array, count: int) -> list[int]:
    chosen = list(range(count)) if indices is None else as_indices(name, indices, count)
    if not chosen:
        raise ParameterError(f"{name} is empty. Give at least one coordinate.")
    return chosen


def _mass_weighted(shapes: np.ndarray, mass: Array) -> np.ndarray:
    """Return M Φ (Φᵀ M Φ)⁻¹: the load that drives each shape and none of the others."""
    weighted = as_symmetric("mass", mass, len(shapes)) @ shapes
    modal_mass = shapes.T @ weighted
    if not _full_rank(modal_mass):
        raise DesignError("The shapes are not independent, or one of them moves no mass.")
    return np.linalg.solve(modal_mass, weighted.T).T


def _full_rank(matrix: np.ndarray) -> bool:
    """Say whether the rank is as high as the shape allows. Columns are scaled, whatever their units."""
    sizes = np.linalg.svd(unit_columns(matrix), compute_uv=False)
    return bool(sizes[-1] > 1e-10 * sizes[0])


def _inverse(shapes: np.ndarray, chosen: list[int], device: str) -> np.ndarray:
    """Return the pseudo-inverse of the chosen rows of the shapes."""
    rows = shapes[chosen]
    sizes = np.linalg.svd(rows / np.maximum(np.linalg.norm(shapes, axis=0), 1e-300), compute_uv=False)
    if sizes[-1] <= 1e-10:
        raise DesignError(
            f"The {device}s cannot tell the modes apart: one {device} repeats the others, or a mode has "
            f"a node at all of them. Move a {device}, or leave out a mode."
        )
    return np.linalg.pinv(rows)


@checked_keywords
def modal_actuation(shapes: Array, *, actuators: Array = None, mass: Array = None) -> np.ndarray:
    """Return the matrix that turns modal forces into actuator commands.

    By default it is the inverse of the shapes at the actuators: exact with as many actuators as modes
    or more, and a least-squares fit with fewer. With `mass` it is the projection instead: each actuator
    applies its share of the distributed force M Φ f, whatever becomes of the others. The spillover into
    other modes is ``other_shapes[actuators].T @ matrix``.

    Parameters
    ----------
    shapes : array_like
        Coordinates × controlled modes.
    actuators : sequence of int, optional
        The coordinates that have one. By default, all.
    mass : array_like, optional
        The mass matrix, or its diagonal.

    Returns
    -------
    ndarray
        Actuators × modes.
    """
    shapes = as_matrix("shapes", shapes)
    chosen = _chosen("actuators", actuators, len(shapes))
    return _inverse(shapes, chosen, "actuator").T if mass is None else _mass_weighted(shapes, mass)[chosen]


@checked_keywords
def modal_filter(
    shapes: Array, *, sensors: Array = None, mass: Array = None, interpolation: Array = None
) -> np.ndarray:
    """Return the matrix that estimates modal coordinates from measurements.

    By default it is the (pseudo-)inverse of the shapes at the sensors. With `mass` it is the modal
    filter Φᵀ M, which rejects all other modes if every coordinate is measured. Unmeasured coordinates
    then count as zero, unless `interpolation` fills them in.

    Parameters
    ----------
    shapes : array_like
        Coordinates × estimated modes.
    sensors : sequence of int, optional
        The coordinates that are measured. By default, all.
    mass : array_like, optional
        The mass matrix, or its diagonal.
    interpolation : array_like, optional
        Coordinates × smooth trial shapes. These are fitted to the measurements, and the fit is filtered.

    Returns
    -------
    ndarray
        Modes × sensors.
    """
    shapes = as_matrix("shapes", shapes)
    chosen = _chosen("sensors", sensors, len(shapes))
    if mass is None:
        if interpolation is not None:
            raise ParameterError("interpolation needs the mass matrix too. Give mass=.")
        return _inverse(shapes, chosen, "sensor")
    distributed = _mass_weighted(shapes, mass).T
    if interpolation is None:
        return distributed[:, chosen]
    trials = as_matrix("interpolation", interpolation, len(shapes))
    return distributed @ trials @ _inverse(trials, chosen, "sensor")


@checked_keywords
def force_distribution(
    rigid_modes: Array, mass: Array, *, actuators: Array = None, balance: Array = None
) -> np.ndarray:
    """Return the matrix that spreads a resultant force and moment in proportion to mass.

    Spread over every coordinate, the load accelerates the structure as a rigid body and excites no
    elastic mode. With fewer actuators each keeps its share, and those in `balance` make up the rest, so
    that the resultant is always exact.

    Parameters
    ----------
    rigid_modes : array_like
        Coordinates × rigid motions: the displacements for a unit translation or rotation.
    mass : array_like
        The mass matrix, or its diagonal.
    actuators : sequence of int, optional
        The coordinates that have one. By default, all.
    balance : sequence of int, optional
        The actuated coordinates that supply the remainder, such as the hub's. By default, all of them.

    Returns
    -------
    ndarray
        Actuators × rigid motions.

    Examples
    --------
    >>> force_distribution([[1], [1]], mass=[3, 1]).ravel()
    array([0.75, 0.25])
    """
    rigid = as_matrix("rigid_modes", rigid_modes)
    mass = as_symmetric("mass", mass, len(rigid))
    chosen = _chosen("actuators", actuators, len(rigid))
    spare = chosen if balance is None else _chosen("balance", balance, len(rigid))
    if not set(spare) <= set(chosen):
        raise ParameterError(f"balance has coordinates with no actuator: {sorted(set(spare) - set(chosen))}.")
    if len(spare) < rigid.shape[1] or not _full_rank(rigid[spare]):
        raise DesignError(
            f"Actuators at coordinates {spare} cannot give all {rigid.shape[1]} components of the resultant. "
            "Add actuators, or leave out a rigid mode."
        )
    shares = _mass_weighted(rigid, mass)[chosen]
    remainder = np.eye(rigid.shape[1]) - rigid[chosen].T @ shares
    extra = _mass_weighted(rigid[spare], mass[np.ix_(spare, spare)]) @ remainder
    shares[[chosen.index(index) for index in spare]] += extra
    return shares


@checked_keywords
def shape_control(
    load: Array, *, actuators: Array = None, stiffness: Array = None, hold: Array = None
) -> np.ndarray:
    """Return the open-loop actuator forces that oppose a steady load, such as weight.

    By default each actuator cancels the load on its own coordinate, which keeps the structure
    undeformed if all have one. With `stiffness`, the forces instead bring the static deflection of the
    `hold` coordinates to zero, or as near as least squares can, and let the rest sag.

    Parameters
    ----------
    load : array_like
        The load on each coordinate, or one column per load case. For weight, give the mass matrix times
        the three rigid translations, and feed gravity in body axes through a `Gain` of the result.
    actuators : sequence of int, optional
        The coordinates that have one. By default, all.
    stiffness : array_like, optional
        It may have rigid modes; the actuators then also balance the load's resultant.
    hold : sequence of int, optional
        By default, the actuated coordinates.

    Returns
    -------
    ndarray
        One row per actuator.
    """
    from scipy.linalg import null_space

    load = as_real("load", load)
    if load.ndim not in (1, 2):
        raise ParameterError(f"load must have one row per coordinate, not shape {load.shape}.")
    chosen = _chosen("actuators", actuators, len(load))
    if stiffness is None:
        if hold is not None:
            raise ParameterError("hold needs the stiffness matrix too. Give stiffness=.")
        return -load[chosen]
    stiffness = as_symmetric("stiffness", stiffness, len(load))
    held = chosen if hold is None else _chosen("hold", hold, len(load))

    scale = 1 / np.sqrt(np.where(np.diag(stiffness) != 0, np.abs(np.diag(stiffness)), 1))
    values, vectors = np.linalg.eigh(scale[:, None] * stiffness * scale)
    elastic = np.abs(values) > 1e-13 * np.abs(values).max()
    rigid, modes = scale[:, None] * vectors[:, ~elastic], scale[:, None] * vectors[:, elastic]
    flexibility = modes[held] / values[elastic] @ modes.T

    forces = -np.linalg.pinv(rigid[chosen].T) @ rigid.T @ load
    if np.any(np.abs(rigid[chosen].T @ forces + rigid.T @ load) > 1e-6 * np.linalg.norm(rigid.T @ load)):
        raise DesignError("The structure is free, and the actuators cannot balance the load. Add actuators.")
    # What is left to choose: force patterns with no resultant, and where the free structure sits.
    patterns = null_space(rigid[chosen].T) if rigid.size else np.eye(len(chosen))
    unabsorbed = null_space(rigid[held].T).T if rigid.size else np.eye(len(held))
    sag = unabsorbed @ (flexibility @ load + flexibility[:, chosen] @ forces)
    return forces - patterns @ np.linalg.pinv(unabsorbed @ flexibility[:, chosen] @ patterns) @ sag
