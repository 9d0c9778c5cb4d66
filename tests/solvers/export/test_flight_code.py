"""to_c: the compiled code against the simulated diagram and against python-control."""

import ctypes
import re
import shutil
import subprocess
from typing import Any

import control
import library
import numpy as np
import pytest
from compilers import CORTEX_M, compile_c

import flexcraft as fc
from flexcraft import blocks as b


class Flight:
    """Generated code as a library. Each struct is an array of its numbers."""

    def __init__(self, diagram, folder, **options):
        self.header, self.source, self.replay = fc.to_c(diagram, folder, name="law", **options)
        compile_c("-shared", "-fPIC", self.source, "-o", folder / "law.so", "-lm")
        self.library = ctypes.CDLL(str(folder / "law.so"))
        self.places = {kind: self.members(kind) for kind in ("parameters", "inputs", "outputs", "state")}
        self.p, self.u, self.y, self.x = (
            np.zeros(1 + max((place.stop for place in places.values()), default=0))
            for places in self.places.values()
        )
        self.call("defaults", self.p)

    def members(self, kind):
        body = re.search(rf"typedef struct {{([^}}]*)}} law_{kind};", self.header.read_text())[1]
        places, at = {}, 0
        for name, sizes in re.findall(r"^ +(?:double|unsigned long long) (\w+)([\[\]\d]*);", body, re.M):
            places[name] = slice(at, at := at + int(np.prod([*map(int, re.findall(r"\d+", sizes))])))
        return places

    def call(self, name, *arrays):
        return getattr(self.library, f"law_{name}")(*[ctypes.c_void_p(a.ctypes.data) for a in arrays])

    def step(self, inputs, first=False):
        self.u[:-1] = inputs
        if first:
            self.call("init", self.x, self.p, self.u)
        self.status = self.call("step", self.x, self.p, self.u, self.y)
        return self.y[:-1].copy()

    def run(self, inputs):
        return np.array([self.step(row, first=k == 0) for k, row in enumerate(inputs)])

    def replayed(self):
        program = self.source.with_name("replay")
        compile_c(self.source, self.replay, "-o", program, "-lm")
        return subprocess.run([program], capture_output=True, text=True)


def chain(*blocks):
    diagram, names = fc.Diagram("chain"), [f"b{k}" for k in range(len(blocks))]
    for name, block in zip(names, blocks, strict=True):
        diagram.add(name, block)
    if len(names) > 1:
        diagram.connect(*names)
    diagram.expose("u", "b0.u")
    diagram.expose("y", f"{names[-1]}.y")
    return diagram


def driven(controller, end, period, phase=(0.3, 2)):
    """Return a run of a controller under two sines, at its steps."""
    rig = fc.Diagram()
    rig.add("wave", b.Sine([1, 0.6], [2, 7], phase=phase))
    rig.add("law", controller)
    rig.connect("wave", "law.u")
    return fc.simulate(rig, np.arange(round(end / period)) * period, rtol=1e-12, atol=1e-14)


def computer():
    law, rng = fc.Diagram("attitude control"), np.random.default_rng(2)
    law.add("gyro", b.ZeroOrderHold(0.1))
    law.add("tracker", b.ZeroOrderHold(0.5, offset=0.2))
    law.add("command", b.Step(before=[1, 0, 0, 0], after=[0.5, 0.5, 0.5, 0.5], at=0.3))
    law.add("feedback", b.QuaternionFeedback(68.51, 154.53))
    A, B, C = (rng.normal(size=shape) / 5 for shape in ((5, 5), (5, 3), (3, 5)))
    law.add("filter", b.StateSpace(A, B, C, 0.9 * np.eye(3), period=0.1))
    law.add("limit", b.Saturation(-20, 20))
    law.add("late", b.UnitDelay(0.1))
    law.connect("command", "feedback.target")
    law.connect("tracker", "feedback.attitude")
    law.connect("gyro", "feedback.rate")
    law.connect("feedback", "filter", "limit", "late")
    law.expose("rate", "gyro.u")
    law.expose("attitude", "tracker.u")
    law.expose("torque", "late.y")
    return law


def craft_with(law):
    craft = fc.Diagram("craft")
    craft.add("hub", b.RigidHub(500, [1000, 1000, 1200], rate=[0.01, 0, -0.02]))
    craft.add("boom", b.FlexibleBeam(length=151, EI=3000, mass_per_length=4e-4, modes=1))
    craft.attach("boom", "hub", at=[1, 0, 0])
    craft.add("computer", law)
    if isinstance(law, fc.Diagram):
        craft.connect("hub.rate", "computer.rate")
        craft.connect("hub.attitude", "computer.attitude")
    craft.connect("computer", "hub.torque")
    return craft


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    law = computer()
    run = fc.simulate(craft_with(law), np.arange(150) * 0.1, method="RK4", step=0.025)
    return Flight(law, tmp_path_factory.mktemp("flight"), run=run), run


