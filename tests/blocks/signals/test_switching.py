"""Blocks with limits, thresholds and events, under every method."""

import numpy as np
import pytest
from signal_rigs import chain, close, every_method, linear, response, rig, value

from flexcraft.blocks import (
    Constant,
    Crossing,
    DeadZone,
    Integrator,
    Lag,
    Quantizer,
    Ramp,
    RateLimiter,
    Relay,
    Saturation,
    SecondOrderLag,
    Sine,
    Step,
    Switch,
    Table,
)
from flexcraft.core import SimulationError
from flexcraft.solvers import simulate

T = np.linspace(0, 6, 49)


@every_method
def test_crossings_are_recorded_and_can_stop_the_run(solver):
    diagram = chain(
        "cos x any",
        "x falling",
        "x end",
        cos=Sine(phase=np.pi / 2),
        x=Integrator(),
        any=Crossing(0.5),
        falling=Crossing(0.5, direction=-1),
        end=Crossing(-0.5, direction=1, stop=True),
    )
    run = simulate(diagram, 20, **solver)
    close(run.events["any.crossed"], [np.pi / 6, 5 * np.pi / 6], 1e-6)
    close(run.events["falling.crossed"], [5 * np.pi / 6], 1e-6)
    close(run.t[-1], 11 * np.pi / 6, 1e-6)


def test_crossings_of_a_source_alone_are_all_found():
    run = simulate(rig(Crossing(), Sine(1, np.pi, phase=np.pi / 2)), [0, 100])
    close(run.events["it.crossed"], np.arange(100) + 0.5, 1e-9)


@every_method
def test_a_relay_loop_is_a_triangle_wave(solver):
    loop = chain("x relay x", x=Integrator([0, 0]), relay=Relay(-0.5, [0.5, 1], off=1, on=-1))
    run = simulate(loop, T, **solver)
    first = np.interp(T, [0, *np.arange(0.5, 7)], [0, *[0.5, -0.5] * 3, 0.5])
    close(run["x.y"], np.c_[first, np.interp(T, [0, 1, 2.5, 4, 5.5, 7], [0, 1, -0.5, 1, -0.5, 1])], 1e-7)


def test_a_relay_starts_on_the_right_side():
    close(value(Relay(-1, 1), [-2, 0, 2]), [0, 0, 1])
    close(value(Relay(-1, 1, initial=True), [-2, 0, 2]), [0, 1, 1])
    close(response(Relay(-1, 1), [0, 1, 2], Table([0, 1, 2], [0, 5, -5], hold=True)), [0, 1, 0])
    close(response(Relay(0, 0), [0, 1, 4, 7], Sine(phase=-0.5)), [0, 1, 0, 1])
    close(response(Relay(-1, 1), [0, 1], 0.5, parameters={"it.upper": 0.2, "it.on": 3}), [3, 3])


@every_method
def test_areas_under_pieces(solver):
    pieces = {"a": Quantizer(0.7), "b": Saturation(1, 2.1), "c": DeadZone(-1, 1.3), "d": Switch(1.1)}
    diagram = chain(
        *("one x a a_area", "x b b_area", "x c c_area", "x d.control", "x d.u1", "one d.u2", "d d_area"),
        one=Constant(1),
        x=Integrator(),
        **pieces,
        **{f"{name}_area": Integrator() for name in pieces},
    )
    run = simulate(diagram, [0, 3], **solver)
    expected = [0.7 * 0.7 * 6 + 2.8 * 0.55, 1 + 1.1 * 1.55 + 0.9 * 2.1, 1.7**2 / 2, 1.1 + (9 - 1.21) / 2]
    close([run[f"{name}_area.y"][-1] for name in pieces], expected, 1e-6)


def test_switch_by_element():
    close(value(Switch(), u1=[1, 2, 3], u2=9, control=[1, 0, -1]), [1, 9, 9])


@every_method
def test_a_limited_integrator_does_not_wind_up(solver):
    run = simulate(rig(Integrator(lower=0, upper=[1, np.inf]), Sine()), T, **solver)
    limited = np.where(np.pi > T, np.minimum(1 - np.cos(T), 1), np.maximum(-np.cos(T), 0))
    close(run["it.y"], np.c_[limited, 1 - np.cos(T)], 1e-6)
    close(run["it.x"], run["it.y"], 1e-6)


