"""A flexible body in a few coordinates: what a floating frame needs to know of a structure."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...core import Outline, ParameterError, as_real, as_scalar, require_nonnegative


def freeze(owner: object, shapes: Mapping[str, tuple[int, ...]]) -> None:
    """Replace each named attribute, unless it is None, by a read-only array of the given shape."""
    for name, shape in shapes.items():
        if getattr(owner, name) is None:
            continue
        array = as_real(name, getattr(owner, name))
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
        n = np.shape(self.shapes)[-1] if np.ndim(self.shapes) else 0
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

    Notes
    -----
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

    def __post_init__(self) -> None:
        n = self.size
        object.__setattr__(self, "mass", as_scalar("mass", self.mass))
        require_nonnegative("mass", self.mass)
        freeze(
            self,
            {"first_moment": (3,), "inertia": (3, 3), "translation": (3, n), "rotation": (3, n)}
            | dict.fromkeys(["modal_mass", "modal_stiffness", "modal_damping"], (n, n))
            | dict.fromkeys(["shape_shape", "spin_stiffness"], (3, 3, n, n))
            | {"position_shape": (3, 3, n), "acceleration_stiffness": (6, n, n)},
        )
        object.__setattr__(self, "stations", dict(self.stations))
        for name, station in self.stations.items():
            if not isinstance(station, Station) or station.shapes.shape[1] != n:
                raise ParameterError(f"ReducedBody: {name!r} must be a Station with shapes of 6 x {n}.")
        if not isinstance(self.outline, Outline | None):
            raise ParameterError(f"ReducedBody: outline must be an Outline, not {self.outline!r}.")

    @property
    def size(self) -> int:
        """The number of elastic coordinates."""
        return len(np.atleast_1d(self.modal_mass))

    @property
    def frequencies(self) -> np.ndarray:
        """The natural frequencies with the root held, in rad/s. An unstable mode's is negative."""
        from scipy.linalg import eigvalsh

        squares = eigvalsh(self.modal_stiffness, self.modal_mass) if self.size else np.zeros(0)
        return np.sign(squares) * np.sqrt(np.abs(squares))

    def __repr__(self) -> str:
        return f"<ReducedBody of mass {self.mass:g}, {self.size} modes, stations {list(self.stations)}>"
