"""A printed account of some files: what they hold, and what body they make."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....core import DesignError, ParameterError, UnknownNameError, checked_keywords
from .._coordinates import Selection
from .._effective_mass import mass_report, rigid_mass
from .._model import Model
from .._reduced import scaled
from .._structure import Structure
from .._units import Conversion, Units, conversion
from ._bodies import by_role, uses_matrices
from ._contents import Contents, Results
from ._formats import Paths, joined, read_each
from ._result_body import body_of_results, require_named_units, rigid_mass_of
from ._results import frequencies_of
from ._structures import listed, model_of

_SHOWN = 20  # modes, of a model that has many


@checked_keywords
def describe_files(
    path: Paths,
    root: Selection = None,
    *,
    units: str | None = None,
    to_units: Units | None = None,
    modes: int | None = None,
    matrices: Sequence[str] = (),
) -> str:
    """Return what ``flexcraft inspect`` prints: the contents of some files, and the body that they make.

    Where they make none, it says what is missing.

    Parameters
    ----------
    path, root, units, to_units, modes, matrices
        As for `read_body`. By default a Craig-Bampton model is held at its whole boundary.
    """
    factors, files = conversion(units, to_units), read_each(path)
    parts = [
        "\n".join(_listing(name, joined({name: contents})[1], contents.kind))
        for name, contents in files.items()
    ]
    source, contents = joined(files)
    if units is not None:
        parts.append(f"Converted from {units} to {to_units or 'SI'}.")
    accounts = [
        _results_account(contents, results, factors, units, root, modes) for results in contents.results
    ]
    if uses_matrices(contents, wanted := by_role(matrices)) and contents.matrices:
        accounts = [_matrices_account(source, contents, factors, root, modes, wanted)]
    for account in accounts:
        lines = []
        try:
            for line in account:
                lines.append(line)
        except (ParameterError, UnknownNameError, DesignError) as error:
            lines.append(f"No body can be made. {error}")
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def _listing(name: str, contents: Contents, kind: str) -> Iterator[str]:
    yield f"{name}: {kind}"
    filled = [matrix for matrix in contents.matrices if matrix.values.shape != (1, 1) or matrix.values.sum()]
    if contents.matrices:
        empty = len(contents.matrices) - len(filled)
        yield f"  matrices: {listed(filled)}" + f", and {empty} empty ones" * bool(empty)
    grids = contents.grids
    if grids.positions:
        own = f", {len(grids.axes)} with their own axes" * bool(grids.axes)
        yield f"  {len(grids.positions)} grids{own}: {_first(list(grids.positions))}"
    if grids.sets:
        yield f"  node sets: {_first(list(grids.sets))}"
    if contents.labels:
        yield f"  the order of {len(contents.labels)} coordinates"
    if contents.wtmass:
        yield f"  WTMASS = {contents.wtmass:g}"
    for results in contents.results:
        nodes = max((len(shape.nodes) for shape in results.shapes.values()), default=0)
        held = {
            f"{len(results.squares)} modes": True,
            f"shapes at {nodes} nodes": nodes,
            "mass properties": results.rigid_mass,
            "participation factors": results.participation,
            "forces of the supports": results.reactions,
        }
        yield f"  {', '.join(what for what, present in held.items() if present)}"


def _first(words: Sequence[str], count: int = 12) -> str:
    return ", ".join(words[:count]) + ", ..." * (len(words) > count)


def _hertz(frequencies: np.ndarray, digits: int = 7) -> str:
    return _first([f"{value / (2 * np.pi):.{digits}g}" for value in frequencies], _SHOWN) + " Hz"


def _mass_properties(rigid: np.ndarray) -> str:
    return mass_report(rigid, np.zeros(0), np.zeros((0, 6)), {})


def _results_account(
    contents: Contents,
    results: Results,
    factors: Conversion,
    units: str | None,
    root: Selection,
    count: int | None,
) -> Iterator[str]:
    frequencies = frequencies_of(results, None)
    yield f"Frequencies: {_hertz(frequencies)}"
    if not frequencies.all():
        stored = (np.sign(results.squares) * np.sqrt(np.abs(results.squares)))[frequencies == 0]
        yield f"Rigid-body check: {len(stored)} rigid modes, stored as {_hertz(stored, 2)}"
    require_named_units(results, units)
    try:
        body = body_of_results(contents, results, factors, root, None, (), {}, None)
    except ParameterError:
        if results.rigid_mass is not None:
            scale = np.sqrt(factors.mass) * np.repeat([1, factors.length], 3)
            yield _mass_properties(
                scale[:, None] * rigid_mass_of(contents, results, factors, None, {}) * scale
            )
        raise
    yield str(scaled(body.truncated(count), factors.length, factors.mass))


def _matrices_account(
    source: str,
    contents: Contents,
    factors: Conversion,
    root: Selection,
    count: int | None,
    wanted: dict[str, str | None],
) -> Iterator[str]:
    model = model_of(source, contents, wanted, factors)
    structure, free = Structure._of(model), model.modes(12).frequencies
    yield f"Frequencies with nothing held: {_hertz(free)}"
    stored = structure.stored_rigid_frequencies() if not free.all() else free[:0]
    verdict = "passed" if len(stored) == 6 else "FAILED, as a free body has six"
    yield (
        f"Rigid-body check: {verdict}. {len(stored)} rigid modes"
        + f", stored as {_hertz(stored, 2)}" * bool(len(stored))
    )
    boundary = _boundary(model)
    if root is None and boundary:
        root = boundary
        yield "Held at its whole boundary, as no root was given:"
    elif root is None:
        held, origin = _three_points(model)
        body = scaled(structure.to_body(held, modes=0, origin=origin), factors.length, factors.stiffness)
        yield _mass_properties(rigid_mass(body.mass, body.first_moment, body.inertia))
        point = "first grid" if origin is None else "model's origin"
        yield f"The centre is measured from the {point}. Give a root to see effective masses."
        return
    if count is None and not boundary and model.size > 10 * _SHOWN:
        count = _SHOWN
    yield str(scaled(structure.to_body(root, modes=count), factors.length, factors.stiffness))


def _boundary(model: Model) -> list[str]:
    """Return the names of a Craig-Bampton model's physical coordinates, whose modes no stiffness couples."""
    stiffness = abs(model.stiffness)
    diagonal = stiffness.diagonal()
    sizes = np.sqrt(diagonal) * np.sqrt(np.maximum(diagonal, np.median(diagonal)))
    coupled = np.flatnonzero(stiffness.sum(axis=1) - diagonal > 1e-6 * sizes)
    coordinates = model.coordinates
    if coordinates.nodes:
        physical = [name for index, name in enumerate(coordinates.names) if coordinates.node(index)]
        return physical if any(name.isdigit() for name in coordinates.names) else []
    count = max(coupled.max(initial=0) + 1, 6)
    return coordinates.names[:count] if count < len(coordinates) else []


def _three_points(model: Model) -> tuple[Selection, np.ndarray | None]:
    """Return a root that just holds a model, and the origin if its geometry is known."""
    nodes, grids = model.coordinates.nodes, model.grids
    placed = [node for node in nodes if grids and node in grids.positions]
    if grids is None or not placed:
        return model.coordinates.names[:6], None
    offsets = np.array([grids.positions[node] for node in placed]) - grids.positions[placed[0]]
    far = int(np.argmax(np.linalg.norm(offsets, axis=1)))
    aside = int(np.argmax(np.linalg.norm(np.cross(offsets, offsets[far]), axis=1)))
    return list(dict.fromkeys([placed[0], placed[far], placed[aside]])), np.zeros(3)
