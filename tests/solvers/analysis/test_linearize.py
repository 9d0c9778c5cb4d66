import math
import pickle

import control
import numpy as np
import pytest
from diagrams import chain, opaque, wired
from numpy.testing import assert_allclose

from flexcraft.blocks import (
    Constant,
    Delay,
    Function,
    Gain,
    Integrator,
    Lag,
    Noise,
    Ode,
    Sine,
    Step,
    Sum,
    TransferFunction,
)
from flexcraft.core import DesignError, Diagram, DiagramError, ParameterError, TraceWarning
from flexcraft.solvers import flatten, linearize, loop_transfer, simulate
from flexcraft.solvers._analysis import _rewired


def servo(gain=3.0):
    """gain / (s (s + 1)) under unit feedback."""
    return wired(
        "r e.u1",
        "e k lag p e.u2",
        r=Constant(0),
        e=Sum("+-"),
        k=Gain(gain),
        lag=Lag(1),
        p=Integrator(),
    )


def pendulum(angle=0.0):
    return chain(bob=Ode(lambda t, x, u: [x[1], u - 4 * np.sin(x[0])], initial=[angle, 0]))


S = 0.3 + 0.8j
L = 3 / (S * (S + 1))


@pytest.mark.parametrize(
    ("given", "taken", "opened", "expected"),
    [
        ("r", "p", (), L / (1 + L)),
        ("e.y", "e.y", (), 1 / (1 + L)),
        ("k.u", "k.u", (), 1 / (1 + L)),
        ("k.u", "e.y", (), -L / (1 + L)),
        ("k.u", "p.x", "k.u", L),
        ("lag", "e.y", "lag", -L / 3),
        ("r", "p", "lag.u", 0),
    ],
)
def test_inputs_add_to_any_port_and_open_cuts_a_wire(given, taken, opened, expected):
    assert_allclose(linearize(servo(), given, taken, opened)(S), expected, rtol=1e-13)


def test_an_open_wire_keeps_its_operating_value():
    diagram = chain(c=Constant(3), g=Gain(2), d=Delay(0.5), square=Function(lambda u: u**2))
    assert linearize(diagram, "square.u", "square", open="square.u").D == 12
    assert linearize(diagram, "square.u", "square", open="d.u").D == 12


def test_signals_and_states_are_named():
    diagram = chain(c=Constant([1, 2]), lag=Lag(2))
    linear = linearize(diagram, ["lag.u[1]", "c.y"], ["lag.y[-1]"])
    assert linear.input_labels == ["lag_u[1]", "c_y[0]", "c_y[1]"]
    assert (linear.output_labels, linear.state_labels) == (["lag_y[1]"], ["lag.x[0]", "lag.x[1]"])
    assert_allclose(linear.B, [[0, 0.5, 0], [0.5, 0, 0.5]])


def test_ports_that_a_subsystem_exposes():
    inner = wired("a s.u1", "b s.u2", a=Gain(2), b=Lag(1), s=Sum("++"))
    inner.expose("u", "a.u", "b.u")
    inner.expose("y", "s.y")
    outer = wired("part back part", part=inner, back=Gain(-0.25))
    assert_allclose(loop_transfer(outer, "part.u")(S), (2 + 1 / (S + 1)) / 4)


@pytest.mark.parametrize("blocks", [{}, {"lag": Lag(1)}], ids=["no states", "one state"])
@pytest.mark.parametrize("inputs", [[], ["g.u"]])
@pytest.mark.parametrize("outputs", [[], ["g.y"]])
def test_empty_models_have_the_right_shapes(blocks, inputs, outputs):
    linear = linearize(chain(c=Constant(1), g=Gain(3), **blocks), inputs, outputs)
    n, m, p = len(blocks), len(inputs), len(outputs)
    assert (linear.nstates, linear.ninputs, linear.noutputs) == (n, m, p)
    assert (linear.B.shape, linear.C.shape, linear.D.tolist()) == ((n, m), (p, n), [[3] * m] * p)
    assert_allclose(linear.poles(), [-1] * n)