@every_method
def test_an_integrator_resets_when_its_trigger_becomes_positive(solver):
    trigger = Table([0, 1, 2, 3, 4, 5], [0, 1, 0, 1, -1, 0], hold=True)
    run = simulate(rig(Integrator(resettable=True), [1, 2], trigger=trigger, value=5), T, **solver)
    since = np.select([T < 1, T < 3], [T, T - 1], T - 3)
    close(run["it.y"], np.outer(since, [1, 2]) + 5 * (T[:, None] >= 1), 1e-8)
    close(run.events["it.triggered"], [1, 3])


def test_a_jump_at_the_start_is_a_crossing():
    close(response(Integrator(resettable=True), [0, 1], 1, trigger=Step(), value=5), [5, 6])
    close(simulate(rig(Crossing(0.5), Step()), 1).events["it.crossed"], [0])


def test_each_element_has_its_own_trigger():
    y = response(Integrator(resettable=True), [0, 3], [1, 1], trigger=Ramp(before=[-1, -2.5]))
    close(y[-1], [2, 0.5])


@every_method
def test_a_lag_with_limits(solver):
    run = simulate(rig(Lag(0.5, upper=2, rate_limit=1), [5, -1]), T, **solver)
    rise = np.where(T < 1.5, T, 2 - 0.5 * np.exp(-2 * (T - 1.5)))
    fall = np.where(T < 0.5, -T, 0.5 * np.exp(-2 * (T - 0.5)) - 1)
    close(run["it.y"], np.c_[rise, fall], 1e-6)


@every_method
def test_a_second_order_lag_loses_its_rate_at_a_stop(solver):
    run = simulate(rig(SecondOrderLag(1, 0, lower=-1.5, upper=1), [4, -1]), T, **solver)
    hit = 2 * np.pi / 3
    low = np.where(hit > T, np.cos(T) - 1, -1 - 0.5 * np.cos(T - hit))
    close(run["it.x"], np.c_[np.where(np.pi / 2 > T, 1 - np.cos(T), 1), low], 1e-6)


def test_a_second_order_lag_keeps_to_its_rate_limit():
    close(response(SecondOrderLag(2, 0.5, rate_limit=1), T, 100), T - (1 - np.exp(-2 * T)) / 2)


@every_method
def test_rate_limiter(solver):
    command = Table([0, 1, 4], [1, 3, -5], hold=True)
    run = simulate(rig(RateLimiter(1, 2), command), T + 0.05 * (T > 0), **solver)
    close(run["it.y"], np.interp(run.t, [1, 3, 4, 8], [1, 3, 3, -5]), 1e-6)


@pytest.mark.parametrize(("initial", "expected"), [(None, [2, 2, 2]), (0, [0, 1, 2])])
def test_rate_limiter_start(initial, expected):
    close(response(RateLimiter(1, initial=initial), [0, 1, 3], 2), expected)


def test_rate_limiter_sees_a_step_at_the_start_and_passes_slow_signals():
    close(response(RateLimiter([1, 2]), [0, 0.25], Step()), [[0, 0], [0.25, 0.5]])
    close(linear(RateLimiter(1, time_constant=0.01), 3)(2j), 1 / (1 + 0.02j))


def test_a_sampled_rate_limiter_moves_one_step_a_tick_and_has_no_lag():
    limiter = RateLimiter(1, 2, initial=0, period=0.25)
    close(response(limiter, [0, 0.1, 0.25, 0.5, 0.75], 0.6), [0.25, 0.25, 0.5, 0.6, 0.6])
    close(response(limiter, [0, 0.25], -0.6), [-0.5, -0.6])


def test_a_relay_without_hysteresis_stops_a_loop_that_chatters():
    with pytest.raises(SimulationError, match=r"relay\.switched.*hysteresis") as failure:
        simulate(chain("x relay x", x=Integrator(1), relay=Relay(0, 0, off=1, on=-1)), 5)
    close(failure.value.time, 1.0, 1e-6)
