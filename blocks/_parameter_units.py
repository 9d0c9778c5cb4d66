"""The SI labels of the library's parameters, for exported code. "=u" stands for that of the input u."""

from collections.abc import Mapping

_FRAME = {"position": "m", "velocity": "m/s", "rate": "rad/s", "gravity": "m/s²"}
_BODY = {"mass": "kg", "inertia": "kg m²", "mass_center": "m"}
_SPRING = {"stiffness": "N m/rad", "damping": "N m s/rad"}
_TURN = {"angle": "rad", "rate": "rad/s"}
_LIMITS = {"lower": "=u", "upper": "=u"}
_WALKS = {"angle_walk": "rad/√s", "rate_walk": "rad/s^1.5"}
_LAG = {"time_constant": "s"}
_SENSOR = _LAG | {"bias": "=u", "noise": "=u"}

_UNITS = {
    "Accelerometer": _LAG | {"bias": "m/s²", "noise": "m/s²", "at": "m"},
    "AttitudeFilter": {"noise": "rad", "bias": "rad/s", "bias_deviation": "rad/s"} | _WALKS,
    "BallJoint": _SPRING | {"rate": "rad/s"},
    "BangBang": {"switch_times": "s", "duration": "s", "at": "s"},
    "Crossing": {"level": "=u"},
    "DeadZone": _LIMITS,
    "Delay": {"delay": "s", "history": "=u"},
    "DockingSpring": {"capture_radius": "m"},
    "DrivenHinge": _TURN | {"bandwidth": "rad/s"},
    "EndGameBlend": {"at": "s", "duration": "s"},
    "FixedBase": {"position": "m", "gravity": "m/s²"},
    "FlexibleBeam": {"EI": "N m²", "GJ": "N m²", "mass_per_length": "kg/m", "polar_inertia": "kg m"},
    "FlexibleBody": {"frequencies": "rad/s"},
    "Hinge": _TURN
    | _SPRING
    | dict.fromkeys(["rest_angle", "lower", "upper", "latch"], "rad")
    | {"friction": "N m", "impact_time": "s"},
    "Lag": _LAG | _LIMITS | {"initial": "=u"},
    "ModalAppendage": _BODY | {"frequencies": "rad/s"},
    "MovingBase": _FRAME,
    "Notch": {"frequency": "rad/s"},
    "PID": _LAG | {"tracking_time": "s"},
    "Pulse": {"start": "s", "width": "s"},
    "PwpfModulator": _LAG,
    "Quantizer": {"step": "=u"},
    "QuaternionFeedback": {"stiffness": "N m", "damping": "N m s/rad"},
    "Ramp": {"at": "s"},
    "RateGyro": _LAG | dict.fromkeys(["bias", "noise", "resolution"], "rad/s") | _WALKS,
    "RateLimiter": _LAG | {"initial": "=u"},
    "ReactionWheels": {"max_torque": "N m", "max_momentum": "N m s", "momentum": "N m s", "inertia": "kg m²"}
    | {"static_imbalance": "kg m", "dynamic_imbalance": "kg m²", "angle": "rad", "max_speed": "rad/s"}
    | {"friction": "N m", "drag": "N m s/rad"},
    "Relay": _LIMITS,
    "RigidBody": _BODY,
    "RigidHub": _BODY | _FRAME | {"orbit_rate": "rad/s"},
    "Saturation": _LIMITS,
    "SecondOrderLag": _LIMITS | {"frequency": "rad/s", "initial": "=u"},
    "Sensor": _SENSOR,
    "Shaper": {"delays": "s", "history": "=u"},
    "Sine": {"frequency": "rad/s", "phase": "rad"},
    "SlewFeedforward": {"inertia": "kg m²", "first_moment": "kg m"},
    "SlewProfile": {"times": "s", "commands": "N m", "inertia": "kg m²", "at": "s"},
    "SlidingJoint": dict.fromkeys(["displacement", "rest_displacement", "lower", "upper", "latch"], "m")
    | {"velocity": "m/s", "stiffness": "N/m", "damping": "N s/m", "friction": "N", "impact_time": "s"},
    "Slosh": {"mass": "kg", "frequency": "rad/s", "displacement": "m", "velocity": "m/s"},
    "StarTracker": _LAG | {"bias": "rad", "noise": "rad"},
    "Step": {"at": "s"},
    "StepperDrive": _TURN | {"step": "rad", "step_time": "s"},
    "Thrusters": _LAG | {"thrust": "N", "tail_off": "s", "min_on_time": "s"},
    "UnitDelay": {"initial": "=u"},
}


def label_parameters(library: Mapping[str, type]) -> None:
    for name, units in _UNITS.items():
        library[name].parameter_units = units  # type: ignore[attr-defined]