def test_the_c_closes_the_loop_round_the_craft(flown):
    flight, whole = flown
    plant, states = fc.flatten(craft_with(b.Constant(np.zeros(3)))), {}
    now = fc.simulate(plant, [0.0])
    for k, t in enumerate(whole.t):
        torque = flight.step([*now["hub.rate"][-1], *now["hub.attitude"][-1]], first=k == 0)
        np.testing.assert_allclose(torque, whole["computer.torque"][k], rtol=0, atol=20 * 1e-12)
        np.testing.assert_allclose(now["hub.attitude"][-1], whole["hub.attitude"][k], rtol=0, atol=1e-12)
        states = {name: now[name][-1] for name in plant.states}
        options = {"parameters": {"computer.value": torque}, "method": "RK4", "step": 0.025}
        now = fc.simulate(plant, [t + 0.1], start=t, initial=states, **options)
    assert np.abs(whole["computer.torque"]).max() == 20 and whole["hub.attitude"][-1, 1] > 0.3


def test_the_replay_passes_and_can_fail(flown, tmp_path):
    flight = flown[0]
    assert "the inputs and outputs of a run" in flight.replay.read_text()
    assert flight.replayed().stdout.startswith("passed 150 steps")
    for file in (flight.header, flight.replay):
        shutil.copy(file, tmp_path)
    (tmp_path / "law.c").write_text(flight.source.read_text().replace("154.53", "154.5301"))
    compile_c(tmp_path / "law.c", tmp_path / "law_replay.c", "-o", tmp_path / "replay", "-lm")
    done = subprocess.run([tmp_path / "replay"], capture_output=True, text=True)
    assert done.returncode == 1 and "FAILED at step 1: torque" in done.stdout


def test_the_code_is_fit_to_fly(flown, tmp_path):
    flight = flown[0]
    source = flight.source.read_text()
    assert re.findall(r"#include (.*)", source + flight.header.read_text()) == ['"law.h"', "<math.h>"]
    assert not re.search(r"alloc|\bstatic (?!const)[^(\n]*[=;]", source)
    assert "static const double filter_matrix[" in source and "multiply(" in source
    assert "#define LAW_PERIOD 0.1\n" in flight.header.read_text()
    assert (
        list(flight.places["inputs"]) == ["rate", "attitude"] and "limit_upper" in flight.places["parameters"]
    )
    compile_c("-O2", "-c", flight.source, "-o", tmp_path / "law.o", compiler=CORTEX_M)
    assert (tmp_path / "law.o").read_bytes()[18] == 40  # ELF's number for ARM


class Counter(fc.Block):
    """Counts rising crossings, and times them."""

    u = fc.Input()
    y = fc.Output()
    count = fc.State(0.0, like="u", discrete=True)
    rose = fc.Event(1)

    def output(self, t, x, u):
        return x.count

    def crossing(self, t, x, u):
        return u.u

    def reset(self, t, x, u):
        return {"rose": {"count": x.count + 1 + t}}


def everything(u):
    v = 0.3 * np.sin(u)
    plain = np.tanh(u) + np.arctan2(v, 1 + u * u) + np.cbrt(u) + np.expm1(v) + np.log1p(v) + np.arcsin(v)
    solved = np.linalg.solve(np.array([[v[0], 2.0], [1.0, v[1]]]), u)
    return plain + solved + abs(u) ** 1.5 + u % 0.3 + np.round(3 * u) - (-v) / (2 - v) / (3 + v) + (u > 0)


def with_loop(block):
    """Return y = block(u - y), sampled."""
    law = chain(b.ZeroOrderHold(0.1))
    law.add("error", b.Sum("+-"))
    law.add("block", block)
    law.connect("b0", "error.u1")
    law.connect("error", "block", "error.u2")
    law.expose("z", "block.y")
    return law


