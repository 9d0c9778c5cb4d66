"""One or more instances of every library block, each in a diagram that gives all its inputs a value."""

import control
import numpy as np

from flexcraft import blocks as b
from flexcraft.blocks.structures import Frame, Station, Structure
from flexcraft.core import Diagram, Input, Mount, Root
from flexcraft.core._naming import declared_ports

AT = (0.5, 0.2, -0.3)
SKEW = [[1, 2, 0.5], [0, 1, -1]]
TURNED = [0.5, -0.1, 0.7, 0.5]
INERTIA = [[8, 0.5, 0], [0.5, 9, -1], [0, -1, 12]]
SQUARE = [[-1, 2], [0, -0.5]]
PAIR = Structure([1, 2], [[3, -2], [-2, 2]], damping=[0.1, 0.3], gyroscopic=[[0, 1], [-1, 0]])


def elbow(damping_ratio=0.02):
    frame = Frame()
    for name, position in {"foot": [0, 0, 0], "knee": [2, 0, 0], "tip": [2, 1, 0.5]}.items():
        frame.node(name, position)
    for ends in (("foot", "knee"), ("knee", "tip")):
        frame.beam(*ends, EA=1e4, EI=(90, 60), GJ=40, mass_per_length=1, polar_inertia=0.01)
    return frame.assemble().to_body("foot", modes=2, stations=["tip"], damping_ratio=damping_ratio)


def swing(t, x, u, params=None):
    return np.array([x[1] * u[0], u[1] - np.sin(x[0])])


SMOOTH = {
    "Accelerometer": [b.Accelerometer(at=[1, 2, 3], axes=SKEW, time_constant=0.3, bias=0.1)],
    "AdaptiveController": [
        b.AdaptiveController(2, 3, [1, 2, 3, 4, 5], model_states=2, model_inputs=1, leakage=0.1)
    ],
    "Allocation": [b.Allocation([[1, 0, 1], [0, 1, 2]])],
    "AttitudeError": [b.AttitudeError()],
    "BallJoint": [b.BallJoint(stiffness=[3, 4, 5], damping=1, attitude=TURNED)],
    "Discrete": [b.Discrete(swing, [0.1, 0.2], 0.1, g=lambda t, x, u: x * u)],
    "DockingSpring": [
        b.DockingSpring([1, 2, 3, 4, 5, 6], 0.3),
        b.DockingSpring([1, 2], 0.3, between="coordinates"),
    ],
    "DrivenHinge": [b.DrivenHinge([1, 2, 3], bandwidth=2, rate=0.1)],
    "EndGameBlend": [b.EndGameBlend(-1, 3)],
    "FixedBase": [b.FixedBase(attitude=TURNED, gravity=[0, 1, -2])],
    "FlexibleBeam": [
        b.FlexibleBeam(2, (40, 30), 1, 1, damping_ratio=0.02, GJ=9, polar_inertia=0.1, stations={"mid": 1})
    ],
    "FlexibleBody": [b.FlexibleBody(elbow(), initial_shape=[0.1, 0.05])],
    "Function": [b.Function(np.tanh)],
    "Gain": [b.Gain([2, 3]), b.Gain(SQUARE)],
    "Hinge": [b.Hinge([1, 2, 3], stiffness=4, damping=1, rest_angle=0.2)],
    "Integrator": [b.Integrator([1, 2])],
    "Lag": [b.Lag([0.5, 2])],
    "Marker": [b.Marker()],
    "ModalAppendage": [
        b.ModalAppendage(
            4,
            [1, 0.2, 0],
            INERTIA,
            [2, 5],
            [[0.1, 0.2, 1, 0.3, -1.5, 0.2], [0, 0.8, -0.2, 0.5, 0.1, 1.2]],
            0.02,
            stations={"tip": Station([2, 0, 0], np.arange(12).reshape(6, 2) / 20)},
        )
    ],
    "ModalFeedback": [b.ModalFeedback([[1, 2], [3, 4], [5, 6]], SQUARE, filter=SKEW)],
    "ModalStructure": [b.ModalStructure(PAIR, output_shapes=SQUARE, damping_ratio=0.1)],
    "MovingBase": [b.MovingBase(rate=[0.1, 0.2, 0.3], gravity=[0, 1, -2])],
    "Notch": [b.Notch([3, 4], 0.1), b.Notch(3, 0.1, 0.3, period=0.1)],
    "Ode": [b.Ode(swing, [0.4, 2])],
    "PID": [b.PID([1, 2], 3, 0.1, time_constant=0.2), b.PID(1, 3, 0.1, period=0.1)],
    "Product": [b.Product("*/*")],
    "QuaternionFeedback": [b.QuaternionFeedback(INERTIA, [1, 2, 3])],
    "RateGyro": [b.RateGyro(axes=SKEW, time_constant=0.1)],
    "ReactionWheels": [
        b.ReactionWheels(SKEW, inertia=0.1, momentum=[1, 2]),
        b.ReactionWheels(
            SKEW[0],
            inertia=0.1,
            static_imbalance=0.02,
            dynamic_imbalance=0.01,
            harmonics=[2.5, 0.01, 0.02],
            positions=AT,
            drag=0.1,
        ),
    ],
    "RigidBody": [b.RigidBody(2, INERTIA, mass_center=[0.3, 0.1, 0.4])],
    "RigidHub": [
        b.RigidHub(20, INERTIA, mass_center=[0.1, 0, 0.2], orbit_rate=0.3),
        b.RigidHub(20, [8, 9, 12], pinned=True, gravity=[0, 1, -2]),
    ],
    "SecondOrderLag": [b.SecondOrderLag([3, 4], 0.5)],
    "Select": [b.Select([1, 0, 1])],
    "Sensor": [b.Sensor(time_constant=0.2, bias=[1, 2])],
    "SlewFeedforward": [b.SlewFeedforward([1, 2, 3], INERTIA, [1, 0, 2], time_constant=0.1)],
    "SlidingJoint": [b.SlidingJoint([1, 2, 3], stiffness=4, damping=1, rest_displacement=0.2)],
    "Slosh": [b.Slosh(4, [0.8, 1.1], damping_ratio=0.05, displacement=0.1)],
    "Stack": [b.Stack(3)],
    "StarTracker": [b.StarTracker(time_constant=0.2, bias=[0.01, 0.2, 0])],
    "StateFeedback": [b.StateFeedback(SQUARE, SKEW)],
    "StateSpace": [b.StateSpace(SQUARE, SKEW, [1, 2], [0, 1, 2]), b.StateSpace(0.5, 1, 2, 3, period=0.1)],
    "Sum": [b.Sum("+--")],
    "TransferFunction": [
        b.TransferFunction([1, 0, 4], [2, 3, 4]),
        b.TransferFunction([1, 2], [2, -1], period=0.1),
    ],
    "UnitDelay": [b.UnitDelay(0.1, initial=1)],
    "ZeroOrderHold": [b.ZeroOrderHold(0.1)],
    "from_control": [b.from_control(control.nlsys(swing, states=2, inputs=2, outputs=2), initial=[1, 2])],
}
DELAYS = {"Delay": [b.Delay(0.1, history=1)], "Shaper": [b.Shaper([0, 0.1], [0.6, 0.4], history=1)]}
SOURCES = {
    "BangBang": [b.BangBang([1, -2], [[0.1], [0.15]], 0.22)],
    "Constant": [b.Constant([1, 2])],
    "Noise": [b.Noise([1, 2], 0.1, seed=3)],
    "Pulse": [b.Pulse(2, 0.05, 0.1)],
    "Ramp": [b.Ramp(2, 0.1)],
    "Sine": [b.Sine(2, 3)],
    "SlewProfile": [b.SlewProfile([0.1, 0.2], [1, -1], 2, time_constant=0.05)],
    "Source": [b.Source(np.cos, jumps=[0.1])],
    "Step": [b.Step(2, 0.1)],
    "Table": [b.Table([0, 0.1, 0.2], [1, 3, 2])],
}
NOT_SMOOTH = {
    "AttitudeFilter": [b.AttitudeFilter(0.1, [0.01, 0.01, 0.05], 0.01, 0.002)],
    "Crossing": [b.Crossing(0.5)],
    "DeadZone": [b.DeadZone(-0.1, 0.1)],
    "Lookup": [b.Lookup([-3, 0, 3], [1, 3, 2])],
    "PwpfModulator": [b.PwpfModulator(4.5, 0.15, 0.45, 0.15)],
    "Quantizer": [b.Quantizer(0.01)],
    "RateLimiter": [b.RateLimiter(1, 2, initial=0), b.RateLimiter(1, 2, initial=0, period=0.1)],
    "Relay": [b.Relay(-0.1, 0.1)],
    "Saturation": [b.Saturation(-0.1, 0.1)],
    "StepperDrive": [b.StepperDrive([1, 2, 3], step=0.01, step_time=0.07)],
    "Switch": [b.Switch(0.1)],
    "Thrusters": [
        b.Thrusters(SKEW, SKEW[::-1], [1, 2]),
        b.Thrusters(SKEW, SKEW, 2, time_constant=0.05, period=0.1, min_on_time=0.07),
    ],
}


