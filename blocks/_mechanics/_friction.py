"""Dry friction that sticks, as wheels and joints share it.

The state ``sliding`` is the way of the motion, ±1, or 0 while it is held. The event ``halted`` comes when
the motion ends, and ``released`` when holding it takes more than friction gives. Both come at
once where it only turns back.
"""

import numpy as np

from ...core import Array, Event, Port, State

AT_REST = 1e-12  # a rate that is only rounding


def friction_ports(shape: tuple[int, ...]) -> dict[str, Port]:
    return {
        "sliding": State(np.zeros(shape), discrete=True),
        "halted": Event(1, at_start=True),
        "released": Event(1, at_start=True),
    }


def way_of(rate: Array) -> Array:
    """Return the first value of ``sliding``."""
    return np.where(np.abs(rate) > AT_REST, np.sign(rate), 0.0)


def excess(load: Array, friction: Array) -> Array:
    """Return by how much a load exceeds friction, with a margin so that rounding cannot undo a release."""
    return np.abs(load) - friction * (1 + 1e-10)
