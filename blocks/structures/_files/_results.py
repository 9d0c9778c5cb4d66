"""Modes from the results of a modal analysis or test."""

import numpy as np

from ....core import (
    Array,
    ParameterError,
    as_integer,
    as_real,
    as_scalar,
    checked_keywords,
    require_positive,
    warn,
)
from .._modes import Modes
from .._round_off import rigid_ceiling
from .._units import Conversion, Units, conversion
from ._contents import Contents, Results, name_of
from ._formats import Paths, joined, read_each

_NASTRAN = {
    "shapes": "Request DISPLACEMENT = ALL, or a set of grids",
    "mass": "Request the weight table with PARAM,GRDPNT,0",
    "places": "Request ECHO = SORT, or give the bulk data file too",
}
_DECK = {"places": "Give the .inp file too"}
_REQUESTS = {
    "F06": _NASTRAN | {"participation": "Request MEFFMASS(ALL) = YES, or SPCFORCES = ALL"},
    "OP2": _NASTRAN
    | {"participation": "Request SPCFORCES = ALL, or give an F06 file with MEFFMASS(ALL) = YES"},
    "CalculiX": _DECK
    | {
        "shapes": "Request U with *NODE PRINT",
        "mass": "Request EMAS with *EL PRINT, for one set of all elements",
    },
    "Abaqus": _DECK | {"shapes": "They are not read from Abaqus's .dat file. Use *MATRIX OUTPUT"},
    "table": {"mass": "Add rows named mass, mass center and inertia"},
}
_LACKS = {"shapes": "mode shapes", "mass": "mass properties", "participation": "participation factors"}


def lacks(results: Results, what: str, detail: str = "") -> str:
    """Return sentences that say what some results lack, and which output to ask for."""
    request = _REQUESTS.get(results.program, {}).get(what, "Ask for them, or for the model's matrices")
    return f"The results lack {detail or 'the ' + _LACKS[what]}. {request}."


@checked_keywords
def read_modes(
    path: Paths,
    *,
    case: int | None = None,
    modal_mass: Array = None,
    rigid_below: float | None = None,
    units: str | None = None,
    to_units: Units | None = None,
) -> Modes:
    """Return the modes in a Nastran F06 or OP2 file, a CalculiX ``.dat`` or a universal file.

    The shapes come scaled to unit modal mass, on coordinates such as ``"101.x"``, in each grid's own axes.

    Parameters
    ----------
    path : path or sequence of paths
    case : int, optional
        Which set of modes, from 0, if there are several subcases or steps.
    modal_mass : float or array_like, optional
        That of the shapes as stored, in place of the file's own.
    rigid_below : float, optional
        The frequency, in rad/s, up to which modes are rigid. By default, six far below the rest are.
    units, to_units : str, optional
        As for `read_body`.
    """
    factors = conversion(units, to_units)
    source, contents = joined(read_each(path))
    try:
        results = chosen_results(contents, case)
        if units is not None:
            weight_factor(contents, factors)
        modes = modes_of(results, modal_mass, rigid_below)
    except ParameterError as error:
        raise ParameterError(f"{source}: {error}") from None
    turns = np.array([name.rpartition(".")[2] in ("rx", "ry", "rz") for name in modes.names or ()])
    scale = np.where(turns, 1 / factors.length, 1.0) / np.sqrt(factors.mass)
    return modes.replace(shapes=scale[:, None] * modes.shapes)


def chosen_results(contents: Contents, case: int | None) -> Results:
    sets = contents.results
    if not sets:
        raise ParameterError("There are no modal results. For matrices, use read_structure(...).modes().")
    index = 0 if case is None else as_integer("case", case, 0)
    if index >= len(sets) or (case is None and len(sets) > 1):
        firsts = (np.sqrt(abs(each.squares[0])) / (2 * np.pi) for each in sets)
        choices = ", ".join(f"{k} (from {hertz:.5g} Hz)" for k, hertz in enumerate(firsts))
        raise ParameterError(f"Say which set of modes to read, with case: {choices}.")
    return sets[index]


def weight_factor(contents: Contents, factors: Conversion) -> float:
    """Return what takes the weight table to the mass of the modes, and refuse units that do not fit it."""
    own, given = contents.wtmass, factors.weighed
    if given is None and own not in (None, 1) and factors != Conversion():
        raise ParameterError(
            f'The deck sets WTMASS = {own:g}. Say so in units, with its unit of force: "inch, lbf, WTMASS".'
        )
    if own and given and abs(own / given - 1) > 0.01:
        raise ParameterError(f"The deck sets WTMASS = {own:g}, and units imply {given:g}. Check the units.")
    if np.isnan(factor := own or given or 1.0):
        raise ParameterError('The results do not tell WTMASS. Give it in units, as in "mm, N, WTMASS=0.001".')
    return factor


def frequencies_of(results: Results, rigid_below: float | None) -> np.ndarray:
    """Return the frequencies, with those of rigid modes made exactly zero."""
    squares = results.squares
    if rigid_below is None:
        ceiling = rigid_ceiling(np.sort(squares)[:7])
    else:
        ceiling = as_scalar("rigid_below", rigid_below) ** 2
    return np.where(np.abs(squares) > ceiling, np.sign(squares) * np.sqrt(np.abs(squares)), 0.0)


def modes_of(results: Results, modal_mass: Array = None, rigid_below: float | None = None) -> Modes:
    """Return those of the modes that have shapes."""
    if not results.shapes:
        raise ParameterError(lacks(results, "shapes"))
    kept, masses = sorted(results.shapes), results.masses
    if modal_mass is not None:
        require_positive("modal_mass", masses := as_real("modal_mass", modal_mass))
        if masses.shape not in ((), results.masses.shape):
            raise ParameterError(
                f"modal_mass must be one number, or one for each of the {len(results.masses)} modes."
            )
    elif not np.all(masses[kept] > 0):
        warn(
            "The file gives no modal masses, so its shapes are taken as scaled to unit modal mass. If they "
            "are not, every gain is wrong by that mass. Pass modal_mass=1, or the true values."
        )
    masses = np.where(masses > 0, masses, 1.0) * np.ones(len(results.masses))
    nodes, first = results.shapes[kept[0]]
    present = ~np.isnan(first)
    for index in kept:
        other = results.shapes[index]
        if not (np.array_equal(other.nodes, nodes) and np.array_equal(~np.isnan(other.values), present)):
            raise ParameterError(
                f"Mode {index + 1} is given at other nodes than the first. The file may be truncated."
            )
    if len(kept) < len(masses):
        warn(f"Only {len(kept)} of the file's {len(masses)} modes have shapes. The others are left out.")
    names = [name_of((int(nodes[k]), part + 1 if present[k, 1] else 0)) for k, part in np.argwhere(present)]
    shapes = np.column_stack([results.shapes[index].values[present] for index in kept]) / np.sqrt(
        masses[kept]
    )
    frequencies, ratios = frequencies_of(results, rigid_below)[kept], results.damping_ratios
    damping = None if ratios is None else np.diag(2 * ratios[kept] * np.abs(frequencies))
    return Modes(frequencies, shapes, names=names, damping=damping)
