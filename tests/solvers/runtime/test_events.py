"""Zero crossings, resets, ticks and noise."""

import math

import numpy as np
import pytest
from diagrams import METHODS, chain, opaque, using, wired
from numpy.testing import assert_allclose

from flexcraft.blocks import Constant, Function, Gain, Integrator, Ode, Source, Step, Sum, ZeroOrderHold
from flexcraft.core import (
    Block,
    Clock,
    DiagramError,
    Event,
    Input,
    Output,
    ParameterError,
    Random,
    SimulationError,
    State,
    TraceWarning,
)
from flexcraft.solvers import flatten, simulate


class Ball(Block):
    restitution: float = 0.8
    floor: float = 0.0
    height = State(1.0)
    speed = State(0.0)
    bounce = Event(direction=-1)

    def derivative(self, t, x, u):
        return {"height": x.speed, "speed": -9.81}

    def crossing(self, t, x, u):
        return x.height - self.floor

    def reset(self, t, x, u):
        return {"bounce": {"speed": -self.restitution * x.speed}}


class Watch(Block):
    direction: int = 0
    stop: bool = False
    u = Input()

    def ports(self):
        return {"zero": Event(self.direction, stop=self.stop)}

    def crossing(self, t, x, u):
        return u.u


class Accumulator(Block):
    period: float
    offset: float = 0.0
    u = Input(default=1.0)
    total = State(discrete=True)

    def ports(self):
        return {"tick": Clock(self.period, self.offset)}

    def update(self, t, x, u):
        return x.total + u.u


@pytest.mark.parametrize("method", METHODS)
def test_bouncing_ball(method):
    run = simulate(wired(ball=Ball()), 1.5, **using(method))
    assert_allclose(run.events["ball.bounce"], [0.4515236409857, 1.1739614665629], atol=1e-9)
    assert run["ball.height"].min() > -1e-12


@pytest.mark.parametrize("method", ["Radau", "BDF", "LSODA", "BS3", "DOP853"])
def test_event_times_follow_the_tolerance(method):
    model = flatten(chain(x=Ode(lambda t, x, u: 1 - x**2, -0.9), watch=Watch()))
    for tolerance in (1e-4, 1e-7, 1e-10):
        run = simulate(model, 3, method=method, rtol=tolerance, atol=tolerance)
        assert_allclose(run.events["watch.zero"], [np.arctanh(0.9)], atol=300 * tolerance, rtol=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("restitution", "floor"), [(0.8, 0), (0.01, 0), (0, 0), (0.5, 0.7)])
def test_accumulating_bounces_stop_the_run(method, restitution, floor):
    with pytest.raises(SimulationError, match="ball.bounce .*(accumulate|chatters).*hysteresis") as caught:
        simulate(wired(ball=Ball(restitution, floor)), 10, **using(method))
    fall = np.sqrt(2 * (1 - floor) / 9.81)
    assert caught.value.time == pytest.approx(fall * (1 + restitution) / (1 - restitution), abs=1e-4)
    assert caught.value.run["ball.height"].min() > floor - 1e-9


def test_a_ball_that_starts_on_the_floor_does_not_fall_through():
    run = simulate(wired(ball=Ball()), [0.1], initial={"ball.height": 0, "ball.speed": -1})
    assert_allclose(run["ball.height"], 0.08 - 9.81 * 0.005)


@pytest.mark.parametrize("method", METHODS)
def test_coinciding_events_all_fire(method):
    diagram = wired("a.height third watch", a=Ball(), b=Ball(0.5), third=Gain(1 / 3), watch=Watch(-1))
    run = simulate(diagram, [0.5], **using(method))
    assert run.events["a.bounce"] == run.events["b.bounce"] == run.events["watch.zero"]
    assert run["a.speed"] > run["b.speed"] > 0


def test_of_two_resets_of_one_state_the_later_declared_wins():
    class Tie(Block):
        mode = State(discrete=True)
        first, second = Event(), Event()

        def crossing(self, t, x, u):
            return {"first": t - 1, "second": t - 1}

        def reset(self, t, x, u):
            return {"second": {"mode": x.mode + 2}, "first": {"mode": x.mode + 1}}

    assert simulate(wired(tie=Tie()), [0.5, 2])["tie.mode"].tolist() == [0, 2]


