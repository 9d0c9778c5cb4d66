"""The block library."""

from ._control._adaptive import AdaptiveController
from ._control._attitude_error import AttitudeError
from ._control._attitude_filter import AttitudeFilter
from ._control._linear_laws import ModalFeedback, StateFeedback
from ._control._pid import PID
from ._control._quaternion_feedback import QuaternionFeedback
from ._control._slews import BangBang, EndGameBlend, SlewFeedforward, SlewProfile
from ._mechanics._bases import FixedBase, MovingBase
from ._mechanics._beam import FlexibleBeam
from ._mechanics._docking import DockingSpring
from ._mechanics._flexible_body import FlexibleBody
from ._mechanics._hub import RigidHub
from ._mechanics._joints import BallJoint, DrivenHinge, Hinge, StepperDrive
from ._mechanics._modal_appendage import ModalAppendage
from ._mechanics._rigid import Marker, RigidBody
from ._mechanics._sliding_joint import SlidingJoint
from ._mechanics._slosh import Slosh
from ._mechanics._wheels import ReactionWheels
from ._parameter_units import label_parameters as _label_parameters
from ._signals._actuators import Allocation, PwpfModulator
from ._signals._arithmetic import Function, Gain, Product, Select, Stack, Sum
from ._signals._delays import Delay, Shaper
from ._signals._integrators import Integrator, Ode
from ._signals._lags import Lag, RateLimiter, SecondOrderLag
from ._signals._linear import Notch, StateSpace, TransferFunction
from ._signals._nonlinear import DeadZone, Quantizer, Saturation
from ._signals._python_control import from_control
from ._signals._sampling import Discrete, UnitDelay, ZeroOrderHold
from ._signals._sensors import Accelerometer, RateGyro, Sensor, StarTracker
from ._signals._sources import Constant, Noise, Pulse, Ramp, Sine, Source, Step
from ._signals._switching import Crossing, Relay, Switch
from ._signals._tables import Lookup, Table
from ._signals._thrusters import Thrusters
from .structures._modal_structure import ModalStructure

__all__ = [
    "Accelerometer",
    "AdaptiveController",
    "Allocation",
    "AttitudeError",
    "AttitudeFilter",
    "BallJoint",
    "BangBang",
    "Constant",
    "Crossing",
    "DeadZone",
    "Delay",
    "Discrete",
    "DockingSpring",
    "DrivenHinge",
    "EndGameBlend",
    "FixedBase",
    "FlexibleBeam",
    "FlexibleBody",
    "Function",
    "Gain",
    "Hinge",
    "Integrator",
    "Lag",
    "Lookup",
    "Marker",
    "ModalAppendage",
    "ModalFeedback",
    "ModalStructure",
    "MovingBase",
    "Noise",
    "Notch",
    "Ode",
    "PID",
    "Product",
    "Pulse",
    "PwpfModulator",
    "Quantizer",
    "QuaternionFeedback",
    "Ramp",
    "RateGyro",
    "RateLimiter",
    "ReactionWheels",
    "Relay",
    "RigidBody",
    "RigidHub",
    "Saturation",
    "SecondOrderLag",
    "Select",
    "Sensor",
    "Shaper",
    "Sine",
    "SlewFeedforward",
    "SlewProfile",
    "SlidingJoint",
    "Slosh",
    "Source",
    "Stack",
    "StarTracker",
    "StateFeedback",
    "StateSpace",
    "Step",
    "StepperDrive",
    "Sum",
    "Switch",
    "Table",
    "Thrusters",
    "TransferFunction",
    "UnitDelay",
    "ZeroOrderHold",
    "from_control",
]

_label_parameters(globals())
