"""The flexible spinning ring under two-axis attitude control."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...blocks import Constant, Gain, Lag, ModalStructure, Sum, TransferFunction
from ...core import (
    Array,
    Block,
    Diagram,
    ParameterError,
    as_real,
    as_scalar,
    as_vector,
    checked_keywords,
    require_nonnegative,
    require_positive,
    suggest_names,
)
from .._parts import add_stack, as_source
from .._records import as_record
from ._ring import StationRing, ring_modes, tilted

_UNIT_RING = StationRing(radius=1, mass=2, spin=1)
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
    rate_gain: Array = 1.4,
    position_gain: Array = 0.0,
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
    ring: StationRing | None = None,
    frequencies: Array = None,
    tilt: Array = (0.0, 0.0),
    disturbance: Array | Block = (0.0, 0.0),
    rim_loads: Mapping[float, float | Block] | None = None,
) -> Diagram:
    """Return Gevarter's (1965) flexible spinning ring, with feedback on the tilt of its spin axis.

    The model is linear, in body axes. Without `ring`, its spin rate, radius and transverse inertia are 1, so
    time is in radians of spin and roots are multiples of the spin rate. Defaults are as printed.

    ``ring.position`` holds the two sensor readings, and ``ring.q[0]`` and ``-ring.q[1]`` the rigid tilt
    times the root of that inertia. The gains ``position`` and ``rate`` add up to ``torque``, which ``share``
    gives to the actuators. ``target`` is a constant of zero. Without a network, the rate term sees the
    sensors alone and not the target.

    Parameters
    ----------
    sensors : array_like
        Where on the rim the rotations about x and about y are read, in radians from x towards y.
    rate_gain, position_gain : float or (2,) array_like
        For both axes or for each. The rigid ring gets the damping ratio
        ``rate_gain / (2 √(1 + position_gain))``.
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
        are excited: 3, 5, 7 for balanced pairs alone, and otherwise 2, 3, 4. Empty gives a rigid ring.
    stiffness : float, optional
        EI/(m R³ Ω²), with m the mass per radian; the paper expects 1 to 50. Without it, the
        frequencies are 2n², as in all of the paper's tables.
    damping_ratio, poisson_ratio : float
    inertia_ratio : float
        Spin inertia over transverse inertia, in the rigid motion only. A thin ring has 2.
    ring : StationRing, optional
        Gives time, roots, loads and torques its units. The gains, `network`, `actuator_lag` and
        `frequencies` stay scaled by the spin rate, so that the same values give the same design.
    frequencies : array_like, optional
        One for each of `harmonics`, in multiples of the spin rate.
    tilt : (2,) array_like
        The initial turn about x and y, in radians. The ring starts in steady spin about its own axis.
    disturbance : (2,) array_like or Block
        A constant or a source, which adds to ``torque``. A torque T that is fixed in space along x is
        ``Sine(T, spin, phase=[π/2, π])`` in these axes.
    rim_loads : mapping, optional
        ``{place: force}``: axial forces on the rim, each a constant or a source, at places in radians. They
        are the blocks ``rim_load_1``, ``rim_load_2``, ... The ring's drift along its axis is left out.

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
    size = _UNIT_RING if ring is None else as_record("ring", ring, StationRing)
    imbalance, tilt = as_vector("imbalance", imbalance, 2), as_vector("tilt", tilt, 2)
    loads, shares = _allocation(actuators, imbalance, printed_moments, size.radius)
    if not isinstance(rim_loads, Mapping | None):
        raise ParameterError(f"rim_loads must be a dict of {{place: force}} or None, not {rim_loads!r}.")
    pushes = {f"rim_load_{k}": pair for k, pair in enumerate((rim_loads or {}).items(), 1)}
    if harmonics is None:
        harmonics = (2, 3, 4) if actuators == "moment_package" or imbalance.any() or pushes else (3, 5, 7)
    stations = _RIM | dict(zip(("sensor_x", "sensor_y"), as_vector("sensors", sensors, 2), strict=True))
    stations |= {name: as_scalar("Each place of rim_loads", place) for name, (place, _) in pushes.items()}
    modes = ring_modes(
        size,
        stations,
        harmonics=harmonics,
        stiffness=stiffness,
        frequencies=frequencies,
        poisson_ratio=poisson_ratio,
        inertia_ratio=inertia_ratio,
    )
    modes, start, start_rate = tilted(modes, size, tilt) if tilt.any() else (modes, None, None)
    require_nonnegative("damping_ratio", damping_ratio := as_scalar("damping_ratio", damping_ratio))

    craft = Diagram("toroidal_station", units={"s": ""} if ring is None else {})
    structure = ModalStructure(
        modes,
        inputs=[*loads, *(f"{name}.z" for name in pushes)],
        outputs=["sensor_x.rx", "sensor_y.ry"],
        damping_ratio=np.r_[0, 0, np.full(len(modes) - 2, damping_ratio)],
        initial_position=start,
        initial_velocity=start_rate,
    )
    craft.add("ring", structure)
    craft.add("target", Constant([0, 0]))
    craft.add("disturbance", as_source("disturbance", disturbance, 2))
    _add_law(craft, size, position_gain, rate_gain, network)
    craft.add("share", Gain(shares))
    if actuator_lag is None:
        craft.connect("torque", "share")
    else:
        require_positive("actuator_lag", as_scalar("actuator_lag", actuator_lag))
        craft.add("lag", Lag(actuator_lag / size.spin))
        craft.connect("torque", "lag", "share")
    for name, (_, force) in pushes.items():
        craft.add(name, as_source("Each force of rim_loads", force))
    if pushes:
        add_stack(craft, "loads", "share", *pushes)
    craft.connect("loads" if pushes else "share", "ring.force")
    return craft


