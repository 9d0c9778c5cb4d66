"""One reaction wheel that is out of balance or can stick, coupled both ways to its parent.

The parent has the wheel's mass and its inertia across the axis a. What is left is the inertia J about
the axis, and a first moment s and products of inertia a gᵀ + g aᵀ that turn with the wheel's angle θ.
With the wheel's speed Ω and its inertial spin σ = Ω + a·ω, their kinetic energy is

    J σ² / 2 + v·(ω × s + s' Ω) + σ ω·g,    where ' is d/dθ.

All loads follow from it, so energy and momentum are conserved with harmonics too.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core import Array, Signals, cross, mirror_lower
from ._inertia import rigid_load, spatial_inertia


def imbalance_at(angle: float, axes: np.ndarray, lines: list[tuple[float, float, float]]) -> np.ndarray:
    """Return s, s', s'', g and g'. Each line is a multiple of the speed, and its static and dynamic size."""
    total = np.zeros((5, 3))
    for multiple, static, dynamic in lines:
        cos, sin = np.cos(multiple * angle), np.sin(multiple * angle)
        out, ahead = cos * axes[:, 1] + sin * axes[:, 2], cos * axes[:, 2] - sin * axes[:, 1]
        moment, product = static / multiple, dynamic / multiple
        total = total + np.array(
            [moment / multiple * out, moment * ahead, -static * out, product * ahead, -dynamic * out]
        )
    return total


@dataclass
class Rotor:
    """A wheel at one instant. `torque` acts on it about its axis; `held` is 1 while its bearing sticks."""

    motion: Signals
    axis: np.ndarray
    inertia: float
    momentum: float
    imbalance: np.ndarray
    torque: float
    held: Array

    @cached_property
    def _spin(self) -> np.ndarray:
        return np.concatenate([np.zeros(3), self.axis])

    @cached_property
    def _wobble(self) -> np.ndarray:
        """The linear and angular momentum of the imbalance, for unit speed."""
        return np.concatenate([self.imbalance[1], self.imbalance[3]])

    @cached_property
    def _coupling(self) -> np.ndarray:
        return self._wobble + self.inertia * self._spin

    @cached_property
    def _resistance(self) -> float:
        """The torque that the parent's rate and the gravity gradient take from the wheel."""
        rate, slope = self.motion.rate, self.imbalance[4]
        return self.axis @ self.motion.gravity_gradient @ slope - (rate @ slope) * (rate @ self.axis)

    @property
    def surplus(self) -> float:
        """The torque beyond that which would keep the wheel's speed against its parent."""
        return self.torque - self._resistance - self._coupling @ self.motion.acceleration

    @property
    def momentum_rate(self) -> float:
        free = self.torque - self._resistance - self._wobble @ self.motion.acceleration
        return free - self.held * self.surplus

    def load(self) -> dict[str, Any]:
        """Return the load wires, about the wheel's centre."""
        moment, moment_slope, moment_curve, product, product_slope = self.imbalance
        axis, inertia, rate = self.axis, self.inertia, self.motion.rate
        wobble, coupling, spin = self._wobble, self._coupling, self._spin
        turning = self.momentum / inertia
        speed, drive = turning - axis @ rate, self.torque - self._resistance
        products = np.outer(axis, product) + np.outer(product, axis)
        load = rigid_load(spatial_inertia(0.0, moment, products), self.motion)
        force = speed * (2 * cross(rate, moment_slope) + speed * moment_curve)
        torque = (
            speed * turning * product_slope
            + (drive + speed * (rate @ product_slope)) * axis
            + cross(rate, speed * product + self.momentum * axis)
        )
        released = np.outer(wobble, spin) + np.outer(spin, wobble) + np.outer(wobble, wobble / inertia)
        stuck = self.held / inertia * coupling
        return load | {
            "inertia": mirror_lower(load["inertia"] - released + np.outer(stuck, coupling)),
            "bias": load["bias"] + np.concatenate([force, torque]) + drive * (wobble / inertia - stuck),
            "momentum": load["momentum"] + speed * wobble + self.momentum * spin,
            "energy": load["energy"]
            + speed * (moment_slope @ self.motion.velocity + product @ rate)
            + self.momentum * turning / 2,
        }