HOLD, SLOW = b.ZeroOrderHold(0.1), b.ZeroOrderHold(0.25, offset=0.05)
SAMPLED = {
    "three rates": chain(SLOW, b.UnitDelay(0.1, initial=2), b.TransferFunction([1, 2], [2, -1], period=0.15)),
    "functions": chain(HOLD, b.Function(everything), b.Lookup([-3, 0, 3], [1, 3, 2]), b.Quantizer(0.01)),
    "noise": chain(b.Sensor(noise=0.1, period=0.1, seed=4), b.Sensor(noise=0.2, period=0.2, seed=5)),
    "delays": chain(HOLD, b.Shaper([0, 0.17, 0.3], [0.5, 0.3, 0.2]), HOLD, b.Delay(0.2, history=3)),
    "events": chain(HOLD, b.Relay(-0.3, 0.3, off=-1), Counter(), b.UnitDelay(0.1)),
    "library": chain(
        b.PID(2, 1, 0.1, time_constant=0.3, lower=-1, upper=1, period=0.1), b.Notch(5, period=0.1)
    ),
    "time": chain(b.Discrete(lambda t, x, u: u * (t % 0.6 < 0.3) + np.sin(t) * (t >= 0.7), [0, 0], 0.1)),
    "large matrix": chain(
        HOLD, b.Gain(np.sin(np.arange(1200).reshape(600, 2))), b.Gain(np.ones((2, 600)) / 7)
    ),
    "linear loop": with_loop(
        b.StateSpace(np.eye(2) / 2, np.eye(2), np.eye(2), library.SQUARE[::-1], period=0.1)
    ),
    "nonlinear loop": with_loop(b.Function(np.tanh)),
}


@pytest.mark.parametrize("name", SAMPLED)
def test_sampled_code_matches_the_run(name, tmp_path):
    law, period = SAMPLED[name], 0.05 if name == "three rates" else 0.1
    run = driven(law, 8, period)
    flight = Flight(law, tmp_path, run=run)
    expected = np.hstack([run[f"law.{port}"] for port in flight.places["outputs"]])
    assert np.ptp(expected[:, -1]) > 0.01
    np.testing.assert_allclose(flight.run(run["wave.y"]), expected, rtol=1e-12, atol=1e-12)
    compile_c("-O2", "-c", flight.source, "-o", tmp_path / "law.o", compiler=CORTEX_M)


@pytest.mark.parametrize("method", ["tustin", "zoh", "euler"])
def test_discretizations_match_python_control(method, tmp_path):
    rng = np.random.default_rng(3)
    A, B, C, D = (rng.normal(size=shape) for shape in ((4, 4), (4, 2), (2, 4), (2, 2)))
    system, inputs = control.ss(A - 3 * np.eye(4), B, C, D), rng.normal(size=(60, 2))
    flight = Flight(
        chain(b.from_control(system), b.Lag(0.3, initial=0)), tmp_path, period=0.05, method=method
    )
    lags = control.ss(-np.eye(2) / 0.3, np.eye(2) / 0.3, np.eye(2), 0)
    expected = control.forced_response(control.c2d(lags * system, 0.05, method), U=inputs.T).outputs.T
    np.testing.assert_allclose(flight.run(inputs), expected, rtol=0, atol=1e-12)
    assert ("b1_time_constant" in flight.places["parameters"]) == (method != "zoh")
    assert flight.replayed().returncode == 0


@pytest.mark.parametrize(
    ("blocks", "order"),
    [
        ([b.PID(2, 3, 0.1, time_constant=0.1, lower=-1, upper=1), b.Delay(0.1037)], 2),
        ([b.Integrator(lower=-0.05, upper=0.2)], 1),
    ],
    ids=["anti-windup and delay", "limits"],
)
def test_nonlinear_code_converges_on_the_continuous_run(blocks, order, tmp_path_factory):
    law, errors = chain(b.Lag(0.2), *blocks), []
    for period in (0.02, 0.002):
        run = driven(law, 2, period, phase=0)  # from rest, as Tustin's rule assumes
        flight = Flight(law, tmp_path_factory.mktemp("c"), period=period, shapes={"u": 2})
        errors.append(np.abs(flight.run(run["wave.y"]) - run["law.y"]).mean())
    assert errors[1] < 3 * errors[0] / 10**order and errors[1] < 1e-3


def test_random_products_keep_their_values_as_tables(tmp_path):
    rng = np.random.default_rng(7)
    matrices = rng.choice([0, 0, 1, -1, 0.5, -2.25, 3.5], (12, 6, 6))

    def products(u):
        results, v = [], u
        for A, B in zip(matrices[::2], matrices[1::2], strict=True):
            v = (A @ (A @ v) - v @ B + np.tanh(B @ u)[::-1] + 0.25) / 30
            results += [v, A @ u]
        return np.concatenate(results)

    flight, inputs = Flight(chain(b.Function(products)), tmp_path, shapes={"u": 6}), rng.normal(size=(5, 6))
    np.testing.assert_allclose(flight.run(inputs), [products(u) for u in inputs], rtol=0, atol=1e-13)
    assert flight.source.read_text().count("multiply(") > 12


