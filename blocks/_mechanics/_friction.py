"""Dry friction that sticks, as wheels and joints share it.

The state ``sliding`` is the way of the motion, ±1, or 0 while it is held. The event ``halted`` comes when
the motion ends, and ``released`` when holding it takes more than friction gives. Both come at
once where it only turns back.
"""

import numpy as np

from ...core import Array, Event, Output, Port, State, Validity

AT_REST = 1e-12  # a rate that is only rounding
MOVING = 1e-4  # a rate that no error of the solver explains, in what is marked as held
_MISFIT = (
    "it is past a stop or latch, or moves though it is held, by {:.3g}. trim does not change what is held: "
    "give it a guess= at the stop or latch, or at the speed that is wanted."
)


def friction_ports(shape: tuple[int, ...]) -> dict[str, Port]:
    return {
        "sliding": State(np.zeros(shape), discrete=True),
        "halted": Event(1, at_start=True),
        "released": Event(1, at_start=True),
        "cuts_path": Output(shape),
        "misfit": Validity(_MISFIT, limit=2 * MOVING),
    }


def way_of(rate: Array) -> Array:
    """Return the first value of ``sliding``."""
    return np.where(np.abs(rate) > AT_REST, np.sign(rate), 0.0)


def excess(load: Array, friction: Array) -> Array:
    """Return by how much a load exceeds friction, with a margin so that rounding cannot undo a release."""
    return load - friction * (1 + 1e-10)
