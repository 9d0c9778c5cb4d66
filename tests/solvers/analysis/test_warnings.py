"""Any warning that a test does not expect is an error."""

import numpy as np
import pytest
from diagrams import chain, wired

from flexcraft import blocks as b
from flexcraft.core import FlexcraftWarning
from flexcraft.solvers import linearize, simulate


def fed(block, value):
    return chain(c=b.Constant(value), it=block)


@pytest.mark.parametrize(
    ("block", "value", "message"),
    [
        (b.Saturation(-1, 1), [0, 2], r"active at it.y\[1\]:"),
        (b.DeadZone(-1, 1), 0, "active at it.y"),
        (b.Quantizer(0.1), 0, "active at it.y"),
        (b.Lookup([0, 1], [0, 1]), 2, "active at it.y"),
        (b.Lag(1, upper=1), 2, "active at it.u"),
        (b.PID(1, 1, upper=1), 2, "active at it.y"),
        (b.Saturation(-1, 1), 1, "exactly on a kink or jump of it.y"),
        (b.Saturation(0, 1e-9), 0, "kink"),
        (b.Lookup([0, 1, 2], [0, 1, 5]), 1, "kink"),
        (b.Function(np.abs), 0, "kink"),
        (b.Function(lambda u: u + np.sign(u)), 0, "kink"),
        (b.Relay(-1, 1), 0, "no path through it, which switches at events"),
    ],
)
def test_limits_and_kinks_are_named(block, value, message):
    with pytest.warns(FlexcraftWarning) as caught:
        linearize(fed(block, value), "c", "it.y")
    assert "check=False" in str(caught[0].message)
    assert caught[0].filename == __file__
    with pytest.raises(FlexcraftWarning, match=message):
        linearize(fed(block, value), "c", "it.y")
    linearize(fed(block, value), "c", "it.y", check=False)


@pytest.mark.parametrize(
    ("block", "value"),
    [
        (b.Saturation(-1, 1), 0.999999),
        (b.Saturation(-1e-9, 1e-9), 0),
        (b.DeadZone(-1, 1), 2),
        (b.Lookup([0, 1, 2], [0, 1, 2]), 1),
        (b.Function(lambda u: u * np.abs(u)), 0),
        (b.Function(lambda u: np.maximum(u, 0) ** 2), 0),
        (b.Integrator(lower=-1, upper=1), 0),
        (b.PID(0, 1, 0, lower=-1, upper=1), 0),
        (b.RateLimiter(1), 3),
        (b.SecondOrderLag(1, 0.5, lower=-1, upper=1, rate_limit=1), 0),
        (b.Allocation([[1, 0, 1], [0, 1, 1]], limit=1), [0, 0]),
        (b.Allocation([[1, 0, 1], [0, 1, 1]], limit=1), [0.1, 0.1]),
        (b.Lag(1), 5),  # far from rest, but its model is the same everywhere
    ],
)
def test_inactive_limits_and_smooth_joins_are_quiet(block, value):
    assert linearize(fed(block, value), "c", "it.y").ninputs == np.size(value)


def test_a_limit_beside_the_path_is_quiet():
    before = chain(c=b.Constant(5), limit=b.Saturation(-1, 1), p=b.Lag(1), shown=b.Quantizer(1))
    assert linearize(before, "p.u", "p.y").B == 1


def test_a_relay_starts_in_the_mode_that_its_input_asks_for():
    diagram = chain(c=b.Constant(2), relay=b.Relay(-1, 1, on=3), f=b.Function(np.square))
    assert linearize(diagram, "f.u", "f.y").D == 6


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (b.Ode(lambda t, x, u: [x[1], -np.sin(x[0])], [0.5, 0]), r"it.x\[1\] changes at -0.479"),
        (b.Ode(lambda t, x, u: [x[1], -np.sin(x[0])], [0, 1]), r"it.x\[0\] changes at 1"),
        (b.Ode(lambda t, x, u: 1 + x**2, 0.0), "it.x changes at 1"),
        (b.Discrete(lambda t, x, u: x**2 + u, 0.5, 1.0), "it.x steps by -0.25"),
    ],
)
def test_a_point_that_is_no_equilibrium(block, message):
    with pytest.warns(FlexcraftWarning, match=f"not an equilibrium: {message}"):
        linearize(chain(it=block), "it.u", "it.y")


def test_a_settled_run_is_an_equilibrium_and_its_way_there_warns_once():
    diagram = chain(it=b.Ode(lambda t, x, u: 8 - x**3, 0.0))
    run = simulate(diagram, [0.1, 0.2, 20])
    assert pytest.approx(-12) == linearize(diagram, "it", "it", at=run).A
    with pytest.warns(FlexcraftWarning, match="At t = 0.1: ") as caught:
        linearize(diagram, "it", "it", at=run, t=run.t)
    assert len(caught) == 1


def test_a_hub_warns_only_if_it_tumbles_or_speeds_up():
    for options in (
        {"velocity": [1, 2, 3]},
        {"rate": [0, 0, 2], "velocity": [1, 0, 0]},
        {"gravity": [0, 0, -9.8]},
    ):
        assert (
            linearize(chain(hub=b.RigidHub(1, [2, 3, 4], **options)), "hub.torque", "hub.rate").nstates == 12
        )
    with pytest.warns(FlexcraftWarning, match=r"hub.rate\[2\]"):
        linearize(chain(hub=b.RigidHub(1, [2, 3, 4], rate=[1, 1, 0])), "hub.torque", "hub.rate")
    with pytest.warns(FlexcraftWarning, match=r"hub.rate\[0\] changes at 0.5"):
        linearize(wired("c hub.torque", c=b.Constant([1, 0, 0]), hub=b.RigidHub(1, [2, 3, 4])), [], [])
