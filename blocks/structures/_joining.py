"""Move, join and constrain reduced bodies. Each is a linear change of axes or of coordinates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import Array, Outline, ParameterError, as_real, as_vector, axes_along, checked_keywords, skew
from ._constraints import allowed_motions
from ._reduced import ELASTIC_AXES, ReducedBody, Station, substituted


@checked_keywords
def place_body(
    body: ReducedBody, at: Array = (0, 0, 0), axis: Array = None, *, up: Array = None
) -> ReducedBody:
    """Return a body as seen from a new root, to which its own root is rigidly fixed.

    Its coordinates keep their meaning. Its stations take the new root's axes.

    Parameters
    ----------
    body : ReducedBody
    at, axis, up : array_like
        The place and direction of the old root in the new one's axes, as for `Diagram.attach`.

    Returns
    -------
    ReducedBody

    Examples
    --------
    >>> from flexcraft.blocks import FlexibleBeam
    >>> boom = FlexibleBeam(length=4, EI=1, mass_per_length=1).to_body()
    >>> place_body(boom, at=[0, 1, 0], axis=[0, 1, 0]).stations["tip"].position
    array([0., 5., 0.])
    """
    _require_body("body", body)
    at, axes = as_vector("at", at, 3), axes_along((1, 0, 0) if axis is None else axis, up)
    lever, both = skew(at), np.kron(np.eye(2), axes)

    def turned(matrix: np.ndarray, term: Any) -> Any:
        return None if term is None else np.tensordot(matrix, term, 1)

    def turned_twice(term: Any) -> Any:
        return None if term is None else np.einsum("ac,bd,cd...->ab...", axes, axes, term)

    def shift(moment: np.ndarray) -> np.ndarray:
        """Return what moving the root adds to the inertia, to first order in a first moment."""
        outer = np.multiply.outer(at, moment)
        return 2 * np.multiply.outer(np.eye(3), np.trace(outer)) - outer - outer.swapaxes(0, 1)

    first_moment, translation = axes @ body.first_moment, axes @ body.translation
    position_shape, spin = turned_twice(body.position_shape), turned_twice(body.spin_stiffness)
    acceleration = turned(both, body.acceleration_stiffness)
    if position_shape is not None:
        position_shape += np.multiply.outer(at, translation)
    if acceleration is not None:
        acceleration[3:] += turned(lever, acceleration[:3])
        spin = None if spin is None else spin - shift(acceleration[:3]) / 2
    elif at.any():
        spin = None  # about the new root, spin also accelerates the old one
    return replace(
        body,
        first_moment=first_moment + body.mass * at,
        inertia=turned_twice(body.inertia) + shift(first_moment + body.mass * at / 2),
        translation=translation,
        rotation=axes @ body.rotation + lever @ translation,
        position_shape=position_shape,
        shape_shape=turned_twice(body.shape_shape),
        acceleration_stiffness=acceleration,
        spin_stiffness=spin,
        outline=_placed_outline(body.outline, at, axes),
        stations={
            name: Station(at + axes @ old.position, both @ old.shapes, turned(both, old.second_order))
            for name, old in body.stations.items()
        },
    )


@checked_keywords
def join_bodies(parts: Mapping[str, ReducedBody]) -> ReducedBody:
    """Return one body made of several that share a root, so that `constrain_body` can tie them together.

    Parameters
    ----------
    parts : mapping of str to ReducedBody
        Use `place_body` to bring each to the common root.

    Returns
    -------
    ReducedBody
        Its ``q`` is that of each part in turn, and the station ``tip`` of the part ``east`` is
        ``east_tip``. A nonlinear term that one flexible part lacks is left out for all. With
        stiffening, the motion differs from that of separately attached parts at third order.

    Examples
    --------
    >>> from flexcraft.blocks import FlexibleBeam
    >>> boom = FlexibleBeam(length=4, EI=1, mass_per_length=1, modes=1).to_body()
    >>> join_bodies({"east": boom, "west": place_body(boom, axis=[-1, 0, 0])})
    <ReducedBody of mass 8, 4 modes, stations ['east_tip', 'west_tip']>
    """
    if not isinstance(parts, Mapping) or not parts or not all(isinstance(name, str) for name in parts):
        raise ParameterError('parts must map names to bodies, as in {"east": body}, and not be empty.')
    for name, part in parts.items():
        _require_body(f"parts[{name!r}]", part)
    edges = np.cumsum([0, *(part.size for part in parts.values())])
    selections = np.split(np.eye(edges[-1]), edges[1:-1])
    widened = [substituted(part, rows) for part, rows in zip(parts.values(), selections, strict=True)]

    terms: dict[str, Any] = {}
    for term in ("mass", "first_moment", "inertia", *ELASTIC_AXES):
        known = [wide[term] for wide in widened if wide[term] is not None]
        lacking = any(part.size and getattr(part, term) is None for part in parts.values())
        terms[term] = sum(known) if known and (term == "modal_damping" or not lacking) else None
    stations: dict[str, Station] = {}
    for name, wide in zip(parts, widened, strict=True):
        for own, station in wide["stations"].items():
            if stations.setdefault(f"{name}_{own}", station) is not station:
                raise ParameterError(f"Two stations would be named {name}_{own}. Rename the part {name}.")
    return ReducedBody(
        **terms, stations=stations, outline=_joined_outline([wide["outline"] for wide in widened])
    )


@checked_keywords
def constrain_body(body: ReducedBody, constraints: Array) -> ReducedBody:
    """Return a body whose elastic coordinates obey ``constraints @ q = 0``.

    The constraint forces do no work, so energy and momentum are still conserved.

    Parameters
    ----------
    body : ReducedBody
    constraints : (rows, n) array_like
        Redundant rows are allowed. A row of a station's ``shapes`` holds that motion, to first order.

    Returns
    -------
    ReducedBody
        Each independent row removes one coordinate, the last that it weighs notably. The others keep
        their order and meaning, so the modal mass need not be diagonal.

    Examples
    --------
    A prop under the tip turns a cantilever into a clamped and pinned beam.

    >>> from flexcraft.blocks import FlexibleBeam
    >>> boom = FlexibleBeam(length=1, EI=1, mass_per_length=1, modes=6, shapes="polynomial").to_body()
    >>> constrain_body(boom, boom.stations["tip"].shapes[1:3]).frequencies[:2].round(3)
    array([15.418, 15.418])
    """
    from scipy.sparse import csr_array

    _require_body("body", body)
    rows = np.atleast_2d(as_real("constraints", constraints))
    if rows.shape[1:] != (body.size,):
        raise ParameterError(
            f"constraints needs a column for each of the body's {body.size} coordinates, "
            f"not shape {rows.shape}."
        )
    return ReducedBody(**substituted(body, allowed_motions(csr_array(rows))[0].toarray()))


def _require_body(name: str, body: Any) -> None:
    if not isinstance(body, ReducedBody):
        raise ParameterError(
            f"{name} must be a ReducedBody, not a {type(body).__name__}. "
            "A beam or a structure gives one from its to_body method."
        )


def _placed_outline(outline: Outline | None, at: np.ndarray, axes: np.ndarray) -> Outline | None:
    if outline is None:
        return None
    terms = {name: getattr(outline, name) for name in ("points", "shapes", "second_order")}
    turned = {
        name: np.einsum("ab,pb...->pa...", axes, term) for name, term in terms.items() if term is not None
    }
    return replace(outline, **turned | {"points": at + turned["points"]})


def _joined_outline(parts: list[Outline | None]) -> Outline | None:
    """Return the outlines that are known as one, to first order."""
    known = [part for part in parts if part is not None]
    if not known:
        return None
    numbered = list(zip(known, np.cumsum([0, *(len(part.points) for part in known)]), strict=False))
    return Outline(
        np.concatenate([part.points for part in known]),
        lines=[first + line for part, first in numbered for line in map(np.array, part.lines)],
        faces=[first + face for part, first in numbered for face in map(np.array, part.faces)],
        shapes=np.concatenate([part.shapes for part in known]),
    )
