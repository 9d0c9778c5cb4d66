"""The rules of differentiation, against a complex step through the same equations, far from rest."""

import numpy as np
import pytest
from diagrams import wired
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from flexcraft import blocks as b
from flexcraft.blocks.structures import ReducedBody, Structure
from flexcraft.core import quaternion_product
from flexcraft.solvers import flatten, linearize
from flexcraft.solvers._expressions._graph import NUMERIC
from flexcraft.solvers._expressions._operations import LinearSolve

STEP = 1e-30
PICKS = {"minimum": np.less_equal, "maximum": np.greater_equal}


def complex_values(graph, roots, known):
    values = dict(known)
    for node in graph.ancestors(roots, known):
        op, args, data = graph.nodes[node]
        given = [values[arg] for arg in args]
        if op == "constant":
            values[node] = graph.values[node]
        elif op == "item":
            values[node] = given[0][data]
        elif isinstance(data, LinearSolve):
            rows, n = np.array(np.broadcast_arrays(*given)).T, data.order
            rows = rows.reshape(-1, rows.shape[-1])
            solved = np.linalg.solve(
                rows[:, : n * n].reshape(-1, n, n), rows[:, n * n :].reshape(len(rows), n, -1)
            )
            values[node] = solved.reshape(len(rows), -1).T
        elif op in PICKS:
            values[node] = np.where(PICKS[op](*np.real(np.broadcast_arrays(*given))), *given)
        elif op == "absolute":
            values[node] = given[0] * np.sign(np.real(given[0]))
        else:
            values[node] = NUMERIC[op](*(map(np.real, given) if op.startswith(("less", "equal")) else given))
    return [values[root] for root in roots]


def carried(child, base=None, **more):
    craft = wired(
        base=base or b.RigidHub(20, [8, 9, 12], orbit_rate=0.3), child=child, end=b.Marker(), **more
    )
    craft.attach("child", "base", at=[0.5, 0.2, -0.3], axis=[1, 2, 0.5])
    return craft


def mechanism(child, base=None):
    craft = carried(child, base)
    if isinstance(child, b.ReactionWheels):
        craft.connect("base.rate", "child.command")
    craft.attach("end", "base")
    return craft


def jointed(joint, mount="child"):
    craft = carried(joint, load=b.RigidBody(2, [1, 1.5, 2], mass_center=[0.3, 0, 0.4]))
    craft.attach("load", mount)
    craft.attach("end", "load", at=[0, 1, 0])
    return craft


def controlled():
    return wired(
        "hub.attitude tracker law.attitude",
        "hub.rate gyro law.rate",
        "goal law.target",
        "law pid servo hub.torque",
        "hub.specific_force meter.u",
        "hub.rate meter.rate",
        "hub.angular_acceleration meter.angular_acceleration",
        hub=b.RigidHub(20, [8, 9, 12]),
        tracker=b.StarTracker(time_constant=0.2, bias=0.01),
        gyro=b.RateGyro(time_constant=0.1),
        meter=b.Accelerometer(at=[1, 2, 3], time_constant=0.3),
        goal=b.Constant([0.5, 0.5, 0.5, 0.5]),
        law=b.QuaternionFeedback([3, 4, 5], 2),
        pid=b.PID(1, 2, 0.1),
        servo=b.SecondOrderLag(3, 0.5),
    )


def adaptive():
    return wired(
        "p.position law.measured",
        "model law.model_output",
        "law.control p.force",
        p=b.ModalStructure(Structure([1, 2], [[3, -2], [-2, 2]]), damping_ratio=0.1),
        model=b.Ode(lambda t, x, u: -np.tanh(x), [0, 0]),
        law=b.AdaptiveController(2, 3, proportional_weights=2, leakage=0.1),
    )


BEAM = b.FlexibleBeam(2, EI=40, mass_per_length=1, modes=1, damping_ratio=0.02)
PANEL = ReducedBody(
    mass=4,
    first_moment=[8, 0, 0],
    inertia=np.diag([1, 21, 22]),
    modal_mass=[[1]],
    modal_stiffness=[[9]],
    translation=[[0], [0], [1.5]],
    rotation=[[0], [-4], [0]],
)
DIAGRAMS = {
    "beam": lambda: jointed(BEAM, "child.tip"),
    "hinge": lambda: jointed(b.Hinge([1, 2, 3], stiffness=4, damping=1)),
    "driven hinge": lambda: jointed(b.DrivenHinge([1, 2, 3])),
    "ball": lambda: jointed(b.BallJoint(stiffness=3, damping=1)),
    "slosh": lambda: mechanism(b.Slosh(4, 0.8, damping_ratio=0.05)),
    "wheels": lambda: mechanism(
        b.ReactionWheels(), b.RigidHub(5, [8, 9, 12], pinned=True, gravity=[0, 0, -1])
    ),
    "panel": lambda: mechanism(b.FlexibleBody(PANEL), b.MovingBase()),
    "controlled": controlled,
    "adaptive": adaptive,
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_state_and_output_matrices(name):
    model, rng = flatten(DIAGRAMS[name]()), np.random.default_rng(0)
    equations, names = model._compiled.equations, model._compiled.equations.circuit.names()
    at, lifts, turns = {}, [], []
    for key in equations.states:
        value = at[".".join(key)] = 0.3 * rng.normal(size=equations.signals[key].shape)
        if turning := equations.circuit.port(key).quaternion:
            value /= np.linalg.norm(value)
        axes = (
            [quaternion_product(value, axis) / 2 for axis in np.eye(4)[1:]] if turning else np.eye(value.size)
        )
        lifts.append(np.transpose(axes))
        turns += [turning] * len(axes)
    lift, plain = block_diag(*lifts), ~np.array(turns)
    x = np.concatenate([np.ravel(value) for value in at.values()])
    known = model._compiled.case.point(0.0) | dict(
        zip(equations.x, x[:, None] + 1j * STEP * lift, strict=True)
    )
    roots = equations.rhs + [
        n for name in names for n in equations.signals[equations.circuit.find(name)[0]].flat
    ]
    slopes = np.array(
        [np.imag(v) / STEP * np.ones(len(plain)) for v in complex_values(equations.graph, roots, known)]
    )
    linear = linearize(model, [], names, at=at, check=False)
    assert_allclose(linear.A[plain], (lift.T @ slopes[: len(x)])[plain], rtol=1e-10, atol=1e-12)
    assert_allclose(linear.C, slopes[len(x) :], rtol=1e-10, atol=1e-12)
