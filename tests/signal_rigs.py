"""Small diagrams round one block, for the tests of the signal blocks."""

import numpy as np
import pytest

from flexcraft.blocks import Constant
from flexcraft.core import Block, Diagram
from flexcraft.solvers import linearize, simulate

TIGHT = {"rtol": 1e-11, "atol": 1e-13}

every_method = pytest.mark.parametrize(
    "solver",
    [{"method": name, "rtol": 1e-9, "atol": 1e-11} for name in ("DOP853", "BS3", "Radau", "BDF", "LSODA")]
    + [{"method": "RK4", "step": 1e-3}],
    ids=lambda solver: solver["method"],
)


def rig(block, u=None, **sources):
    """Return a diagram of the block as "it". Each input comes from a block or a value, as "<port>_in"."""
    diagram = Diagram("rig")
    diagram.add("it", block)
    for port, source in (sources if u is None else {"u": u, **sources}).items():
        diagram.add(f"{port}_in", source if isinstance(source, Block) else Constant(source))
        diagram.connect(f"{port}_in", f"it.{port}")
    return diagram


def chain(*wires, **blocks):
    """Return a diagram of the blocks, wired in their order, or along chains such as "a b c.u2"."""
    diagram = Diagram("chain")
    for name, block in blocks.items():
        diagram.add(name, block)
    for wire in wires or [" ".join(blocks)]:
        diagram.connect(*wire.split())
    return diagram


def response(block, t, u=None, *, parameters=None, **sources):
    """Return the block's output at the times t."""
    return simulate(rig(block, u, **sources), t, parameters=parameters, **TIGHT)["it.y"]


def value(block, u=None, **sources):
    """Return the block's first output."""
    return response(block, [0, 1], u, **sources)[0]


def linear(block, u, **sources):
    """Return the block's linear model from u to y."""
    return linearize(rig(block, u, **sources), ["it.u"], ["it.y"], check=False)


def complex_step(f, point):
    """Return the Jacobian of f, to rounding."""
    return np.column_stack([np.imag(f(point + 1e-30j * step)) / 1e-30 for step in np.eye(len(point))])


def close(actual, expected, tolerance=1e-10):
    """Assert the same shape, and the same values to an absolute tolerance."""
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)
