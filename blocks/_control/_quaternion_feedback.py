"""Attitude control by feedback of the error quaternion and the body rate."""

from dataclasses import KW_ONLY

import numpy as np

from ...core import (
    Array,
    Block,
    Input,
    Output,
    ParameterError,
    Port,
    Signals,
    Validity,
    quaternion_conjugate,
    quaternion_product,
    rotation_matrix,
)
from .._parameters import require_finite

_LONG_WAY = (
    "it turns the long way round, through {:.0f}°, because the target and the attitude have opposite signs. "
    "Give it shortest=True, unless that is meant."
)
_TURN = Validity(_LONG_WAY, limit=190)  # one for all laws, so that a changed gain leaves the ports the same


class QuaternionFeedback(Block):
    """torque = −stiffness e − damping (rate − target_rate), with e the vector part of target⁻¹ ⊗ attitude.

    Inputs ``target``, ``attitude``, ``rate`` and ``target_rate``; output ``torque``, in body axes.
    The target's rate is in its own axes, and 0 by default. To face the planet it is (0, −orbit_rate, 0).

    This is the Lyapunov law of Singh and Vadali (1993). With positive scalar gains and a fixed target,
    the energy plus 2 stiffness (1 − target · attitude) never rises, however flexible the spacecraft.
    For small errors e is half the angle, so inertia I, frequency ω and damping ratio ζ call for
    stiffness = 2 I ω² and damping = 2 I ζ ω. The target is not normalized: the law is linear in it, and
    a shaped target gives a shaped torque.

    Parameters
    ----------
    stiffness, damping : array_like
        One gain, one per axis, or a 3 × 3 matrix.
    shortest : bool
        Turn through at most 180°, whichever sign the target has. Otherwise the attitude goes to the
        target with its sign, which may be the long way round: the output ``turn`` is then its length
        in degrees, and a run warns if that passes 190.

    Examples
    --------
    >>> QuaternionFeedback(stiffness=68.51, damping=154.53)
    QuaternionFeedback(stiffness=68.51, damping=154.53)
    """

    stiffness: Array
    damping: Array
    _: KW_ONLY
    shortest: bool = False
    target = Input(quaternion=True)
    attitude = Input(quaternion=True)
    rate = Input(3, unit="rad/s")
    target_rate = Input(3, default=0.0, unit="rad/s")
    torque = Output(3, unit="N m")

    def check(self) -> None:
        require_finite(self, "stiffness", "damping")
        for name in ("stiffness", "damping"):
            if (shape := getattr(getattr(self, name), "shape", ())) not in ((), (3,), (3, 3)):
                raise ParameterError(f"{name} has shape {shape}. Give one gain, three, or a 3 × 3 matrix.")

    def ports(self) -> dict[str, Port]:
        return {"turn": _TURN} if self._watches_turn() else {}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        error = quaternion_product(quaternion_conjugate(u.target), u.attitude)
        turn = np.where(error[0] < 0, -1.0, 1.0) * error[1:] if self.shortest else error[1:]
        rate = u.rate - u.target_rate @ rotation_matrix(error)
        torque = -_times(self.stiffness, turn) - _times(self.damping, rate)
        if not self._watches_turn():
            return torque
        return {"torque": torque, "turn": 360 / np.pi * np.arccos(error[0] / np.sqrt(error @ error + 1e-200))}

    def _watches_turn(self) -> bool:
        # A subclass with its own law takes and gives the bare torque.
        return not self.shortest and type(self).output is QuaternionFeedback.output


def _times(gain: Array, vector: Array) -> Array:
    return gain @ vector if np.ndim(gain) == 2 else gain * vector
