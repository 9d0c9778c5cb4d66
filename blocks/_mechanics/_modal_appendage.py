"""A flexible body from a table of modes."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np

from ...core import (
    Array,
    Outline,
    ParameterError,
    as_real,
    checked_keywords,
    require_nonnegative,
    require_positive,
    warn,
)
from ..structures._coordinates import Selection
from ..structures._effective_mass import mass_report, point_inertia, require_possible
from ..structures._files._bodies import read_body
from ..structures._files._formats import Paths
from ..structures._reduced import ReducedBody, Station
from ._floating_frame import FloatingFrame, StationShapes, station_lines
from ._inertia import check_mass_properties, equivalent_box, rigid_inertia, split_inertia
from ._own_mass import MassAtCenter


class ModalAppendage(FloatingFrame):
    """A flexible child body, from its mass properties and a table of its clamped modes.

    ``q'' + 2 ζ ω q' + ω² q = -participation @ a``, where a is the root's linear and angular
    acceleration. The root may move and turn without limit, with all that follows from the motion of
    the mass centre. As for an imported `FlexibleBody`, keep the rate well below the first frequency.

    Parameters
    ----------
    mass : float
    mass_center : (3,) array_like
        From the root, in its axes.
    inertia : array_like
        About the mass centre: three principal values, or the 3 x 3 tensor.
    frequencies : (n,) array_like
        Of the modes with the root held, in rad/s.
    participation : (n, 6) array_like
        Row i is mode i's (∫ φ dm, ∫ p × φ dm) about the root, for unit modal mass.
    damping_ratio : float or (n,) array_like
    stations : mapping of str to Station, optional
        Points for forces, sensors and children, with the shapes of the modes there.

    Notes
    -----
    Root: ``root``. Each station is a mount with the ports of a `FlexibleBeam`'s tip. Outputs
    ``reaction_force``, ``reaction_torque`` and ``q_acceleration``; states ``q`` and ``q_rate``.

    A run may change any of the numbers, as in ``parameters={"wing.frequencies[0]": 2.5}``, with no rebuild.
    Modes that carry more mass or inertia than the body has are refused. `from_file` reads a table or a
    modal run, and ``print(wing)`` shows each mode's effective mass.

    Examples
    --------
    >>> wing = ModalAppendage(
    ...     mass=40, mass_center=[3, 0, 0], inertia=[13, 120, 133], frequencies=[2.0, 12.5],
    ...     participation=[[0, 0, 4.95, 0, -21.5, 0], [0, 0, 2.74, 0, -3.4, 0]], damping_ratio=0.005,
    ... )
    >>> wing.frequencies
    array([ 2. , 12.5])
    """

    mass: float
    mass_center: Array
    inertia: Array
    frequencies: Array
    participation: Array
    damping_ratio: Array = 0.0
    _: KW_ONLY
    stations: Mapping[str, Station] | None = None

    def check(self) -> None:
        require_positive("mass", self.mass)
        check_mass_properties(self.mass, self.inertia, self.mass_center, definite=False)
        if as_real("frequencies", self.frequencies).ndim != 1:
            raise ParameterError("frequencies must be a list, with one value in rad/s for each mode.")
        require_positive("frequencies", self.frequencies)
        n = self._size
        if as_real("participation", self.participation).shape != (n, 6):
            raise ParameterError(
                f"participation must have a row of six numbers for each of the {n} frequencies, "
                f"not shape {np.shape(self.participation)}."
                + " Transpose it."
                * (np.shape(self.participation) == (6, n))
            )
        if as_real("damping_ratio", self.damping_ratio).shape not in ((), (n,)):
            raise ParameterError(f"damping_ratio must be one number, or {n}: one for each mode.")
        require_nonnegative("damping_ratio", self.damping_ratio)
        if not isinstance(self.stations, Mapping | None):
            raise ParameterError('stations must be a dict, such as {"tip": Station(position, shapes)}.')
        for name, station in (self.stations or {}).items():
            if not isinstance(station, Station) or station.shapes.shape[1] != n:
                raise ParameterError(f"station {name!r} must be a Station with shapes of 6 x {n}.")
        require_possible(self._rigid_mass(), self.participation)

    @classmethod
    def from_file(cls, path: Paths, root: Selection = None, **options: Any) -> Self:
        """Return the appendage of a CSV table, a clamped modal run or matrices.

        The arguments are those of `structures.read_body`.
        """
        return cls.from_body(read_body(path, root, **options))

    @classmethod
    @checked_keywords
    def from_body(cls, body: ReducedBody) -> Self:
        """Return the appendage that has a body's modes and stations, without its nonlinear terms."""
        if not isinstance(body, ReducedBody):
            raise ParameterError(
                f"body must be a ReducedBody, from to_body or read_body, not a {type(body).__name__}."
            )
        body = body.truncated()
        frequencies, center = body.frequencies, body.first_moment / (body.mass or 1.0)
        damping = np.zeros((body.size, body.size)) if body.modal_damping is None else body.modal_damping
        rates = np.diag(damping)
        if np.any(
            np.abs(damping - np.diag(rates))
            > 0.05 * np.sqrt(np.abs(np.outer(rates, rates))) + 1e-9 * np.abs(damping).max(initial=0)
        ):
            warn("The body's damping couples its modes by over 5%, which is left out. FlexibleBody keeps it.")
        # The shift of axes can leave a slender body's least inertia just below zero.
        moments, axes = np.linalg.eigh(body.inertia - point_inertia(body.mass, center))
        ratios = np.divide(rates, 2 * frequencies, out=np.zeros(body.size), where=frequencies > 0)
        return cls(
            body.mass,
            center,
            axes * np.maximum(moments, 0) @ axes.T,
            frequencies,
            body.participation,
            ratios if ratios.any() else 0.0,
            stations={name: Station(old.position, old.shapes) for name, old in body.stations.items()} or None,
        )

    def __str__(self) -> str:
        places = {name: station.position for name, station in (self.stations or {}).items()}
        report = mass_report(self._rigid_mass(), self.frequencies, self.participation, places)
        return f"A ModalAppendage of {self._size} modes\n{report}"

    def _rigid_mass(self) -> np.ndarray:
        return rigid_inertia(self.mass, self.inertia, self.mass_center)

    def outline(self) -> list[Outline]:
        """Return a box of the same inertia that has each mode's momenta, and lines to it and the stations."""
        box = equivalent_box(self.mass, self.inertia, self.mass_center)
        motions = np.linalg.pinv(self._rigid_mass()) @ self.participation.T
        points = np.vstack([box.points, self.mass_center])
        shapes = motions[:3] + np.cross(motions[3:].T, points[:, None]).swapaxes(1, 2)
        ends = [
            Station(self.mass_center, np.vstack([shapes[-1], motions[3:]])),
            *(self.stations or {}).values(),
        ]
        return [
            Outline(box.points, faces=box.faces, shapes=shapes[:-1] if self._size else None),
            station_lines(ends, self._size),
        ]

    @property
    def _size(self) -> int:
        return len(self.frequencies)

    def _station_names(self) -> list[str]:
        return list(self.stations or {})

    def _stations(self) -> dict[str, StationShapes]:
        return {name: StationShapes.of(station) for name, station in (self.stations or {}).items()}

    def _own_mass(self) -> MassAtCenter:
        return MassAtCenter(*split_inertia(self._rigid_mass()), self.participation.T)

    def _modal_forces(self, q: np.ndarray, q_rate: np.ndarray) -> tuple[np.ndarray, Array]:
        return self.frequencies**2 * q, 2 * self.damping_ratio * self.frequencies * q_rate
