"""The rigid station in large motion, under the gyro form of the control law."""

import numpy as np

from ...blocks import Gain, RigidHub, Sum
from ...core import (
    Array,
    Diagram,
    ParameterError,
    as_scalar,
    as_vector,
    checked_keywords,
    cross,
    quaternion_from_axis_angle,
)
from .._parts import add_fed, bilinear, world_axis
from .._records import check_flag
from ._ring import as_inertia_ratio

_TO_TILT = np.array([[0, 1, 0], [-1, 0, 0]])  # from the inertial z axis in body axes


@checked_keywords
def rigid_spinner(
    *,
    rate_gain: float = 1.4,
    position_gain: float = 0.0,
    passive: bool = False,
    inertia_ratio: float = 2.0,
    tilt: Array = (0.0, 0.0),
    initial_rate: Array = (0.0, 0.0, 1.0),
    exact_rate: bool = False,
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
        The initial turn about x and y, in radians.
    initial_rate : (3,) array_like
        In body axes. The default is steady spin.
    exact_rate : bool
        Damp the true rate of μ, as a differentiated tracker does. The gyro form gives it only for a small
        tilt and a spin rate of 1.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> rigid_spinner(tilt=[0.1, 0])
    <Diagram 'rigid_spinner': hub, star, tilt, tracker, gyros, torque>
    """
    rate_gain, position_gain = as_scalar("rate_gain", rate_gain), as_scalar("position_gain", position_gain)
    turn = np.append(as_vector("tilt", tilt, 2), 0)
    attitude = quaternion_from_axis_angle(turn if turn.any() else [1, 0, 0], np.linalg.norm(turn))
    inertia = [1, 1, as_inertia_ratio(inertia_ratio)]
    check_flag("exact_rate", exact_rate)
    if passive and exact_rate:
        raise ParameterError("A passive damper does not know the tilt. Leave out passive or exact_rate.")
    across = 0.0 if passive or exact_rate else rate_gain
    rate = as_vector("initial_rate", initial_rate, 3)

    craft = Diagram("rigid_spinner", units=dict.fromkeys(["s", "m", "kg", "N"], ""))
    craft.add("hub", RigidHub(0.0, inertia, rate=rate, attitude=attitude, pinned=True))
    craft.add("star", world_axis([0, 0, 1]))
    craft.add("tilt", Gain(_TO_TILT))
    craft.add("tracker", Gain([[position_gain, across], [-across, position_gain], [0, 0]]))
    craft.add("gyros", Gain([rate_gain, rate_gain, 0]))
    craft.add("torque", Sum("--"))
    craft.connect("hub.attitude", "star", "tilt", "tracker", "torque.u1")
    if exact_rate:
        tilt_rate = bilinear(lambda star, rate: np.append(_TO_TILT @ cross(star, rate), 0), 3, 3)
        add_fed(craft, "tilt_rate", tilt_rate, "star", "hub.rate")
    craft.connect("tilt_rate" if exact_rate else "hub.rate", "gyros", "torque.u2")
    craft.connect("torque", "hub.torque")
    return craft
