"""SCOLE's controller: the roll's feed-forward, vibration feedback, shape control and the actuators."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...blocks import Function, Gain, Lag, ModalFeedback, Saturation, SlewFeedforward, Stack, Sum, Table
from ...blocks.structures import Modes
from ...core import Array, Diagram, ParameterError
from ...core._checks import as_integer, as_real, as_scalar, as_vector, require_positive
from ...core._errors import UnknownNameError, suggest
from ...design import (
    force_distribution,
    minimum_time_slew,
    modal_actuation,
    modal_filter,
    natural_control,
    shape_control,
    uniform_damping,
)
from ._matrices import DOWN, ROLL, Matrices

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
MOTION = ("position", "rate", "acceleration")


class Motion(NamedTuple):
    """Three ports with a plant's few coordinates and their derivatives, and the matrix from those to x."""

    ports: Sequence[str]
    to_x: np.ndarray


@dataclass(frozen=True)
class Settings:
    """The builders' options for the roll and its control."""

    angle: float
    torque: float
    time_constant: float
    actuators: Places
    sensors: Places | None
    feedback: str | None
    effort_weight: Array
    controlled_modes: int
    limits: Array = None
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
            near = suggest(place, craft.names[6:])
            raise UnknownNameError(f"{name}: the appendage has no free coordinate {place!r}. {near}")
    if len(set(places)) < len(places):
        raise ParameterError(f"{name} lists a coordinate twice: {places}.")
    return [*range(6), *(craft.names.index(place) for place in places)]


def add_control(
    diagram: Diagram, craft: Matrices, modes: Modes, settings: Settings, motion: Motion
) -> list[int]:
    """Add the read-outs and the blocks from ``slew`` to ``actuators``. Return the actuated coordinates."""
    driven = chosen(craft, "actuators", settings.actuators)
    if settings.sensors is not None and settings.feedback != "natural":
        raise ParameterError('sensors is for feedback="natural". Uniform damping senses at its actuators.')
    require_positive("time_constant", lag := as_scalar("time_constant", settings.time_constant))
    slew = minimum_time_slew(settings.angle, craft.inertia[0, 0], settings.torque, time_constant=lag)
    diagram.add("slew", slew)
    diagram.add("rigid", SlewFeedforward(ROLL, craft.inertia, craft.first_moment, time_constant=lag))
    diagram.add("resultant", Stack(2))
    rigid_modes = np.eye(len(craft.names), 6)
    diagram.add("spread", Gain(force_distribution(rigid_modes, craft.mass)[driven]))
    for port in ("command", "rate", "acceleration"):
        diagram.connect(f"slew.{port}", f"rigid.{port}")
    diagram.connect("rigid.force", "resultant.u1")
    diagram.connect("rigid.torque", "resultant.u2")
    diagram.connect("resultant", "spread")
    loads = ["spread"]
    if settings.feedback is not None:
        loads.append(_add_feedback(diagram, craft, modes, settings, motion, driven))
    if settings.shape_control:
        loads.append(_add_shape_control(diagram, craft, driven))

    diagram.add("load", Sum("+" * len(loads)))
    for number, source in enumerate(loads, 1):
        diagram.connect(source, f"load.u{number}")
    # The plate supplies whatever the other actuators leave of the total force and moment.
    diagram.add("share", Gain(np.linalg.inv(craft.absolute[np.ix_(driven, driven)]).T))
    diagram.add("command", _limiter(settings.limits, driven))
    diagram.add("actuators", Lag(lag, initial=np.zeros(len(driven))))
    diagram.connect("load", "share", "command", "actuators")
    _add_readouts(diagram, modes, motion)
    return driven


def _add_feedback(
    diagram: Diagram, craft: Matrices, modes: Modes, settings: Settings, motion: Motion, driven: list[int]
) -> str:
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
        law = ModalFeedback(gains[0], np.diag(np.diag(craft.mass)[driven]), filter=motion.to_x[driven])
    elif settings.feedback == "natural":
        count = as_integer("controlled_modes", settings.controlled_modes, 1)
        if not 6 <= count <= len(modes):
            raise ParameterError(f"controlled_modes must be from 6 to modes ({len(modes)}), not {count}.")
        sensed = driven if settings.sensors is None else chosen(craft, "sensors", settings.sensors)
        shapes, frequencies = modes.shapes[:, :count], np.maximum(modes.frequencies[:count], 0)
        q = np.maximum(frequencies**2, 1)  # assumed: Sec. 7.4 has ω² for elastic modes, Chapter 8 has 1
        gains = np.array(
            [natural_control(frequencies, R, position_weight=q, time_constant=lag) for R in weights]
        )
        law = ModalFeedback(
            gains[0],
            modal_actuation(shapes, actuators=driven, mass=craft.mass),
            filter=modal_filter(shapes, sensors=sensed, mass=craft.mass) @ motion.to_x[sensed],
        )
    else:
        raise ParameterError(f'feedback must be "natural", "uniform" or None, not {settings.feedback!r}.')
    diagram.add("law", law)
    for name, port in zip(MOTION, motion.ports, strict=True):
        diagram.connect(port, f"law.{name}")
    if len(weights) > 1:
        diagram.add("schedule", Table(times, gains / gains[0], hold=True))
        diagram.connect("schedule", "law.schedule")
    return "law.control"


def _add_shape_control(diagram: Diagram, craft: Matrices, driven: list[int]) -> str:
    weight = craft.mass[:, :3].copy()
    weight[:3] = 0  # the cable carries the total
    diagram.add("gravity", Function(lambda roll: DOWN[2] * np.array([0, np.sin(roll), np.cos(roll)])))
    diagram.add("shape", Gain(shape_control(weight, actuators=driven)))
    diagram.connect("slew.angle", "gravity", "shape")
    return "shape"


def _limiter(limits: Array, driven: list[int]) -> Gain | Saturation:
    if limits is None:
        return Gain(1.0)
    require_positive("limits", limits := as_vector("limits", limits, 3))
    most = np.repeat(limits, [3, 3, len(driven) - 6])
    return Saturation(-most, most)


def _add_readouts(diagram: Diagram, modes: Modes, motion: Motion) -> None:
    for name, port in zip(MOTION, motion.ports, strict=True):
        diagram.add(name, Gain(motion.to_x))
        diagram.connect(port, name)
    to_modes = modes.projection @ motion.to_x
    diagram.add("state", Stack(2))
    diagram.add(
        "amplitudes", Gain(np.kron(np.eye(2), to_modes) * np.r_[modes.frequencies, [1] * len(modes)][:, None])
    )
    diagram.add("energy", Function(lambda u: u @ u / 2))
    diagram.connect(motion.ports[0], "state.u1")
    diagram.connect(motion.ports[1], "state.u2")
    diagram.connect("state", "amplitudes", "energy")
