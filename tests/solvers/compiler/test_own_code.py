"""Users' own code: what compiles, what is refused, and what a trace leaves alone."""

import functools
import itertools
import math
import pickle
import random
import subprocess
import sys
import threading
import time
import types
from collections import deque
from math import sin

import numpy as np
import pytest
from diagrams import chain, opaque, wired
from numpy import array, zeros
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from flexcraft.blocks import Constant, Discrete, Function, Integrator, Lag, Ode, Ramp, Sine, Step
from flexcraft.core import (
    Block,
    Clock,
    DiagramError,
    FlexcraftError,
    FlexcraftWarning,
    Input,
    Output,
    State,
    TraceWarning,
)
from flexcraft.solvers import flatten, linearize, simulate


class Law:
    def limit(self, u):
        return np.array([min(max(each, -0.5), 0.5) for each in u], dtype=float)


class Mixer(Law):
    def __init__(self):
        self.parts = {"first": lambda u: np.array([u[0], u[2], 0.0], float)}

    @property
    def blank(self):
        return np.zeros(3)

    @staticmethod
    def twice(u):
        return np.array([2 * each for each in u], dtype=float)

    def limit(self, u):
        return super().limit(Mixer.twice(u))

    def __call__(self, u):
        result = self.blank
        result[:] = self.limit(u) + self.parts["first"](u)
        return result


def imported_names(u):
    import math as inner

    result = zeros(3)
    result[0], result[1:] = sin(u[0]) + inner.cos(u[1]), array([u[1], u[2]], dtype=float)
    return result


def dead_zone(u, width=0.3):
    result = []
    for each in u:
        if each > width:
            result.append(each - width)
        elif each < -width:
            result.append(each + width)
        else:
            result.append(0)
    return result


HELPERS = types.ModuleType("helpers")
exec("import numpy as np\ndef swap(u): return np.array([u[1], u[0], 1], dtype=float)", vars(HELPERS))
COMPILED = {
    "math": lambda u: [20 * math.tanh(u[0] / 20), math.atan2(u[1], 2), math.log(3 + u[2], 2)],
    "min and max": lambda u: [max(-0.2, min(0.4, u[0])), max(u), min(abs(each) for each in u)],
    "if": dead_zone,
    "and, or": lambda u: (u[0] > 0 and u[1] > 0 or not -0.5 < u[2] < 0.5) * u,
    "objects": Mixer(),
    "a method": Mixer().limit,
    "a partial": functools.partial(dead_zone, width=0.1),
    "imported names": imported_names,
    "a module": lambda u: HELPERS.swap(u),
    "flags": lambda u: [(u[0] > 0) + (u[1] > 0), (float(u[0]) > 0) + (float(u[1]) > 0), int(3 * u[2])],
}


@pytest.mark.parametrize("name", COMPILED)
def test_plain_python_compiles(name):
    f = COMPILED[name]
    model = flatten(chain(u=Ode(lambda t, x, u: 0 * x, np.zeros(3)), f=Function(f), area=Integrator()))
    for u in np.random.default_rng(3).uniform(-1, 1, (12, 3)):
        assert_allclose(simulate(model, [1], initial={"u": u})["area"][0], np.array(f(u), float), atol=1e-13)


def test_an_if_is_located_and_differentiated():
    orbit = Ode(lambda t, x, u: [1e-3, 1.0 if math.cos(x[0]) < -0.9 else 0.0], [0, 0])
    assert simulate(wired(o=orbit), [2e4 * np.pi])["o"][0, 1] == pytest.approx(2e4 * np.arccos(0.9), rel=1e-9)
    cube = chain(c=Constant(2), f=Function(lambda u: u**3 if u > 1 else math.sin(u)))
    assert linearize(cube, "f.u", "f.y").D[0, 0] == 12


def test_a_solve_beside_a_blank_array():
    inertia = np.array([[9.0, 2, 0], [2, 14, -1], [0, -1, 20]])

    def euler(t, rate, u):
        torque = np.zeros(3)
        torque[1] = u
        return np.linalg.solve(inertia, torque - np.cross(rate, inertia @ rate))

    exact = solve_ivp(euler, [1, 6], [0, 0, 0], args=(1.0,), rtol=1e-11, atol=1e-13).y[:, -1]
    assert_allclose(
        simulate(chain(step=Step(at=1), body=Ode(euler, np.zeros(3))), [6])["body"][0], exact, atol=1e-8
    )


def test_a_caret_is_refused_with_its_mend():
    with pytest.raises(DiagramError, match=r"square fails.*\*\*"):
        flatten(chain(c=Constant(3), square=Function(lambda u: u ^ 2)))


def test_other_threads_and_caches_see_numpy_itself():
    seen = []

    @functools.cache
    def gain():
        return 2 * np.eye(2)

    @functools.lru_cache(maxsize=0)
    def look():
        seen.append(np.zeros is zeros)

    def rates(t, x, u):
        thread = threading.Thread(target=look)
        thread.start(), thread.join()
        result = np.zeros(2)
        result[0], result[1] = x[1], -x[0]
        return gain() @ result

    assert_allclose(simulate(wired(x=Ode(rates, [1, 0])), [1])["x"][0, 0], np.cos(2), atol=1e-8)
    assert gain().dtype == float and all(seen)


def test_a_trace_that_is_untrue_only_far_away_is_caught_by_the_run():
    def hidden(u):
        return 0.0 if isinstance(u, float) and 3e5 < u < 9e5 else 1.0

    model = flatten(chain(ramp=Ramp(1e5), f=Function(hidden), area=Integrator()))
    with pytest.warns(TraceWarning, match="f cannot be compiled .it gives one result"):
        assert simulate(model, 10)["area"][-1] == pytest.approx(4, abs=1e-6)
    assert simulate(model, [5])["area"][0] == pytest.approx(3, abs=1e-6)


