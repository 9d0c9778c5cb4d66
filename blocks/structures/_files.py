"""Read structures and matrices from files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ...core import ParameterError, UnknownNameError, checked_keywords
from ._coordinates import COMPONENTS, Sparse
from ._file_text import Stored
from ._formats import read_file
from ._structure import Structure

_Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


@checked_keywords
def read_structure(
    path: _Paths,
    *,
    mass: str,
    stiffness: str,
    damping: str | None = None,
    gyroscopic: str | None = None,
    names: Sequence[str] | None = None,
    allow_unstable: bool = False,
) -> Structure:
    """Return the `Structure` whose matrices, physical or Craig-Bampton, are in a file.

    The format is told from the contents: NumPy, MATLAB, Matrix Market, or Nastran OP4 or DMIG.
    Nastran files need the ``nastran`` extra, and MATLAB v7.3 the ``matlab`` extra.

    Parameters
    ----------
    path : path or sequence of paths
        A file that holds a single unnamed matrix gives it its own name: ``K`` for ``K.mtx``.
    mass, stiffness, damping, gyroscopic : str
        The names of the matrices, in any letter case. A MATLAB struct's field is ``"model.K"``.
    names : sequence of str, optional
        The names of the coordinates. DMIG gives its own: ``"101.x"`` to ``"101.rz"`` for grid 101,
        and the number alone for a scalar point.
    allow_unstable : bool
        Accept an indefinite stiffness or damping.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/pair.npz", M=np.eye(2), K=[[2, -2], [-2, 2]])
    ...     read_structure(f"{folder}/pair.npz", mass="m", stiffness="k").modes()
    <2 modes on 2 coordinates: 0, 0.31831 Hz>
    """
    source, stored = _read(path)
    wanted = {"mass": mass, "stiffness": stiffness, "damping": damping, "gyroscopic": gyroscopic}
    wanted = {
        role: name for role, name in wanted.items() if name is not None or role in ("mass", "stiffness")
    }
    chosen = {role: _find(source, stored, name) for role, name in wanted.items()}
    try:
        matrices = {role: matrix.values for role, matrix in chosen.items()}
        if any(matrix.rows is not None for matrix in chosen.values()):
            own_names, matrices = _on_shared_grids(chosen)
            names = own_names if names is None else names
        return Structure(**matrices, names=names, allow_unstable=allow_unstable)
    except ParameterError as error:
        roles = ", ".join(f"{role}={name!r}" for role, name in wanted.items())
        raise ParameterError(f"{source} ({roles}): {error}") from None


@checked_keywords
def read_matrices(path: _Paths) -> dict[str, np.ndarray]:
    """Return every matrix in a file as a dense array, by name. Nastran's names come in lower case.

    This serves recovery matrices and mode shapes. A DMIG matrix has a row for each coordinate that it
    mentions, in the order of grid and component.

    Parameters
    ----------
    path : path or sequence of paths
        As for `read_structure`.
    """
    source, stored = _read(path)
    values = {matrix.name: _find(source, stored, matrix.name).values for matrix in stored}
    return {name: value.toarray() if hasattr(value, "toarray") else value for name, value in values.items()}


def _read(path: Any) -> tuple[str, list[Stored]]:
    paths = list(path) if isinstance(path, list | tuple) else [path]
    if not paths or not all(isinstance(each, str | os.PathLike) for each in paths):
        raise ParameterError(
            "path must be a file's path, or a list of them. For arrays, use Structure(M, K)."
        )
    stored = [matrix for each in paths for matrix in read_file(Path(each).expanduser())]
    return ", ".join(map(str, paths)), stored


def _find(source: str, stored: list[Stored], name: Any) -> Stored:
    if not isinstance(name, str):
        raise ParameterError(f"Give the name of a matrix in {source}, not a {type(name).__name__}.")
    found = [matrix for matrix in stored if matrix.name == name]
    found = found or [matrix for matrix in stored if matrix.name.lower() == name.strip().lower()]
    if len(found) == 1:
        return found[0]
    listed = ", ".join(f"{m.name} ({' x '.join(map(str, m.values.shape))})" for m in found or stored)
    if found:
        raise ParameterError(
            f"{source} has more than one matrix named {name!r}: {listed}. Rename or pick one."
        )
    raise UnknownNameError(f"{source} has no matrix {name!r}. It has: {listed or 'none'}.")


def _on_shared_grids(chosen: dict[str, Stored]) -> tuple[list[str], dict[str, Sparse]]:
    """Return DMIG matrices, which leave out their empty rows, on all the coordinates that any has."""
    from scipy.sparse import coo_array

    labels = sorted({label for matrix in chosen.values() for label in matrix.rows or ()})
    names = [f"{grid}.{COMPONENTS[part - 1]}" if part else str(grid) for grid, part in labels]
    place = {label: index for index, label in enumerate(labels)}
    matrices = {}
    for role, matrix in chosen.items():
        if matrix.rows is None or matrix.rows != matrix.columns:
            raise ParameterError(f"{role} is not a square DMIG matrix on grids, as all must be if one is.")
        indices = np.array([place[label] for label in matrix.rows], dtype=int)
        # DMIG has no end mark, so a cut between two lines shows only as missing last columns.
        beyond = range(indices.max(initial=-1) + 1, len(labels))
        lacking = [names[index] for index in beyond if role == "stiffness" or labels[index][1] <= 3]
        if matrix.ends_file and lacking and role in ("mass", "stiffness"):
            raise ParameterError(
                f"The file seems truncated: it ends before {role} reaches coordinate {lacking[0]}. "
                "If it is whole, add a last line ENDDATA."
            )
        if not len(indices) and role in ("mass", "stiffness"):
            raise ParameterError(f"{role} is a placeholder with nothing in it. Choose another matrix.")
        entries = matrix.values
        shape = (len(labels), len(labels))
        matrices[role] = coo_array((entries.data, (indices[entries.row], indices[entries.col])), shape=shape)
    return names, matrices
