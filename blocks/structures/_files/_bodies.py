"""From files of any kind to a body that can be attached."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....core import Array, ParameterError, checked_keywords
from .._coordinates import Selection
from .._modes import as_damping_ratios
from .._reduced import ReducedBody, scaled
from .._structure import Structure
from .._units import Units, conversion
from ._contents import Contents
from ._formats import Paths, joined, read_each
from ._result_body import body_of_results, require_named_units
from ._results import chosen_results
from ._structures import model_of


@checked_keywords
def read_body(
    path: Paths,
    root: Selection = None,
    *,
    units: str | None = None,
    to_units: Units | None = None,
    modes: int | None = None,
    stations: Sequence[str] | Mapping[str, Any] = (),
    damping_ratio: Array = None,
    origin: Array = None,
    matrices: Sequence[str] = (),
    positions: Array = None,
    rigid_below: float | None = None,
    mass: float | None = None,
    mass_center: Array = None,
    inertia: Array = None,
    case: int | None = None,
) -> ReducedBody:
    """Return the body in some files: matrices, the results of a clamped modal run, or a modal table.

    Every length and mass that you give here is in the files' own units.

    Parameters
    ----------
    path : path or sequence of paths
        All the files of one model. See `read_structure` and `read_modes` for their formats.
    root : coordinates
        For matrices, all that are bolted to the parent, as for `Structure.to_body`. For results, the
        held grid that is the body's origin, by default the point that the file's tables are about.
    units : str, optional
        The files' length, and mass or force: ``"mm, tonne"``, ``"inch, lbf"``. Name both if they are not
        consistent: ``"mm, N, kg"``. Add ``WTMASS`` if the Nastran deck has it.
        By default nothing is converted.
    to_units : str or mapping, optional
        The diagram's, such as ``"ft, slug"`` or ``{"m": "ft", "kg": "slug"}``. By default SI.
    modes, stations, origin, positions : optional
        As for `Structure.to_body`. Stations in results are grids that have shapes.
    damping_ratio : float or array_like, optional
        By default a table's own, or none.
    matrices : sequence of str, optional
        The names of the mass, the stiffness and any damping, if they are not the usual ones.
    rigid_below : float, optional
        As for `Structure`.
    mass, mass_center, inertia : optional
        As for a `ModalAppendage`, in place of those in the results, or where the results have none.
    case : int, optional
        Which set of modes, from 0, if the results have several.
    """
    factors = conversion(units, to_units)
    source, contents = joined(read_each(path))
    given = {"mass": mass, "mass_center": mass_center, "inertia": inertia}
    wanted = by_role(matrices)
    if not uses_matrices(contents, wanted):
        _refuse_unused(source, "results", {"positions": positions})
        try:
            results = chosen_results(contents, case)
            require_named_units(results, units)
            body = body_of_results(contents, results, factors, root, origin, stations, given, rigid_below)
            return scaled(_chosen_modes(body, modes, damping_ratio), factors.length, factors.mass)
        except ParameterError as error:
            raise ParameterError(f"{source}: {str(error).removeprefix('ReducedBody: ')}") from None
    _refuse_unused(source, "matrices", given | {"case": case})
    structure = Structure._of(model_of(source, contents, wanted, factors, rigid_below=rigid_below))
    if root is None:
        raise ParameterError(
            f"{source} holds matrices, so give root: the grids or coordinates that are bolted."
        )
    ratio = 0.0 if damping_ratio is None else damping_ratio
    body = structure.to_body(
        root, modes=modes, stations=stations, damping_ratio=ratio, positions=positions, origin=origin
    )
    return scaled(body, factors.length, factors.stiffness)


def uses_matrices(contents: Contents, wanted: Mapping[str, str | None]) -> bool:
    """Tell whether a body comes from the matrices. Beside results, they are used only if they are named."""
    return not contents.results or wanted["mass"] is not None


def by_role(matrices: Sequence[str]) -> dict[str, str | None]:
    if isinstance(matrices, str) or not np.iterable(matrices) or len(matrices) not in (0, 2, 3):
        raise ParameterError(
            'matrices must name the mass, the stiffness and any damping, as in ["mxx", "kxx"].'
        )
    return dict(zip(["mass", "stiffness", "damping"], [*matrices, None, None, None], strict=False))


def _refuse_unused(source: str, kind: str, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if value is not None:
            mend = "Name matrices with matrices=." if isinstance(value, str) else "Leave it out."
            raise ParameterError(f"{source} holds {kind}, for which {name} has no meaning. {mend}")


def _chosen_modes(body: ReducedBody, count: int | None, damping_ratio: Array) -> ReducedBody:
    if count is not None:
        body, available = body.truncated(count), body.size
        if count > available:
            raise ParameterError(f"{count} modes were asked for, but there are only {available}.")
    if damping_ratio is None:
        return body
    rates = 2 * as_damping_ratios(damping_ratio, body.size) * np.sqrt(np.diag(body.modal_stiffness))
    return replace(body, modal_damping=np.diag(rates) if rates.any() else None)
