"""The difference of two attitudes as three angles."""

from ...core import Array, Block, Input, Output, Signals
from .._turns import turn_between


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
        return turn_between(u.attitude, u.target)
