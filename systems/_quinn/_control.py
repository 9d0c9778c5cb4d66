"""SCOLE's controller: the roll's feed-forward, vibration feedback, shape control and the actuators."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...blocks import (
    Function,
    Gain,
    Lag,
    ModalFeedback,
    Product,
    Saturation,
    SlewFeedforward,
    Stack,
    Sum,
    Table,
)
from ...blocks.structures import Modes
from ...core import (
    Array,
    Diagram,
    ParameterError,
    UnknownNameError,
    as_integer,
    as_real,
    as_scalar,
    as_vector,
    require_positive,
    suggest_names,
)
from ...design import (
    force_distribution,
    minimum_time_slew,
    modal_actuation,
    modal_filter,
    natural_control,
    shape_control,
    uniform_damping,
)
from .._parts import add_fed, add_stack
from .._units import FEET_AND_POUNDS
from ._data import GRAVITY, ROLL
from ._matrices import Matrices

Places = str | Sequence[str]

_TEN = ("tip.x", "tip.y", "hub.x", "hub.y")
# Besides the plate's six. Assumed: which rim nodes are the paper's 12, 13 and 14.
LAYOUTS: dict[str, tuple[str, ...]] = {
    "plate": (),
    "ten": _TEN,
    "twelve": (*_TEN, "hub.z", "rim_3.y"),
    "nineteen": (
        *("mast_3.rx", "mast_5.ry", "rim_2.x", "rim_4.y"),
        *(f"{node}.{axis}" for node in ("tip", "hub", "rim_3") for axis in "xyz"),
    ),
}
MOTION = ("q", "q_rate", "q_acceleration")


class Plant(NamedTuple):
    """A spacecraft that takes ``load`` at the coordinates `driven`, and gives the few of `MOTION`.

    `to_x` takes those to x. `slew_ports` lists what it needs of the rigid roll, each as ``roll_<name>``.
    """

    diagram: Diagram
    driven: list[int]
    to_x: np.ndarray
    slew_ports: Sequence[str]


@dataclass(frozen=True)
class Settings:
    """The builders' options for the roll and its control."""

    angle: float
    torque: float
    time_constant: float
    sensors: Places | None
    feedback: str | None
    effort_weight: Array
    controlled_modes: int
    limits: Array
    position_weight: Array
    weight_times: Array = None
    shape_control: bool = False


def chosen(craft: Matrices, name: str, places: Places) -> list[int]:
    """Return the coordinates of the plate and of a layout, or of a list of names."""
    if isinstance(places, str) and places == "all":
        return list(range(len(craft.names)))
    if isinstance(places, str) and places in LAYOUTS:
        places = LAYOUTS[places]
    if not isinstance(places, list | tuple):
        raise ParameterError(
            f'{name} must be a list such as ["tip.y"], or one of {", ".join(LAYOUTS)} or all, not {places!r}.'
        )
    for place in places:
        if place not in craft.names[6:]:
            near = suggest_names(place, craft.names[6:])
            raise UnknownNameError(f"{name}: the appendage has no free coordinate {place!r}. {near}")
    if len(set(places)) < len(places):
        raise ParameterError(f"{name} lists a coordinate twice: {places}.")
    return [*range(6), *(craft.names.index(place) for place in places)]


def controlled(name: str, craft: Matrices, modes: Modes, settings: Settings, plant: Plant) -> Diagram:
    """Return a plant with its rigid roll, control, actuators and read-outs."""
    require_positive("time_constant", lag := as_scalar("time_constant", settings.time_constant))
    diagram = Diagram(name, units=FEET_AND_POUNDS)
    diagram.add(
        "slew", minimum_time_slew(settings.angle, craft.inertia[0, 0], settings.torque, time_constant=lag)
    )
    diagram.add("control", _control(craft, modes, settings, plant))
    diagram.add("actuators", Lag(lag, initial=np.zeros(len(plant.driven))))
    diagram.add("spacecraft", plant.diagram)
    diagram.add("readouts", _readouts(modes, plant.to_x))
    diagram.connect("control.command", "actuators", "spacecraft.load")
    for port in ["command", "rate", "acceleration"] + ["angle"] * settings.shape_control:
        diagram.connect(f"slew.{port}", f"control.roll_{port}")
    for port in plant.slew_ports:
        diagram.connect(f"slew.{port}", f"spacecraft.roll_{port}")
    for port in MOTION:
        diagram.connect(f"spacecraft.{port}", f"readouts.{port}")
        if settings.feedback is not None:
            diagram.connect(f"spacecraft.{port}", f"control.{port}")
    diagram.expose("command", "control.command")
    for port in ("position", "rate", "acceleration", "energy"):
        diagram.expose(port, f"readouts.{port}")
    return diagram


