"""The flexible spinning ring under two-axis attitude control."""

from collections.abc import Sequence

import numpy as np

from ...blocks import Constant, Gain, Lag, ModalStructure, Sum, TransferFunction
from ...blocks.structures import Modes, ring_modes_out_of_plane
from ...core import (
    Array,
    Diagram,
    ParameterError,
    as_integer,
    as_real,
    as_scalar,
    as_vector,
    checked_keywords,
    require_nonnegative,
    require_positive,
    suggest_names,
)

_RIM = {"east": 0.0, "north": np.pi / 2, "west": np.pi, "south": -np.pi / 2}
_Layout = dict[str, tuple[float, float]]
# Each actuator's coordinate, and its load per unit torque about x and about y.
_FORCES: _Layout = {"north.z": (0.5, 0), "south.z": (-0.5, 0), "east.z": (0, -0.5), "west.z": (0, 0.5)}
_ACTUATORS: dict[str, _Layout] = {
    "force_pairs": _FORCES,
    "moment_pairs": {"north.rx": (0.5, 0), "south.rx": (0.5, 0), "east.ry": (0, 0.5), "west.ry": (0, 0.5)},
    "moment_package": {"east.rx": (1, 0), "east.ry": (0, 1)},
}
# Eqs. (5.6)-(5.7) leave out the twist, so that a moment about the tangent acts like an axial force.
_AS_PRINTED: dict[str, _Layout] = {
    "moment_pairs": _FORCES,
    "moment_package": {"east.rx": (1, 0), "east.z": (0, -1)},
}


@checked_keywords
def toroidal_station(
    *,
    sensors: Array = (np.pi / 2, 0.0),
    rate_gain: float = 1.4,
    position_gain: float = 0.0,
    network: Array = None,
    actuators: str = "force_pairs",
    imbalance: Array = (0.0, 0.0),
    actuator_lag: float | None = None,
    printed_moments: bool = False,
    harmonics: Sequence[int] | None = None,
    stiffness: float | None = None,
    damping_ratio: float = 0.05,
    poisson_ratio: float = 0.3,
    inertia_ratio: float = 2.0,
) -> Diagram:
    """Return Gevarter's (1965) flexible spinning ring, with feedback on the tilt of its spin axis.

    The model is linear, in body axes. Its spin rate, radius and transverse inertia are 1, so time is
    in radians of spin and roots are multiples of the spin rate. Defaults are as printed.

    ``ring.position`` holds the two sensor readings, and ``ring.q[0]`` and ``-ring.q[1]`` the rigid tilt.
    The gains ``position`` and ``rate`` add up to ``torque``, which ``share`` gives to the actuators.
    ``target`` and ``disturbance`` are constants of zero; the second adds to the torque. Without a
    network, the rate term sees the sensors alone and not the target.

    Parameters
    ----------
    sensors : array_like
        Where on the rim the rotations about x and about y are read, in radians from x towards y.
    rate_gain, position_gain : float
        The rigid ring gets the damping ratio ``rate_gain / (2 √(1 + position_gain))``.
    network : (T0, T1), optional
        Replaces the rate s by (s + 1/T0)/(s + 1/T1). An infinite T0 gives a filtered rate.
    actuators : {"force_pairs", "moment_pairs", "moment_package"}
        Pairs sit at ±π/2 for x, and at 0 and π for y. The package applies both moments at 0.
    imbalance : array_like
        (F₁ − F₂)/(F₁ + F₂) of the x pair and the y pair, where F₁ is at π/2 and at 0.
    actuator_lag : float, optional
        A time constant.
    printed_moments : bool
        Let a moment about the rim's tangent act like a force, as the paper does. Otherwise it works
        through the twist, which about doubles its effect on a mode.
    harmonics : sequence of int, optional
        The flexible modes, by their number of waves around the rim. The default is the first three that
        are excited: 3, 5, 7 for balanced pairs, and otherwise 2, 3, 4. Empty gives a rigid ring.
    stiffness : float, optional
        EI/(m R³ Ω²), with m the mass per radian; the paper expects 1 to 50. Without it, the
        frequencies are 2n², as in all of the paper's tables.
    damping_ratio, poisson_ratio : float
    inertia_ratio : float
        Spin inertia over transverse inertia, in the rigid motion only. A thin ring has 2.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> from flexcraft.solvers import linearize
    >>> together = toroidal_station(sensors=[0, 0])
    >>> print(linearize(together, "disturbance.y", "ring.position").poles().real.max() > 0)
    True
    """
    imbalance = as_vector("imbalance", imbalance, 2)
    loads, shares = _allocation(actuators, imbalance, printed_moments)
    if harmonics is None:
        harmonics = (2, 3, 4) if actuators == "moment_package" or imbalance.any() else (3, 5, 7)
    modes = _ring(as_vector("sensors", sensors, 2), harmonics, stiffness, poisson_ratio, inertia_ratio)
    require_nonnegative("damping_ratio", damping_ratio := as_scalar("damping_ratio", damping_ratio))
    damping = np.r_[0, 0, np.full(len(modes) - 2, damping_ratio)]

    craft = Diagram("toroidal_station", units={"s": ""})
    readings = ["sensor_x.rx", "sensor_y.ry"]
    craft.add("ring", ModalStructure(modes, inputs=loads, outputs=readings, damping_ratio=damping))
    craft.add("target", Constant([0, 0]))
    craft.add("disturbance", Constant([0, 0]))
    craft.add("error", Sum("+-"))
    craft.add("position", Gain(as_scalar("position_gain", position_gain)))
    craft.add("rate", Gain(as_scalar("rate_gain", rate_gain)))
    craft.add("torque", Sum("+-+" if network is None else "+++"))
    craft.add("share", Gain(shares))
    craft.connect("target", "error.u1")
    craft.connect("ring.position", "error.u2", "position", "torque.u1")
    if network is None:
        craft.connect("ring.velocity", "rate", "torque.u2")
    else:
        craft.add("network", _lead_lag(network))
        craft.connect("error", "network", "rate", "torque.u2")
    craft.connect("disturbance", "torque.u3")
    if actuator_lag is None:
        craft.connect("torque", "share", "ring.force")
    else:
        require_positive("actuator_lag", as_scalar("actuator_lag", actuator_lag))
        craft.add("lag", Lag(actuator_lag))
        craft.connect("torque", "lag", "share", "ring.force")
    return craft


