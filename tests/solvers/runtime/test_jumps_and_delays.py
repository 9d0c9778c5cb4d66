"""No jump is stepped over, and delays are as accurate as the rest."""

import math

import numpy as np
import pytest
from diagrams import METHODS, chain, opaque, using, wired
from numpy.testing import assert_allclose
from scipy.interpolate import interp1d
from scipy.special import lambertw

from flexcraft.blocks import (
    Constant,
    Delay,
    Function,
    Gain,
    Integrator,
    Lag,
    Ode,
    Pulse,
    Shaper,
    Source,
    Step,
    Sum,
)
from flexcraft.core import DiagramError, TraceWarning
from flexcraft.solvers import flatten, simulate

UNIT_PULSES = {
    "block": Pulse(100, 50, 0.01),
    "where": Source(lambda t: np.where((t > 50) & (t < 50.01), 100.0, 0.0)),
    "abs": Source(lambda t: 100.0 * (abs(t - 50) < 0.005)),
    "squared": Source(lambda t: 100.0 * ((t - 50) ** 2 < 0.005**2)),
    "table": Source(lambda t: np.interp(t, [50, 50.005, 50.01], [0, 200, 0])),
    "triangle": Source(lambda t: np.maximum(0, 200 - 40000 * np.abs(t - 50))),
    "train": Source(lambda t: np.where(t % 10 < 0.001, 100.0, 0.0)),
    "crests": Source(lambda t: np.where(np.sin(np.pi * t / 10) > np.cos(np.pi * 1e-4), 100.0, 0.0)),
    "bell": Source(lambda t: np.exp(-(((t - 50) / 0.01) ** 2)) / (0.01 * np.sqrt(np.pi))),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", UNIT_PULSES)
def test_a_narrow_pulse_has_its_area(name, method):
    run = simulate(chain(pulse=UNIT_PULSES[name], area=Integrator()), [100], **using(method))
    assert_allclose(run["area"], 1, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_narrow_window_on_a_state_is_found(method):
    window = Function(lambda x: np.where((x > 50) & (x < 50.01), 100.0, 0.0))
    run = simulate(
        chain(one=Constant(1), clock=Integrator(), window=window, area=Integrator()),
        [100],
        **using(method, 0.1),
    )
    assert_allclose(run["area"], 1, atol=1e-7)


def test_a_pulse_written_with_if_is_found_through_a_delay():
    diagram = chain(
        pulse=Source(lambda t: 100.0 + 0 * opaque(t) if 50 < t < 50.01 else 0.0),
        late=Delay(7),
        area=Integrator(),
    )
    with pytest.warns(TraceWarning):
        assert_allclose(simulate(diagram, [56.9, 57.005, 100])["area"], [0, 0.5, 1], atol=1e-9)


def test_declared_jumps_travel_through_a_shaper():
    pulse = Source(lambda t: 1e4 * (math.floor(opaque(t) * 1e4) == 503_000), jumps=[50.3, 50.3001])
    with pytest.warns(TraceWarning):
        run = simulate(chain(pulse=pulse, shaper=Shaper([0, 3], [0.25, 0.75]), area=Integrator()), [52, 100])
    assert_allclose(run["area"], [0.25, 1], atol=1e-7)


def test_the_default_grid_has_both_sides_of_a_jump():
    run = simulate(chain(step=Step(at=np.e), lag=Lag(1.0)), 10)
    (k,) = np.flatnonzero(np.diff(run["step"]))
    assert run.t[k + 1] == np.e and 0 < run.t[k + 1] - run.t[k] < 1e-12
    assert np.all(np.diff(run.t) > 0) and run.t[-1] == 10


def test_a_requested_time_gets_the_value_after_a_jump():
    diagram = chain(step=Source(lambda t: 1.0 * (t > 0.1)), late=Delay(0.2), later=Delay(0.4))
    run = simulate(diagram, [0.1, 0.3, 0.7])
    assert [run[name].tolist() for name in ("step", "late", "later")] == [[1, 1, 1], [0, 1, 1], [0, 0, 1]]


def test_output_times_do_not_change_the_solution():
    model = flatten(chain(step=Step(at=1), lag=Lag(0.3)))
    assert simulate(model, [2, 5])["lag"][0] == simulate(model, np.linspace(0, 5, 11))["lag"][4]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("through_state", [False, True])
def test_two_delays_equal_one(method, through_state):
    # Adding a state that stays zero makes the delays store their history.
    head = {
        "pulse": Pulse(100, 1, 0.001),
        "sum": Sum("++"),
        "x": Ode(lambda t, x, u: 0.0, 0.0) if through_state else Constant(0),
    }
    delays = {
        "a": Delay(0.002),
        "b": Delay(0.002),
        "c": Delay(0.004),
        "two": Integrator(),
        "one": Integrator(),
    }
    diagram = wired("pulse sum.u1", "x sum.u2", "sum a b two", "sum c one", **head, **delays)
    run = simulate(diagram, [1.0039, 1.004, 1.0045, 1.005, 1.2], **using(method))
    for name in ("two", "one"):
        assert_allclose(run[name], [0, 0, 0.05, 0.1, 0.1], atol=1e-10)
    assert_allclose(run["b"], [0, 100, 100, 0, 0], atol=1e-12)


def delay_loop(late, initial=0.0, drive=1.0):
    return wired("r e.u1", "e x late e.u2", r=Constant(drive), e=Sum("+-"), x=Integrator(initial), late=late)


@pytest.mark.parametrize("method", METHODS)
def test_the_delay_equation_by_the_method_of_steps(method):
    model, exact = flatten(delay_loop(Delay(1.0))), [3 / 2, 7 / 6, 19 / 24, 101 / 120, 507907 / 518400]
    for tolerance in (1e-5, 1e-8, 1e-11):
        options = using(method, step=tolerance**0.25) | {"rtol": tolerance, "atol": tolerance}
        assert_allclose(simulate(model, [2, 3, 4, 5, 10], **options)["x"], exact, atol=30 * tolerance, rtol=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_delay_shorter_than_a_step(method):
    """x' = -x(t - d) has the solution exp(s t) with s = W(-d) / d, given that as its history."""
    delay = 1e-5 if method in ("DOP853", "BS3", "RK4") else 5e-3  # SciPy's steps stay within the delay
    s = lambertw(-delay).real / delay
    diagram = delay_loop(Delay(delay, history=lambda t: np.exp(s * t)), 1.0, 0.0)
    run = simulate(diagram, np.linspace(0, 3, 7), **using(method))
    assert_allclose(run["x"], np.exp(s * run.t), atol=3e-9)
    assert_allclose(run["late"], np.exp(s * (run.t - delay)), atol=3e-9)
    assert run.steps < 5000


def test_a_shaper_in_a_loop_is_a_sum_of_delays():
    """x' = 1 - x / 2 - x(t - 1) / 2 from rest, by the method of steps."""
    run = simulate(delay_loop(Shaper([0, 1], [0.5, 0.5])), [1, 2], rtol=1e-11, atol=1e-12)
    first = 2 - 2 * np.exp(-0.5)
    assert_allclose(run["x"], [first, (first + 1) * np.exp(-0.5)], atol=1e-10)


def test_jumps_go_round_a_loop_with_no_state():
    diagram = wired("r e.u1", "e late half e.u2", r=Step(), e=Sum("++"), late=Delay(0.1), half=Gain(0.5))
    run = simulate(diagram, np.arange(20) / 10)
    assert_allclose(run["e"], 2 - 0.5 ** np.arange(20), rtol=1e-14)


def test_the_input_held_its_value_from_just_before_the_start():
    for source, before in [
        (Step(after=3, before=2), 2),
        (Constant(4), 4),
        (Source(np.sqrt), 0),
        (Ode(lambda t, x, u: 1, 5), 5),
    ]:
        assert simulate(chain(u=source, late=Delay(1)), [0, 0.9])["late"].tolist() == [before] * 2


def test_a_loop_with_no_steady_past_asks_for_a_history():
    diagram = wired("r e.u1", "e late e.u2", r=Constant(1), e=Sum("++"), late=Delay(1))
    with pytest.raises(DiagramError, match="late .* history"):
        simulate(diagram, 3)
    assert simulate(diagram, [0.5, 2.5], parameters={"late.history": 0})["e"].tolist() == [1, 3]


def test_a_delayed_signal_keeps_detail_that_no_state_has():
    diagram = chain(
        one=Constant(1), clock=Integrator(), wave=Function(lambda x: np.sin(40 * x)), late=Delay(30)
    )
    run = simulate(diagram, np.linspace(30, 100, 500))
    assert_allclose(run["late"], np.sin(40 * (run.t - 30)), atol=1e-7)


def test_history_is_bounded_by_the_delay():
    model = flatten(delay_loop(Delay(np.pi / 2)))  # oscillates for ever
    short, long = (len(simulate(model, [end])._history.ending.pieces) for end in (50, 5000))
    assert long <= 2 * short < 100


@pytest.mark.parametrize(
    "pulse",
    [
        lambda t: np.where((t > 50) & (t < 50.01), 100.0, 0.0) if t > 1 else 0 * opaque(t),
        lambda t: 100 * opaque((t > 50) & (t < 50.01)),
        lambda t: 100.0 * (50 < opaque(t) < 50.01),
        interp1d([0, 50, 50.005, 50.01, 100], [0, 0, 200, 0, 0]),
    ],
)
def test_a_pulse_in_python_code_has_its_area(pulse):
    with pytest.warns(TraceWarning):
        assert_allclose(simulate(chain(pulse=Source(pulse), area=Integrator()), [100])["area"], 1, atol=1e-5)
