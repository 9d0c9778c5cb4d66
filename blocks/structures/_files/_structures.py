"""Read structures and matrices from files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....core import ParameterError, UnknownNameError, checked_keywords
from .._coordinates import Sparse
from .._model import Model
from .._structure import Structure, imported_model
from .._units import Conversion, Units, conversion
from ._contents import Contents, Stored, name_of
from ._formats import Paths, joined, read_each

_USUAL_NAMES = {
    role: re.compile(rf"(.*[._-])?{letter}(aax?|xx|gg|ff|cb|mat)?([._#-].*|\d*)|.*{word}.*", re.IGNORECASE)
    for role, letter, word in (("mass", "m", "mas(s|$)"), ("stiffness", "k", "sti(f|$)"))
}


@checked_keywords
def read_structure(
    path: Paths,
    *,
    mass: str | None = None,
    stiffness: str | None = None,
    damping: str | None = None,
    gyroscopic: str | None = None,
    names: Sequence[str] | None = None,
    allow_unstable: bool = False,
    rigid_below: float | None = None,
    units: str | None = None,
    to_units: Units | None = None,
) -> Structure:
    """Return the `Structure` whose matrices, physical or Craig-Bampton, are in some files.

    The format is told from the contents: NumPy, MATLAB, Matrix Market, Nastran, Abaqus, CalculiX or a
    table, gzipped or not. OP2 and OP4 need the ``nastran`` extra, and MATLAB v7.3 the ``matlab`` extra.

    Parameters
    ----------
    path : path or sequence of paths
        The matrices, and any files that name or place their nodes: ``.asm``, ``.pch``, ``.inp``, ``.dof``,
        ``.mapping``. A file that holds a single unnamed matrix gives it its own name: ``K`` for ``K.mtx``.
    mass, stiffness, damping, gyroscopic : str, optional
        The names of the matrices, in any letter case. Mass and stiffness are found if they have usual
        names. A MATLAB struct's field is ``"model.K"``; the second of two named KAA is ``"kaa#2"``.
    names : sequence of str, optional
        The names of the coordinates. The files give their own: ``"101.x"`` to ``"101.rz"`` for grid 101,
        and the number alone for a scalar point.
    allow_unstable, rigid_below : optional
        As for `Structure`.
    units, to_units : str, optional
        As for `read_body`. The coordinates need names, which tell translations from rotations.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/pair.npz", M=np.eye(2), K=[[2, -2], [-2, 2]])
    ...     read_structure(f"{folder}/pair.npz", mass="m", stiffness="k").modes()
    <2 modes on 2 coordinates: 0, 0.31831 Hz>
    """
    factors = conversion(units, to_units)
    source, contents = joined(read_each(path))
    wanted = {"mass": mass, "stiffness": stiffness, "damping": damping, "gyroscopic": gyroscopic}
    model = model_of(source, contents, wanted, factors, names, allow_unstable, rigid_below)
    return Structure._of(model if units is None else _converted(source, model, factors))


@checked_keywords
def read_matrices(path: Paths, *, sparse: bool = False) -> dict[str, Any]:
    """Return every matrix in some files as a dense array, by name. Nastran's names come in lower case.

    This serves recovery matrices and mode shapes. A DMIG or Abaqus matrix has a row for each coordinate
    that it mentions, in the order of grid and component. Repeated names end in ``#1``, ``#2``, ...

    Parameters
    ----------
    path : path or sequence of paths
        As for `read_structure`.
    sparse : bool
        Leave sparse matrices sparse. Those of over a million rows or columns, or 10⁹ entries, always are.
    """
    source, contents = joined(read_each(path))
    _require_matrices(source, contents)

    def shown(values: Any) -> Any:
        small = hasattr(values, "toarray") and max(values.shape) <= 1e6 and np.prod(values.shape) <= 1e9
        return values.toarray() if small and not sparse else values

    return {matrix.name: shown(matrix.values) for matrix in contents.matrices}


def _require_matrices(source: str, contents: Contents) -> None:
    if contents.results and not contents.matrices:
        raise ParameterError(
            f"{source} holds modal results ({contents.results[0].program}), and no matrices. "
            "Use read_modes or read_body."
        )
    if not contents.matrices and (contents.labels or contents.grids.positions):
        raise ParameterError(
            f"{source} has no matrix, only nodes. Give it in a list with the matrices' files."
        )


def model_of(
    source: str,
    contents: Contents,
    wanted: Mapping[str, Any],
    factors: Conversion,
    names: Sequence[str] | None = None,
    allow_unstable: bool = False,
    rigid_below: float | None = None,
) -> Model:
    """Return the model of the wanted matrices, in the consistent units of the files' lengths and forces."""
    _require_matrices(source, contents)
    chosen = {
        role: _usual(source, contents.matrices, role)
        if name is None
        else _find(source, contents.matrices, name)
        for role, name in wanted.items()
        if name is not None or role in _USUAL_NAMES
    }
    try:
        if factors.weighed and not chosen["mass"].from_nastran:
            raise ParameterError(
                "Nastran multiplies the mass matrices that it exports by WTMASS, but this one's history is "
                'unknown. If that was done, leave WTMASS out of units. If not, say "inch, lbf, lbm".'
            )
        matrices = {role: matrix.values for role, matrix in chosen.items()}
        own_names: list[str] | None
        if any(matrix.rows is not None for matrix in chosen.values()):
            own_names, matrices = _on_shared_grids(chosen)
        else:
            own_names = (
                _listed_names(contents, max(matrices["stiffness"].shape, default=1))
                if names is None
                else None
            )
        model = imported_model(
            dict.fromkeys(["damping", "gyroscopic"]) | matrices,
            own_names if names is None else names,
            allow_unstable,
            rigid_below,
            mass_factor=factors.mass / factors.stiffness,
        )
    except ParameterError as error:
        roles = ", ".join(f"{role}={matrix.name!r}" for role, matrix in chosen.items())
        raise ParameterError(f"{source} ({roles}): {error}") from None
    model.coordinates.sets.update(contents.grids.sets)
    return replace(model, grids=contents.grids) if contents.grids.positions else model