def instances(*tables):
    """Return the blocks of the tables by a name that suits a test's id."""
    return {
        f"{name}-{number}": block
        for table in tables
        for name, blocks in table.items()
        for number, block in enumerate(blocks)
    }


def input_names(block):
    return [name for name, port in declared_ports(block).items() if isinstance(port, Input)]


def surrounded(block, at=AT):
    """Return a diagram of the block as "it", with a hub under each root and a load on each mount."""
    diagram, rng = Diagram(), np.random.default_rng(0)
    diagram.add("it", block)
    for name, port in declared_ports(block).items():
        if isinstance(port, Input):
            shape = port.shape if port.shape is not None else () if name == "schedule" else 2
            value = rng.uniform(0.3, 1, shape)
            diagram.add(f"{name}_in", b.Constant(value / np.linalg.norm(value) if port.quaternion else value))
            diagram.connect(f"{name}_in", f"it.{name}")
        elif isinstance(port, Root):
            diagram.add(f"{name}_hub", b.RigidHub(20, [8, 9, 12], rng.normal(size=3) / 3))
            diagram.attach(f"it.{name}", f"{name}_hub", at=at, axis=[1, 2, 0.5])
        elif isinstance(port, Mount) and name != "mid":
            diagram.add("load", b.RigidBody(2, [1, 1.5, 2], mass_center=[0.3, 0, 0.4]))
            if isinstance(block, b.FixedBase):  # else nothing would move
                diagram.add("pivot", b.Hinge([1, 2, 3]))
                diagram.attach("pivot", f"it.{name}")
            diagram.attach("load", "pivot" if isinstance(block, b.FixedBase) else f"it.{name}")
    return diagram
