"""The laboratory's ceiling, cable and ball joint."""

from functools import partial

import numpy as np

from ...blocks import BallJoint, FixedBase, FlexibleBeam, FlexibleBody, Hinge, RigidBody
from ...core import Diagram
from ._data import DOWN, ScoleCable


def add_suspension(diagram: Diagram, cable: ScoleCable, weight: float, joint_damping: float) -> None:
    """Add the blocks from ``ceiling`` down to ``joint``, which rests at the origin and carries a weight."""
    diagram.add("ceiling", FixedBase(position=[0, 0, cable.length], gravity=DOWN))
    if cable.modes:
        # A taut cable leaves its clamp within √(EI/T). A still shorter bend would change nothing.
        steepness = min(cable.length * np.sqrt(weight / cable.EI), 5000)
        shapes = [partial(_wave, k, steepness) for k in range(cable.modes + 1)]
        beam = FlexibleBeam(cable.length, cable.EI, cable.mass_per_length, shapes=shapes)
        diagram.add("cable", FlexibleBody(beam.to_body()))
        diagram.add("joint", BallJoint(damping=joint_damping))
        diagram.attach("cable", "ceiling", axis=[0, 0, -1])
        diagram.attach("joint", "cable.tip", axis=[0, 0, 1])  # back to level axes
        return
    diagram.add("swing_x", Hinge(axis=[1, 0, 0]))
    diagram.add("swing_y", Hinge(axis=[0, 1, 0]))
    diagram.add("joint", BallJoint(damping=joint_damping))
    diagram.attach("swing_x", "ceiling")
    diagram.attach("swing_y", "swing_x")
    diagram.attach("joint", "swing_y", at=[0, 0, -cable.length])
    if mass := cable.mass_per_length * cable.length:
        inertia = mass * cable.length**2 / 12 * np.array([1, 1, 0])
        diagram.add("cable", RigidBody(mass, inertia, mass_center=[0, 0, -cable.length / 2]))
        diagram.attach("cable", "swing_y")


def _wave(k: int, steepness: float, s: float) -> float:
    """Return a string's swing or its wave k, with a short bend at the clamp."""
    bend = -np.expm1(-steepness * s) / steepness
    return np.sin(k * np.pi * s) - k * np.pi * bend if k else s - bend
