"""The decoupled beam of Hamer and Johnson.

H. A. Hamer and K. G. Johnson, "Decoupled Control of a Long Flexible Beam in Orbit", NASA Technical
Paper 1740, 1980. SI units.
"""

from typing import Any

import numpy as np

from ...blocks import Gain, StateFeedback, Step
from ...core import Array, Diagram, ParameterError, as_scalar
from .._forwarding import forwards_to
from ._beam import hamer_johnson_beam, influence
from ._data import STEP
from ._laws import DESIGNS, table_law


@forwards_to(hamer_johnson_beam)
def hamer_johnson(*, law: str | StateFeedback = "F2", pitch: float = STEP, **beam: Any) -> Diagram:
    """Return Hamer and Johnson's (1980) beam in orbit, under a decoupling law.

    The blocks are ``command``, ``channels``, ``law`` and ``beam``. The pitch angle and the modal amplitudes
    are ``beam.position``, and the thrusts are ``law.control``.

    Parameters
    ----------
    law : "F1" to "F11", or StateFeedback
        A law of the paper, computed for its own beam, or yours, as from `hamer_johnson_law` or
        `flexcraft.design.decouple`.
    pitch : float
        The angle commanded at t = 0, on the law's first channel. The paper's "zero command" is
        ``pitch=0, initial=0.01``.
    **beam
        Options of `hamer_johnson_beam`. For a law of the paper, ``actuators`` and ``modes`` default to
        those of its design. The law is not redesigned, so other values act as errors in its model.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> from flexcraft.solvers import simulate
    >>> simulate(hamer_johnson(law="F1"), 400)["beam.position"][-1, 0].round(6)
    np.float64(0.01)
    """
    if isinstance(law, str) and law in DESIGNS:
        beam = {"actuators": DESIGNS[law].actuators, "modes": DESIGNS[law].modes} | beam
        law = table_law(law)
    if not isinstance(law, StateFeedback):
        raise ParameterError(f'law must be "F1" to "F11" or a StateFeedback, not {law!r}.')

    loop = Diagram("hamer_johnson")
    loop.add("command", Step(after=as_scalar("pitch", pitch)))
    loop.add("channels", Gain(np.eye(law.feedforward.shape[1])[0]))
    loop.add("law", law)
    loop.add("beam", hamer_johnson_beam(**beam))
    _check_fit(law, **beam)
    loop.connect("command", "channels", "law.command")
    loop.connect("law.control", "beam.force")
    loop.connect("beam.state", "law.state")
    return loop


def _check_fit(
    law: StateFeedback, actuators: str | Array = "B2", modes: int = 3, sensors: Array = None, **_: Any
) -> None:
    thrusters, known = (
        influence(actuators, int(modes)).shape[1],
        modes if sensors is None else np.size(sensors),
    )
    rows, states = law.feedback.shape
    if rows != thrusters:
        raise ParameterError(
            f"The law has {rows} actuators, but the beam has {thrusters}. Design one for it."
        )
    if states != 2 * known + 2:
        raise ParameterError(
            f"The law reads pitch and {states / 2 - 1:g} modes, but the modes or sensors give {known}. "
            "Design a law for it, or give one sensor for each mode that the law reads."
        )
