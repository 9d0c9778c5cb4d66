"""Small feedback loops, for the tests of margins and noise."""

import numpy as np

from flexcraft import blocks
from flexcraft.core import Block, Diagram, Input, Output, State


def ring(**parts):
    """Blocks in series, the last feeding the first."""
    loop = Diagram("loop")
    for name, block in parts.items():
        loop.add(name, block)
    loop.connect(*parts, next(iter(parts)))
    return loop


class Axis(Block):
    """A unit inertia with flexible modes: y / u = 1/s² + Σ gain / (s² + 2 ζ ω s + ω²)."""

    frequencies: np.ndarray
    gains: np.ndarray
    damping_ratio: float = 0.005
    u = Input(())
    y = Output()

    def ports(self):
        return {name: State(np.zeros(1 + len(self.gains))) for name in ("q", "v")}

    def output(self, t, x, u):
        return x.q[0] + self.gains @ x.q[1:]

    def derivative(self, t, x, u):
        w = np.concatenate([[0.0], self.frequencies])
        return {"q": x.v, "v": u.u - w * w * x.q - 2 * self.damping_ratio * w * x.v}


def two_rates():
    """A unit inertia. A tracker samples its angle at 2 Hz, and a computer adds the true rate at 10 Hz."""
    loop = Diagram("two_rates")
    loop.add("rate", blocks.Integrator())
    loop.add("angle", blocks.Integrator())
    loop.add("tracker", blocks.ZeroOrderHold(0.5))
    loop.add("stiffness", blocks.Gain(-2.0))
    loop.add("damping", blocks.Gain(-3.0))
    loop.add("sum", blocks.Sum("++"))
    loop.add("computer", blocks.ZeroOrderHold(0.1))
    loop.connect("sum", "computer", "rate", "angle", "tracker", "stiffness", "sum.u1")
    loop.connect("rate", "damping", "sum.u2")
    return loop


def held_hub(stiffness, damping, inertia=(50, 60, 70), **between):
    """A hub under quaternion feedback. The blocks between lead from the law to the hub."""
    craft = Diagram("craft")
    craft.add("hub", blocks.RigidHub(100, list(inertia)))
    craft.add("command", blocks.Constant([1, 0, 0, 0]))
    craft.add("law", blocks.QuaternionFeedback(stiffness=stiffness, damping=damping))
    craft.connect("command", "law.target")
    craft.connect("hub.attitude", "law.attitude")
    craft.connect("hub.rate", "law.rate")
    for name, block in between.items():
        craft.add(name, block)
    craft.connect("law.torque", *between, "hub.torque")
    return craft