def test_parameters_and_instances_are_the_callers(tmp_path):
    flight = Flight(chain(b.Gain(2), b.UnitDelay(1, initial=5)), tmp_path)
    np.testing.assert_array_equal(flight.run([[1], [2], [3]]).ravel(), [5, 2, 4])
    flight.p[flight.places["parameters"]["b0_k"]], flight.p[flight.places["parameters"]["b1_initial"]] = 3, 7
    kept, flight.x = flight.x, flight.x.copy()
    np.testing.assert_array_equal(flight.run([[1], [2]]).ravel(), [7, 3])
    flight.x = kept
    assert flight.step([np.nan]) == 6 and flight.status == 0
    assert np.isnan(flight.step([0])) and flight.status == 1


def test_a_law_with_no_memory_needs_no_period(tmp_path):
    flight = Flight(chain(b.Gain(library.SQUARE)), tmp_path, shapes={"u": 2})
    np.testing.assert_array_equal(flight.run([[1, 2]]), [[3, -1]])
    assert flight.replayed().returncode == 0


def test_any_names_stay_text_and_apart(tmp_path):
    names = [
        "a b",
        "a-b",
        "a_b",
        "int",
        "NAN",
        "1",
        "é",
        "姿",
        "势",
        "*/ x /*",
        "??/",
        "a\\\nb",
        '%s"',
        "EOF",
    ]
    names += ["multiply", "state", "x" * 80, "x" * 81, "M_PI", "linux", "$NAME", "t", "_Bool", "\ud800"]
    law = fc.Diagram("*/ math")
    for k, name in enumerate(names):
        law.add(f"{name} ", chain(b.Gain(k + 1), b.UnitDelay(1)))
        law.expose(name, f"{name} .u")
        law.expose(f" {name}", f"{name} .y")
    flight = Flight(law, tmp_path)
    np.testing.assert_array_equal(flight.run(np.ones((2, len(names))))[1], np.arange(len(names)) + 1)
    assert flight.replayed().returncode == 0
    assert fc.to_c(law, tmp_path)[0].name == "math_2.h"


class Opaque(fc.Block):
    u = fc.Input()
    y = fc.Output()

    def output(self, t: float, x: Any, u: Any):
        return len(str(float(u.u)))


def wired_inside():
    law = chain(b.Gain(2))
    law.add("step", b.Step())
    law.connect("step", "b0")
    return law


def stopping():
    law = chain(HOLD)
    law.add("end", b.Crossing(1, stop=True))
    law.connect("b0", "end")
    return law


REFUSED = {
    "b1 cannot be exported, since it runs as Python": (chain(HOLD, Opaque()), {}),
    "continuous states in b1. Give period=": (chain(HOLD, b.Lag(1)), {}),
    "b0 ticks every 0.1 from 0, which is not at steps of 0.03": (chain(HOLD), {"period": 0.03}),
    "b0 is a delay, and no block has a clock": (chain(b.Delay(1)), {}),
    "b0 delays by 0.01": (chain(b.Delay(0.01)), {"period": 0.1}),
    "those of b0.x are not": (chain(b.Integrator(upper=1)), {"period": 0.1, "method": "zoh"}),
    "stable pole at -100 unstable": (chain(b.Lag(0.01)), {"period": 0.1, "method": "euler"}),
    "no method 'rk'": (chain(HOLD), {"method": "rk"}),
    "period must be positive": (chain(HOLD), {"period": 0}),
    "v is not an exposed input": (chain(HOLD), {"shapes": {"v": 3}}),
    "input u is also wired inside": (wired_inside(), {}),
    "end.crossed ends the run": (stopping(), {}),
    "has no output": (fc.Diagram(), {}),
    "Expected a Diagram": (HOLD, {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause_and_write_nothing(message, tmp_path):
    diagram, options = REFUSED[message]
    with pytest.raises(fc.FlexcraftError, match=message):
        fc.to_c(diagram, tmp_path / "code", **options)
    assert not list(tmp_path.iterdir())


def test_a_run_that_does_not_fit_is_noticed(tmp_path):
    law = chain(b.Sensor(noise=0.1, period=0.1))  # seeded by its path, which differs in the craft
    with pytest.warns(fc.FlexcraftWarning, match="give its noise a seed"):
        assert Flight(law, tmp_path, run=driven(law, 1, 0.1)).replayed().returncode == 0
    with pytest.raises(fc.ParameterError, match="no output at t = 0.1"):
        fc.to_c(law, tmp_path, run=driven(law, 1, 0.2))
    with pytest.raises(fc.ParameterError, match="not of a craft that holds chain"):
        fc.to_c(chain(HOLD), tmp_path, run=driven(law, 1, 0.1))
