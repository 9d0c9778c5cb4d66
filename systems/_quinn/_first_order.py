"""The coefficients of the paper's first-order equations (Eqs. 6.9 to 6.23), read from the library's bodies.

The plate and the appendage ride a base whose motion is prescribed. The base's reaction and the force on each
mode are then what it takes to move so, and `linearize` gives their slopes.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from ...blocks import Constant, FlexibleBody, MovingBase, RigidBody
from ...blocks.structures import Modes, ReducedBody
from ...core import Array, Diagram, skew
from ...solvers import Model, flatten, linearize
from ._data import DOWN, GRAVITY, ROLL
from ._matrices import Matrices

# With this modal mass a mode stands still, and its acceleration reads the force upon it.
_HEAVY = 1e12
_W = skew(ROLL)


class Term(NamedTuple):
    """What a factor, such as θ'², adds to the left side on the modes u: ``stiffness @ u + load``."""

    stiffness: np.ndarray
    load: np.ndarray


class _Slopes(NamedTuple):
    """Of the modal forces: by the plate's acceleration, angular acceleration and rate, and by the bending."""

    acceleration: np.ndarray
    angular_acceleration: np.ndarray
    rate: np.ndarray
    q: np.ndarray
    q_rate: np.ndarray


class FirstOrder:
    """The departure from a rigid roll θ about the pivot, on some modes at rest.

    As in the paper, R is in axes that turn with the roll, the plate's rate departs by β' + θ' e × β, and
    only tension stiffens the appendage.
    """

    def __init__(self, craft: Matrices, modes: Modes) -> None:
        self._craft, self._shapes = craft, modes.shapes
        self._R, self._beta = modes.shapes[:3], modes.shapes[3:6]
        self._body = _bending_of(craft, modes)
        self._model = _on_a_moving_base(craft, self._body)
        self._spinning = self._slopes(rate=ROLL)

    def coriolis(self) -> np.ndarray:
        """Return G₁, which θ' multiplies."""
        by = self._spinning
        turning = (by.angular_acceleration @ _W + by.rate) @ self._beta
        return 2 * by.acceleration @ _W @ self._R + turning + by.q_rate

    def tangential(self) -> Term:
        """Return the term in θ''."""
        by = self._slopes(angular_acceleration=ROLL)
        turning = by.acceleration @ _W @ self._R + by.angular_acceleration @ _W @ self._beta
        return Term(turning + by.q, by.angular_acceleration @ ROLL)

    def centrifugal(self) -> Term:
        """Return the term in θ'², without the tension."""
        by = self._spinning
        turning = by.acceleration @ _W @ _W @ self._R + by.rate @ _W @ self._beta
        return Term(turning + by.q, by.rate @ ROLL / 2)

    def centrifugal_tension(self) -> np.ndarray:
        """Return the stiffness that the tension adds to that term."""
        softening = np.tensordot(_W @ _W, np.asarray(self._body.shape_shape))
        return self._shapes.T @ self._craft.spin_stiffness() @ self._shapes - softening

    def weight(self) -> tuple[Term, Term]:
        """Return the terms in cos θ and sin θ, with a cable that carries the total."""
        craft, U, total = self._craft, self._shapes, self._craft.mass[0, 0]
        # The paper corrects the arm of the weight for the sag, which keeps the level stiffness symmetric.
        sag = total * (craft.sagged_center(craft.stiffening(gravity=DOWN)) - craft.center)

        def term(up: np.ndarray) -> Term:
            by = self._slopes(acceleration=up)
            weighed = by.acceleration - total * self._R.T
            tilting = (weighed + self._beta.T @ skew(sag)) @ skew(up) @ self._beta
            return Term(tilting + by.q + U.T @ craft.stiffening(gravity=-up) @ U, weighed @ up)

        return term(-DOWN), term(np.array([0, GRAVITY, 0]))

    def _slopes(
        self,
        acceleration: Array = (0, 0, 0),
        angular_acceleration: Array = (0, 0, 0),
        rate: Array = (0, 0, 0),
    ) -> _Slopes:
        linear = linearize(
            self._model,
            ["base.acceleration", "base.angular_acceleration"],
            ["base.reaction_force", "base.reaction_torque", "appendage.q_acceleration"],
            at={"base.rate": rate},
            parameters={
                "acceleration.value": acceleration,
                "angular_acceleration.value": angular_acceleration,
            },
            check=False,
        )
        to_forces = -np.hstack([self._shapes[:6].T, _HEAVY * np.eye(self._body.size)])
        states = np.array([label.partition("[")[0] for label in linear.state_labels])
        by_state = [linear.C[:, states == name] for name in ("base.rate", "appendage.q", "appendage.q_rate")]
        return _Slopes(*(to_forces @ slope for slope in [*np.hsplit(linear.D, 2), *by_state]))


def _bending_of(craft: Matrices, modes: Modes) -> ReducedBody:
    """Return the appendage with a coordinate for its bending in each mode: heavy, and with no stiffness."""
    whole, n = craft.free.to_body("root"), len(modes)
    T = craft.to_clamped_modes @ modes.shapes[6:]
    return dataclasses.replace(
        whole,
        modal_mass=_HEAVY * np.eye(n),
        modal_stiffness=np.zeros((n, n)),
        modal_damping=None,
        translation=whole.translation @ T,
        rotation=whole.rotation @ T,
        position_shape=whole.position_shape @ T,
        shape_shape=T.T @ whole.shape_shape @ T,
        acceleration_stiffness=None,
        spin_stiffness=None,
        outline=None,
    )


def _on_a_moving_base(craft: Matrices, body: ReducedBody) -> Model:
    rig, plate = Diagram("first_order"), craft.plate
    rig.add("base", MovingBase())
    rig.add("plate", RigidBody(plate.mass, plate.inertia, mass_center=plate.center - craft.pivot))
    rig.add("appendage", FlexibleBody(body, stiffening=False))
    rig.attach("plate", "base")
    rig.attach("appendage", "base", at=craft.places["root"] - craft.pivot)
    for name in ("acceleration", "angular_acceleration"):
        rig.add(name, Constant(np.ones(3)))
        rig.connect(name, f"base.{name}")
    return flatten(rig)
