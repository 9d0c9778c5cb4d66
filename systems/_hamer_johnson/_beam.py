"""The free-free beam in a circular orbit, without a controller. SI units."""

import numpy as np

from ...blocks import (
    Constant,
    FlexibleBody,
    Function,
    Gain,
    ModalStructure,
    Product,
    RigidHub,
    Select,
    Sensor,
    Stack,
    Sum,
)
from ...blocks.structures import Modes, ReducedBody, Station, free_free_beam_modes
from ...core import (
    Array,
    Diagram,
    ParameterError,
    as_integer,
    as_real,
    as_scalar,
    checked_keywords,
    quaternion_from_axis_angle,
    require_nonnegative,
    require_positive,
)
from ...design import modal_filter
from .._parts import add_fed
from .._records import check_flag
from ._data import INFLUENCE, LENGTH, MASS, ORBIT_RATE, PITCH_INERTIA, SQUARED_FREQUENCIES

_AXIAL_INERTIA = 2.4  # assumed, in kg m²: that of the printed tube. The paper's motion is planar.
_DIFFERENCE_TIME = 0.01  # assumed, in s: far quicker than the loop


@checked_keywords
def hamer_johnson_beam(
    *,
    actuators: str | Array = "B2",
    modes: int = 3,
    length: float = LENGTH,
    mass: float = MASS,
    frequencies: Array = None,
    orbit_rate: float = ORBIT_RATE,
    sensors: Array = None,
    nonlinear: bool = False,
    initial: Array = 0.0,
    initial_rate: Array = 0.0,
    pitch_inertia: float | None = None,
) -> Diagram:
    """Return Hamer and Johnson's (1980) beam, which hangs upright in orbit and bends in the orbit's plane.

    The input is ``force``, one per thruster. The outputs are ``position``, which is the pitch angle and the
    modal amplitudes, and ``state``, which is those and their rates. An end moves by twice each amplitude.
    As in the paper, there is no damping, and a net force does not move the beam off its orbit.

    Parameters
    ----------
    actuators : "B1" to "B7", or array_like
        A printed influence matrix; the thrusters' places on a uniform beam, as fractions of its length;
        or your own matrix of accelerations per unit force, with a row for pitch and one for each mode.
    modes : int
        The number of bending modes.
    length, mass : float
        The pitch inertia, the printed matrices and the printed frequencies are scaled with these, at
        constant bending stiffness.
    frequencies : array_like, optional
        Of the bending modes, in rad/s. The paper prints five, which are not quite a uniform beam's.
    orbit_rate : float
    sensors : array_like, optional
        The places of displacement sensors. ``state`` is then estimated, for as many modes as there are
        sensors, with rates by differentiation. Further modes spill into it.
    nonlinear : bool
        Use a flexible body on an orbiting hub, for any pitch angle; ``force`` must then be wired. Design
        laws on the linear beam, whose states are in the order of ``state``.
    initial, initial_rate : float or array_like
        The ``position`` at the start, and its rate. The nonlinear beam takes a rate of pitch alone.
    pitch_inertia : float, optional
        By default the printed 840,000 kg m², scaled. It scales the pitch row of a printed matrix too, but
        not that of your own.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> from flexcraft.solvers import linearize
    >>> linearize(hamer_johnson_beam(actuators=[0, 0.75]), "force", "position").B.shape
    (8, 2)
    """
    for name, value in (("length", length), ("mass", mass)):
        require_positive(name, as_scalar(name, value))
    require_nonnegative("orbit_rate", as_scalar("orbit_rate", orbit_rate))
    check_flag("nonlinear", nonlinear)
    modes = as_integer("modes", modes, 1)
    if pitch_inertia is None:
        pitch_inertia = PITCH_INERTIA * mass / MASS * (length / LENGTH) ** 2
    require_positive("pitch_inertia", inertia := as_scalar("pitch_inertia", pitch_inertia))
    squares, B = (
        _squares(frequencies, modes, length, mass),
        influence(actuators, modes, length, mass, inertia),
    )
    counted = f"{modes + 1}: the pitch angle and each amplitude"
    start = one_each("initial", initial, modes + 1, counted)
    start_rate = one_each("initial_rate", initial_rate, modes + 1, counted)

    beam = Diagram("beam")
    if nonlinear:
        _add_orbiting_body(beam, _body(B, squares, mass, inertia), orbit_rate, start, start_rate)
        position = "coordinates.y"
    else:
        # Each equation is already divided by its mass, so the coordinates are the paper's own.
        unit = Modes(np.sqrt([3 * orbit_rate**2, *squares]), np.eye(len(B)))
        beam.add(
            "modes",
            ModalStructure(
                unit,
                input_shapes=B.T,
                output_shapes=unit.shapes,
                initial_position=start,
                initial_velocity=start_rate,
            ),
        )
        beam.add("motion", Stack(2))
        beam.connect("modes.q", "motion.u1")
        beam.connect("modes.q_rate", "motion.u2")
        beam.expose("force", "modes.force")
        position = "modes.position"
    beam.expose("position", position)
    beam.expose("state", "motion.y" if sensors is None else _add_sensors(beam, position, sensors, modes))
    return beam