@pytest.mark.parametrize("method", METHODS)
def test_a_graze_between_steps_is_found(method):
    run = simulate(chain(wave=Source(lambda t: np.sin(t) - 0.99999), watch=Watch(1)), 100, **using(method, 1))
    assert_allclose(run.events["watch.zero"], np.arcsin(0.99999) + 2 * np.pi * np.arange(16), atol=1e-10)


def test_a_stop_ends_the_run_at_the_event():
    run = simulate(chain(x=Ode(lambda t, x, u: -1, 2.5), end=Watch(stop=True)), [0, 1, 2, 3])
    assert_allclose(run.t, [0, 1, 2, 2.5])
    assert run.stopped_by == "end.zero"


def test_a_jump_across_zero_is_a_crossing():
    assert simulate(chain(step=Step(before=-1, at=2), watch=Watch(1)), 3).events["watch.zero"].tolist() == [2]


def test_python_blocks_have_events_too():
    class SlowBall(Ball):
        def crossing(self, t, x, u):
            return opaque(x.height)

        def reset(self, t, x, u):
            return {"bounce": {"speed": -0.8 * opaque(x.speed)}}

    with pytest.warns(TraceWarning):
        run = simulate(wired(ball=SlowBall()), 1.5)
    assert_allclose(run.events["ball.bounce"], [0.4515236409857, 1.1739614665629], atol=1e-12)


def test_sliding_in_python_code_stops_with_the_block():
    with pytest.warns(TraceWarning), pytest.raises(SimulationError, match="slider chatters"):
        simulate(wired(slider=Ode(lambda t, x, u: -1.0 + 0 * opaque(x) if x > 0 else 1.0, 1.0)), 100)


def test_ticks_do_not_drift_and_each_updates_once():
    run = simulate(
        wired(fast=Accumulator(0.001), slow=Accumulator(0.3, 0.1)), [0, 0.0999, 0.1, 0.4, 999.9995, 1000]
    )
    assert run["fast"].tolist() == [0, 99, 100, 400, 999_999, 1_000_000]
    assert run["slow"].tolist() == [0, 0, 0, 1, 3332, 3333]


def test_python_update_runs_only_at_its_own_ticks():
    calls = []

    class Logged(Accumulator):
        def update(self, t, x, u):
            calls.append(opaque(t))
            return x.total + 1

    with pytest.warns(TraceWarning):
        model = flatten(wired(slow=Logged(1.0), fast=Accumulator(0.25)))
    calls.clear()
    simulate(model, 3)
    assert calls == [0, 1, 2, 3]


@pytest.mark.parametrize("method", METHODS)
def test_coinciding_ticks_run_in_the_order_of_the_wires(method):
    diagram = chain(
        one=Constant(1),
        clock=Integrator(),
        fast=ZeroOrderHold(0.1),
        slow=ZeroOrderHold(0.3),
        area=Integrator(),
    )
    run = simulate(diagram, np.arange(10) / 10, **using(method))
    assert_allclose(run["slow"], np.arange(10) // 3 * 0.3, atol=1e-12)
    assert_allclose(run["area"][-1], 0.27)


def test_a_loop_through_a_hold_is_solved_at_the_tick():
    diagram = wired("r e.u1", "e hold k e.u2", r=Step(), e=Sum("+-"), hold=ZeroOrderHold(1), k=Gain(3))
    assert_allclose(simulate(diagram, [0, 0.5, 1])["hold"], 0.25)
    with pytest.raises(DiagramError, match="hold.y.* singular.*UnitDelay"):
        simulate(diagram, 1, parameters={"k.k": -1})


class Dice(Block):
    seed: int | None = None
    tick = Clock(0.01)
    y = Output()

    def ports(self):
        return {"draw": Random(2, seed=self.seed)}

    def output(self, t, x, u):
        return u.draw


def test_noise_is_normal_independent_and_repeatable():
    from scipy import stats

    model = flatten(wired(a=Dice(), b=Dice(), c=Dice(seed=1)))
    times = np.arange(20_000) / 100
    run = simulate(model, times)
    draws = np.hstack([run["a"], run["b"], run["c"]])
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T) - np.eye(12)).max() < 0.03
    assert np.array_equal(simulate(model, times[::7], method="RK4", step=0.003)["a"], run["a"][::7])
    assert np.array_equal(simulate(model, times, parameters={"a.seed": 1})["a"], run["c"])
    assert not model._compiled.variants


