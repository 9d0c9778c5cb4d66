"""Rigid children: a body, and a massless point for forces and sensors."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from ...core import Array, Block, Mount, Outline, Port, Root, Signals, structural
from ._elimination import added
from ._inertia import check_mass_properties, equivalent_box, rigid_inertia, rigid_load
from ._readouts import motion_outputs, motion_ports, push, push_ports, reaction_outputs, reaction_ports


class RigidBody(Block):
    """A rigid body that is attached to another body or to a joint.

    It needs ``m a - force`` and ``I ω' + ω × I ω - torque`` from its parent.

    Parameters
    ----------
    mass : float
    inertia : array_like
        About the mass centre: three principal values, a matrix, or 0 for a point mass.
    mass_center : array_like
        From the root, in the body's axes.

    Notes
    -----
    The ports are those of `Marker`, all at the root.

    Examples
    --------
    >>> from flexcraft.blocks import RigidHub
    >>> from flexcraft.core import Diagram
    >>> from flexcraft.solvers import simulate
    >>> craft = Diagram()
    >>> _ = craft.add("hub", RigidHub(mass=90, inertia=[10, 10, 10]))
    >>> _ = craft.add("camera", RigidBody(mass=10, inertia=[1, 1, 1]))
    >>> craft.attach("camera", "hub", at=[2, 0, 0])
    >>> simulate(craft, 1)["hub.total_mass_center"][0]
    array([0.2, 0. , 0. ])
    """

    mass: float
    inertia: Array
    _: KW_ONLY
    mass_center: Array = structural(default=(0.0, 0.0, 0.0))

    def check(self) -> None:
        check_mass_properties(self.mass, self.inertia, self.mass_center, definite=False)

    def ports(self) -> Mapping[str, Port]:
        return _ports()

    def outline(self) -> list[Outline]:
        """Return the uniform box of the same mass and inertia, for pictures."""
        return [equivalent_box(self.mass, self.inertia, self.mass_center)]

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        return _outputs(rigid_inertia(self.mass, self.inertia, self.mass_center), u)


class Marker(Block):
    """A massless frame on a body: a place to apply a force, to sense motion, or to measure a load.

    Notes
    -----
    Root: ``root``. Mount: ``mount``. Inputs: ``force`` and ``torque`` in its own axes, 0 by default.

    Outputs in world axes: ``position``, ``velocity``, ``acceleration``, ``attitude``. In its own axes:
    ``rate``, ``angular_acceleration``, ``specific_force`` (acceleration less gravity, which an
    accelerometer reads), and the ``reaction_force`` and ``reaction_torque`` that it and its children
    put on the parent.

    Examples
    --------
    >>> from flexcraft.blocks import RigidHub
    >>> from flexcraft.core import Diagram
    >>> from flexcraft.solvers import simulate
    >>> craft = Diagram()
    >>> _ = craft.add("hub", RigidHub(mass=90, inertia=[10, 10, 10], rate=(0, 0, 3)))
    >>> _ = craft.add("rim", Marker())
    >>> craft.attach("rim", "hub", at=[2, 0, 0])
    >>> float(simulate(craft, 1)["rim.specific_force"][-1, 0])
    -18.0
    """

    def ports(self) -> Mapping[str, Port]:
        return _ports()

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        return _outputs(np.zeros((6, 6)), u)


def _ports() -> dict[str, Port]:
    return {"root": Root(), "mount": Mount()} | push_ports() | motion_ports() | reaction_ports()


def _outputs(spatial: np.ndarray, u: Signals) -> dict[str, Any]:
    load = added(rigid_load(spatial, u.root), vars(u.mount))
    load["bias"] = load["bias"] - push(u)
    wires = {"root": load, "mount": vars(u.root)}
    return wires | motion_outputs(u.root) | reaction_outputs(load, u.root.acceleration)
