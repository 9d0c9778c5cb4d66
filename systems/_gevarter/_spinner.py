"""The rigid station in large motion, under the gyro form of the control law."""

import numpy as np

from ...blocks import Function, Gain, RigidHub, Sum
from ...core import (
    Array,
    Diagram,
    as_scalar,
    as_vector,
    checked_keywords,
    quaternion_from_axis_angle,
    rotation_matrix,
)
from ._station import as_inertia_ratio


@checked_keywords
def rigid_spinner(
    *,
    rate_gain: float = 1.4,
    position_gain: float = 0.0,
    passive: bool = False,
    inertia_ratio: float = 2.0,
    tilt: Array = (0.0, 0.0),
) -> Diagram:
    """Return Gevarter's (1965) station as a rigid body in large motion, steered by a tracker and gyros.

    Its spin rate and transverse inertia are 1. ``tilt.y`` is the tilt μ of the spin axis from the
    inertial z axis, in body axes. The law damps μ' = ω − jμ, which is not the gyros' rate ω.

    Parameters
    ----------
    rate_gain, position_gain : float
    passive : bool
        Damp ω instead, as a passive damper does. That stops the wobble, but leaves a tilt.
    inertia_ratio : float
        Spin inertia over transverse inertia.
    tilt : array_like
        The initial turn about x and y, in radians. The body starts in steady spin about its own z axis.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> rigid_spinner(tilt=[0.1, 0])
    <Diagram 'rigid_spinner': hub, tilt, tracker, gyros, torque>
    """
    rate_gain, position_gain = as_scalar("rate_gain", rate_gain), as_scalar("position_gain", position_gain)
    turn = np.append(as_vector("tilt", tilt, 2), 0)
    attitude = quaternion_from_axis_angle(turn if turn.any() else [1, 0, 0], np.linalg.norm(turn))
    inertia = [1, 1, as_inertia_ratio(inertia_ratio)]
    cross = 0.0 if passive else rate_gain

    craft = Diagram("rigid_spinner", units=dict.fromkeys(["s", "m", "kg", "N"], ""))
    craft.add("hub", RigidHub(0.0, inertia, rate=(0, 0, 1), attitude=attitude, pinned=True))
    craft.add("tilt", Function(_tilt))
    craft.add("tracker", Gain([[position_gain, cross], [-cross, position_gain], [0, 0]]))
    craft.add("gyros", Gain([rate_gain, rate_gain, 0]))
    craft.add("torque", Sum("--"))
    craft.connect("hub.attitude", "tilt", "tracker", "torque.u1")
    craft.connect("hub.rate", "gyros", "torque.u2")
    craft.connect("torque", "hub.torque")
    return craft


def _tilt(attitude: Array) -> np.ndarray:
    star = rotation_matrix(attitude)[2]
    return np.array([star[1], -star[0]])
