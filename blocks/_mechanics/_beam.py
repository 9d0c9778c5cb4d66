"""A uniform Euler-Bernoulli beam."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core import (
    Array,
    Input,
    Outline,
    ParameterError,
    Port,
    Signals,
    as_integer,
    as_real,
    as_scalar,
    as_vector,
    require_nonnegative,
    require_positive,
    structural,
)
from ..structures._reduced import ReducedBody
from ._beam_shapes import Modes, bending_modes, torsion_modes
from ._beam_tables import BeamTables
from ._floating_frame import FloatingFrame, StationShapes
from ._likely_errors import shape_error
from ._mass_integrals import MassIntegrals, mass_integrals
from ._own_mass import SpreadMass


class FlexibleBeam(FloatingFrame):
    """A uniform beam along x, clamped at its root, that bends along y and z and may twist.

    ``q'' + 2 ζ ω q' + ω² q = -∫ φ · a dm``, where a is the rest of each particle's acceleration: that
    of the root, with every Euler, Coriolis and centrifugal term. The root may turn without limit;
    the beam's own slopes must stay small.

    Parameters
    ----------
    length : float
    EI : float or pair of floats
        Bending stiffness. Two values are about y and about z: the first resists deflection along z.
    mass_per_length : float
    modes : int, optional
        In each bending plane. By default 2, or as many as there are functions in `shapes`.
    damping_ratio : float or array_like
        Of the clamped modes: one value, or one for each element of ``q``.
    stiffening : bool
        Draw the beam in as it bends, so that spin and other axial loads change its stiffness. In a beam
        that twists, loads across it then also couple bending and twist.
    shapes : "cantilever", "polynomial" or sequence of callable
        The exact modes of the bare beam; polynomials, which converge much faster when the tip
        carries a load; or your own smooth functions of the fraction of the length.
    GJ : float, optional
        Torsional stiffness. Without it the beam does not twist.
    polar_inertia : float
        Mass moment of inertia about the beam's axis, per length.
    torsion_modes : int, optional
        By default as many as `modes`.
    stations : mapping of str to float, optional
        Named distances from the root. Each gets the same ports as ``tip``.
    initial_deflection : pair of floats
        The tip's deflection along y and z at the start, in the shape of the first mode.

    Notes
    -----
    Root: ``root``. Mount: ``tip``. Inputs: ``tip_force`` and ``tip_torque`` in the tip's axes, 0 by
    default. Outputs, as 3-vectors in the root's axes: ``tip_deflection``, ``tip_deflection_rate``,
    ``tip_rotation``, and the ``reaction_force`` and ``reaction_torque`` on the parent. States: ``q``
    and ``q_rate``, for modes of unit mass: those along y, those along z, then those of twist.
    The output ``q_acceleration`` is their second derivative.

    The input ``curvature``, 0 by default, is a uniform stress-free curvature towards y and towards z, such
    as sunlight gives a boom. The outputs ``slope_error`` and ``tip_rotation_error`` estimate what
    small slopes and a few shapes leave out, and warn when it matters.

    Examples
    --------
    >>> boom = FlexibleBeam(length=1, EI=1, mass_per_length=1, modes=2)
    >>> boom.frequencies.round(4)
    array([ 3.516 , 22.0345,  3.516 , 22.0345])
    """

    length: float = structural()
    EI: Array
    mass_per_length: float
    modes: int | None = None
    _: KW_ONLY
    damping_ratio: Array | None = None
    stiffening: bool = True
    shapes: str | Sequence[Callable[..., Any]] = "cantilever"
    GJ: float | None = None
    polar_inertia: float = 0.0
    torsion_modes: int | None = None
    stations: Mapping[str, Any] | None = None
    initial_deflection: Array = structural(default=(0.0, 0.0))

    def check(self) -> None:
        for name in ("length", "EI", "mass_per_length"):
            require_positive(name, as_real(name, getattr(self, name)))
        if np.shape(self.EI) not in ((), (2,)):
            raise ParameterError("EI must be one number, or two: about y and about z.")
        self._check_shapes()
        self._check_torsion()
        self._check_stations()
        if as_vector("initial_deflection", self.initial_deflection, 2).any():
            tip = self._bending.at(np.ones(1), 0)
            if not tip.size or tip[0, 0] < 1e-6:
                raise ParameterError("initial_deflection needs a first bending mode that moves the tip.")
        if self.damping_ratio is not None:
            require_nonnegative("damping_ratio", as_real("damping_ratio", self.damping_ratio))
            if np.shape(self.damping_ratio) not in ((), (self._size,)):
                raise ParameterError(
                    f"damping_ratio must be one number, or {self._size}: "
                    "for the modes along y, those along z, then those of twist."
                )

    def _check_shapes(self) -> None:
        if self.modes is not None:
            as_integer("modes", self.modes, 0)
        if isinstance(self.shapes, str) and self.shapes in ("cantilever", "polynomial"):
            return
        if not (isinstance(self.shapes, tuple) and self.shapes and all(map(callable, self.shapes))):
            raise ParameterError(
                f'shapes must be "cantilever", "polynomial" or a list of functions, not {self.shapes!r}.'
            )
        if (self.modes or 0) > len(self.shapes):
            raise ParameterError(f"{len(self.shapes)} shapes cannot give {self.modes} modes. Add shapes.")

    def _check_torsion(self) -> None:
        require_nonnegative("polar_inertia", as_scalar("polar_inertia", self.polar_inertia))
        if self.torsion_modes is not None:
            as_integer("torsion_modes", self.torsion_modes, 0)
        if self.GJ is not None:
            require_positive("GJ", as_scalar("GJ", self.GJ))
        if (self.GJ or self.torsion_modes) and not (self.GJ and self.polar_inertia):
            raise ParameterError("a beam that twists needs both GJ and a positive polar_inertia.")

    def _check_stations(self) -> None:
        if not isinstance(self.stations, Mapping | None) or "tip" in (self.stations or {}):
            raise ParameterError('stations must map names other than "tip" to distances: {"middle": 2.5}.')
        for name, distance in (self.stations or {}).items():
            if not 0 <= as_scalar(f"station {name}", distance) <= self.length:
                raise ParameterError(
                    f"station {name} at {distance} is off the beam. Give a distance from 0 to {self.length}."
                )

    @property
    def frequencies(self) -> np.ndarray:
        """The natural frequency of each of ``q``, in rad/s, with the root held and the tip bare."""
        return np.sqrt(self._squared_frequencies())

    def to_body(self) -> ReducedBody:
        """Return the beam's mass, modes, damping and stations, to be joined to others or constrained.

        `stiffening` is an option of the `FlexibleBody` that takes the result, which starts straight.
        """
        damping = None if self.damping_ratio is None else np.diag(2 * self.frequencies * self.damping_ratio)
        return replace(
            self._tables(self.mass_per_length, self.polar_inertia).body(self._distances()),
            modal_stiffness=np.diag(self._squared_frequencies()),
            modal_damping=damping,
            outline=self._center_line(drawn_in=False),
        )

    def outline(self) -> list[Outline]:
        """Return the beam's centre line, for pictures."""
        return [self._center_line(drawn_in=self.stiffening)]

    def _center_line(self, *, drawn_in: bool) -> Outline:
        tables = self._tables(self.mass_per_length, self.polar_inertia)
        cuts = [tables.station(distance) for distance in np.linspace(0, self.length, 25)]
        line = Outline([cut.position for cut in cuts], lines=[range(len(cuts))])
        if not self._size:
            return line
        shortening = np.array([cut.second_order for cut in cuts])[:, :3] if drawn_in else None
        return replace(line, shapes=[cut.shapes[:3] for cut in cuts], second_order=shortening)

    @property
    def _size(self) -> int:
        return 2 * len(self._bending.stiffness) + len(self._twisting.stiffness)

    def _distances(self) -> dict[str, float]:
        return {"tip": self.length} | {name: float(at) for name, at in (self.stations or {}).items()}

    def _station_names(self) -> list[str]:
        return list(self._distances())

    def _tables(self, density: float, polar_inertia: float) -> BeamTables:
        return BeamTables(self.length, density, polar_inertia, self._bending, self._twisting)

    def _squared_frequencies(self) -> np.ndarray:
        about_y, about_z = self.EI * np.ones(2) / (self.mass_per_length * self.length**4)
        squares = [about_z * self._bending.stiffness, about_y * self._bending.stiffness]
        if self.GJ is not None:
            squares.append(self.GJ / (self.polar_inertia * self.length**2) * self._twisting.stiffness)
        return np.concatenate(squares)

    def _modal_forces(self, q: np.ndarray, q_rate: np.ndarray) -> tuple[np.ndarray, Array]:
        damping = 0.0 if self.damping_ratio is None else 2 * self.frequencies * self.damping_ratio * q_rate
        return self._squared_frequencies() * q, damping

    def _lacks_stiffening(self) -> bool:
        return False

    def _own_ports(self) -> dict[str, Port]:
        errors = {f"{name}_rotation_error": shape_error(name) for name in self._checked_stations()}
        return {"curvature": Input(2, default=0.0, unit="1/m"), **errors}

    def _thermal_moment(self, u: Signals) -> np.ndarray:
        """Return the torque on the tip that bends the beam as its stress-free curvature does."""
        about_y, about_z = self.EI * np.ones(2)
        return np.array([0.0, -about_y * u.curvature[1], about_z * u.curvature[0]])

    def _prestrain(self, q: np.ndarray, u: Signals) -> tuple[Array, float]:
        # The strain energy is ½ EI ∫ (w'' - κ)² dx, and ∫ w'' dx is the slope at the tip.
        moment = self._thermal_moment(u)
        force = -(moment @ self._stations()["tip"].shapes[3:])
        straightening = (moment[2] * u.curvature[0] - moment[1] * u.curvature[1]) * self.length / 2
        return force, force @ q + straightening

    def _checked_stations(self) -> list[str]:
        """Return the stations whose rotation is checked. Shapes of the user's own are taken as meant."""
        return self._station_names() if isinstance(self.shapes, str) and len(self._bending.stiffness) else []

    def _own_outputs(self, u: Signals, loads: Mapping[str, np.ndarray]) -> dict[str, Any]:
        """Return the static rotation under the present loads that the modes leave out."""
        loads = {**loads, "tip": loads["tip"] + np.concatenate([np.zeros(3), self._thermal_moment(u)])}
        stations, errors = self._stations(), {}
        for name in self._checked_stations():
            at = stations[name]
            modal = at.shapes[3:] / self._squared_frequencies()
            errors[f"{name}_rotation_error"] = sum(
                (self._rotation_per_load(at.position[0], by.position[0]) - modal @ by.shapes.T) @ loads[other]
                for other, by in stations.items()
            )
        return errors

    def _rotation_per_load(self, at: float, by: float) -> np.ndarray:
        """Return the exact static rotation at one distance, for a unit force and torque at another."""
        near = min(at, by)
        arm = near * (by - near / 2)
        twisting = 1 / self.GJ if self.GJ is not None and len(self._twisting.stiffness) else 0.0
        moments = np.array([[0, 0, 0, near, 0, 0], [0, 0, -arm, 0, near, 0], [0, arm, 0, 0, 0, near]])
        return np.array([twisting, *(np.ones(2) / self.EI)])[:, None] * moments

    # The tables are those of a beam of unit density, so that the true density can be a run-time number.

    @cached_property
    def _unit_body(self) -> ReducedBody:
        return self._tables(1.0, self.length**2).body(self._distances())

    @cached_property
    def _unit_integrals(self) -> MassIntegrals:
        return mass_integrals(self._unit_body, stiffening=self.stiffening)

    def _root_densities(self) -> np.ndarray:
        """Return for each mode the square root of the density that it moves, against the unit body's."""
        bending = np.sqrt(self.mass_per_length) * np.ones(2 * len(self._bending.stiffness))
        twisting = np.sqrt(self.polar_inertia) / self.length * np.ones(len(self._twisting.stiffness))
        return np.concatenate([bending, twisting])

    def _own_mass(self) -> SpreadMass:
        integrals = self._unit_integrals.denser(self._root_densities(), np.sqrt(self.mass_per_length))
        return SpreadMass(*self._tables(self.mass_per_length, self.polar_inertia).rigid_mass(), integrals)

    def _stations(self) -> dict[str, StationShapes]:
        scale = 1 / self._root_densities()
        return {
            name: StationShapes.of(station, stiffening=self.stiffening)._replace(
                shapes=station.shapes * scale, scale=scale
            )
            for name, station in self._unit_body.stations.items()
        }

    def _initial_shape(self) -> np.ndarray:
        q, count = np.zeros(self._size), len(self._bending.stiffness)
        if self.initial_deflection.any():
            tip = self._bending.at(np.ones(1), 0)[0, 0] / np.sqrt(self.mass_per_length * self.length)
            q[[0, count]] = self.initial_deflection / tip
        return q

    @cached_property
    def _bending(self) -> Modes:
        default = 2 if isinstance(self.shapes, str) else len(self.shapes)
        return bending_modes(self.shapes, default if self.modes is None else self.modes)

    @cached_property
    def _twisting(self) -> Modes:
        count = len(self._bending.stiffness) if self.torsion_modes is None else self.torsion_modes
        return torsion_modes(0 if self.GJ is None else count, polynomial=self.shapes == "polynomial")
