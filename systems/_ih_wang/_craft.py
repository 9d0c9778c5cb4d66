"""The two space stations of Ih and Wang, under direct adaptive control.

C.-H. C. Ih and S. J. Wang, "Dynamic Modeling and Adaptive Control for Space Stations", JPL
Publication 85-57, 1985. Units are slug, ft, lb, s and rad.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...blocks import DockingSpring, Pulse
from ...core import (
    Array,
    Diagram,
    ParameterError,
    as_scalar,
    as_vector,
    checked_keywords,
    require_nonnegative,
)
from .._records import as_record, check_flag
from .._units import FEET_AND_POUNDS
from . import _data as data
from ._records import Payload, ReferenceModel, Shuttle
from ._structure import (
    CORE_PITCH_INERTIA,
    CORE_ROLL_INERTIA,
    FOUR_PANEL_ACTUATORS,
    FOUR_PANEL_INNER_LOOP,
    TWO_PANEL_ACTUATORS,
    TWO_PANEL_INNER_LOOP,
    four_panel,
    two_panel,
    two_panel_totals,
)
from ._wiring import (
    Docking,
    add_actuators,
    add_adaptive_law,
    add_low_gain_law,
    add_model,
    add_plant,
    add_sensors,
    check_scenario,
    checked_places,
    docking_of,
    lowest_modes,
    model_start,
    start_of,
)


@checked_keywords
def two_panel_station(
    *,
    scenario: str = "hard_docking",
    limits: Array = None,
    threshold: Array = None,
    noise: Array = None,
    switched_model: bool = False,
    low_gain: float | None = None,
    actuators: Sequence[str] = TWO_PANEL_ACTUATORS,
    sensors: Sequence[str] | None = None,
    weights: Array = None,
    position_weight: float = data.POSITION_WEIGHT,
    inner_loop: Mapping[str, float] | None = TWO_PANEL_INNER_LOOP,
    damping_ratio: Array = data.PLANT_DAMPING,
    EI: float = 9.48e6,
    length: float = 250.0,
    mass_per_length: float = 0.497,
    core_mass: float = 3905.35,
    core_inertia: float = 2.89e6,
    shuttle: Shuttle | None = None,
    dock: DockingSpring | None = None,
    model: ReferenceModel | None = None,
    proportional_weights: Array = None,
    initial: Array = None,
) -> Diagram:
    """Return Ih and Wang's (1985) two-panel space station under adaptive control, in slug, ft and s.

    The coordinates are the deflection and slope of one panel's tip (``Z1``, ``theta1``), of the bus
    (``Z2``, ``theta2``) and of the other tip (``Z3``, ``theta3``). ``station.position`` has them in
    that order. Other signals are ``control``, ``outputs.y``, ``model.y``, ``law.error``, ``law.gain``
    and, in docking, ``shuttle.position`` and ``dock.a_force``. Defaults are as printed, unless marked.

    Parameters
    ----------
    scenario : {"hard_docking", "soft_docking", "regulator"}
        The shuttle docks at t = 0, or the station starts alone from a large transient.
    limits, threshold : array_like, optional
        Each actuator's saturation and dead zone. The paper's limits are [50, 12, 1000, 50].
    noise : array_like, optional
        Each sensor's standard deviation, held for 0.2 s (assumed). The paper has [1e-4, 1e-3, 1e-4, 1e-4].
    switched_model : bool
        Give the reference model the shuttle's inertia, and pulses that stand for its momentum.
    low_gain : float, optional
        A bandwidth in rad/s. Position and rate feedback on the bus then replaces the adaptive law
        (assumed: the paper does not print its low-gain controller). Use it with ``inner_loop=None``.
    actuators, sensors : sequence of str
        Coordinates, paired in order. By default each sensor is at its actuator, which stability rests on.
    weights : array_like, optional
        The adaptation weights T: on the errors, the model's states (8 by default) and its inputs.
    position_weight : float
        α: each output is α position + rate.
    inner_loop : mapping, optional
        Position feedback ``{coordinate: stiffness}``. It is part of the station's modes, not of ``control``.
    damping_ratio : float or array_like
        Of the modes under the inner loop.
    EI, length, mass_per_length : float
        Of each panel.
    core_mass, core_inertia : float
    shuttle : Shuttle, optional
    dock : DockingSpring, optional
        With ``between="coordinates"``, in heave and pitch. By default it is the scenario's printed one,
        whatever the shuttle; `DockingSpring.sized` sizes one as the paper does, on the core and the shuttle.
    model : ReferenceModel, optional
    proportional_weights : array_like, optional
        T̄, given as `weights` are. By default it equals T.
    initial : (2, 6) array_like, optional
        ``station.position`` at the start, and its rate. By default rest, or the regulator's transient.

    Returns
    -------
    Diagram
        Its reference model has the shapes of the station's four lowest modes (assumed).

    Examples
    --------
    >>> from flexcraft.solvers import simulate
    >>> run = simulate(two_panel_station(limits=[50, 12, 1000, 50]), 10)
    >>> np.abs(run["control"]).max(axis=0)
    array([  50.,   12., 1000.,   50.])
    """
    check_scenario(scenario, [*data.TWO_PANEL_DOCKS, "regulator"])
    check_flag("switched_model", switched_model)
    docking = docking_of(shuttle, dock, data.TWO_PANEL_SHUTTLE_MASS, data.TWO_PANEL_DOCKS.get(scenario))
    frame = two_panel(
        inner_loop=inner_loop,
        EI=EI,
        length=length,
        mass_per_length=mass_per_length,
        core_mass=core_mass,
        core_inertia=core_inertia,
    )
    modes, bus = frame.assemble().modes(), data.TWO_PANEL_BUS
    start = start_of(initial, data.TWO_PANEL_TRANSIENT * (docking is None))
    actuators, sensors = checked_places(modes, actuators, sensors)
    craft = Diagram("two_panel_station", units=FEET_AND_POUNDS)
    driven = actuators if low_gain is None else bus
    add_plant(
        craft, modes, actuators=driven, bus=bus, damping_ratio=damping_ratio, start=start, docking=docking
    )

    if low_gain is not None:
        as_printed = (*actuators, *sensors, position_weight) == (
            *TWO_PANEL_ACTUATORS * 2,
            data.POSITION_WEIGHT,
        )
        if (
            not as_printed
            or switched_model
            or any(each is not None for each in (noise, weights, proportional_weights, model))
        ):
            raise ParameterError(
                "low_gain replaces the adaptive law, so leave out actuators, sensors, noise, weights, "
                "proportional_weights, position_weight, model and switched_model."
            )
        add_low_gain_law(craft, two_panel_totals(frame, length), low_gain)
        add_actuators(craft, "law.y", len(bus), threshold, limits)
        return craft

    reference, pulses = as_record("model", model, ReferenceModel), None
    frequencies = data.HERTZ * np.array(data.TWO_PANEL_MODEL_HERTZ)
    if switched_model:
        if docking is None:
            raise ParameterError("switched_model stands for the shuttle. Choose a scenario with docking.")
        for coordinate, inertia in zip(bus, docking.inertia, strict=True):
            frame.mass(coordinate, inertia)
        # Assumed: exact modes, since the paper does not print the errors that it gave them.
        modes, pulses = frame.assemble().modes(), (bus, _pulses(docking))
        frequencies = modes.frequencies[:4]
    lowest = lowest_modes(modes, reference, frequencies)
    own_start = model_start(reference, data.TWO_PANEL_MODEL_START, lowest, start)
    add_model(
        craft,
        lowest,
        reference,
        sensors=sensors,
        position_weight=position_weight,
        start=own_start,
        pulses=pulses,
    )
    add_sensors(craft, sensors, position_weight, noise)
    error_weights = [data.TWO_PANEL_ERROR_WEIGHTS[name] for name in sensors]
    add_adaptive_law(craft, error_weights, [1000] * 2 * len(lowest), weights, proportional_weights)
    add_actuators(craft, "law.control", len(actuators), threshold, limits)
    return craft


@checked_keywords
def four_panel_station(
    *,
    scenario: str = "hard_docking",
    limits: Array = None,
    threshold: Array = None,
    noise: Array = None,
    free_hinges: bool = False,
    actuators: Sequence[str] = FOUR_PANEL_ACTUATORS,
    sensors: Sequence[str] | None = None,
    weights: Array = None,
    position_weight: float = data.POSITION_WEIGHT,
    inner_loop: Mapping[str, float] | None = FOUR_PANEL_INNER_LOOP,
    damping_ratio: Array = data.PLANT_DAMPING,
    panel_EI: float = 9475776.0,
    panel_length: float = 115.0,
    truss_EI: float = 94757760.0,
    truss_length: float = 140.0,
    core_mass: float = 4165.35,
    payload_mass: float = Payload.mass,
    panel_mass_per_length: float = 0.541,
    truss_mass_per_length: float = 1.048,
    core_inertia: Array = (CORE_PITCH_INERTIA, CORE_ROLL_INERTIA),
    payloads: Payload | Sequence[Payload] | None = None,
    shuttle: Shuttle | None = None,
    dock: DockingSpring | None = None,
    model: ReferenceModel | None = None,
    proportional_weights: Array = None,
    initial: Array = None,
) -> Diagram:
    """Return Ih and Wang's (1985) four-panel space station under adaptive control, in slug, ft and s.

    ``station.position`` holds Z1, theta1, Z3, theta3, Z2, phi2, Z4, theta4, phi4, Z6, phi6, Z5, theta5,
    Z7 and theta7: heave Z, pitch theta and roll phi at the panels' tips (1, 3, 5, 7), the ends of the
    truss (2, 6) and the bus (4). The other signals are those of `two_panel_station`. Defaults are as printed.

    Parameters
    ----------
    scenario : {"hard_docking", "regulator"}
        The shuttle docks at t = 0, or the station starts alone from a large transient.
    limits, threshold, noise : array_like, optional
        As for `two_panel_station`. The paper has none on this station.
    free_hinges : bool
        Let the two payloads swing, which adds the coordinates gamma8x, gamma9x, gamma8y and gamma9y.
        The paper's runs have them clamped.
    actuators, sensors : sequence of str
        Coordinates, paired in order. By default, all but the tips' heave and the hinges.
    weights : array_like, optional
        The adaptation weights T: on the errors, the model's states (18 by default) and its inputs.
    position_weight, inner_loop, damping_ratio
        As for `two_panel_station`.
    panel_EI, panel_length, truss_EI, truss_length : float
        Of each panel, and of each half of the truss.
    core_mass, payload_mass : float
        The second is short for the mass of both `payloads`.
    panel_mass_per_length, truss_mass_per_length : float
    core_inertia : (2,) array_like
        In pitch and in roll.
    payloads : Payload or a pair of them, optional
        Both, or bodies 8 and 9.
    shuttle, dock, model, proportional_weights, initial
        As for `two_panel_station`, with roll after heave and pitch. The paper sizes its dock on the core
        with its payloads. Given frequencies replace the model's errors of frequency, not those of shape.

    Returns
    -------
    Diagram
        Its reference model has the station's nine lowest modes, with the paper's deliberate errors.

    Examples
    --------
    >>> four_panel_station()["law"].ports()["gain"].initial.shape
    (11, 40)
    """
    check_scenario(scenario, data.FOUR_PANEL_WEIGHTS)
    check_flag("free_hinges", free_hinges)
    printed_dock = data.FOUR_PANEL_DOCK if scenario == "hard_docking" else None
    docking = docking_of(shuttle, dock, data.FOUR_PANEL_SHUTTLE_MASS, printed_dock)
    frame = four_panel(
        inner_loop=inner_loop,
        free_hinges=free_hinges,
        panel_EI=panel_EI,
        panel_length=panel_length,
        truss_EI=truss_EI,
        truss_length=truss_length,
        core_mass=core_mass,
        panel_mass_per_length=panel_mass_per_length,
        truss_mass_per_length=truss_mass_per_length,
        core_inertia=as_vector("core_inertia", core_inertia, 2),
        payloads=_both(payloads, payload_mass),
    )
    modes, bus, hinges = frame.assemble().modes(), data.FOUR_PANEL_BUS, 4 if free_hinges else 0
    start = start_of(initial, np.pad(data.FOUR_PANEL_TRANSIENT, [(0, 0), (0, hinges)]) * (docking is None))
    actuators, sensors = checked_places(modes, actuators, sensors)
    craft = Diagram("four_panel_station", units=FEET_AND_POUNDS)
    add_plant(
        craft, modes, actuators=actuators, bus=bus, damping_ratio=damping_ratio, start=start, docking=docking
    )

    reference = as_record("model", model, ReferenceModel)
    modes = modes[hinges:]  # each free hinge adds a mode at zero frequency
    lowest = lowest_modes(modes, reference, modes.frequencies[:9] * np.sqrt(data.FOUR_PANEL_SQUARE_FACTORS))
    own_start = model_start(reference, data.FOUR_PANEL_MODEL_START, lowest, start)
    errors = [[data.FOUR_PANEL_SHAPE_FACTORS.get(name, 1)] for name in modes.names or ()]
    erring = lowest.replace(shapes=lowest.shapes * errors)
    add_model(craft, erring, reference, sensors=sensors, position_weight=position_weight, start=own_start)
    add_sensors(craft, sensors, position_weight, noise)
    special, state_weight = data.FOUR_PANEL_WEIGHTS[scenario]
    error_weights = [special.get(name, data.FOUR_PANEL_COMMON_WEIGHT) for name in sensors]
    add_adaptive_law(craft, error_weights, [state_weight] * 2 * len(lowest), weights, proportional_weights)
    add_actuators(craft, "law.control", len(actuators), threshold, limits)
    return craft


def _pulses(docking: Docking) -> Pulse:
    """Return the printed pulses, scaled by a shuttle's momentum over that of the paper's."""
    paper = Shuttle()
    usual = [data.TWO_PANEL_SHUTTLE_MASS * paper.velocity, paper.pitch_inertia * paper.pitch_rate]
    return Pulse(docking.inertia * docking.rates / usual * data.PULSE_HEIGHTS, 0, data.PULSE_WIDTHS)


def _both(payloads: Payload | Sequence[Payload] | None, mass: float) -> list[Payload]:
    pair: list[Any] = list(payloads) if isinstance(payloads, list | tuple) else [payloads] * 2
    if len(pair) != 2:
        raise ParameterError(f"payloads must be one Payload or two, not {len(pair)}.")
    require_nonnegative("payload_mass", mass := as_scalar("payload_mass", mass))
    return [as_record("payloads", each, Payload, mass=("payload_mass", mass)) for each in pair]
