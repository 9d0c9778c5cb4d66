"""The hub with four beams, without a controller. SI units."""

import numpy as np
from numpy.polynomial import Chebyshev

from ...blocks import FlexibleBeam, FlexibleBody, RigidHub
from ...blocks.structures import constrain_body, join_bodies, place_body
from ...core import Array, Diagram, as_integer, as_scalar, checked_keywords
from .._records import check_flag

BEAMS = {"east": (1, 0, 0), "north": (0, 1, 0), "west": (-1, 0, 0), "south": (0, -1, 0)}
# Eqs. 1-2. The columns are each beam's deflections along its own y and z.
STARFISH = [
    [1, 0, -1, 0, 0, 0, 0, 0],  # in the plane, all four bend the same way round
    [1, 0, 0, 0, -1, 0, 0, 0],
    [1, 0, 0, 0, 0, 0, -1, 0],
    [0, 1, 0, 0, 0, 1, 0, 0],  # out of it, opposite beams bend opposite ways
    [0, 0, 0, 1, 0, 0, 0, 1],
]


@checked_keywords
def singh_vadali_spacecraft(
    *,
    starfish: bool = False,
    hub_inertia: Array = (1000, 1000, 1200),
    hub_mass: float | None = None,
    hub_radius: float = 1.0,
    length: float = 151.0,
    EI: float = 3000.0,
    mass_per_length: float = 4e-4,
    modes: int = 2,
    stiffening: bool = False,
) -> Diagram:
    """Return Singh and Vadali's (1993) hub with four beams, with ``hub.torque`` free for a controller.

    The blocks are ``hub`` and the beams ``east``, ``north``, ``west`` and ``south``. Defaults are as
    printed, unless marked.

    Parameters
    ----------
    starfish : bool
        Tie the beams to each other as the paper does, so that three deflections stand for eight. They
        are then one block, ``beams``, with outputs such as ``beams.east_tip_deflection`` in the hub's
        axes. Independent beams have the same 18 poles and 20 undamped ones, and differ in large motion.
    hub_inertia : array_like
    hub_mass : float, optional
        Lets the hub translate. In the paper it is pinned.
    hub_radius, length, mass_per_length : float
    EI : float
        Fitted: the paper prints 1500, but its poles need twice that.
    modes : int
        How many of the paper's shape functions each bending plane has. With 0 the beams are rigid.
    stiffening : bool
        Add centrifugal stiffening, which the paper leaves out.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> singh_vadali_spacecraft(starfish=True)
    <Diagram 'singh_vadali': hub, beams>
    """
    check_flag("starfish", starfish)
    modes, radius = as_integer("modes", modes, 0), as_scalar("hub_radius", hub_radius)
    shapes = [shape_function(j + 1) for j in range(max(modes, 1))]
    beam = FlexibleBeam(length, EI, mass_per_length, modes, shapes=shapes, stiffening=stiffening)
    places = {name: (radius * np.array(axis), axis) for name, axis in BEAMS.items()}

    craft = Diagram("singh_vadali")
    craft.add("hub", RigidHub(0.0 if hub_mass is None else hub_mass, hub_inertia, pinned=hub_mass is None))
    if starfish:
        free = join_bodies({name: place_body(beam.to_body(), *place) for name, place in places.items()})
        tied = constrain_body(free, np.kron(STARFISH, np.eye(modes)))
        craft.add("beams", FlexibleBody(tied, stiffening=stiffening))
        craft.attach("beams", "hub")
    else:
        for name, place in places.items():
            craft.add(name, beam)
            craft.attach(name, "hub", *place)
    return craft


def shape_function(j: int) -> Chebyshev:
    """Return shape j of Eq. 4, by the fraction of the length. As a series it is data, and can be saved."""

    def shape(s: np.ndarray) -> np.ndarray:
        return 1 - np.cos(j * np.pi * s) + (-1) ** (j + 1) * (j * np.pi * s) ** 2 / 2

    return Chebyshev.interpolate(shape, 16 + 3 * j, domain=[0, 1])  # exact to rounding error
