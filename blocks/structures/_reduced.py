"""A flexible body in a few coordinates: what a floating frame needs to know of a structure."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core import (
    Outline,
    ParameterError,
    as_integer,
    as_real,
    as_scalar,
    checked_keywords,
    require_nonnegative,
)
from ._effective_mass import mass_report, require_possible, rigid_mass, shares
from ._units import Units, conversion

# How many of each term's last axes run over q.
ELASTIC_AXES = {
    "translation": 1,
    "rotation": 1,
    "position_shape": 1,
    "modal_mass": 2,
    "modal_stiffness": 2,
    "modal_damping": 2,
    "shape_shape": 2,
    "acceleration_stiffness": 2,
    "spin_stiffness": 2,
}


def freeze(owner: object, shapes: Mapping[str, tuple[int, ...]]) -> None:
    """Replace each named attribute, but an optional None, by a read-only array of the given shape."""
    for name, shape in shapes.items():
        if getattr(owner, name) is None and getattr(type(owner), name, ...) is None:
            continue
        array = as_real(f"{type(owner).__name__}: {name}", getattr(owner, name))
        if array.shape != shape:
            raise ParameterError(
                f"{type(owner).__name__}: {name} must have shape {shape}, not {array.shape}."
            )
        array.flags.writeable = False
        object.__setattr__(owner, name, array)


@dataclass(frozen=True, eq=False)
class Station:
    """A named point of a `ReducedBody`, for forces, sensors and children.

    Its displacement and rotation vector, in the root's axes, are
    ``shapes @ q + 0.5 * (second_order @ q) @ q``.

    Parameters
    ----------
    position : (3,) array_like
        From the root, undeformed.
    shapes : (6, n) array_like
        Three displacements, then three rotations, per unit of each coordinate.
    second_order : (6, n, n) array_like, optional
        Foreshortening. A force and torque ``f`` at the station add ``-f[k] * second_order[k]``
        to the stiffness.
    """

    position: np.ndarray
    shapes: np.ndarray
    second_order: np.ndarray | None = None

    def __post_init__(self) -> None:
        n = np.atleast_1d(as_real("Station: shapes", self.shapes)).shape[-1]
        freeze(self, {"position": (3,), "shapes": (6, n), "second_order": (6, n, n)})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReducedBody:
    """A structure clamped at its root, in ``n`` elastic coordinates ``q``.

    All vectors are in the root's axes, with the root as origin. The particle at ``p`` moves to
    ``p + φ(p) q``, and integrals run over all mass, with rigid parts taken as clouds of particles.
    The optional terms are None where the source cannot supply them, as for imported matrices.

    Parameters
    ----------
    mass : float
    first_moment : (3,) array_like
        ∫ p dm.
    inertia : (3, 3) array_like
        About the root.
    modal_mass, modal_stiffness : (n, n) array_like
    translation : (3, n) array_like
        ∫ φ dm: linear momentum per unit rate of each coordinate.
    rotation : (3, n) array_like
        ∫ p × φ dm: angular momentum about the root, likewise.
    modal_damping : (n, n) array_like, optional
    position_shape : (3, 3, n) array_like, optional
        ``[a, b, i]`` is ∫ p_a φ_bi dm. It gives the centrifugal load and the change of inertia.
    shape_shape : (3, 3, n, n) array_like, optional
        ``[a, b, i, j]`` is ∫ φ_ai φ_bj dm. It gives the Coriolis coupling and spin softening.
    acceleration_stiffness : (6, n, n) array_like, optional
        Geometric stiffness per unit linear, then angular, acceleration of the root.
    spin_stiffness : (3, 3, n, n) array_like, optional
        A rate ω adds the geometric stiffness ``ω[a] * ω[b] * spin_stiffness[a, b]``. Spin softening
        is not part of it.
    stations : mapping of str to Station
    outline : Outline, optional
        What the body looks like in an animation. A frame supplies its own.
    note : str
        What its printed form says of its source, such as the rigid-body check.

    Notes
    -----
    ``print(body)`` shows the mass properties and each mode's effective mass. Data that no structure
    can have are refused.

    The geometric terms are integrals of the second-order displacement ``s = ½ qᵀ N(p) q``:
    ``½ qᵀ acceleration_stiffness q`` is (∫ s dm, ∫ p × s dm), and ``qᵀ spin_stiffness q`` is minus
    the change that ``s`` makes to the inertia.
    """

    mass: float
    first_moment: np.ndarray
    inertia: np.ndarray
    modal_mass: np.ndarray
    modal_stiffness: np.ndarray
    translation: np.ndarray
    rotation: np.ndarray
    modal_damping: np.ndarray | None = None
    position_shape: np.ndarray | None = None
    shape_shape: np.ndarray | None = None
    acceleration_stiffness: np.ndarray | None = None
    spin_stiffness: np.ndarray | None = None
    stations: Mapping[str, Station] = field(default_factory=dict)
    outline: Outline | None = None
    note: str = ""

    def __post_init__(self) -> None:
        n = len(np.atleast_1d(as_real("ReducedBody: modal_mass", self.modal_mass)))
        object.__setattr__(self, "mass", as_scalar("mass", self.mass))
        require_nonnegative("mass", self.mass)
        freeze(
            self,
            {"first_moment": (3,), "inertia": (3, 3), "translation": (3, n), "rotation": (3, n)}
            | dict.fromkeys(["modal_mass", "modal_stiffness", "modal_damping"], (n, n))
            | dict.fromkeys(["shape_shape", "spin_stiffness"], (3, 3, n, n))
            | {"position_shape": (3, 3, n), "acceleration_stiffness": (6, n, n)},
        )
        try:
            object.__setattr__(self, "stations", dict(self.stations))
        except (TypeError, ValueError):
            raise ParameterError(
                'ReducedBody: stations must be a dict, such as {"tip": Station(...)}.'
            ) from None
        for name, station in self.stations.items():
            if not isinstance(station, Station) or station.shapes.shape[1] != n:
                raise ParameterError(f"ReducedBody: {name!r} must be a Station with shapes of 6 x {n}.")
        if not isinstance(self.outline, Outline | None):
            raise ParameterError(f"ReducedBody: outline must be an Outline, not {self.outline!r}.")
        try:
            factor = np.linalg.cholesky(self.modal_mass)
        except np.linalg.LinAlgError:
            return  # whatever needs its modes refuses it
        participation = np.linalg.solve(factor, self._momenta.T)
        require_possible(self._rigid_mass, participation, owner="ReducedBody: ")

    @property
    def size(self) -> int:
        """The number of elastic coordinates."""
        return len(np.atleast_1d(self.modal_mass))

    @property
    def _rigid_mass(self) -> np.ndarray:
        return rigid_mass(self.mass, self.first_moment, self.inertia)

    @property
    def _momenta(self) -> np.ndarray:
        return np.vstack([self.translation, self.rotation])

    def _normal_modes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the frequencies, and as columns each mode's q for unit modal mass."""
        from scipy.linalg import eigh

        masses, stiffnesses = np.diag(self.modal_mass), np.diag(self.modal_stiffness)
        diagonal = np.array_equal(self.modal_mass, np.diag(masses))
        if diagonal and np.all(masses > 0) and np.array_equal(self.modal_stiffness, np.diag(stiffnesses)):
            order = np.argsort(stiffnesses / masses, kind="stable")  # equal modes stay unmixed
            squares, vectors = (stiffnesses / masses)[order], np.diag(masses**-0.5)[:, order]
        else:
            try:
                squares, vectors = eigh(self.modal_stiffness, self.modal_mass)
            except np.linalg.LinAlgError:
                raise ParameterError(
                    "ReducedBody: modal_mass must be positive definite. Leave out massless modes."
                ) from None
        return np.sign(squares) * np.sqrt(np.abs(squares)), vectors

    @property
    def frequencies(self) -> np.ndarray:
        """The natural frequencies with the root held, in rad/s. An unstable mode's is negative."""
        return self._normal_modes()[0]

    @property
    def participation(self) -> np.ndarray:
        """For each of the `frequencies`, the row (∫ φ dm, ∫ p × φ dm), at unit modal mass.

        The squares are the mode's effective masses and inertias.
        """
        return (self._momenta @ self._normal_modes()[1]).T

    @checked_keywords
    def truncated(
        self,
        modes: int | None = None,
        *,
        max_frequency: float | None = None,
        min_effective_mass: float | None = None,
    ) -> "ReducedBody":
        """Return the body with only the modes that meet all of the given conditions.

        Its coordinates are those modes, from the lowest up. The mass of the others moves with the root.

        Parameters
        ----------
        modes : int, optional
            The most modes to keep, from the lowest.
        max_frequency : float, optional
            In rad/s.
        min_effective_mass : float, optional
            A fraction, such as 0.01, of the mass or of the inertia about the root, which a mode must
            carry in at least one of the six directions. Modes of one frequency count together.
        """
        frequencies, vectors = self._normal_modes()
        kept = np.ones(self.size, dtype=bool)
        if max_frequency is not None:
            kept &= frequencies <= as_scalar("max_frequency", max_frequency)
        if min_effective_mass is not None:
            equal = np.isclose(frequencies[:, None], frequencies, rtol=1e-5, atol=0)
            largest = (equal @ shares(self._rigid_mass, self.participation)).max(axis=1)
            kept &= largest >= as_scalar("min_effective_mass", min_effective_mass)
        if self.size and not kept.any():
            raise ParameterError(
                f"No mode meets the conditions. The lowest is at {frequencies[0]:.5g} rad/s, and "
                "min_effective_mass is the fraction that one mode must carry. For a rigid body, pass modes=0."
            )
        count = None if modes is None else as_integer("modes", modes, 0)
        terms = substituted(self, vectors[:, kept][:, :count])
        frequencies = frequencies[kept][:count]
        exact: dict[str, Any] = {
            "modal_mass": np.eye(len(frequencies)),
            "modal_stiffness": np.diag(frequencies * abs(frequencies)),
        }
        return ReducedBody(**terms | exact)

    @checked_keywords
    def converted(self, units: str, to_units: Units = "SI") -> "ReducedBody":
        """Return the body in other units. Its coordinates are rescaled so that `modal_mass` stays.

        Parameters
        ----------
        units, to_units : str
            A length and a mass or force, such as ``"mm, tonne"`` or ``"inch, lbf"``. Time is in seconds.
        """
        factors = conversion(units, to_units)
        if factors.weighed or not np.isclose(factors.mass, factors.stiffness):
            raise ParameterError(
                f"A body has consistent units, so give a length and one mass or force, not {units!r}. "
                "read_body takes masses in other units."
            )
        return scaled(self, factors.length, factors.mass)

    def __repr__(self) -> str:
        return f"<ReducedBody of mass {self.mass:g}, {self.size} modes, stations {list(self.stations)}>"

    def __str__(self) -> str:
        places = {name: station.position for name, station in self.stations.items()}
        report = mass_report(self._rigid_mass, self.frequencies, self.participation, places)
        return "\n".join(filter(None, [f"A body of {self.size} modes", self.note, report]))


