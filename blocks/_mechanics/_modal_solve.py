"""Solves a flexible body's equations for q'', at a cost that is linear in its modes.

The modes meet the root, and each other, only through a few sums of them: the body's six momenta, the
six motions of each station that carries a body, and the fields of foreshortening. So the modal mass is
a constant plus terms of low rank, and many modes need a solve no larger than those sums.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core import mirror_lower
from ._elimination import Elimination

_NO_MODAL_MASS = "A mode of this flexible body has no mass. Leave it out of the model."


class Coupling(NamedTuple):
    """Six sums ``y = rows @ q``, on which acts the force ``root.T @ a + inertia @ y'' + bias``.

    a is the root's acceleration, and the root in turn bears ``root @ y''``.
    """

    rows: np.ndarray
    root: np.ndarray
    bias: np.ndarray
    inertia: np.ndarray = np.zeros((6, 6))


class ModalMass(NamedTuple):
    """The modal mass ``constant + rows.T @ diag(signs) @ rows``. A constant of None is the identity."""

    constant: np.ndarray | None = None
    rows: Sequence[np.ndarray] = ()  # in groups, which each are all constant or not
    signs: Sequence[float] = ()  # one for each group


def solve_modes(
    load: dict[str, Any],
    force: np.ndarray,
    mass: ModalMass,
    couplings: Sequence[Coupling],
    acceleration: np.ndarray,
) -> tuple[dict[str, Any], np.ndarray]:
    """Return the root's load wires and q'', given its `load` with the modes held and the `force` on them.

    The first coupling is that of the body's own mass, and has no inertia.
    """
    if not len(force):
        return load, force
    rank = 6 * (len(couplings) - 1) + sum(map(len, mass.rows))
    solve = _in_modes if len(force) <= 2 * rank else _in_sums
    inertia, bias, accelerations = solve(load["inertia"], load["bias"], force, mass, couplings, acceleration)
    return load | {"inertia": inertia, "bias": bias}, accelerations


def _in_modes(
    inertia: np.ndarray,
    bias: np.ndarray,
    force: np.ndarray,
    mass: ModalMass,
    couplings: Sequence[Coupling],
    acceleration: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Write out the modal mass, which is quickest for a few modes."""
    modal = np.eye(len(force)) if mass.constant is None else mass.constant
    modal = sum((sign * (rows.T @ rows) for rows, sign in zip(mass.rows, mass.signs, strict=True)), modal)
    modal = sum((each.rows.T @ (each.inertia @ each.rows) for each in couplings[1:]), modal)
    on_root: Any = sum(each.root @ each.rows for each in couplings)
    force = sum((each.bias @ each.rows for each in couplings), force)
    elimination = Elimination(
        np.block([[inertia, on_root], [on_root.T, modal]]), np.concatenate([bias, force]), 6, _NO_MODAL_MASS
    )
    return elimination.inertia, elimination.bias, elimination.solve(acceleration)


def _in_sums(
    inertia: np.ndarray,
    bias: np.ndarray,
    force: np.ndarray,
    mass: ModalMass,
    couplings: Sequence[Coupling],
    acceleration: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Solve for the forces on the sums, under which they move as ``y'' = -(mobility @ forces + drift)``."""
    groups = [*(each.rows for each in couplings), *mass.rows]
    inverse = None if mass.constant is None else np.linalg.inv(mass.constant)
    moved = groups if inverse is None else [rows @ inverse for rows in groups]
    kept = 6 * len(couplings)
    signs = np.concatenate([np.zeros(kept), np.repeat(mass.signs, [len(rows) for rows in mass.rows] or 0)])
    fields = Elimination(
        _products(moved, groups) + np.diag(signs),
        np.concatenate([rows @ force for rows in moved]),
        kept,
        _NO_MODAL_MASS,
    )
    on_root = np.concatenate([each.root for each in couplings], axis=1)
    applied = np.concatenate([each.bias for each in couplings])
    forces = acceleration @ on_root + applied
    mobility, drift = fields.inertia, fields.bias
    if len(couplings) > 1:
        mobility, drift, forces = _carrying(mobility, drift, forces, [each.inertia for each in couplings[1:]])

    forces = np.concatenate([forces, fields.solve(forces)])
    accelerations, start = force if inverse is None else inverse @ force, 0
    for rows in moved:
        accelerations = accelerations + forces[start : start + len(rows)] @ rows
        start += len(rows)
    return (
        mirror_lower(inertia - on_root @ (mobility @ on_root.T)),
        bias - on_root @ (mobility @ applied + drift),
        -accelerations,
    )


def _products(left: Sequence[np.ndarray], right: Sequence[np.ndarray]) -> np.ndarray:
    """Return a symmetric table of products of rows, group by group, so that constant groups stay numbers."""
    return mirror_lower(
        np.block(
            [
                [a @ b.T if j <= i else np.zeros((len(a), len(b))) for j, b in enumerate(right)]
                for i, a in enumerate(left)
            ]
        )
    )


def _carrying(
    mobility: np.ndarray, drift: np.ndarray, forces: np.ndarray, inertias: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mobility and drift with inertias on all sums but the first six, and the whole forces.

    Neither the mobility nor an inertia need have an inverse: a station may be stiff in one direction, and
    carry a point mass.
    """
    count = len(inertias)
    carried = np.block(
        [[each if i == j else np.zeros((6, 6)) for j in range(count)] for i, each in enumerate(inertias)]
    )
    share = np.linalg.inv(np.eye(6 * count) + mobility[6:, 6:] @ carried)
    at_stations = (forces[6:] - carried @ (mobility[6:, :6] @ forces[:6] + drift[6:])) @ share
    free = np.concatenate([mobility, drift[:, None]], axis=1)
    heavy = share @ free[6:]
    loaded = np.concatenate([free[:6] - (mobility[:6, 6:] @ carried) @ heavy, heavy])
    return mirror_lower(loaded[:, :-1]), loaded[:, -1], np.concatenate([forces[:6], at_stations])
