"""The controllers of Singh and Vadali, on their spacecraft.

T. Singh and S. R. Vadali, "Input-Shaped Control of Three-Dimensional Maneuvers of Flexible
Spacecraft", Journal of Guidance, Control, and Dynamics 16(6), 1993. SI units.
"""

from typing import Any

import numpy as np

from ...blocks import BangBang, Constant, EndGameBlend, QuaternionFeedback, Shaper, Step
from ...core import Array, Diagram, ParameterError, as_unit_vector
from ...design import cascade, lyapunov_gains, minimum_time_turn, time_delay_filter
from ...solvers import simulate
from .._forwarding import forwards_to
from ._spacecraft import singh_vadali_spacecraft

# Printed: each filter's design pole, delay and gains. The gains follow from the paper's own
# equations only if π is left out of the exponent, so they do not quite cancel their poles.
FILTERS = {
    "flexible": (-0.0381 + 0.5875j, 5.3464, (0.0710, 0.2662, 0.3742, 0.2338, 0.0548)),
    "rigid": (-0.0235 + 0.1014j, 30.98, (0.3110, 0.4933, 0.1956)),
}
TARGET = (0.5, 0.5, 0.5, 0.5)  # assumed
END_GAME = {"frequency": 0.133, "damping_ratio": 0.8}  # printed


@forwards_to(singh_vadali_spacecraft)
def singh_vadali(
    *,
    shaper: str | Shaper | None = None,
    target: Array = TARGET,
    stiffness: Array = 68.51,
    damping: Array = 154.53,
    **spacecraft: Any,
) -> Diagram:
    """Return Singh and Vadali's (1993) hub with four beams, slewing under quaternion feedback.

    To the blocks of `singh_vadali_spacecraft` it adds ``command``, ``law`` and, if asked for, ``shaper``.

    Parameters
    ----------
    shaper : "printed", "corrected" or Shaper, optional
        Filters the command: the paper's two filters in series with the printed gains, scaled to sum
        to 1; the same with the gains that its equations give; or your own.
    target : array_like
        The attitude commanded at t = 0. Assumed: 120° about [1, 1, 1].
    stiffness, damping : array_like
        Gains of the feedback law, as printed.
    **spacecraft
        Options of `singh_vadali_spacecraft`, such as ``starfish``, ``length`` or ``EI``.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> singh_vadali(shaper="printed")
    <Diagram 'singh_vadali': hub, east, north, west, south, command, law, shaper>
    """
    craft = singh_vadali_spacecraft(**spacecraft)
    craft.add("command", Step(before=[1, 0, 0, 0], after=as_unit_vector("target", target, 4), at=0.0))
    add_law(craft, stiffness, damping)
    if shaper is None:
        craft.connect("command", "law.target")
    else:
        craft.add("shaper", filters(shaper, "flexible", "rigid"))
        craft.connect("command", "shaper", "law.target")
    craft.connect("law.torque", "hub.torque")
    return craft


@forwards_to(singh_vadali_spacecraft)
def singh_vadali_bang_bang(
    *,
    shaper: str | Shaper | None = None,
    target: Array = TARGET,
    torque: Array = 5.0,
    turn: BangBang | None = None,
    end_game: float | None = None,
    blend: float = 10.0,
    stiffness: Array = None,
    damping: Array = None,
    **spacecraft: Any,
) -> Diagram:
    """Return Singh and Vadali's (1993) hub with four beams, slewing in open loop in minimum time.

    To the blocks of `singh_vadali_spacecraft` it adds ``command`` and, if asked for, ``shaper`` and the
    end game's ``target``, ``law`` and ``blend``.

    Parameters
    ----------
    shaper : "printed", "corrected" or Shaper, optional
        Filters the torque: the paper's filter for the first bending mode, or your own.
    target : array_like
        Assumed: 120° about [1, 1, 1].
    torque : float or array_like
        The limit on each axis, as printed.
    turn : BangBang, optional
        The command. By default it is optimized, in about a second, for the rigid spacecraft behind the
        shaper. To filter a finished design instead, give the ``command`` of a diagram with no shaper.
    end_game : float, optional
        When feedback starts to fade in. The paper has 70 s.
    blend : float
        How long that takes. Assumed.
    stiffness, damping : array_like, optional
        The end game's gains. By default they give the rigid spacecraft the printed 0.133 rad/s and a
        damping ratio of 0.8 about x.
    **spacecraft
        Options of `singh_vadali_spacecraft`.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> round(singh_vadali_bang_bang()["command"].duration, 2)
    49.7
    """
    if not isinstance(turn, BangBang | None):
        raise ParameterError(f"turn must be a BangBang, as from minimum_time_turn, not {turn!r}.")
    if isinstance(end_game, bool):
        raise ParameterError("end_game is the time at which feedback starts, such as 70, or None.")
    if end_game is None and (stiffness is not None or damping is not None):
        raise ParameterError(
            "stiffness and damping are the end game's gains. Give its start, as end_game=70."
        )
    craft, target = singh_vadali_spacecraft(**spacecraft), as_unit_vector("target", target, 4)
    stages = None if shaper is None else filters(shaper, "flexible")
    if turn is None or end_game is not None:
        inertia = total_inertia(**spacecraft)

    craft.add("command", turn or minimum_time_turn(inertia, target, torque, shaper=stages))
    chain = ["command"]
    if stages is not None:
        craft.add("shaper", stages)
        chain.append("shaper")
    if end_game is not None:
        craft.add("target", Constant(target))
        usual = lyapunov_gains(inertia[0, 0], **END_GAME)
        add_law(
            craft,
            usual.stiffness if stiffness is None else stiffness,
            usual.damping if damping is None else damping,
        )
        craft.add("blend", EndGameBlend(end_game, blend))
        craft.connect("target", "law.target")
        craft.connect("law.torque", "blend.feedback")
        chain.append("blend.open_loop")
    craft.connect(*chain, "hub.torque")
    return craft


def add_law(craft: Diagram, stiffness: Array, damping: Array) -> None:
    """Add the feedback law, reading the hub's attitude and rate."""
    craft.add("law", QuaternionFeedback(stiffness, damping))
    craft.connect("hub.attitude", "law.attitude")
    craft.connect("hub.rate", "law.rate")


def total_inertia(**spacecraft: Any) -> np.ndarray:
    """Return the inertia of the undeformed spacecraft."""
    spacecraft["modes"] = 0
    return simulate(singh_vadali_spacecraft(**spacecraft), [0, 1])["hub.total_inertia"][0]


def filters(choice: str | Shaper, *names: str) -> Shaper:
    """Return the named filters of the paper in series, or the user's own."""
    if isinstance(choice, Shaper):
        return choice
    if not isinstance(choice, str) or choice not in ("printed", "corrected"):
        raise ParameterError(f'shaper must be "printed", "corrected", a Shaper or None, not {choice!r}.')
    return cascade(
        *(
            Shaper(delay * np.arange(len(gains)), np.divide(gains, sum(gains)))
            if choice == "printed"
            else time_delay_filter(pole, repeat=len(gains) - 1)
            for pole, delay, gains in (FILTERS[name] for name in names)
        )
    )