def _add_law(
    craft: Diagram, ring: StationRing, position_gain: Array, rate_gain: Array, network: Array
) -> None:
    stiffness = ring.inertia * ring.spin**2
    craft.add("error", Sum("+-"))
    craft.add("position", Gain(stiffness * _per_axis("position_gain", position_gain)))
    craft.add(
        "rate", Gain(stiffness / (ring.spin if network is None else 1) * _per_axis("rate_gain", rate_gain))
    )
    craft.add("torque", Sum("+-+" if network is None else "+++"))
    craft.connect("target", "error.u1")
    craft.connect("ring.position", "error.u2", "position", "torque.u1")
    if network is None:
        craft.connect("ring.velocity", "rate", "torque.u2")
    else:
        craft.add("network", _lead_lag(network, ring.spin))
        craft.connect("error", "network", "rate", "torque.u2")
    craft.connect("disturbance", "torque.u3")


def _per_axis(name: str, gain: Array) -> np.ndarray:
    if (gains := as_real(name, gain)).shape not in ((), (2,)):
        raise ParameterError(f"{name} must be one number, or two: for x and for y.")
    return gains


def _allocation(
    kind: str, imbalance: np.ndarray, as_printed: bool, radius: float
) -> tuple[list[str], np.ndarray]:
    """Return the loaded coordinates, and the matrix from the two torques to their loads."""
    if not isinstance(kind, str) or kind not in _ACTUATORS:
        raise ParameterError(f"actuators cannot be {kind!r}. {suggest_names(kind, _ACTUATORS)}")
    layout = (_ACTUATORS | _AS_PRINTED if as_printed else _ACTUATORS)[kind]
    shares = np.array([np.divide(share, radius if at.endswith(".z") else 1) for at, share in layout.items()])
    if kind != "moment_package":
        shares *= 1 + np.outer([1, -1, 1, -1], imbalance)
    elif imbalance.any():
        raise ParameterError("A moment_package has no pairs to be out of balance. Leave out imbalance.")
    return list(layout), shares


def _lead_lag(network: Array, spin: float) -> TransferFunction:
    times = as_real("network", network, infinite=True)
    if times.shape != (2,) or not np.all(times > 0):
        raise ParameterError(f"network must be two positive time constants, such as (5, 0.5), not {network}.")
    return TransferFunction([1, spin / times[0]], [1, spin / times[1]])