def influence(
    actuators: str | Array,
    modes: int,
    length: float = LENGTH,
    mass: float = MASS,
    inertia: float = PITCH_INERTIA,
) -> np.ndarray:
    """Return B: the acceleration of the pitch angle and of each amplitude, per unit of each force."""
    if isinstance(actuators, str):
        if actuators not in INFLUENCE:
            raise ParameterError(f'actuators must be "B1" to "B7", places or a matrix, not {actuators!r}.')
        B = np.transpose(INFLUENCE[actuators]) * (MASS / mass)
        B[0] *= (length * mass / inertia) / (LENGTH * MASS / PITCH_INERTIA)
    elif as_real("actuators", actuators).ndim == 2:
        B = as_real("actuators", actuators)
    else:
        places = _places("actuators", actuators)
        B = np.vstack([length * (0.5 - places) / inertia, shapes_at(places, modes).T / mass])
    if len(B) <= modes:
        raise ParameterError(
            f"actuators covers {len(B) - 1} modes, not {modes}. Lower modes, or give the thrusters' places."
        )
    return B[: modes + 1]


def shapes_at(places: np.ndarray, modes: int) -> np.ndarray:
    """Return the free-free shapes, which are 2 at the first end, with a row for each place."""
    stations = {f"point{k}": place for k, place in enumerate(places)}
    unit = free_free_beam_modes(length=1, EI=1, mass_per_length=1, modes=modes, stations=stations)
    return unit[2:].at([f"{name}.y" for name in stations])


def _places(name: str, value: Array) -> np.ndarray:
    places = np.atleast_1d(as_real(name, value))
    if places.ndim != 1 or not len(places) or places.min() < 0 or places.max() > 1:
        raise ParameterError(f"{name} must list places as fractions of the length, from 0 to 1, not {value}.")
    return places


def one_each(name: str, value: Array, count: int, counted: str) -> np.ndarray:
    """Return `count` numbers, from as many or from one. `counted` says in the error what they are."""
    if (values := as_real(name, value)).shape not in ((), (count,)):
        raise ParameterError(f"{name} must be one number, or {counted}.")
    return np.broadcast_to(values, count)


def _squares(frequencies: Array, modes: int, length: float, mass: float) -> np.ndarray:
    if frequencies is None:
        squares = np.array(SQUARED_FREQUENCIES) * MASS / mass * (LENGTH / length) ** 3
    else:
        require_positive("frequencies", frequencies := as_real("frequencies", frequencies))
        squares = np.ravel(frequencies) ** 2
    if len(squares) < modes:
        raise ParameterError(
            f"{modes} modes need as many frequencies, but there are {len(squares)}. Give more."
        )
    return squares[:modes]


