"""The parts that the two stations' diagrams share."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...blocks import (
    AdaptiveController,
    DeadZone,
    DockingSpring,
    Gain,
    ModalStructure,
    Noise,
    Pulse,
    Saturation,
    Select,
    Stack,
    Sum,
    from_control,
)
from ...blocks.structures import Modes
from ...core import (
    Array,
    Diagram,
    ParameterError,
    UnknownNameError,
    as_real,
    as_scalar,
    require_nonnegative,
    suggest_names,
)
from ...design import reference_model
from .._parts import as_source
from .._records import as_record
from ._data import LOW_GAIN_DAMPING, MODEL_INPUT_WEIGHT, OUTPUT_INTERVAL
from ._records import ReferenceModel, Shuttle


class Docking(NamedTuple):
    """The shuttle, on each coordinate of the bus, and its docking device."""

    inertia: np.ndarray
    rates: np.ndarray
    dock: DockingSpring


def docking_of(
    shuttle: Shuttle | None, dock: DockingSpring | None, mass: float, printed: Sequence[Array] | None
) -> Docking | None:
    """Return a user's shuttle and device, or the paper's. `printed` is None in a scenario without them."""
    if printed is None:
        if shuttle is not None or dock is not None:
            raise ParameterError("The regulator has no shuttle and no dock. Choose a scenario with docking.")
        return None
    craft, axes = as_record("shuttle", shuttle, Shuttle), len(printed[0])
    if dock is None:
        dock = DockingSpring(printed[0], printed[1], between="coordinates")
    if not isinstance(dock, DockingSpring) or dock.between != "coordinates":
        raise ParameterError(f'dock must be a DockingSpring with between="coordinates", not {dock!r}.')
    if {np.size(dock.stiffness), np.size(dock.damping)} - {1, axes}:
        raise ParameterError(
            f"dock needs a value for each of {', '.join(['heave', 'pitch', 'roll'][:axes])}."
        )
    inertia = np.array([craft.mass or mass, craft.pitch_inertia, craft.roll_inertia])
    return Docking(inertia[:axes], np.array([craft.velocity, craft.pitch_rate, craft.roll_rate])[:axes], dock)


def start_of(initial: Array, usual: np.ndarray) -> np.ndarray:
    start = usual if initial is None else as_real("initial", initial)
    if start.shape != usual.shape:
        raise ParameterError(
            f"initial has shape {start.shape}. Give two rows of {usual.shape[1]}: positions, then rates."
        )
    return start


def lowest_modes(modes: Modes, reference: ReferenceModel, usual: Array) -> Modes:
    """Return as many modes as the reference model has frequencies, at those frequencies."""
    frequencies = usual if reference.frequencies is None else reference.frequencies
    if len(frequencies) > len(modes):
        raise ParameterError(
            f"ReferenceModel has {len(frequencies)} frequencies, but the station only {len(modes)} modes."
        )
    return modes[: len(frequencies)].replace(frequencies=frequencies)


def model_start(reference: ReferenceModel, usual_share: float, modes: Modes, start: np.ndarray) -> np.ndarray:
    given = np.asarray(usual_share if reference.start is None else reference.start)
    if given.shape not in ((), (2, len(modes))):
        raise ParameterError(f"ReferenceModel.start must be one number, or two rows of {len(modes)}.")
    return given if given.ndim else given * start @ modes.projection.T


def add_plant(
    craft: Diagram,
    modes: Modes,
    *,
    actuators: Sequence[str],
    bus: Sequence[str],
    damping_ratio: Array,
    start: Array,
    docking: Docking | None,
) -> None:
    """Add the station, which takes its control at ``loads.u1``, and the shuttle if it docks."""
    station = ModalStructure(
        modes,
        inputs=[*actuators, *(bus if docking else ())],
        outputs=modes.names,
        damping_ratio=damping_ratio,
        initial_position=start[0],
        initial_velocity=start[1],
    )
    craft.add("station", station)
    craft.add("loads", Stack(2 if docking else 1))
    craft.connect("loads", "station.force")
    _select(craft, "bus", bus)
    if docking is None:
        return
    free = Modes(np.zeros(len(bus)), np.diag(np.power(docking.inertia, -0.5)), names=bus)
    craft.add("shuttle", ModalStructure(free, initial_velocity=docking.rates))
    craft.add("dock", docking.dock)
    for motion in ("position", "velocity"):
        craft.connect(f"bus_{motion}", f"dock.a_{motion}")
        craft.connect(f"shuttle.{motion}", f"dock.b_{motion}")
    craft.connect("dock.a_force", "loads.u2")
    craft.connect("dock.b_force", "shuttle.force")


def add_sensors(craft: Diagram, sensors: Sequence[str], position_weight: float, noise: Array) -> None:
    """Add ``outputs``, α position + rate, and ``measured``, which is that with any noise."""
    _select(craft, "sensed", sensors)
    craft.add("position_weight", Gain(as_scalar("position_weight", position_weight)))
    craft.add("outputs", Sum("++"))
    craft.connect("sensed_position", "position_weight", "outputs.u1")
    craft.connect("sensed_velocity", "outputs.u2")
    craft.add("measured", Sum("+" if noise is None else "++"))
    craft.connect("outputs", "measured.u1")
    if noise is not None:
        # Assumed: the paper gives no bandwidth for its white noise.
        craft.add("noise", Noise(_per_channel("noise", noise, len(sensors)), period=OUTPUT_INTERVAL))
        craft.connect("noise", "measured.u2")


def add_model(
    craft: Diagram,
    modes: Modes,
    reference: ReferenceModel,
    *,
    sensors: Sequence[str],
    position_weight: float,
    start: Array,
    pulses: tuple[Sequence[str], Pulse] | None = None,
) -> None:
    """Add the reference model and its ``command``. The law does not see `pulses`, which load its bus."""
    loads = None if pulses is None else modes.at(list(pulses[0]))
    system = reference_model(
        modes.frequencies,
        reference.damping_ratio,
        modes.at(sensors),
        position_weight=position_weight,
        loads=loads,
    )
    craft.add("command", as_source("ReferenceModel.command", reference.command, len(sensors)))
    craft.add("model", from_control(system, initial=np.ravel(start)))
    if pulses is None:
        craft.connect("command", "model.u")
        return
    craft.add("pulses", pulses[1])
    craft.add("model_loads", Stack(2))
    craft.connect("command", "model_loads.u1")
    craft.connect("pulses", "model_loads.u2")
    craft.connect("model_loads", "model.u")


def add_adaptive_law(
    craft: Diagram,
    error_weights: Sequence[float],
    state_weights: Sequence[float],
    weights: Array,
    proportional_weights: Array,
) -> None:
    """Add the law that makes ``measured`` follow ``model``. `weights` replaces the whole of T."""
    channels = len(error_weights)
    if weights is None:
        weights = [*error_weights, *state_weights, *[MODEL_INPUT_WEIGHT] * channels]
    craft.add(
        "law",
        AdaptiveController(
            channels, weights, proportional_weights, model_states=len(state_weights), model_inputs=channels
        ),
    )
    craft.connect("measured", "law.measured")
    craft.connect("model.y", "law.model_output")
    craft.connect("model.x", "law.model_state")
    craft.connect("command", "law.model_input")


def add_low_gain_law(craft: Diagram, inertia: Array, bandwidth: float) -> None:
    """Add position and rate feedback on the bus, tuned as for a rigid station."""
    bandwidth = as_scalar("low_gain", bandwidth)
    require_nonnegative("low_gain", bandwidth)
    craft.add("proportional", Gain(inertia * bandwidth**2))
    craft.add("derivative", Gain(2 * LOW_GAIN_DAMPING * inertia * bandwidth))
    craft.add("law", Sum("--"))
    craft.connect("bus_position", "proportional", "law.u1")
    craft.connect("bus_velocity", "derivative", "law.u2")


def add_actuators(craft: Diagram, demand: str, count: int, threshold: Array, limits: Array) -> None:
    """Wire a demand to the station through any dead zone and limits. ``control`` is what arrives."""
    chain = [demand]
    for name, kind, size in (("threshold", DeadZone, threshold), ("limits", Saturation, limits)):
        if size is not None:
            size = _per_channel(name, size, count)
            craft.add(name, kind(-size, size))
            chain.append(f"{name}.y")
    craft.connect(*chain, "loads.u1")
    craft.expose("control", chain[-1])


def checked_places(modes: Modes, actuators: Any, sensors: Any) -> tuple[list[str], list[str]]:
    """Return the coordinates of the actuators and of the sensors, which by default are the same."""
    known, places = list(modes.names or ()), []
    for role, given in (("actuators", actuators), ("sensors", actuators if sensors is None else sensors)):
        names = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
        for name in names:
            if not isinstance(name, str) or name not in known:
                raise UnknownNameError(
                    f"{role}: there is no coordinate {name!r}. {suggest_names(name, known, limit=19)}"
                )
        places.append(names)
    if not places[0] or len(places[0]) != len(places[1]):
        raise ParameterError(
            f"There are {len(places[0])} actuators and {len(places[1])} sensors. Give one or more pairs."
        )
    return places[0], places[1]


def check_scenario(scenario: Any, known: Collection[str]) -> None:
    if not isinstance(scenario, str) or scenario not in known:
        raise ParameterError(f"There is no scenario {scenario!r}. {suggest_names(scenario, known)}")


def _select(craft: Diagram, prefix: str, coordinates: Sequence[str]) -> None:
    station: Any = craft["station"]
    for motion in ("position", "velocity"):
        craft.add(f"{prefix}_{motion}", Select([station.modes.names.index(name) for name in coordinates]))
        craft.connect(f"station.{motion}", f"{prefix}_{motion}")


def _per_channel(name: str, value: Array, count: int) -> np.ndarray:
    sizes = as_real(name, value, infinite=True)
    require_nonnegative(name, sizes)
    if sizes.shape not in ((), (count,)):
        raise ParameterError(f"{name} has shape {sizes.shape}. Give one number, or one for each of {count}.")
    return np.broadcast_to(sizes, count)
