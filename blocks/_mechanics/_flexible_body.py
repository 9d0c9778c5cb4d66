"""A flexible body from a finite-element or imported model."""

import copy
from collections.abc import Iterable
from dataclasses import KW_ONLY, replace
from functools import cached_property

import numpy as np

from ...core import (
    Array,
    Outline,
    ParameterError,
    as_real,
    as_vector,
    part_of,
    require_nonnegative,
    require_positive,
)
from ..structures._reduced import ReducedBody
from ._floating_frame import FloatingFrame, StationShapes, station_lines
from ._own_mass import MassAtCenter, SpreadMass, own_mass


def _without_stiffness(body: ReducedBody) -> ReducedBody:
    bare = copy.copy(body)  # shares the tables, which `replace` would copy
    vars(bare).update(modal_stiffness=None, modal_damping=None, outline=None)
    return bare


def _compact(matrix: np.ndarray) -> np.ndarray:
    """Return a diagonal matrix as a vector, and any other as it is."""
    diagonal = np.diag(matrix)
    return diagonal if np.count_nonzero(diagonal) == np.count_nonzero(matrix) else matrix


def _scaled(matrix: np.ndarray, scale: Array, vector: np.ndarray) -> np.ndarray:
    """Return a compact matrix, scaled on both sides, times a vector."""
    return scale * scale * matrix * vector if matrix.ndim == 1 else scale * (matrix @ (scale * vector))


