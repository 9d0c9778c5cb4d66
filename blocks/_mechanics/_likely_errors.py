"""Estimates of what a flexible body's equations leave out. The factors are those of a uniform cantilever."""

from collections.abc import Iterable

import numpy as np

from ...core import Signals, Validity
from ._own_mass import MassAtCenter, SpreadMass

SLOPE_ERROR = Validity(
    "it bends too far for a model of small slopes, so its deflection is off by about {:.0%}. "
    "Lower the loads, or join several shorter bodies end to end.",
    limit=0.1,
)
STIFFENING_ERROR = Validity(
    "spin or a load along it would change its first frequency by about {:.0%}, but modal data hold no "
    "geometric stiffness. Model it as a FlexibleBeam or a Frame.",
)


def shape_error(station: str) -> Validity:
    return Validity(
        f"its shapes cannot follow the loads, so {station}_rotation is off by about {{:.0%}}. "
        + ('Use shapes="polynomial".' if station == "tip" else "Add modes, or join two beams there."),
        relative_to=f"{station}_rotation",
    )


def _per_spread(mass: MassAtCenter | SpreadMass) -> float:
    """Return 1 / ∫ |p|² dm, or 0 for a body that has no size."""
    spread = (mass.inertia[0, 0] + mass.inertia[1, 1] + mass.inertia[2, 2]) / 2
    return spread / (spread * spread + 1e-300)


def slope_error(
    mass: MassAtCenter | SpreadMass, q: np.ndarray, rotations: Iterable[np.ndarray]
) -> np.ndarray:
    """Return the share by which a linear deflection overstates the elastica's: in all, then at each station.

    In all, it is near the mean square of the deflection over that of the distance from the root. A station's
    rotation shows a light part that bends on its own.
    """
    whole = q @ (q if mass.modal_mass is None else mass.modal_mass @ q) * _per_spread(mass)
    squares = np.array([whole, *(rotation @ rotation / 4 for rotation in rotations)])
    return squares / (1 + squares)


def stiffening_error(
    mass: MassAtCenter | SpreadMass, squares: np.ndarray, root: Signals, tension: float
) -> float:
    """Return the share by which geometric stiffness would raise the first frequency.

    `squares` are the squared frequencies. `tension` is the sum of each station's force times its position.
    """
    rate, per_spread = root.rate, _per_spread(mass)
    spin = 0.2 * (rate @ rate) + 0.4 * per_spread * (rate @ (mass.inertia @ rate))
    pull = per_spread * (0.77 * tension - 0.52 * (root.acceleration[:3] @ mass.first_moment))
    return (spin + pull) / np.maximum(np.min(np.abs(squares)), 1e-100)
