"""The signal ports that several bodies share: the motion of a point, and the totals of a tree."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core import Input, Output, Port, Signals, cross, is_known_zero, rotation_matrix
from ._inertia import inertia_from_spread, split_inertia, spread_from_inertia


def push_ports(prefix: str = "") -> dict[str, Port]:
    return {
        f"{prefix}force": Input(3, default=0.0, unit="N"),
        f"{prefix}torque": Input(3, default=0.0, unit="N m"),
    }


def push(u: Signals, prefix: str = "") -> np.ndarray:
    """Return the applied force and torque as a six-vector."""
    return np.concatenate([getattr(u, f"{prefix}force"), getattr(u, f"{prefix}torque")])


def motion_ports() -> dict[str, Port]:
    return {
        "position": Output(3, unit="m"),
        "attitude": Output(4),
        "velocity": Output(3, unit="m/s"),
        "rate": Output(3, unit="rad/s"),
        "acceleration": Output(3, unit="m/s²"),
        "angular_acceleration": Output(3, unit="rad/s²"),
        "specific_force": Output(3, unit="m/s²"),
    }


def motion_outputs(motion: Signals) -> dict[str, Any]:
    axes = rotation_matrix(motion.attitude)
    return {
        "position": motion.position,
        "attitude": motion.attitude,
        "velocity": axes @ motion.velocity,
        "rate": motion.rate,
        "acceleration": axes @ (motion.acceleration[:3] + motion.gravity),
        "angular_acceleration": motion.acceleration[3:],
        "specific_force": motion.acceleration[:3],
    }


def total_ports() -> dict[str, Port]:
    return {
        "energy": Output((), unit="N m"),
        "momentum": Output(3, unit="N s"),
        "angular_momentum": Output(3, unit="N m s"),
        "total_mass": Output((), unit="kg"),
        "total_mass_center": Output(3, unit="m"),
        "total_inertia": Output((3, 3), unit="kg m²"),
    }


def total_outputs(load: Mapping[str, Any], motion: Signals, *, central: bool) -> dict[str, Any]:
    """Return a tree's totals, with moments about its mass centre if `central`, or else its origin."""
    axes = rotation_matrix(motion.attitude)
    mass, first_moment, inertia = split_inertia(load["locked_inertia"])
    center = np.zeros(3) if is_known_zero(first_moment) else first_moment / np.maximum(mass, 1e-300)
    linear, angular = load["momentum"][:3], load["momentum"][3:]

    # Gravity is linear in position, so the tree's mass properties give its potential.
    place, gravity, gradient = motion.position @ axes, motion.gravity, motion.gravity_gradient
    potential = (
        mass * (place @ (gradient @ place / 2 - gravity))
        - gravity @ first_moment
        - gradient.ravel() @ spread_from_inertia(inertia).ravel() / 2
    )
    if central:
        angular = angular - cross(center, linear)
        inertia = inertia - inertia_from_spread(np.outer(center, first_moment))
    return {
        "energy": load["energy"] + potential,
        "momentum": axes @ linear,
        "angular_momentum": axes @ angular,
        "total_mass": mass,
        "total_mass_center": center,
        "total_inertia": inertia,
    }


def reaction_ports() -> dict[str, Port]:
    return {"reaction_force": Output(3, unit="N"), "reaction_torque": Output(3, unit="N m")}


def reaction_outputs(load: Mapping[str, Any], acceleration: np.ndarray) -> dict[str, Any]:
    """Return the force and torque that a load puts on its support."""
    reaction = -(load["inertia"] @ acceleration + load["bias"])
    return {"reaction_force": reaction[:3], "reaction_torque": reaction[3:]}