def _control(craft: Matrices, modes: Modes, settings: Settings, plant: Plant) -> Diagram:
    if settings.sensors is not None and settings.feedback != "natural":
        raise ParameterError('sensors is for feedback="natural". Uniform damping senses at its actuators.')
    if settings.position_weight is not None and settings.feedback != "natural":
        raise ParameterError('position_weight is for feedback="natural". Leave it out.')
    control, driven = Diagram("control"), plant.driven
    control.add(
        "rigid",
        SlewFeedforward(ROLL, craft.inertia, craft.first_moment, time_constant=settings.time_constant),
    )
    control.add("resultant", Stack(2))
    rigid_modes = np.eye(len(craft.names), 6)
    control.add("spread", Gain(force_distribution(rigid_modes, craft.mass)[driven]))
    for port in ("command", "rate", "acceleration"):
        control.expose(f"roll_{port}", f"rigid.{port}")
    control.connect("rigid.force", "resultant.u1")
    control.connect("rigid.torque", "resultant.u2")
    control.connect("resultant", "spread")
    loads = ["spread"]
    if settings.feedback is not None:
        loads.append(_add_feedback(control, craft, modes, settings, plant))
    if settings.shape_control:
        loads.append(_add_shape_control(control, craft, driven))

    add_fed(control, "load", Sum("+" * len(loads)), *loads)
    # The plate supplies whatever the other actuators leave of the total force and moment.
    control.add("share", Gain(np.linalg.inv(craft.absolute[np.ix_(driven, driven)]).T))
    chain = ["load", "share"]
    if settings.limits is not None:
        require_positive("limits", limits := as_vector("limits", settings.limits, 3))
        most = np.repeat(limits, [3, 3, len(driven) - 6])
        control.add("limits", Saturation(-most, most))
        chain.append("limits")
    control.connect(*chain)
    control.expose("command", f"{chain[-1]}.y")
    return control


def _add_feedback(diagram: Diagram, craft: Matrices, modes: Modes, settings: Settings, plant: Plant) -> str:
    driven = plant.driven
    weights, lag = np.atleast_1d(as_real("effort_weight", settings.effort_weight)), settings.time_constant
    require_positive("effort_weight", weights)
    times = np.atleast_1d(
        0.0 if settings.weight_times is None else as_real("weight_times", settings.weight_times)
    )
    if weights.shape != np.shape(times) or not len(weights):
        raise ParameterError("effort_weight must be one number, or one for each of weight_times.")
    if times.ndim > 1 or times[0] != 0 or np.any(np.diff(times) <= 0):
        raise ParameterError(f"weight_times must rise from 0, not {times.tolist()}.")
    if settings.feedback == "uniform":
        gains = np.array([uniform_damping((2 * R) ** -0.5, time_constant=lag) for R in weights])  # Eq. 7.38
        law = ModalFeedback(gains[0], np.diag(np.diag(craft.mass)[driven]), filter=plant.to_x[driven])
    elif settings.feedback == "natural":
        count = as_integer("controlled_modes", settings.controlled_modes, 1)
        if not 6 <= count <= len(modes):
            raise ParameterError(f"controlled_modes must be from 6 to modes ({len(modes)}), not {count}.")
        sensed = driven if settings.sensors is None else chosen(craft, "sensors", settings.sensors)
        shapes, frequencies = modes.shapes[:, :count], np.maximum(modes.frequencies[:count], 0)
        q = np.maximum(frequencies**2, 1) if settings.position_weight is None else settings.position_weight
        gains = np.array(
            [natural_control(frequencies, R, position_weight=q, time_constant=lag) for R in weights]
        )
        law = ModalFeedback(
            gains[0],
            modal_actuation(shapes, actuators=driven, mass=craft.mass),
            filter=modal_filter(shapes, sensors=sensed, mass=craft.mass) @ plant.to_x[sensed],
        )
    else:
        raise ParameterError(f'feedback must be "natural", "uniform" or None, not {settings.feedback!r}.')
    diagram.add("law", law)
    for name, port in zip(MOTION, ("position", "rate", "acceleration"), strict=True):
        diagram.expose(name, f"law.{port}")
    if len(weights) > 1:
        diagram.add("schedule", Table(times, gains / gains[0], hold=True))
        diagram.connect("schedule", "law.schedule")
    return "law.control"


def _add_shape_control(diagram: Diagram, craft: Matrices, driven: list[int]) -> str:
    weight = craft.mass[:, :3].copy()
    weight[:3] = 0  # the cable carries the total
    diagram.add("sin", Function(np.sin))
    diagram.add("cos", Function(np.cos))
    diagram.expose("roll_angle", "sin.u", "cos.u")
    add_stack(diagram, "tilt", "sin", "cos")
    diagram.add("gravity", Gain(-GRAVITY * np.eye(3, 2, -1)))
    diagram.add("shape", Gain(shape_control(weight, actuators=driven)))
    diagram.connect("tilt", "gravity", "shape")
    return "shape"


def _readouts(modes: Modes, to_x: np.ndarray) -> Diagram:
    readouts, scales = Diagram("readouts"), np.r_[modes.frequencies, np.ones(len(modes))]
    readouts.add("state", Stack(2))
    readouts.add("amplitudes", Gain(scales[:, None] * np.kron(np.eye(2), modes.projection @ to_x)))
    readouts.connect("state", "amplitudes")
    add_fed(readouts, "squares", Product("**"), "amplitudes", "amplitudes")
    readouts.add("half_square", Gain(np.full((1, len(scales)), 0.5)))
    readouts.connect("squares", "half_square")
    readouts.expose("energy", "half_square.y")
    for port, name, state in zip(
        MOTION, ("position", "rate", "acceleration"), (["state.u1"], ["state.u2"], []), strict=True
    ):
        readouts.add(f"to_{name}", Gain(to_x))
        readouts.expose(port, f"to_{name}.u", *state)
        readouts.expose(name, f"to_{name}.y")
    return readouts
