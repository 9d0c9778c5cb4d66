"""The block library."""

from ._arithmetic import Function, Gain, Sum
from ._delays import Delay, Shaper
from ._integrators import Integrator, Ode
from ._lags import Lag
from ._linear import StateSpace
from ._nonlinear import Saturation
from ._sampling import ZeroOrderHold
from ._sources import Constant, Pulse, Source, Step
from .control._quaternion_feedback import QuaternionFeedback

__all__ = [
    "Constant",
    "Delay",
    "Function",
    "Gain",
    "Integrator",
    "Lag",
    "Ode",
    "Pulse",
    "QuaternionFeedback",
    "Saturation",
    "Shaper",
    "Source",
    "StateSpace",
    "Step",
    "Sum",
    "ZeroOrderHold",
]
