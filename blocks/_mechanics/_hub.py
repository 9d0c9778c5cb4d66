"""The free or pinned body at the top of a tree."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from ...core import (
    Array,
    Block,
    Mount,
    Outline,
    Output,
    ParameterError,
    Port,
    Signals,
    State,
    as_scalar,
    as_unit_vector,
    as_vector,
    cross,
    quaternion_from_axis_angle,
    quaternion_product,
    quaternion_rate,
    require_nonnegative,
    rotation_matrix,
    structural,
)
from ._elimination import Elimination, added
from ._inertia import check_mass_properties, equivalent_box, rigid_inertia, rigid_load
from ._readouts import motion_outputs, motion_ports, push, push_ports, total_outputs, total_ports

_NO_INERTIA = (
    "The hub and what is attached to it have no mass, or no inertia about some axis, so its acceleration "
    "is undefined. Give the hub mass and inertia. A beam has none about its length without polar_inertia."
)


class RigidHub(Block):
    """A rigid body that moves freely, or turns about a pin, and carries other bodies.

    ``m a = force`` and ``I ω' + ω × I ω = torque``, with the loads of all that is attached.

    Parameters
    ----------
    mass : float
    inertia : array_like
        About the mass centre: three principal values or a matrix. Mass and inertia may be 0 where
        attached bodies supply them.
    rate, attitude, position, velocity : array_like
        Initial values.
    mass_center : array_like
        From the hub's origin, in its axes.
    pinned : bool
        Hold the origin still, which leaves three degrees of freedom.
    gravity : array_like, optional
        Uniform gravity in world axes. It acts on the whole tree.
    orbit_rate : float, optional
        Puts the tree in a circular orbit, with its gravity gradient. The world is then the orbiting
        frame: x along the track, z to the planet. Rates and velocities stay inertial, so a hub that
        points at the planet has ``rate=(0, -orbit_rate, 0)``.

    Notes
    -----
    Inputs: ``force`` (at the origin) and ``torque``, in body axes, 0 by default. Mount: ``mount``.

    Outputs in world axes: ``position``, ``velocity``, ``acceleration``, ``attitude``. In body axes:
    ``rate``, ``relative_rate`` (against the world), ``angular_acceleration``, ``specific_force``.

    In orbit also: ``inertial_attitude``, which a star tracker sees, and ``orbit_attitude``, that of the
    orbiting frame itself. Both are against the frame as it was at t = 0.

    Outputs for the whole tree: ``energy``; ``momentum`` and ``angular_momentum`` in world axes;
    ``total_mass``, ``total_mass_center`` and ``total_inertia`` in body axes. Moments are about the
    tree's mass centre, or about the pin.

    Examples
    --------
    >>> from flexcraft.core import Diagram
    >>> from flexcraft.solvers import simulate
    >>> craft = Diagram()
    >>> _ = craft.add("hub", RigidHub(mass=500, inertia=[1000, 1000, 1200], rate=(0, 0, 0.1)))
    >>> simulate(craft, 10)["hub.angular_momentum"][-1].round(6)
    array([  0.,   0., 120.])
    """

    mass: float
    inertia: Array
    rate: Array = (0.0, 0.0, 0.0)
    _: KW_ONLY
    attitude: Array = (1.0, 0.0, 0.0, 0.0)
    position: Array = (0.0, 0.0, 0.0)
    velocity: Array = (0.0, 0.0, 0.0)
    mass_center: Array = structural(default=(0.0, 0.0, 0.0))
    pinned: bool = False
    gravity: Array | None = None
    orbit_rate: float | None = None

    def check(self) -> None:
        check_mass_properties(self.mass, self.inertia, self.mass_center, definite=True)
        check_placement(self, "rate", "velocity")
        if self.orbit_rate is not None:
            require_nonnegative("orbit_rate", as_scalar("orbit_rate", self.orbit_rate))
        if self.pinned and self.velocity.any():
            raise ParameterError("a pinned hub cannot have a velocity. Leave out one of the two.")
        if self.pinned and self.orbit_rate is not None and self.position.any():
            raise ParameterError("a hub that is pinned in orbit sits on the orbit. Leave out position.")

    def ports(self) -> Mapping[str, Port]:
        states = {"attitude": State(self.attitude, quaternion=True), "rate": State(self.rate, unit="rad/s")}
        if not self.pinned:
            states |= {
                "position": State(self.position, unit="m"),
                "velocity": State(self.velocity, unit="m/s"),
            }
        outputs = {name: port for name, port in motion_ports().items() if name not in states}
        own = {"mount": Mount(), "relative_rate": Output(3, unit="rad/s")}
        if self.orbit_rate is not None:
            own |= {"inertial_attitude": Output(4), "orbit_attitude": Output(4)}
        return states | push_ports() | outputs | own | total_ports()

    def outline(self) -> list[Outline]:
        """Return the uniform box of the same mass and inertia, for pictures."""
        return [equivalent_box(self.mass, self.inertia, self.mass_center)]

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        motion, load = self._solve(x, u)
        return (
            {name: value for name, value in motion_outputs(motion).items() if not hasattr(x, name)}
            | total_outputs(load, motion, central=not self.pinned)
            | {"mount": vars(motion), "relative_rate": self._relative_rate(x)}
            | self._against_the_stars(t, x)
        )

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        motion, _ = self._solve(x, u)
        turning = {
            "attitude": quaternion_rate(x.attitude, self._relative_rate(x)),
            "rate": motion.acceleration[3:],
        }
        if self.pinned:
            return turning
        acceleration = rotation_matrix(x.attitude) @ motion.acceleration[:3] + self._gravity_at(x.position)
        return turning | {
            "position": x.velocity - cross(self._world_rate(), x.position),
            "velocity": acceleration - cross(self._world_rate(), x.velocity),
        }

    def _against_the_stars(self, t: float, x: Signals) -> dict[str, Any]:
        if self.orbit_rate is None:
            return {}
        frame = quaternion_from_axis_angle([0, -1, 0], self.orbit_rate * t)
        return {"inertial_attitude": quaternion_product(frame, x.attitude), "orbit_attitude": frame}

    def _orbit_rate(self) -> float:
        return 0.0 if self.orbit_rate is None else self.orbit_rate

    def _world_rate(self) -> np.ndarray:
        return np.array([0.0, -self._orbit_rate(), 0.0])

    def _relative_rate(self, x: Signals) -> np.ndarray:
        return x.rate - self._world_rate() @ rotation_matrix(x.attitude)

    def _gravity_at(self, position: np.ndarray) -> np.ndarray:
        """Return gravity in world axes, less that on the orbit itself."""
        tide = self._orbit_rate() ** 2 * np.array([-1.0, -1.0, 2.0]) * position
        return tide if self.gravity is None else tide + self.gravity

    def _solve(self, x: Signals, u: Signals) -> tuple[Signals, dict[str, Any]]:
        """Return the hub's motion wires and the load of the whole tree."""
        axes = rotation_matrix(x.attitude)
        position, velocity = (self.position, np.zeros(3)) if self.pinned else (x.position, x.velocity)
        motion = Signals(
            position=position,
            attitude=x.attitude,
            velocity=velocity @ axes,
            rate=x.rate,
            gravity=self._gravity_at(position) @ axes,
            gravity_gradient=self._orbit_rate() ** 2 * (3 * np.outer(axes[2], axes[2]) - np.eye(3)),
        )
        own = rigid_load(rigid_inertia(self.mass, self.inertia, self.mass_center), motion)
        load = added(own, vars(u.mount))
        known = -motion.gravity if self.pinned else np.zeros(0)
        unknown = Elimination(load["inertia"], load["bias"] - push(u), len(known), _NO_INERTIA).solve(known)
        motion.acceleration = np.concatenate([known, unknown])
        return motion, load


def check_placement(block: Any, *vectors: str) -> None:
    """Check the position, attitude, gravity and named 3-vectors of the block at the top of a tree."""
    as_unit_vector("attitude", block.attitude, 4)
    for name in ("position", *vectors):
        as_vector(name, getattr(block, name), 3)
    if block.gravity is not None:
        as_vector("gravity", block.gravity, 3)