def test_the_point_and_parameters_are_used_and_then_forgotten():
    model = flatten(pendulum())
    assert linearize(model, "bob", "bob", at={"bob.x[0]": np.pi}).A[1, 0] == 4
    assert linearize(model, "bob", "bob", parameters={"bob.initial": [np.pi, 0]}).A[1, 0] == 4
    assert linearize(model, "bob", "bob").A[1, 0] == -4
    assert linearize(pickle.loads(pickle.dumps(model)), "bob", "bob").A[1, 0] == -4


def test_repeated_calls_rewire_once(monkeypatch):
    model, made, original = flatten(servo()), [], _rewired.Rewired
    monkeypatch.setattr(_rewired, "Rewired", lambda *args: made.append(args) or original(*args))
    gains = [linearize(model, "k", "k", "k", parameters={"k.k": k}).D[0, 0] for k in (1, 2, 5)]
    assert (gains, len(made)) == ([1, 2, 5], 1)


def test_along_a_run():
    diagram = wired("g d f", "s g", s=Sine(), g=Lag(1), d=Delay(0.7), f=Function(lambda u: u**3))
    run = simulate(diagram, [0, 1, 2, 3], parameters={"g.time_constant": 2})
    models = linearize(diagram, "f.u", "f.y", at=run, t=run.t, check=False)
    assert_allclose([m.D[0, 0] for m in models], 3 * run["d.y"] ** 2, rtol=1e-13)
    assert run["d.y"][-1] > 0.1 and models[0].A == -0.5
    assert linearize(diagram, "f.u", "f.y", at=run, check=False).D == models[-1].D
    with pytest.raises(ParameterError, match="not an output time of the run; the nearest is 2"):
        linearize(diagram, "f.u", "f.y", at=run, t=1.8)
    with pytest.raises(ParameterError, match="does not fit this model"):
        linearize(pendulum(), "bob", "bob", at=simulate(diagram, 1))


def test_sources_are_read_just_after_the_time():
    diagram = chain(step=Step(after=3, at=2, before=1), f=Function(lambda u: u**2))
    assert [m.D[0, 0] for m in linearize(diagram, "f", "f", t=[0, 2, 5])] == [2, 6, 6]


def test_a_nonlinear_loop_stays_on_the_root_that_the_run_reached():
    """y = r + 2 sin(y) has three roots at r = 0. Coming down from r = 5 leaves it on the highest."""
    diagram = wired(
        "r s.u1",
        "s f s.u2",
        "s x",
        r=Ode(lambda t, x, u: -1.0, 5.0),
        s=Sum("++"),
        f=Function(lambda y: 2 * np.sin(y)),
        x=Lag(1),
    )
    run = simulate(diagram, np.linspace(0, 5, 11), max_step=0.1)
    y = run["s.y"][-1]
    assert_allclose(y, 1.895494267033981)
    for port in ("s.u1", "s.y", "f.u", "f.y"):
        slope = 2 * np.cos(y) if port == "f.u" else 1
        assert_allclose(linearize(diagram, port, "s.y", at=run, check=False).D, slope / (1 - 2 * np.cos(y)))


def test_python_blocks_are_differenced_and_say_so():
    with pytest.warns(TraceWarning):
        model = flatten(chain(c=Constant(0.5), f=Function(lambda u: math.exp(opaque(u))), g=Gain(2)))
    with pytest.warns(TraceWarning, match="f runs as Python, so its derivatives come from differences"):
        linear = linearize(model, "f", "g")
    assert_allclose(linear.D, 2 * np.exp(0.5), rtol=1e-9)
    assert "differences" in linear.name
    assert "differences" not in linearize(model, "g", "g").name


def test_noise_beside_the_path_is_no_obstacle():
    diagram = wired(
        "n s.u1", "c s.u2", "s lag", n=Noise(1, period=0.1), c=Constant(1), s=Sum("++"), lag=Lag(2)
    )
    linear = linearize(diagram, "lag", "lag")
    assert (linear.dt, linear.A, linear.B) == (0, -0.5, 0.5)


