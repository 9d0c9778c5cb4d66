"""The vectors that Craig-Bampton reduction and least-squares substructure synthesis keep."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core import ParameterError, as_real
from ._coordinates import as_list
from ._model import Model


def static_shapes(model: Model, interior: Model, boundary: np.ndarray, motions: np.ndarray) -> np.ndarray:
    """Return the static shape for each column of motions of the boundary, which `interior` holds."""
    from scipy.sparse.linalg import splu

    model.require_active(boundary)
    if interior.size != model.size - len(boundary):
        raise ParameterError(
            "The boundary coordinates cannot each move alone: some are clamped, tied to each other or "
            "lost in an earlier reduction. Leave those out."
        )
    interior.require_held(
        "With the boundary held, coordinate {} still moves freely. Hold it or add a spring."
    )
    rows = model.basis[boundary]
    used = np.unique(rows.indices)
    if len(used) == len(boundary) > 0:
        amounts = splu(rows[:, used].tocsc()).solve(motions)
    else:
        amounts = np.linalg.pinv(rows[:, used].toarray()) @ motions
    moved = model.basis[:, used] @ amounts
    return moved - interior.deflections(model.stiffness @ moved)


def craig_bampton_vectors(model: Model, boundary: np.ndarray, modes: int) -> np.ndarray:
    interior = model.held(boundary)
    constraint_modes = static_shapes(model, interior, boundary, np.eye(len(boundary)))
    return np.hstack([constraint_modes, interior.counted_modes(modes).shapes])


def synthesis_vectors(model: Model, substructures: Sequence[Mapping[Any, Any]]) -> np.ndarray:
    """Return an orthonormal basis of the rigid modes and of Quinn's ``A = (TᵀT)⁻¹ Tᵀ Q``."""
    from scipy.linalg import block_diag, orth
    from scipy.sparse import vstack
    from scipy.sparse.linalg import splu

    if isinstance(substructures, Mapping) or not (substructures := as_list(substructures)):
        raise ParameterError("substructures must be a list with one {node: trial vectors} for each.")
    selectors, trials = zip(*(_trial_vectors(model, part) for part in substructures), strict=True)
    copies = (vstack(selectors) @ model.basis).tocsr()
    used = np.unique(copies.indices[copies.data != 0])
    copies = copies[:, used]
    try:
        fitted = splu((copies.T @ copies).tocsc()).solve(copies.T @ block_diag(*trials))
    except RuntimeError:
        raise ParameterError(
            "The trial vectors leave the motion of a tied node open. Give all six of its coordinates."
        ) from None
    vectors = np.hstack([model.free_modes.shapes, model.basis[:, used] @ fitted])
    sizes = np.linalg.norm(vectors, axis=0)
    return orth(vectors[:, sizes > 0] / sizes[sizes > 0], rcond=1e-10)


def _trial_vectors(model: Model, substructure: Mapping[Any, Any]) -> tuple[Any, np.ndarray]:
    if not isinstance(substructure, Mapping) or not substructure:
        raise ParameterError(f"A substructure must be {{node: trial vectors}}, not {substructure!r}.")
    blocks = [np.atleast_2d(as_real(f"The trial vectors at {key!r}", v)) for key, v in substructure.items()]
    for key, block in zip(substructure, blocks, strict=True):
        shape = (len(model.coordinates.indices(key)), blocks[0].shape[1])
        if block.shape != shape:
            raise ParameterError(
                f"The trial vectors at {key!r} must have shape {shape}, a row for each coordinate and a "
                f"column for each vector of the substructure, not {block.shape}."
            )
    return model.coordinates.rows(list(substructure)), np.vstack(blocks)
