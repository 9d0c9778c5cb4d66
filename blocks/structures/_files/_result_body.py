"""The body in the results of a clamped modal run, or in a modal table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core import Array, ParameterError, as_real, as_scalar, as_vector, warn
from .._coordinates import COMPONENTS, Coordinates, Selection, as_list
from .._effective_mass import point_inertia, rigid_mass, shares
from .._elements import rigid_motion
from .._grids import Grids
from .._matrices import as_coefficients
from .._modes import as_damping_ratios
from .._outlines import imported_outline
from .._reduced import ReducedBody
from .._round_off import axial_vector, is_rigid_mass
from .._stations import by_name, fitted_station
from .._units import Conversion, symbol, system
from ._contents import ORIGIN, AboutPoint, Contents, Results
from ._results import frequencies_of, lacks, modes_of, weight_factor


def require_named_units(results: Results, units: str | None) -> None:
    """Refuse units that differ from those in a table's labels."""
    declared = system("units", units or "SI")
    sizes = {"length": [declared.length], "mass": [declared.mass, declared.mass * (declared.weighed or 1)]}
    sizes["force"] = [declared.stiffness * declared.length]
    for kind, word in results.named_units.items():
        if (known := symbol(word)) and not np.isclose(known[1], sizes[kind], rtol=1e-2).any():
            raise ParameterError(
                f"The table's labels say {', '.join(results.named_units.values())}, but units is {units!r}. "
                "Pass the table's length and mass as units, and any other system than SI as to_units."
            )


class _Axes:
    """The basic axes of some results, moved to the body's origin."""

    def __init__(self, results: Results, grids: Grids, origin: str | np.ndarray) -> None:
        self._results, self._grids, self._origin = results, grids, origin

    def _position(self, point: str | np.ndarray) -> np.ndarray:
        if not isinstance(point, str):
            return point
        if point != ORIGIN and point not in self._grids.positions:
            raise ParameterError(lacks(self._results, "places", f"the place of grid {point}"))
        return self._grids.positions.get(point, np.zeros(3))

    def to(self, point: str | None) -> np.ndarray:
        """Return the matrix from the body's rigid motion to that of a point."""
        if point is None:
            raise ParameterError(
                lacks(self._results, "participation", "the point that their rotations are about")
            )
        if isinstance(self._origin, str) and point == self._origin:
            return np.eye(6)
        return rigid_motion(self._position(point) - self._position(self._origin))

    def placed(self, node: str) -> bool:
        """Tell whether a grid's place and axes are known."""
        return node in self._grids.positions and (
            self._results.program != "OP2" or node not in self._grids.axes
        )

    def rows(self, coordinates: Coordinates, indices: np.ndarray) -> np.ndarray:
        """Return the matrix from the body's rigid motion to some coordinates."""
        for index in indices:
            if not self.placed(node := coordinates.node(index) or coordinates.names[index]):
                self._position(node)
                raise ParameterError(
                    f"Grid {node} has its own axes, and an OP2 file does not say if its output is in them. "
                    "Give the F06 file."
                )
        return self._grids.rows(coordinates, indices, self._position(self._origin), np.eye(3))


def body_of_results(
    contents: Contents,
    results: Results,
    factors: Conversion,
    root: Selection,
    origin: Array,
    stations: Any,
    given: Mapping[str, Any],
    rigid_below: float | None,
) -> ReducedBody:
    """Return the body of a clamped run, in its own units."""
    frequencies = frequencies_of(results, rigid_below)
    if np.any(frequencies <= 0):
        raise ParameterError(
            f"{np.sum(frequencies <= 0)} modes are rigid or unstable, and a body needs those with its root "
            "held. Run the model with the root clamped, or export its matrices."
        )
    point = _origin(results, contents.grids, root, origin)
    axes = _Axes(results, contents.grids, point)
    participation = _participation(results, axes)
    rigid = rigid_mass_of(contents, results, factors, axes, given)
    if shares(rigid, participation).sum(axis=0).max() < 0.005:
        warn(
            "The modes carry under 0.5% of the mass and inertia, so they hardly act on the parent. Likely "
            "the mass is a weight (add WTMASS to units), or in another unit than the participation."
        )
    mass, first_moment, ratios = (
        np.trace(rigid[:3, :3]) / 3,
        axial_vector(rigid[3:, :3]),
        results.damping_ratios,
    )
    center = np.column_stack([first_moment, participation[:, :3].T]) / mass
    where = f"grid {point}" if isinstance(point, str) and point else "the origin of the file's axes"
    return ReducedBody(
        mass=mass,
        first_moment=first_moment,
        inertia=(rigid[3:, 3:] + rigid[3:, 3:].T) / 2,
        modal_mass=np.eye(len(frequencies)),
        modal_stiffness=np.diag(frequencies**2),
        modal_damping=None
        if ratios is None
        else np.diag(2 * as_damping_ratios(ratios, len(ratios)) * frequencies),
        translation=participation[:, :3].T,
        rotation=participation[:, 3:].T,
        **_stations_and_outline(results, contents.grids, axes, by_name(stations), center),
        note=f"The root is at {where}." * isinstance(point, str),
    )


