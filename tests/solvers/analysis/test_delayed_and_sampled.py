import control
import numpy as np
import pytest
from diagrams import chain, wired
from numpy.testing import assert_allclose

from flexcraft.blocks import (
    Constant,
    Delay,
    Discrete,
    Function,
    Gain,
    Integrator,
    Lag,
    Ode,
    Sensor,
    Shaper,
    StateSpace,
    Step,
    Sum,
    UnitDelay,
    ZeroOrderHold,
)
from flexcraft.core import DesignError
from flexcraft.solvers import linearize, loop_transfer, mode_table, simulate, stability_boundary

W = np.geomspace(0.1, 50, 40)


def delayed(**options):
    return wired("p late k p", p=Integrator(), late=Delay(0.5, **options), k=Gain(-2))


@pytest.mark.parametrize("options", [{}, {"history": 0}, {"history": np.sin}])
def test_a_delay_in_feedback_is_never_dropped(options):
    with pytest.raises(DesignError, match="The delay in late.*pade=.*frequencies="):
        linearize(delayed(**options), "p.u", "p.y")
    found = linearize(delayed(**options), "p.u", "p.y", frequencies=W)
    assert isinstance(found, control.FrequencyResponseData)
    assert_allclose(found.frdata[0, 0], 1 / (1j * W + 2 * np.exp(-0.5j * W)), rtol=1e-12)


def test_a_delay_that_is_not_on_a_path_is_no_obstacle():
    assert linearize(delayed(), "p.u", "p.y", open="p.u").A == 0
    diagram = chain(
        step=Step(), smooth=Lag(1), shaper=Shaper([0, 1], [0.5, 0.5]), p=Lag(2), d=Delay(1), log=Lag(3)
    )
    linear = linearize(diagram, "p.u", "p.y")
    assert linear.state_labels == ["smooth.x", "p.x"]  # the log's equation would lack its input
    assert_allclose(linear(1j), 1 / (2j + 1))
    assert len(mode_table(diagram)) == 3
    with pytest.raises(DesignError, match="The delay in shaper lies"):
        linearize(diagram, "step", "p.y")
    with pytest.raises(DesignError, match="The delay in d lies"):
        linearize(diagram, "p.u", [])
    with pytest.raises(DesignError, match="The delay in late"):
        mode_table(delayed())


@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_pade_is_pade(order):
    found = loop_transfer(delayed(), "p.u", pade=order)
    assert found.nstates == 1 + order
    assert_allclose(found(1j * W), 2 / (1j * W) * control.tf(*control.pade(0.5, order))(1j * W), rtol=1e-10)


def test_a_vector_through_a_shaper():
    diagram = chain(c=Constant([1, 2]), shaper=Shaper([0, 0.2, 0.5], [0.2, 0.3, 0.5]), f=Function(np.square))
    gain = 0.2 + 0.3 * np.exp(-0.2j * W) + 0.5 * np.exp(-0.5j * W)
    expected = np.diag([2, 4])[..., None] * gain
    assert_allclose(linearize(diagram, "c", "f", frequencies=W).frdata, expected, atol=1e-13)
    assert_allclose(linearize(diagram, "c", "f", pade=30)(1j * W), expected, atol=1e-10)


def test_exact_margins_and_the_delay_that_destabilizes():
    gain, phase, *_ = control.margin(loop_transfer(delayed(), "k.y", frequencies=np.geomspace(0.1, 5, 300)))
    assert_allclose([gain, phase], [np.pi / 2, 90 - np.degrees(1)], rtol=1e-6)
    edge = stability_boundary(delayed(), "late.delay", 0.1, 2, pade=6)
    assert_allclose([edge.value, edge.frequency], [np.pi / 4, 2], rtol=1e-8)


def test_the_response_of_a_large_model():
    rng = np.random.default_rng(0)
    A, B, C = (
        rng.normal(size=(110, 110)) - 15 * np.eye(110),
        rng.normal(size=(110, 1)),
        rng.normal(size=(1, 110)),
    )
    diagram = chain(c=Constant(0), d=Delay(0.3), p=StateSpace(A, B, C, 0))
    expected = control.ss(A, B, C, 0)(1j * W) * np.exp(-0.3j * W)
    assert_allclose(linearize(diagram, "c", "p.y", frequencies=W).frdata[0, 0], expected, rtol=1e-10)


def digital():
    plant = StateSpace([[0, 1], [0, -1]], [[0], [1]], [[1, 0]], 0)
    return wired("p.y hold wait k p", p=plant, hold=ZeroOrderHold(0.2), wait=UnitDelay(0.2), k=Gain(-1.5))