def _body(B: np.ndarray, squares: np.ndarray, mass: float, J: float) -> ReducedBody:
    """Return the beam along z, bending along x. Free-free modes carry no momentum, linear or angular."""
    n, along_x = len(squares), np.eye(6)[0]
    return ReducedBody(
        mass=mass,
        first_moment=np.zeros(3),
        inertia=np.diag([J, J, _AXIAL_INERTIA]),
        modal_mass=mass * np.eye(n),
        modal_stiffness=mass * np.diag(squares),
        translation=np.zeros((3, n)),
        rotation=np.zeros((3, n)),
        shape_shape=np.multiply.outer(np.diag([mass, 0, 0]), np.eye(n)),
        stations={
            f"thruster{k}": Station(np.array([0, 0, J * column[0]]), np.outer(along_x, mass * column[1:]))
            for k, column in enumerate(B.T)
        },
    )


def _add_orbiting_body(
    beam: Diagram, body: ReducedBody, orbit_rate: float, start: np.ndarray, start_rate: np.ndarray
) -> None:
    if start_rate[1:].any():
        raise ParameterError(
            "The nonlinear beam's initial_rate can turn it but not bend it. Give 0 for each mode, and pass "
            'their rates to simulate as initial={"body.q_rate": ...}, or "beam.body.q_rate" in a loop.'
        )
    attitude = quaternion_from_axis_angle([0, 1, 0], start[0])
    beam.add(
        "hub",
        RigidHub(
            0, 0, (0, start_rate[0] - orbit_rate, 0), attitude=attitude, pinned=True, orbit_rate=orbit_rate
        ),
    )
    beam.add("body", FlexibleBody(body, stiffening=False, initial_shape=start[1:]))
    beam.attach("body", "hub")
    for name, pick in zip(body.stations, np.eye(len(body.stations)), strict=True):
        beam.add(name, Gain(np.outer([1, 0, 0], pick)))
        beam.connect(name, f"body.{name}_force")
    beam.expose("force", *(f"{name}.u" for name in body.stations))

    beam.add("pitch", _pitch())
    beam.add("pitch_rate", Select(1))
    beam.add("coordinates", Stack(2))
    beam.add("motion", Stack(3))
    beam.connect("hub.attitude", "pitch", "coordinates.u1", "motion.u1")
    beam.connect("body.q", "coordinates.u2")
    beam.connect("hub.relative_rate", "pitch_rate", "motion.u2")
    beam.connect("body.q_rate", "motion.u3")


def _pitch() -> Diagram:
    """Return the angle about y of a quaternion, up to a whole turn either way: tan(θ/4) = q₂ / (1 + q₀)."""
    pitch = Diagram("pitch")
    pitch.add("cosine", Select(0))
    pitch.add("sine", Select(2))
    pitch.add("one", Constant(1))
    add_fed(pitch, "below", Sum("++"), "one", "cosine")
    add_fed(pitch, "tangent", Product("*/"), "sine", "below")
    pitch.add("quarter", Function(np.arctan))
    pitch.add("whole", Gain(4))
    pitch.connect("tangent", "quarter", "whole")
    pitch.expose("u", "cosine.u", "sine.u")
    pitch.expose("y", "whole.y")
    return pitch


def _add_sensors(beam: Diagram, position: str, sensors: Array, modes: int) -> str:
    """Add sensors and a modal filter, and return the estimated state's port. Pitch is read as it is."""
    places = _places("sensors", sensors)
    if len(places) > modes:
        raise ParameterError(f"{len(places)} sensors need at least as many modes, not {modes}. Raise modes.")
    readings = np.eye(len(places) + 1, modes + 1)
    readings[1:, 1:] = shapes_at(places, modes)
    if np.linalg.cond(sensed := readings[:, : len(readings)]) > 1e8:
        raise ParameterError(
            f"sensors at {places.tolist()} cannot tell the first {len(places)} modes apart. Move one."
        )
    beam.add("sensors", Gain(readings))
    beam.add("filter", Gain(modal_filter(sensed)))
    beam.add("earlier", Sensor(time_constant=_DIFFERENCE_TIME))
    beam.add("change", Sum("+-"))
    beam.add("rates", Gain(1 / _DIFFERENCE_TIME))
    beam.add("estimate", Stack(2))
    beam.connect(position, "sensors", "filter", "estimate.u1")
    beam.connect("filter", "earlier", "change.u2", "rates", "estimate.u2")
    beam.connect("filter", "change.u1")
    return "estimate.y"