class FlexibleBody(FloatingFrame):
    """A reduced structure whose root may move and turn without limit, while its strains stay small.

    ``M q'' + C q' + K q = -∫ φ · a dm``, where a is the rest of each particle's acceleration.

    Parameters
    ----------
    body : ReducedBody
        From the ``to_body`` method of a frame or of an imported structure.
    stiffening : bool
        Use the body's geometric stiffness under spin, acceleration, gravity and station loads.
    initial_shape : array_like, optional
        The initial ``q``, such as a sag under gravity. By default the body starts undeformed.
    frequency_scale : float or array_like
        A factor on all the clamped frequencies, or on each. The damping ratios stay as they are.
    frequencies : array_like, optional
        Clamped frequencies in rad/s, one for each of ``q``, in place of the body's own.
    damping_ratio : float or array_like, optional
        In place of the body's own damping.

    Notes
    -----
    Root: ``root``. Each station of the body is a mount with the ports of a `FlexibleBeam`'s tip, such
    as ``<station>_force`` and ``<station>_deflection``. Outputs ``reaction_force``,
    ``reaction_torque`` and ``q_acceleration``; states ``q`` and ``q_rate``.

    Mass and stiffness matrices alone do not say where the mass lies. An imported body has exact
    linear dynamics at rest, exact rigid motion, and all that follows from the motion of its mass
    centre. It lacks the terms in `missing_terms`, so keep its rate well below its first frequency.
    The outputs ``slope_error`` and ``stiffening_error`` estimate what is lost, and warn when it matters.

    A run may change the last three parameters with no rebuild, and may swap `body` for one that
    differs only in its stiffness and damping.

    Examples
    --------
    >>> from flexcraft.blocks.structures import ReducedBody
    >>> panel = ReducedBody(
    ...     mass=4, first_moment=[8, 0, 0], inertia=np.diag([1, 21, 22]), modal_mass=[[1]],
    ...     modal_stiffness=[[9]], translation=[[0], [0], [1.5]], rotation=[[0], [-4], [0]],
    ... )
    >>> FlexibleBody(panel).missing_terms[-1]
    'geometric stiffness from spin'
    """

    body: ReducedBody
    _: KW_ONLY
    stiffening: bool = True
    initial_shape: Array | None = None
    frequency_scale: Array = 1.0
    frequencies: Array | None = None
    damping_ratio: Array | None = None

    # The equations read the body only through these.
    _shapes = part_of("body", _without_stiffness)
    _stiffness = part_of("body", lambda body: _compact(body.modal_stiffness))
    _damping = part_of(
        "body", lambda body: None if body.modal_damping is None else _compact(body.modal_damping)
    )

    def check(self) -> None:
        body = self.body
        if not isinstance(body, ReducedBody):
            raise ParameterError(
                f"body must be a ReducedBody, not a {type(body).__name__}. "
                "Reduce the structure first, with its to_body(...) method."
            )
        for name in ("inertia", "modal_mass", "modal_stiffness"):
            matrix = getattr(body, name)
            if np.abs(matrix - matrix.T).max(initial=0) > 1e-8 * np.abs(matrix).max(initial=0):
                raise ParameterError(f"the body's {name} must be symmetric.")
        masses = _compact(body.modal_mass)
        if np.any((masses if masses.ndim == 1 else np.linalg.eigvalsh(masses)) <= 0):
            raise ParameterError("the body's modal_mass must be positive definite. Leave out massless modes.")
        if self.initial_shape is not None:
            as_vector("initial_shape", self.initial_shape, body.size)
        self._check_modal_numbers(uncoupled=masses.ndim == self._stiffness.ndim == 1)

    def _check_modal_numbers(self, *, uncoupled: bool) -> None:
        for name in ("frequency_scale", "frequencies", "damping_ratio"):
            if getattr(self, name) is None:
                continue
            values = as_real(name, getattr(self, name))
            (require_nonnegative if name == "damping_ratio" else require_positive)(name, values)
            if values.shape != (self._size,) and (values.ndim or name == "frequencies"):
                raise ParameterError(
                    f"{name} needs a value for each of the {self._size} modes, not shape {values.shape}."
                )
            if not uncoupled and (values.ndim or name != "frequency_scale"):
                raise ParameterError(
                    f"{name} is for modes, but the body's modal_mass or modal_stiffness is not diagonal. "
                    "Reduce it to its modes, or give one frequency_scale for all."
                )
        if self.frequencies is not None and np.any(self._stiffness <= 0):
            raise ParameterError("frequencies cannot be set for a body with a free or unstable mode.")

    @property
    def missing_terms(self) -> list[str]:
        """The nonlinear terms that the body's source could not supply."""
        terms = {
            "position_shape": "centrifugal load and change of inertia, beyond those of the mass centre",
            "shape_shape": "Coriolis coupling and spin softening, beyond those of the mass centre",
            "acceleration_stiffness": "geometric stiffness from acceleration and gravity",
            "spin_stiffness": "geometric stiffness from spin",
        }
        return [term for name, term in terms.items() if getattr(self.body, name) is None]

    def outline(self) -> list[Outline]:
        """Return the body's outline, for pictures, or else a line from its root to each station."""
        body = self.body
        if body.outline is None:
            return [station_lines(body.stations.values(), body.size)]
        return [body.outline if body.size else replace(body.outline, shapes=None, second_order=None)]

    @property
    def _size(self) -> int:
        return self._shapes.size

    def _station_names(self) -> Iterable[str]:
        return self.body.stations

    def _stations(self) -> dict[str, StationShapes]:
        stations = self._shapes.stations
        return {name: StationShapes.of(each, stiffening=self.stiffening) for name, each in stations.items()}

    def _own_mass(self) -> MassAtCenter | SpreadMass:
        return self._mass

    @cached_property
    def _mass(self) -> MassAtCenter | SpreadMass:
        return own_mass(self._shapes, stiffening=self.stiffening)

    def _initial_shape(self) -> np.ndarray:
        return np.zeros(self._size) if self.initial_shape is None else self.initial_shape

    def _lacks_stiffening(self) -> bool:
        body = self._shapes
        return self.stiffening and (body.spin_stiffness is None or body.acceleration_stiffness is None)

    def _own_squares(self) -> np.ndarray:
        """Return the squared frequency of each coordinate on its own, as the body gives it."""
        stiffness = self._stiffness if self._stiffness.ndim == 1 else np.diag(self._stiffness)
        return stiffness / np.diag(self._shapes.modal_mass)

    def _scale(self) -> Array:
        """Return the factor on the body's own frequencies."""
        if self.frequencies is None:
            return self.frequency_scale
        return self.frequency_scale * self.frequencies / np.sqrt(self._own_squares())

    def _squared_frequencies(self) -> np.ndarray:
        return self._scale() ** 2 * self._own_squares()

    def _modal_forces(self, q: np.ndarray, q_rate: np.ndarray) -> tuple[np.ndarray, Array]:
        scale = self._scale()
        if self.damping_ratio is not None:
            critical = 2 * np.diag(self._shapes.modal_mass) * scale * np.sqrt(np.abs(self._own_squares()))
            damping = self.damping_ratio * critical * q_rate
        else:
            damping = 0.0 if self._damping is None else _scaled(self._damping, np.sqrt(scale), q_rate)
        return _scaled(self._stiffness, scale, q), damping