def as_inertia_ratio(value: float) -> float:
    """Return a spin inertia over transverse inertia that a body can have."""
    if not 0 < (ratio := as_scalar("inertia_ratio", value)) <= 2:
        raise ParameterError(f"inertia_ratio must be above 0 and at most 2, as for any body, not {value}.")
    return ratio


def _ring(
    sensors: np.ndarray, harmonics: Sequence[int], stiffness: float | None, poisson: float, inertia: float
) -> Modes:
    """Return the two rigid tilts, and then a sine and a cosine mode for each harmonic."""
    waves = [as_integer("Each of harmonics", n, 2) for n in harmonics] if np.iterable(harmonics) else None
    if waves is None or len(set(waves)) < len(waves):
        raise ParameterError(f"harmonics must list different numbers, such as [3, 5], not {harmonics!r}.")
    if not -1 < as_scalar("poisson_ratio", poisson) <= 0.5:
        raise ParameterError(f"poisson_ratio must be above -1 and at most 0.5, not {poisson}.")
    EI = (1.0 if stiffness is None else as_scalar("stiffness", stiffness)) / np.pi
    require_positive("stiffness", EI * np.pi)
    stations = _RIM | {"sensor_x": sensors[0], "sensor_y": sensors[1]}
    modes = ring_modes_out_of_plane(
        radius=1, mass=2, EI=EI, GJ=EI / (1 + poisson), spin=1, harmonics=[1, *waves], stations=stations
    )
    flexible = 2.0 * np.repeat(waves, 2) ** 2 if stiffness is None else modes.frequencies[2:]
    # Eq. (9.2). Spin about the least axis has a negative stiffness, which is a negative frequency here.
    excess = as_inertia_ratio(inertia) - 1
    rigid = np.sign(excess) * np.sqrt(abs(excess))
    coupling = np.zeros((len(modes), len(modes)))
    coupling[0, 1] = 1 - excess
    return modes.replace(frequencies=np.r_[rigid, rigid, flexible], gyroscopic=coupling - coupling.T)


def _allocation(kind: str, imbalance: np.ndarray, as_printed: bool) -> tuple[list[str], np.ndarray]:
    """Return the loaded coordinates, and the matrix from the two torques to their loads."""
    if not isinstance(kind, str) or kind not in _ACTUATORS:
        raise ParameterError(f"actuators cannot be {kind!r}. {suggest_names(kind, _ACTUATORS)}")
    layout = (_ACTUATORS | _AS_PRINTED if as_printed else _ACTUATORS)[kind]
    shares = np.array(list(layout.values()), dtype=float)
    if kind != "moment_package":
        shares *= 1 + np.outer([1, -1, 1, -1], imbalance)
    elif imbalance.any():
        raise ParameterError("A moment_package has no pairs to be out of balance. Leave out imbalance.")
    return list(layout), shares


def _lead_lag(network: Array) -> TransferFunction:
    times = as_real("network", network, infinite=True)
    if times.shape != (2,) or not np.all(times > 0):
        raise ParameterError(f"network must be two positive time constants, such as (5, 0.5), not {network}.")
    return TransferFunction([1, 1 / times[0]], [1, 1 / times[1]])