Station.__init__ = checked_keywords(Station.__init__)  # type: ignore[method-assign]
ReducedBody.__init__ = checked_keywords(ReducedBody.__init__)  # type: ignore[method-assign]


def substituted(body: ReducedBody, basis: np.ndarray) -> dict[str, Any]:
    """Return a body's fields for the coordinates p, where q = basis @ p."""

    def changed(term: Any, elastic_axes: int) -> Any:
        if term is None:
            return None
        return term @ basis if elastic_axes == 1 else basis.T @ term @ basis

    stations = {
        name: Station(old.position, old.shapes @ basis, changed(old.second_order, 2))
        for name, old in body.stations.items()
    }
    elastic = {term: changed(getattr(body, term), count) for term, count in ELASTIC_AXES.items()}
    outline = body.outline
    if outline is not None:
        shapes = np.zeros((*outline.points.shape, body.size)) if outline.shapes is None else outline.shapes
        outline = replace(outline, shapes=shapes @ basis, second_order=changed(outline.second_order, 2))
    return vars(body) | elastic | {"stations": stations, "outline": outline}


def scaled(body: ReducedBody, length: float, mass: float) -> ReducedBody:
    """Return a body whose lengths and masses are multiplied by factors, and q by ``length * √mass``."""
    root, moves = np.sqrt(mass), np.repeat([length, 1.0], 3)
    amplitude = length * root

    def times(factor: Any, term: np.ndarray | None) -> Any:
        return None if term is None else (factor * term.T).T

    outline = body.outline
    if outline is not None:
        outline = replace(
            outline,
            points=length * outline.points,
            shapes=times(1 / root, outline.shapes),
            second_order=times(length / amplitude**2, outline.second_order),
        )
    return replace(
        body,
        mass=mass * body.mass,
        first_moment=mass * length * body.first_moment,
        inertia=amplitude**2 * body.inertia,
        translation=root * body.translation,
        rotation=amplitude * body.rotation,
        position_shape=times(amplitude, body.position_shape),
        acceleration_stiffness=times(1 / moves, body.acceleration_stiffness),
        stations={
            name: Station(
                length * old.position,
                times(moves / amplitude, old.shapes),
                times(moves / amplitude**2, old.second_order),
            )
            for name, old in body.stations.items()
        },
        outline=outline,
    )