@pytest.mark.parametrize("wire", ["p.u", "hold.u", "hold.y", "k.u"])
def test_a_sampled_loop_is_the_textbook_one(wire):
    expected = control.c2d(control.tf(1.5, [1, 1, 0]), 0.2) * control.tf(1, [1, 0], 0.2)
    found, z = loop_transfer(digital(), wire), np.exp(0.2j * W[:30])
    assert (found.dt, found.state_labels) == (0.2, ["p.x[0]", "p.x[1]", "wait.x"])
    assert_allclose(found(z), expected(z), rtol=1e-10)
    assert_allclose(loop_transfer(digital(), wire, frequencies=W[:30]).frdata[0, 0], expected(z), rtol=1e-10)


def multirate(fast=0.1, slow=0.3, offset=0.0):
    return wired(
        "r e.u1",
        "p sensor e.u2",
        "e law hold lag p",
        r=Step(),
        e=Sum("+-"),
        sensor=Sensor(time_constant=0.05, period=fast, offset=offset),
        law=Discrete(lambda t, x, u: 0.9 * x + 0.1 * u, 0.0, slow, g=lambda t, x, u: x + 2 * u),
        hold=UnitDelay(fast),
        lag=Lag(0.2),
        p=Ode(lambda t, x, u: u - x, 0.0),
    )


@pytest.mark.parametrize(
    ("fast", "slow", "offset", "period"), [(0.1, 0.3, 0, 0.3), (0.2, 0.3, 0.07, 0.6), (0.3, 0.3, 0.1, 0.3)]
)
def test_several_rates_agree_with_a_simulation(fast, slow, offset, period):
    diagram, outputs = multirate(fast, slow, offset), ["p.y", "law.y", "sensor.y"]
    linear = linearize(diagram, "r", outputs)
    assert linear.dt == pytest.approx(period)
    t = linear.dt * np.arange(15)
    run = simulate(diagram, t, rtol=1e-11, atol=1e-13)
    response = control.forced_response(linear, t, np.ones(15)).outputs
    assert_allclose(response, [run[name] for name in outputs], atol=1e-9)


def test_a_loop_broken_where_that_is_exact_closes_to_the_same_poles():
    closed = np.poly(linearize(multirate(), [], []).poles())
    for wire in ("law.y", "law.u"):
        poles = control.feedback(loop_transfer(multirate(), wire)).poles()
        assert_allclose(np.poly(poles), closed, atol=1e-12)
    with pytest.raises(DesignError, match="p.u changes within.*law.y"):
        loop_transfer(multirate(), "p.u")


def test_one_channel_of_a_sampled_loop():
    K = np.array([[1, 0.4], [-0.3, 2]])
    diagram = wired("p a k b p", p=Lag([1, 2]), a=ZeroOrderHold(0.1), k=Gain(-K), b=ZeroOrderHold(0.1))
    z, decay = np.exp(0.3j), np.exp(-0.1 / np.array([1, 2]))
    sensitivity = np.linalg.inv(np.eye(2) + K @ np.diag((1 - decay) / (z - decay)))
    for wire in ("b.u[0]", "p.u[0]"):
        assert_allclose(loop_transfer(diagram, wire)(z), 1 / sensitivity[0, 0] - 1)


def test_periods_with_no_common_multiple():
    with pytest.raises(DesignError, match=r"sensor \(0.1\), law \(0.314.*no common multiple"):
        linearize(multirate(slow=np.pi / 10), "r", "p")


def test_a_sampled_loop_with_a_delay():
    diagram = wired("p hold late k p", p=Integrator(), hold=ZeroOrderHold(0.1), late=Delay(0.03), k=Gain(-4))
    poles = linearize(diagram, "p.u", "p.y", pade=6).poles()
    exact = np.roots([1, 4 * 0.07 - 1, 4 * 0.03])  # the old value acts for 0.03, and the new one for 0.07
    assert_allclose(np.sort(np.abs(poles))[-2:], np.sort(np.abs(exact)), rtol=2e-3)


def test_a_held_value_is_that_of_the_first_tick():
    diagram = chain(step=Step(3), hold=ZeroOrderHold(1), f=Function(np.square))
    assert linearize(diagram, "f.u", "f.y").D == 6
    through = linearize(diagram, "step", "f.y")
    assert (through.dt, through.nstates, through.D) == (1, 0, 6)


def test_sampling_limits_the_gain():
    diagram = wired("p hold k p", p=Integrator(), hold=ZeroOrderHold(0.1), k=Gain(-1))
    edge = stability_boundary(diagram, "k.k", -1, -50)
    assert_allclose([edge.value, edge.frequency], [-20, np.pi / 0.1], rtol=1e-8)
    assert_allclose(stability_boundary(diagram, "hold.period", 0.1, 3).value, 2, rtol=1e-8)
    assert_allclose(mode_table(diagram).poles, np.log(0.9) / 0.1)
