"""A uniform Euler-Bernoulli beam."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core import (
    Array,
    Outline,
    ParameterError,
    as_integer,
    as_real,
    as_scalar,
    as_vector,
    require_nonnegative,
    require_positive,
    structural,
)
from ..structures._reduced import ReducedBody, Station
from ._beam_shapes import Modes, bending_modes, torsion_modes
from ._floating_frame import FloatingFrame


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
        Draw the beam in as it bends, so that spin and other axial loads change its stiffness.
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

    Examples
    --------
    >>> boom = FlexibleBeam(length=1, EI=1, mass_per_length=1, modes=2)
    >>> boom.frequencies.round(4)
    array([ 3.516 , 22.0345,  3.516 , 22.0345])
    """

    length: float = structural()
    EI: Array = structural()
    mass_per_length: float = structural()
    modes: int | None = None
    _: KW_ONLY
    damping_ratio: Array | None = None
    stiffening: bool = True
    shapes: str | Sequence[Callable[..., Any]] = "cantilever"
    GJ: float | None = structural(default=None)
    polar_inertia: float = structural(default=0.0)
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
            if np.shape(self.damping_ratio) not in ((), (self._body.size,)):
                raise ParameterError(
                    f"damping_ratio must be one number, or {self._body.size}: "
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
        return np.sqrt(np.diag(self._body.modal_stiffness))

    def to_body(self) -> ReducedBody:
        """Return the beam's mass, modes, damping and stations, to be joined to others or constrained.

        `stiffening` is an option of the `FlexibleBody` that takes the result, which starts straight.
        """
        body = replace(self._body, outline=self._center_line(drawn_in=False))
        if self.damping_ratio is None:
            return body
        return replace(body, modal_damping=np.diag(2 * self.frequencies * self.damping_ratio))

    def outline(self) -> list[Outline]:
        """Return the beam's centre line, for pictures."""
        return [self._center_line(drawn_in=self.stiffening)]

    def _center_line(self, *, drawn_in: bool) -> Outline:
        cuts = [self._station(distance) for distance in np.linspace(0, self.length, 25)]
        line = Outline([cut.position for cut in cuts], lines=[range(len(cuts))])
        if not self._body.size:
            return line
        shortening = np.array([cut.second_order for cut in cuts])[:, :3] if drawn_in else None
        return replace(line, shapes=[cut.shapes[:3] for cut in cuts], second_order=shortening)

    def _reduced(self) -> ReducedBody:
        return self._body

    def _stiffened(self) -> bool:
        return self.stiffening

    def _damping_force(self, q_rate: np.ndarray) -> Array:
        return 0.0 if self.damping_ratio is None else 2 * self.frequencies * self.damping_ratio * q_rate

    def _initial_shape(self) -> np.ndarray:
        q, count = np.zeros(self._body.size), len(self._bending.stiffness)
        if self.initial_deflection.any():
            q[[0, count]] = self.initial_deflection / self._body.stations["tip"].shapes[1, 0]
        return q

    @cached_property
    def _bending(self) -> Modes:
        default = 2 if isinstance(self.shapes, str) else len(self.shapes)
        return bending_modes(self.shapes, default if self.modes is None else self.modes)

    @cached_property
    def _twisting(self) -> Modes:
        count = len(self._bending.stiffness) if self.torsion_modes is None else self.torsion_modes
        return torsion_modes(self.shapes, 0 if self.GJ is None else count)

    @cached_property
    def _parts(self) -> tuple[slice, slice, slice]:
        """Where the modes along y, along z and of twist lie in q."""
        count = len(self._bending.stiffness)
        return slice(count), slice(count, 2 * count), slice(2 * count, None)

    @cached_property
    def _body(self) -> ReducedBody:
        length, mass = self.length, self.mass_per_length * self.length
        polar = self.polar_inertia * length
        bending = np.outer(np.broadcast_to(self.EI, 2)[::-1], self._bending.stiffness) / (mass * length**3)
        twisting = self._twisting.stiffness * (self.GJ / (polar * length) if self.GJ else 0.0)
        squares = np.concatenate([*bending, twisting])
        n, (y, z, twist) = len(squares), self._parts

        s, weights = self._bending.quadrature()
        shapes = np.sqrt(mass) * self._bending.at(s, 0)
        translation, rotation = np.zeros((2, 3, n))
        position_shape, shape_shape = np.zeros((3, 3, n)), np.zeros((3, 3, n, n))
        for axis, part in ((1, y), (2, z)):
            translation[axis, part] = shapes @ weights
            position_shape[0, axis, part] = length * shapes @ (s * weights)
            shape_shape[axis, 1, part, y] = shape_shape[axis, 2, part, z] = np.eye(len(shapes))
        rotation[1], rotation[2] = -position_shape[0, 2], position_shape[0, 1]
        along, shares = self._twisting.quadrature()
        rotation[0, twist] = np.sqrt(polar) * self._twisting.at(along, 0) @ shares

        acceleration_stiffness, spin_stiffness = np.zeros((6, n, n)), np.zeros((3, 3, n, n))
        acceleration_stiffness[0] = -mass * self._slope_integral(s, weights * (1 - s))
        spin_stiffness[1, 1] = spin_stiffness[2, 2] = (
            mass * length * self._slope_integral(s, weights * (1 - s**2) / 2)
        )
        across = mass * length**2 / 3 + polar / 2
        distances = {"tip": length, **(self.stations or {})}
        return ReducedBody(
            mass=mass,
            first_moment=np.array([mass * length / 2, 0.0, 0.0]),
            inertia=np.diag([polar, across, across]),
            modal_mass=np.eye(n),
            modal_stiffness=np.diag(squares),
            translation=translation,
            rotation=rotation,
            position_shape=position_shape,
            shape_shape=shape_shape,
            acceleration_stiffness=acceleration_stiffness,
            spin_stiffness=spin_stiffness,
            stations={name: self._station(float(distance)) for name, distance in distances.items()},
        )

    def _slope_integral(self, s: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the weighted ∫ (y'² + z'²) dx as a quadratic form in q."""
        y, z, _ = self._parts
        slopes = self._bending.at(s, 1)
        form = np.zeros((2 * len(slopes) + len(self._twisting.stiffness),) * 2)
        form[y, y] = form[z, z] = (slopes * weights) @ slopes.T / (self.mass_per_length * self.length**2)
        return form

    def _station(self, distance: float) -> Station:
        (y, z, twist), s = self._parts, np.array([distance / self.length])
        shortening = self._slope_integral(*self._bending.quadrature(s[0]))
        shapes, second_order = np.zeros((6, len(shortening))), np.zeros((6, *shortening.shape))
        value, slope = (
            self._bending.at(s, order)[:, 0] / np.sqrt(self.mass_per_length * self.length) for order in (0, 1)
        )
        shapes[1, y] = shapes[2, z] = value
        shapes[5, y], shapes[4, z] = slope / self.length, -slope / self.length
        shapes[3, twist] = self._twisting.at(s, 0)[:, 0] / np.sqrt(self.polar_inertia * self.length)
        second_order[0] = -shortening
        return Station(np.array([distance, 0.0, 0.0]), shapes, second_order)
