"""Propellant slosh as a mass on springs."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Any

import numpy as np

from ...core import (
    Array,
    Block,
    MountOffset,
    Outline,
    ParameterError,
    Port,
    Root,
    Signals,
    State,
    as_real,
    as_scalar,
    require_positive,
    structural,
)
from .._parameters import unit_rows
from ._elimination import condensed
from ._inertia import rigid_load
from ._readouts import reaction_outputs, reaction_ports
from ._springs import check_coefficients


class Slosh(Block):
    """A point mass that slides on springs about its root: one slosh mode of a tank.

    Along each direction, ``d'' + 2 ζ ω d' + ω² d = -a``, where a is the rest of the mass's acceleration.
    Across them it moves with the tank. The liquid that does not slosh belongs to the parent's mass.

    Parameters
    ----------
    mass : float
    frequency : float or array_like
        In rad/s, with the tank held. One value, or one for each direction.
    damping_ratio : float or array_like
    directions : array_like
        One to three perpendicular rows, in the root's axes. By default x and y: the tank's axis is z.
    displacement, velocity : float or array_like
        Initial values along the directions.

    Notes
    -----
    Root: ``root``. States: ``displacement``, ``velocity``. Outputs: ``reaction_force`` and
    ``reaction_torque`` on the parent.

    Examples
    --------
    >>> Slosh(mass=40, frequency=0.8, damping_ratio=0.005)
    Slosh(mass=40.0, frequency=0.8, damping_ratio=0.005)
    """

    mass: float
    frequency: Array
    _: KW_ONLY
    damping_ratio: Array = 0.0
    directions: Array = structural(default=((1.0, 0.0, 0.0), (0.0, 1.0, 0.0)))
    displacement: Array = 0.0
    velocity: Array = 0.0

    def check(self) -> None:
        require_positive("mass", as_scalar("mass", self.mass))
        count = len(self._rows)
        if not np.allclose(self._rows @ self._rows.T, np.eye(count), rtol=0, atol=1e-9):
            raise ParameterError("directions must be one to three vectors at right angles to each other.")
        check_coefficients(self, "frequency", "damping_ratio", size=count)
        for name in ("displacement", "velocity"):
            if as_real(name, getattr(self, name)).shape not in ((), (count,)):
                raise ParameterError(f"{name} must be one number, or {count}: one for each direction.")

    @cached_property
    def _rows(self) -> np.ndarray:
        return unit_rows("directions", self.directions)

    def ports(self) -> Mapping[str, Port]:
        each = np.ones(len(self._rows))
        states = {
            "displacement": State(self.displacement * each, unit="m"),
            "velocity": State(self.velocity * each, unit="m/s"),
        }
        return {"root": Root(), **states, **reaction_ports()}

    def outline(self) -> list[Outline]:
        """Return a dot that moves with the mass, for pictures."""
        return [Outline(np.zeros((1, 3)), shapes=self._rows.T[None], state="displacement")]

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        load, _ = self._solve(x, u)
        return {"root": load} | reaction_outputs(load, u.root.acceleration)

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        return {"displacement": x.velocity, "velocity": self._solve(x, u)[1]}

    def _solve(self, x: Signals, u: Signals) -> tuple[dict[str, Any], Array]:
        jacobian = np.concatenate([self._rows.T, np.zeros((3, len(self._rows)))])
        place, unturned = x.displacement @ self._rows, np.array([1.0, 0.0, 0.0, 0.0])
        offset = MountOffset(u.root, place, unturned, np.eye(3), jacobian, jacobian @ x.velocity)
        motion = Signals(**offset.motion(np.zeros(len(self._rows))))
        load = offset.load(Signals(**rigid_load(self.mass * np.diag([1.0, 1, 1, 0, 0, 0]), motion)))
        spring = self.mass * self.frequency**2 * x.displacement
        damper = 2 * self.mass * self.damping_ratio * self.frequency * x.velocity
        load["bias"] = load["bias"] + np.concatenate([np.zeros(6), spring + damper])
        load["energy"] = load["energy"] + spring @ x.displacement / 2
        return condensed(load, u.root.acceleration, "The slosh mass is zero. Give it some.")