def _origin(results: Results, grids: Grids, root: Selection, origin: Array) -> str | np.ndarray:
    if root is not None:
        first = next(iter(as_list(root)), None)
        if not isinstance(first, str) or results.program == "table":
            raise ParameterError("root must be a held grid of a modal run, as text: '101'. Or give origin.")
        root = grids.sets.get(first.upper(), [first])[0]
        for shape in results.shapes.values():
            moves = np.abs(shape.values[:, :3])
            if np.any(moves[shape.nodes.astype(str) == root] > 1e-6 * np.nanmax(moves)):
                raise ParameterError(f"Grid {root} moves in the modes, so it is not the root of this run.")
    if origin is not None:
        return as_vector("origin", origin, 3)
    table = results.participation or results.rigid_mass
    return root or (table and table.point) or ORIGIN


def _participation(results: Results, axes: _Axes) -> np.ndarray:
    if results.participation is not None:
        return results.participation.values @ axes.to(results.participation.point)
    if len(results.reactions) < len(results.squares):
        raise ParameterError(lacks(results, "participation"))
    # The supports' forces on a mode balance its inertia: they sum to -ω² times its momentum.
    sums = []
    for index in range(len(results.squares)):
        nodes, forces = results.reactions[index]
        loaded = ~np.isnan(forces[:, 1]) & forces.any(axis=1)
        supports = Coordinates(f"{node}.{part}" for node in nodes[loaded] for part in COMPONENTS)
        sums.append(forces[loaded].ravel() @ axes.rows(supports, np.arange(len(supports))))
    return -np.array(sums) / (results.squares * np.sqrt(results.masses))[:, None]


def rigid_mass_of(
    contents: Contents, results: Results, factors: Conversion, axes: _Axes | None, given: Mapping[str, Any]
) -> np.ndarray:
    """Return the 6 x 6 mass about the origin of `axes`, or else of the file's table, with given parts."""
    known: dict[str, Any] = {}
    if any(given.get(name) is None for name in ("mass", "mass_center", "inertia")):
        if not isinstance(table := results.rigid_mass, AboutPoint):
            raise ParameterError(f"{lacks(results, 'mass')} Or pass all of mass, mass_center and inertia.")
        if not is_rigid_mass(table.values) or table.values[0, 0] <= 0:
            raise ParameterError(
                "The mass is not positive and the same in all directions. Pass mass, mass_center and inertia."
            )
        shift = np.eye(6) if axes is None else axes.to(table.point)
        matrix = shift.T @ table.values @ shift
        mass = np.trace(matrix[:3, :3]) / 3
        center = axial_vector(matrix[3:, :3]) / mass
        known = {"mass": mass, "mass_center": center, "inertia": matrix[3:, 3:] - point_inertia(mass, center)}
    if given.get("inertia") is not None:
        known["inertia"] = as_coefficients("inertia", as_real("inertia", given["inertia"]), 3)
    known |= {name: given[name] for name in ("mass", "mass_center") if given.get(name) is not None}
    mass, center = as_scalar("mass", known["mass"]), as_vector("mass_center", known["mass_center"], 3)
    if mass <= 0:
        raise ParameterError(f"mass must be positive, not {mass}.")
    factor = weight_factor(contents, factors)
    if results.moving_mass and not (contents.wtmass or factors.weighed) and results.moving_mass < 0.15 * mass:
        raise ParameterError(
            f"The weight table has {mass:g}, and the mass that moves is {results.moving_mass:g}. Likely the "
            "deck "
            'sets WTMASS: add that to units, as in "inch, lbf, WTMASS". If it does not, add WTMASS=1.'
        )
    return factor * rigid_mass(mass, mass * center, known["inertia"] + point_inertia(mass, center))


def _stations_and_outline(
    results: Results, grids: Grids, axes: _Axes, stations: dict[str, Any], center: np.ndarray
) -> dict[str, Any]:
    coordinates, shapes = Coordinates(), np.zeros((0, len(results.squares)))
    if len(results.shapes) == len(results.squares):
        modes = modes_of(results, rigid_below=0)
        coordinates, shapes = Coordinates(modes.names or ()), modes.shapes
        coordinates.sets.update(grids.sets)
    elif stations:
        raise ParameterError(lacks(results, "shapes", "the mode shapes that stations need"))

    chosen = {name: coordinates.indices(where) for name, where in stations.items()}
    rigid = np.zeros((len(coordinates), 6))
    if placed := [index for node, own in coordinates.nodes.items() if axes.placed(node) for index in own[:3]]:
        rigid[placed] = axes.rows(coordinates, np.array(placed))
    return {
        "stations": {
            name: fitted_station(name, axes.rows(coordinates, rows), shapes[rows])
            for name, rows in chosen.items()
        },
        "outline": imported_outline(coordinates, rigid, shapes, grids.edges, center),
    }
