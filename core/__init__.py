"""Blocks, ports, diagrams, errors and rotation math."""

from ._block import Block, Signals, structural
from ._checks import Array
from ._diagram import Diagram
from ._errors import (
    DesignError,
    DiagramError,
    FlexcraftError,
    FlexcraftWarning,
    ParameterError,
    SimulationError,
    TraceWarning,
)
from ._mechanical import Mount, Root
from ._outline import Outline
from ._ports import Clock, Delayed, Event, Input, Output, Port, Random, State
from ._rotations import (
    angle_between,
    quaternion_conjugate,
    quaternion_from_axis_angle,
    quaternion_product,
    quaternion_rate,
    rotation_matrix,
    skew,
)

__all__ = [
    "Array",
    "Block",
    "Clock",
    "Delayed",
    "DesignError",
    "Diagram",
    "DiagramError",
    "Event",
    "FlexcraftError",
    "FlexcraftWarning",
    "Input",
    "Mount",
    "Outline",
    "Output",
    "ParameterError",
    "Port",
    "Random",
    "Root",
    "Signals",
    "SimulationError",
    "State",
    "TraceWarning",
    "angle_between",
    "quaternion_conjugate",
    "quaternion_from_axis_angle",
    "quaternion_product",
    "quaternion_rate",
    "rotation_matrix",
    "skew",
    "structural",
]
