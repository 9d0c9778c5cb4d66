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
from .control._linear_laws import ModalFeedback, StateFeedback
from .control._pid import PID
from .control._quaternion_feedback import QuaternionFeedback
from .control._slews import BangBang, EndGameBlend, SlewFeedforward, SlewProfile

__all__ = [
    "Accelerometer",
    "AdaptiveController",
    "Allocation",
    "BangBang",
    "Constant",
    "Crossing",
    "DeadZone",
    "Delay",
    "Discrete",
    "EndGameBlend",
    "Function",
    "Gain",
    "Integrator",
    "Lag",
    "Lookup",
    "ModalFeedback",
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
    "Relay",
    "Saturation",
    "SecondOrderLag",
    "Select",
    "Sensor",
    "Shaper",
    "Sine",
    "SlewFeedforward",
    "SlewProfile",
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
