"""The beamlike vehicle, steered by a side force."""

import numpy as np

from ...blocks import Constant, Gain, ModalStructure, Sum
from ...blocks.structures import free_free_beam_modes
from ...core import Diagram, ParameterError, as_scalar, checked_keywords, require_nonnegative


@checked_keywords
def beamlike_vehicle(
    *,
    actuator: float = 0.0,
    sensor: float = 0.0,
    rate_gain: float = 1.4,
    position_gain: float = 1.0,
    length: float = 1.0,
    EI: float = 1.0,
    mass_per_length: float = 1.0,
    modes: int = 3,
    damping_ratio: float = 0.0,
) -> Diagram:
    """Return Gevarter's (1965) beamlike vehicle, with a side force driven by an angle sensor.

    The paper gives no data, so the uniform free-free beam and all defaults are assumed.

    ``beam.position`` is the sensor's angle. The gains ``position`` and ``rate`` add up to ``torque``,
    per unit of rigid inertia, which ``share`` turns into the force. ``target`` is a constant of zero.

    Parameters
    ----------
    actuator, sensor : float
        Places, as fractions of the length.
    rate_gain, position_gain : float
        A rigid beam would have the roots of s² + rate_gain s + position_gain.
    length, EI, mass_per_length : float
    modes : int
        The number of bending modes.
    damping_ratio : float

    Returns
    -------
    Diagram

    Examples
    --------
    >>> beamlike_vehicle(sensor=1)
    <Diagram 'beamlike_vehicle': beam, target, error, position, rate, torque, share>
    """
    places = {"actuator": as_scalar("actuator", actuator), "sensor": as_scalar("sensor", sensor)}
    for name, place in places.items():
        if not 0 <= place <= 1:
            raise ParameterError(f"{name} must be a fraction of the length, from 0 to 1, not {place:g}.")
    if np.isclose(actuator, 0.5):
        raise ParameterError("A force at the center cannot turn the beam. Move actuator away from 0.5.")
    require_nonnegative("damping_ratio", damping_ratio := as_scalar("damping_ratio", damping_ratio))
    stations = {name: place * as_scalar("length", length) for name, place in places.items()}
    shapes = free_free_beam_modes(
        length=length, EI=EI, mass_per_length=mass_per_length, modes=modes, stations=stations
    )[1:]  # the sensor does not see the sideways drift
    inertia, arm = mass_per_length * length**3 / 12, (actuator - 0.5) * length

    craft = Diagram("beamlike_vehicle")
    craft.add(
        "beam",
        ModalStructure(shapes, inputs=["actuator.y"], outputs=["sensor.rz"], damping_ratio=damping_ratio),
    )
    craft.add("target", Constant(0))
    craft.add("error", Sum("+-"))
    craft.add("position", Gain(as_scalar("position_gain", position_gain)))
    craft.add("rate", Gain(as_scalar("rate_gain", rate_gain)))
    craft.add("torque", Sum("+-"))
    craft.add("share", Gain(inertia / arm))
    craft.connect("target", "error.u1")
    craft.connect("beam.position", "error.u2", "position", "torque.u1")
    craft.connect("beam.velocity", "rate", "torque.u2")
    craft.connect("torque", "share", "beam.force")
    return craft