def test_a_model_keeps_the_variables_that_it_was_made_with():
    gain = [2.0]
    model = flatten(chain(c=Constant(1), f=Function(lambda u: gain[0] * u)))
    gain[0] = 5.0
    assert simulate(model, 1)["f"][-1] == 2


def test_a_brief_switch_in_python_code_on_a_state():
    orbit = Ode(lambda t, x, u: [1e-3, 1.0 if math.cos(opaque(x[0])) < -0.99 else 0.0], [0, 0])
    with pytest.warns(TraceWarning, match="switches unseen"):
        run = simulate(wired(o=orbit), [6e3 * np.pi])
    assert run["o"][0, 1] == pytest.approx(6e3 * np.arccos(0.99), rel=1e-5)


def remembering():
    buffer, latch, rng, count = (
        deque([0.0] * 3, maxlen=3),
        {"on": False},
        np.random.default_rng(1),
        itertools.count(),
    )
    last, total, holder = np.zeros(1), 0.0, types.SimpleNamespace(last=None)

    def late(u):
        buffer.append(u)
        return buffer[0]

    def latched(u):
        if u > 0.5:
            latch["on"] = True
        return 1.0 * latch["on"]

    def summed(u):
        nonlocal total
        total += u + 1
        return total

    def in_an_array(u):
        last[0] = 0.9 * last[0] + u + 1
        return last[0]

    def in_an_object(u):
        change, holder.last = 0.0 if holder.last is None else u - holder.last, u
        return change

    return [
        *(late, latched, summed, in_an_array, in_an_object),
        lambda u: u * (rng.random() > 1e-6),
        lambda u: u * (np.random.rand() > 1e-6),
        lambda u: u + (random.random() if u > 1e7 else 0),
        lambda u: u * (np.random.default_rng().random() > 1e-6),
        lambda u: u * (next(count) < 1e6),
        lambda u: u + time.perf_counter(),
    ]


@pytest.mark.parametrize("number", range(len(remembering())))
def test_code_with_memory_is_refused(number):
    with pytest.raises(DiagramError, match="mine: .*pure function"):
        flatten(chain(wave=Sine(), mine=Function(remembering()[number])))


def test_a_long_buffer_is_told_of_and_left_as_it_was():
    buffer = deque([0.0] * 500, maxlen=500)

    def push(t, x, u):
        buffer.append(u)
        return buffer[0]

    with pytest.warns(FlexcraftWarning, match="late reads a variable that its code also changes"):
        flatten(chain(ramp=Ramp(), late=Discrete(push, 0.0, 0.1)))
    assert list(buffer) == [0.0] * 500


def test_memory_that_python_code_changes_only_in_the_run_is_refused():
    state = {"on": False}

    def latched(u):
        state["on"] = state["on"] or opaque(u) > 0.5
        return 1.0 * state["on"]

    with pytest.warns(TraceWarning), pytest.raises(DiagramError, match="mine: .*pure function"):
        simulate(chain(wave=Sine(), mine=Function(latched), area=Integrator()), 3)


def test_logs_scratch_and_caches_are_no_memory():
    log, scratch, table, calls = [], [0.0], {}, [0]

    def f(u):
        log.append(u)
        calls[0] += 1
        scratch[0] = 2 * u
        return scratch[0] + table.setdefault("offset", 1.0)

    assert simulate(chain(c=Constant(3), f=Function(f)), [1])["f"][0] == 7
    assert (log, scratch, table, calls) == ([], [0.0], {}, [0])


def test_a_scripts_block_with_a_cached_property_pickles():
    script = """
import functools, pickle, sys
from flexcraft import Block, Diagram, State, flatten
class Decay(Block):
    time_constant: float = 2.0
    x = State(1.0)
    @functools.cached_property
    def rate(self):
        return 1 / self.time_constant
    def derivative(self, t, x, u):
        return -self.rate * x.x
rig = Diagram()
rig.add("decay", Decay())
sys.stdout.buffer.write(pickle.dumps((rig, flatten(rig))))
"""
    for system in pickle.loads(subprocess.check_output([sys.executable, "-c", script])):
        assert simulate(system, [2], parameters={"decay.time_constant": 1})["decay"][0] == pytest.approx(
            np.exp(-2)
        )


def block_with(**members):
    return type("Widget", (Block,), members)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: block_with(ports=lambda self: {"x": State(self.height)})(), "Widget.ports.*height"),
        (lambda: block_with(ports=lambda self: [State(1.0)])(), "Widget.ports must return a dict"),
        (lambda: block_with(ports=lambda self: None)(), "Widget.ports must return a dict"),
        (lambda: block_with(ports=lambda self: {1: State()})(), "Widget.ports.*names"),
        (lambda: block_with(ports=lambda: {"x": State()})(), "Widget.ports"),
        (lambda: block_with(check=lambda self: self.mass > 0)(), "Widget.check.*mass"),
        (lambda: block_with(y=Output), r"Widget.y .*Output\(\)"),
        (lambda: Input(size=3), "Input has no keyword 'size'"),
        (lambda: Output(3, "m"), "Output"),
        (lambda: State(0, units="m"), "State.*unit"),
        (lambda: Clock(), "Clock.*period"),
        (lambda: Lag(1).replace(2), r"Lag.replace"),
        (lambda: simulate(wired(x=Ode(lambda t, x, u: -x, 1)), 1).events["x.bounce"], "x.bounce"),
    ],
)
def test_mistakes_are_named(mistake, words):
    with pytest.raises(FlexcraftError, match=words):
        mistake()