@pytest.mark.parametrize("wire", ["k.u", "k.y", "lag", "e.u2", "p.y"])
def test_margins_at_any_wire(wire):
    diagram = wired(
        "e k lag p e.u2",
        "r e.u1",
        r=Constant(0),
        e=Sum("+-"),
        k=Gain(2),
        lag=Lag(1),
        p=TransferFunction([1], [1, 2, 0]),
    )
    gain, _, frequency, _ = control.margin(loop_transfer(diagram, wire))
    assert_allclose([gain, frequency], [3, np.sqrt(2)])  # Routh: s³ + 3 s² + 2 s + 6


def test_one_channel_is_broken_with_the_others_closed():
    K = np.random.default_rng(1).normal(size=(3, 3))
    diagram = wired("p k p", p=Lag([1, 2, 3]), k=Gain(-K))
    whole = K @ np.diag(1 / (S * np.array([1, 2, 3]) + 1))
    assert_allclose(loop_transfer(diagram, "p.u")(S), whole)
    sensitivity = np.linalg.inv(np.eye(3) + whole)
    assert_allclose(loop_transfer(diagram, "p.u[1]")(S), 1 / sensitivity[1, 1] - 1)
    assert_allclose(loop_transfer(diagram, "k.y[1]", open=["p.u[0]", "p.u[2]"])(S), whole[1, 1])


def test_a_loop_has_only_the_states_on_its_way():
    diagram = wired("p k p", p=Integrator([0, 0]), k=Gain([-2, 0]))
    loop = loop_transfer(diagram, "p.u[0]")
    assert (loop.state_labels, loop(S)) == (["p.x[0]"], pytest.approx(2 / S))


def test_an_algebraic_loop_can_be_broken():
    diagram = wired("r s.u1", "s f s.u2", r=Constant(10), s=Sum("+-"), f=Function(lambda e: e**3))
    assert_allclose(loop_transfer(diagram, "f.u").D, 12)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda d: linearize(d, "lagg.u", "p"), DiagramError, "Did you mean lag"),
        (lambda d: linearize(d, "lag.u", "p.z"), DiagramError, "p.z is not a port or state"),
        (lambda d: linearize(d, "lag.u[2]", "p"), DiagramError, r"has shape \(\)"),
        (lambda d: linearize(d, ["k.u", "k.u"], "p"), ParameterError, "2 of the inputs"),
        (lambda d: linearize(d, "k.u", ["p", "p"]), ParameterError, "2 of the outputs"),
        (lambda d: linearize(d, 3, "p"), ParameterError, "inputs must be a name"),
        (lambda d: linearize(d, "k", None), ParameterError, "outputs must be a name"),
        (lambda d: linearize(d, "k", "p", open="k.y"), DiagramError, "is an output.*lag.u"),
        (lambda d: linearize(d, "k", "p", at=2.0), ParameterError, "A time goes in t="),
        (lambda d: linearize(d, "k", "p", at={"k.y": 1}), DiagramError, "not a state"),
        (lambda d: linearize(d, "k", "p", at={"p": np.nan}), ParameterError, "NaN"),
        (lambda d: linearize(d, "k", "p", opened="k"), ParameterError, "Did you mean open"),
        (lambda d: linearize(d, "k", "p", pade=True), ParameterError, "order"),
        (lambda d: linearize(d, "k", "p", frequencies=[2, 1]), ParameterError, "rising"),
        (lambda d: linearize(d, "k", "p", "k", frequencies=[0]), DesignError, "pole at the frequency 0"),
        (lambda d: loop_transfer(d, ["k"]), ParameterError, "one name"),
        (lambda d: loop_transfer(d, "k", open="k"), ParameterError, "Leave it out of open"),
        (lambda d: loop_transfer(pendulum(), "bob.u"), DiagramError, "No wire"),
        (lambda d: linearize(Diagram, "k", "p"), DiagramError, "Expected a Diagram"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call(servo())


def test_slopes_and_values_that_are_not_finite_are_named():
    tank = chain(tank=Ode(lambda t, x, u: u - np.sqrt(x), 0.0))
    with pytest.raises(DesignError, match="rate of tank.x has no finite slope with respect to tank.x"):
        linearize(tank, "tank", "tank")
    with pytest.raises(DesignError, match=r"tank.x is NaN.*sqrt\(-1\)"):
        linearize(tank, "tank", "tank", at={"tank": -1})
