"""The hub with four beams of Singh and Vadali.

T. Singh and S. R. Vadali, "Input-Shaped Control of Three-Dimensional Maneuvers of Flexible
Spacecraft", Journal of Guidance, Control, and Dynamics 16(6), 1993. SI units.
"""

from collections.abc import Callable

import numpy as np

from ...blocks import FlexibleBeam, QuaternionFeedback, RigidHub, Shaper, Step
from ...core import Array, Diagram, ParameterError
from ...core._checks import as_integer, as_scalar, as_unit_vector, checked_keywords
from ...design import cascade, time_delay_filter

# Printed: the closed-loop poles in the upper half plane, with how often each occurs.
PRINTED_POLES = {
    "z rigid": (-0.0235 + 0.1014j, 1),
    "x, y rigid": (-0.0368 + 0.1257j, 2),
    "x, y first": (-0.0381 + 0.5875j, 2),
    "z first": (-0.0376 + 0.6686j, 1),
    "x, y second": (-0.0018 + 2.7169j, 2),
    "z second": (-0.0026 + 2.7386j, 1),
}
# Printed: each filter's design pole, delay and gains. The gains follow from the paper's own
# equations only if π is left out of the exponent, so they do not quite cancel their poles.
PRINTED_FILTERS = {
    "flexible": (PRINTED_POLES["x, y first"][0], 5.3464, (0.0710, 0.2662, 0.3742, 0.2338, 0.0548)),
    "rigid": (PRINTED_POLES["z rigid"][0], 30.98, (0.3110, 0.4933, 0.1956)),
}
BEAMS = {"east": (1, 0, 0), "north": (0, 1, 0), "west": (-1, 0, 0), "south": (0, -1, 0)}


@checked_keywords
def singh_vadali(
    *,
    shaper: str | Shaper | None = None,
    target: Array = (0.5, 0.5, 0.5, 0.5),
    stiffness: Array = 68.51,
    damping: Array = 154.53,
    hub_inertia: Array = (1000, 1000, 1200),
    hub_mass: float | None = None,
    hub_radius: float = 1.0,
    length: float = 151.0,
    EI: float = 3000.0,
    mass_per_length: float = 4e-4,
    modes: int = 2,
    stiffening: bool = False,
) -> Diagram:
    """Return Singh and Vadali's (1993) hub with four beams, slewing under quaternion feedback.

    The blocks are ``hub``, the beams ``east``, ``north``, ``west`` and ``south``, ``command``, ``law``
    and, if asked for, ``shaper``. Defaults are as printed, unless marked.

    The paper ties the beams to each other, so that three deflections stand for eight. Here they are
    independent: that gives the same 18 poles and 20 undamped ones, and differs in large motion.

    Parameters
    ----------
    shaper : "printed", "corrected" or Shaper, optional
        Filters the command: the paper's two filters in series with the printed gains, scaled to sum
        to 1; the same with the gains that its equations give; or your own.
    target : array_like
        The attitude commanded at t = 0. Assumed: 120° about [1, 1, 1].
    stiffness, damping : array_like
        Gains of the feedback law.
    hub_inertia : array_like
    hub_mass : float, optional
        Lets the hub translate. In the paper it is pinned.
    hub_radius, length, mass_per_length : float
    EI : float
        Fitted: the paper prints 1500, but its poles need twice that.
    modes : int
        How many of the paper's shape functions each bending plane has.
    stiffening : bool
        Add centrifugal stiffening, which the paper leaves out.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> singh_vadali(shaper="printed")
    <Diagram 'singh_vadali': hub, east, north, west, south, command, law, shaper>
    """
    craft = Diagram("singh_vadali")
    craft.add("hub", RigidHub(0.0 if hub_mass is None else hub_mass, hub_inertia, pinned=hub_mass is None))
    shapes = [_shape(j + 1) for j in range(as_integer("modes", modes, 1))]
    beam = FlexibleBeam(length, EI, mass_per_length, shapes=shapes, stiffening=stiffening)
    for name, axis in BEAMS.items():
        craft.add(name, beam)
        craft.attach(name, "hub", at=as_scalar("hub_radius", hub_radius) * np.array(axis), axis=axis)

    craft.add("command", Step(before=[1, 0, 0, 0], after=as_unit_vector("target", target, 4), at=0.0))
    craft.add("law", QuaternionFeedback(stiffness=stiffness, damping=damping))
    if shaper is None:
        craft.connect("command", "law.target")
    else:
        craft.add("shaper", _shaper(shaper))
        craft.connect("command", "shaper", "law.target")
    craft.connect("hub.attitude", "law.attitude")
    craft.connect("hub.rate", "law.rate")
    craft.connect("law.torque", "hub.torque")
    return craft


def _shape(j: int) -> Callable[[float], float]:
    """Return the paper's shape function j (its Eq. 4)."""
    return lambda s: 1 - np.cos(j * np.pi * s) + (-1) ** (j + 1) * (j * np.pi * s) ** 2 / 2


def _shaper(choice: str | Shaper) -> Shaper:
    if isinstance(choice, Shaper):
        return choice
    if not isinstance(choice, str) or choice not in ("printed", "corrected"):
        raise ParameterError(f'shaper must be "printed", "corrected", a Shaper or None, not {choice!r}.')
    return cascade(
        *(
            Shaper(delay * np.arange(len(gains)), np.divide(gains, sum(gains)))
            if choice == "printed"
            else time_delay_filter(pole, repeat=len(gains) - 1)
            for pole, delay, gains in PRINTED_FILTERS.values()
        )
    )
