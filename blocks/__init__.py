"""The block library."""

from ._actuators import Allocation, PwpfModulator, Thrusters
from ._arithmetic import Function, Gain, Product, Select, Stack, Sum
from ._delays import Delay, Shaper
from ._integrators import Integrator, Ode
from ._lags import Lag, RateLimiter, SecondOrderLag
from ._linear import StateSpace, TransferFunction
from ._nonlinear import DeadZone, Quantizer, Saturation
from ._python_control import from_control
from ._sampling import Discrete, UnitDelay, ZeroOrderHold
from ._sensors import Accelerometer, RateGyro, Sensor, StarTracker
from ._sources import Constant, Noise, Pulse, Ramp, Sine, Source, Step
from ._switching import Crossing, Relay, Switch
from ._tables import Lookup, Table
from .control._adaptive import AdaptiveController
from .control._attitude_error import AttitudeError
from .control._linear_laws import ModalFeedback, StateFeedback
from .control._pid import PID
from .control._quaternion_feedback import QuaternionFeedback
from .control._slews import BangBang, EndGameBlend, SlewFeedforward, SlewProfile
from .mechanics._bases import FixedBase, MovingBase
from .mechanics._beam import FlexibleBeam
from .mechanics._docking import DockingSpring
from .mechanics._flexible_body import FlexibleBody
from .mechanics._hub import RigidHub
from .mechanics._joints import BallJoint, DrivenHinge, Hinge
from .mechanics._rigid import Marker, RigidBody
from .mechanics._slosh import Slosh
from .mechanics._wheels import ReactionWheels
from .structures._modal_structure import ModalStructure

__all__ = [
    "Accelerometer",
    "AdaptiveController",
    "Allocation",
    "AttitudeError",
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
    "ModalFeedback",
    "ModalStructure",
    "MovingBase",
    "Noise",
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
    "Slosh",
    "Source",
    "Stack",
    "StarTracker",
    "StateFeedback",
    "StateSpace",
    "Step",
    "Sum",
    "Switch",
    "Table",
    "Thrusters",
    "TransferFunction",
    "UnitDelay",
    "ZeroOrderHold",
    "from_control",
]