def _listed_names(contents: Contents, size: int) -> list[str] | None:
    labels = contents.labels or contents.points
    if not labels and contents.grids.positions:
        raise ParameterError("Nothing says which row belongs to which node. Add the .dof or .mapping file.")
    if labels and len(labels) != size:
        raise ParameterError(
            f"The files list {len(labels)} coordinates, and the matrices have {size} rows. Give the files of "
            "one model, none truncated. If some grids lack some components, add the superelement's .pch file."
        )
    return [name_of(label) for label in labels] or None


def _converted(source: str, model: Model, factors: Conversion) -> Model:
    from scipy.sparse import diags_array

    coordinates = model.coordinates
    if not coordinates.nodes:
        raise ParameterError(
            f"{source}: units need to know which coordinates are rotations. Add the file that names them, "
            "such as the .asm, or give names. Or pass units to read_body, which finds that from the root."
        )
    # With energy scaled by mass * length², a modal coordinate keeps its mass.
    amplitude = factors.length * np.sqrt(factors.stiffness)
    components = [coordinates.component(index) for index in range(len(coordinates))]
    scale = diags_array(
        [1.0 if part is None else amplitude / (factors.length if part < 3 else 1) for part in components]
    )
    matrices = {
        role: (scale @ getattr(model, role) @ scale).tocsr()
        for role in ("mass", "stiffness", "damping", "gyroscopic")
    }
    return replace(model, **matrices, grids=model.grids and model.grids.scaled(factors.length))


def listed(matrices: list[Stored]) -> str:
    return ", ".join(f"{m.name} ({' x '.join(map(str, m.values.shape))})" for m in matrices) or "none"


def _usual(source: str, stored: list[Stored], role: str) -> Stored:
    square = (m for m in stored if len(set(m.values.shape) - {1}) == 1)
    found = [matrix for matrix in square if _USUAL_NAMES[role].fullmatch(matrix.name)]
    if len(found) > 1:
        raise ParameterError(f"Say which matrix of {source} is the {role}: {listed(found)}.")
    if not found:
        raise ParameterError(
            f"{source} has no matrix with a usual name for the {role}. Name one, or add its file. "
            f"It has: {listed(stored)}."
        )
    return found[0]


def _find(source: str, stored: list[Stored], name: Any) -> Stored:
    if not isinstance(name, str):
        raise ParameterError(f"Give the name of a matrix in {source}, not a {type(name).__name__}.")
    key = name.strip().lower()
    found = [matrix for matrix in stored if matrix.name == name]
    found = found or [m for m in stored if key in (m.name.lower(), m.name.lower().partition("#")[0])]
    if len(found) == 1:
        return found[0]
    if found:
        raise ParameterError(f"{source} has more than one matrix named {name!r}: {listed(found)}. Pick one.")
    raise UnknownNameError(f"{source} has no matrix {name!r}. It has: {listed(stored)}.")


def _on_shared_grids(chosen: dict[str, Stored]) -> tuple[list[str], dict[str, Sparse]]:
    """Return labelled matrices, which leave out their empty rows, on all the coordinates that any has."""
    from scipy.sparse import coo_array

    given = {label for matrix in chosen.values() for label in matrix.rows or ()}
    labels = sorted(given, key=lambda label: (label[0] < 0, label))  # Abaqus's internal nodes go last
    names = [name_of(label) for label in labels]
    place = {label: index for index, label in enumerate(labels)}
    matrices = {}
    for role, matrix in chosen.items():
        if matrix.rows is None or matrix.rows != matrix.columns:
            raise ParameterError(
                f"{role} is not a square matrix with labelled rows, as all must be if one is."
            )
        indices = np.array([place[label] for label in matrix.rows], dtype=int)
        # With no end mark, a cut between two lines shows only as missing last columns.
        beyond = [label for label in labels if not matrix.rows or label > matrix.rows[-1]]
        lacking = [
            label for label in beyond if role == "stiffness" or (label[1] <= 3 and matrix.from_nastran)
        ]
        if matrix.ends_file and lacking and role in ("mass", "stiffness"):
            raise ParameterError(
                f"The file seems truncated: it ends before {role} reaches coordinate {name_of(lacking[0])}."
                + " If it is whole, add a last line ENDDATA." * matrix.from_nastran
            )
        if not len(indices) and role in ("mass", "stiffness"):
            raise ParameterError(f"{role} is a placeholder with nothing in it. Choose another matrix.")
        entries = matrix.values
        shape = (len(labels), len(labels))
        matrices[role] = coo_array((entries.data, (indices[entries.row], indices[entries.col])), shape=shape)
    return names, matrices