def test_absurdly_many_ticks_are_refused_at_once():
    with pytest.raises(ParameterError, match="fast would tick 1e.12 times.*max_steps"):
        simulate(wired(fast=Accumulator(1e-9)), 1000)


def test_a_jump_at_the_very_start_is_a_crossing_but_a_start_at_zero_is_not():
    diagram = wired(
        "step up", "wave also", step=Step(before=-1), up=Watch(1), wave=Source(np.sin), also=Watch(1)
    )
    events = simulate(diagram, 1).events
    assert events["up.zero"].tolist() == [0] and not events["also.zero"].size


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("f", "initial", "area"),
    [
        (lambda x: np.interp(x, [1, 1.01, 1.02], [0, 100, 0]), 0, 1),
        (lambda x: np.where(x > 0, x * np.sqrt(x) ** 2, 0.0), -1, 8 / 3),  # the branch is NaN beyond its edge
        (lambda x: np.where(x < 0, x * np.sqrt(-x) ** 2, 0.0), -1, -1 / 3),
        (lambda x: np.sign(x), 0, 3),  # starts on the edge
        (lambda x: np.rint(x), 0.5, 6),
        (lambda x: np.rint(np.minimum(x, 1.5)), 0, 4),  # comes to rest on an edge
        (lambda x: 1.0 * (np.minimum(x, 1) >= 1), 0, 2),
        (lambda x: x % 1, 0, 1.5),
        (lambda x: 1e9 * (x > 2), 0, 1e9),
        (lambda x: 1.0 * (np.sqrt(x) < 1), -1, 1),
    ],
)
def test_switches_on_states_are_exact(method, f, initial, area):
    diagram = chain(x=Ode(lambda t, x, u: 1.0, initial), f=Function(f), area=Integrator())
    assert_allclose(simulate(diagram, [3], **using(method, 0.003))["area"], area, rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_brief_contact_is_not_stepped_over(method):
    depth, swing = 1e-4, Ode(lambda t, x, u: [x[1], -x[0]], [0, 1])
    contact = Function(lambda x: np.maximum(x[0] - (1 - depth), 0))
    run = simulate(chain(x=swing, force=contact, area=Integrator()), [3], **using(method))
    half = np.arccos(1 - depth)
    assert_allclose(run["area"], 2 * (np.sin(half) - half * (1 - depth)), rtol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_narrow_triangle_on_a_state_is_found(method):
    triangle = Function(lambda x: np.maximum(0, 200 - 40000 * abs(x - 50)))
    run = simulate(
        chain(x=Ode(lambda t, x, u: 1.0, 0), f=triangle, area=Integrator()), [100], **using(method, 0.3)
    )
    assert_allclose(run["area"], 1, atol=1e-7)


@pytest.mark.parametrize("scale", [1, 1e-12])
@pytest.mark.parametrize("rest", [0, 1])
def test_a_signal_that_settles_on_a_switch_does_not_chatter(scale, rest):
    decay = Ode(lambda t, x, u: -50 * np.where(scale * (x - rest) > 0, 1, 2) * (x - rest), rest + 1)
    assert_allclose(simulate(wired(x=decay), [0.1, 1000])["x"], [rest + np.exp(-5), rest], atol=1e-7)


def test_many_true_reversals_stay_accurate():
    swing = Ode(lambda t, x, u: [x[1], -np.sign(1e-12 * x[0])], [1, 0])
    assert_allclose(simulate(wired(x=swing), [400 * np.sqrt(2)])["x"], [[1, 0]], atol=1e-6)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "RK4"])
@pytest.mark.parametrize(
    ("bump", "area"),
    [
        (lambda x: np.exp(-(((x - 50) / 0.01) ** 2)), 0.01 * np.sqrt(np.pi)),
        (lambda x: np.exp(-0.5 * (x - 50) ** 2 / 0.01**2), 0.01 * np.sqrt(2 * np.pi)),
        (lambda x: np.exp(-(((x - 50) / 0.01) ** 4)), 0.02 * math.gamma(1.25)),
        (lambda x: 1 / np.cosh((x - 50) / 0.2) ** 2, 0.4),
    ],
)
def test_a_smooth_narrow_bump_on_a_state_is_found(method, bump, area):
    run = simulate(
        chain(x=Ode(lambda t, x, u: 1.0, 0), f=Function(bump), area=Integrator()), [100], method=method
    )
    assert_allclose(run["area"], area, rtol=1e-5)
