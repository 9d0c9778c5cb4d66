"""The difference of two attitudes as three angles."""

import numpy as np

from ...core import Array, Block, Input, Output, Signals, quaternion_conjugate, quaternion_product

_TINY = 1e-24  # keeps the slope finite at zero error, and changes no digit


class AttitudeError(Block):
    """error = the shortest turn from the attitude to the target, as its angle times its axis.

    Inputs ``attitude`` and ``target``, which is [1, 0, 0, 0] by default; output ``error``, in radians
    about the body axes. Its sign is that of target − attitude, so a `PID` on it takes positive gains.
    Neither the length nor the sign of a quaternion matters.

    Examples
    --------
    >>> AttitudeError()
    AttitudeError()
    """

    target = Input(quaternion=True, default=[1.0, 0.0, 0.0, 0.0])
    attitude = Input(quaternion=True)
    error = Output(3, unit="rad")

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        turn = quaternion_product(quaternion_conjugate(u.attitude), u.target)
        sign, sine = np.where(turn[0] < 0, -1.0, 1.0), np.sqrt(turn[1:] @ turn[1:] + _TINY)
        return 2 * sign * np.arctan2(sine, sign * turn[0]) / sine * turn[1:]
