"""Sensitivities, against closed forms and against differences of whole runs at a tight tolerance."""

import pickle
from math import factorial

import numpy as np
import pytest
from scipy import special

from flexcraft import blocks
from flexcraft.core import (
    Block,
    Diagram,
    Event,
    FlexcraftWarning,
    Input,
    Output,
    ParameterError,
    SimulationError,
    State,
    TraceWarning,
    UnknownNameError,
    structural,
)
from flexcraft.solvers import flatten, simulate

pytestmark = pytest.mark.filterwarnings("error::flexcraft.core.FlexcraftWarning")


class Ball(Block):
    g: float = 9.81
    e: float = 0.8
    y = State(1.0)
    v = State(0.0)
    bounce = Event(-1)

    def derivative(self, t, x, u):
        return {"y": x.v, "v": -self.g}

    def crossing(self, t, x, u):
        return x.y

    def reset(self, t, x, u):
        return {"bounce": {"v": -self.e * x.v}}


class Spring(Block):
    k: float = 4.0
    c: float = 0.2
    force = Input(default=0.0)
    x = State(1.0)
    v = State(0.0)

    def derivative(self, t, x, u):
        return {"x": x.v, "v": u.force - self.k * x.x - self.c * x.v}


def wired(parts, *chains):
    diagram = Diagram()
    for name, block in parts.items():
        diagram.add(name, block)
    for chain in chains:
        diagram.connect(*chain.split())
    return flatten(diagram)


def value_of(model, name):
    base, _, index = name.rstrip("]").partition("[")
    return np.asarray(model.parameters[base])[tuple(int(k) for k in index.split(",") if k)]


def assert_like_differences(model, t, signals, names, tolerance=2e-6, **options):
    """Compare with a central difference of fourth order."""
    run = simulate(model, t, sensitivities=names, **options)
    for name in names:
        tied = name if isinstance(name, tuple) else (name,)
        step = 5e-4 * (abs(value_of(model, tied[0])) or 1)
        runs = [
            simulate(
                model, t, parameters={n: value_of(model, n) + k * step for n in tied}, rtol=1e-13, atol=1e-14
            )
            for k in (-2, -1, 1, 2)
        ]
        for signal in signals:
            wanted = sum(w * each[signal] for w, each in zip((1, -8, 8, -1), runs, strict=True)) / (12 * step)
            assert np.abs(wanted).max() > 0, (signal, name)
            error = np.abs(run.sensitivity(signal, name) - wanted).max() / np.abs(wanted).max()
            assert error < tolerance, (signal, name)


@pytest.mark.parametrize("method", ["auto", "BS3", "Radau", "BDF"])
def test_a_bounce_has_its_closed_form(method):
    run = simulate(wired({"b": Ball()}), [0.8], sensitivities=["b.y", "b.g", "b.e"], method=method)
    g, e, T, V = 9.81, 0.8, 0.8, np.sqrt(2 * 9.81)
    wanted = {
        "b.y": [(1 + e) * T * g / V - 1 - 2 * e, (1 + e) * T / V - T**2 / 2, V * T - 2],
        "b.v": [(1 + e) * g / V, (1 + e) / V - T, V],
        "b.bounce": [1 / V, -V / (2 * g * g), 0],
    }
    assert run.t.tolist() == [0.8]
    assert list(run.events) == ["b.bounce"]
    for signal, slopes in wanted.items():
        found = [run.sensitivity(signal, name)[0] for name in ("b.y", "b.g", "b.e")]
        assert found == pytest.approx(slopes, abs=1e-6 if method == "BDF" else 1e-8)


def test_the_times_of_many_bounces():
    run = simulate(wired({"b": Ball()}), 3, sensitivities=["b.e"])
    k = np.arange(len(run.events["b.bounce"]))
    assert len(k) > 4
    wanted = 2 * np.sqrt(2 / 9.81) * np.cumsum(k * 0.8 ** (k - 1.0))
    assert run.sensitivity("b.bounce", "b.e") == pytest.approx(wanted, abs=1e-8)


def test_events_that_fire_together_keep_their_own_shifts():
    run = simulate(wired({"a": Ball(), "b": Ball()}), [0.8], sensitivities=["a.y", "b.y"])
    slope = 1.8 * np.sqrt(9.81 / 2)
    found = [run.sensitivity(f"{ball}.v", f"{other}.y")[0] for ball in "ab" for other in "ab"]
    assert found == pytest.approx([slope, 0, 0, slope], abs=1e-8)


@pytest.mark.parametrize("T", [0.5, 2.5, 6.3])
def test_a_delay_equation_has_its_closed_form(T):
    parts = {"x": blocks.Integrator(1.0), "link": blocks.Delay(1.0), "a": blocks.Gain(-0.5)}
    run = simulate(wired(parts, "x link a x"), [T], sensitivities=["a.k", "link.delay"])
    terms = [(k, (T - k + 1) ** (k - 1) / factorial(k - 1)) for k in range(1, int(T) + 2)]
    by_gain = sum((-0.5) ** (k - 1) * term * (T - k + 1) for k, term in terms)
    by_delay = -sum((k - 1) * (-0.5) ** k * term for k, term in terms)
    assert run.sensitivity("x.y", "a.k")[0] == pytest.approx(by_gain, abs=1e-8)
    assert run.sensitivity("x.y", "link.delay")[0] == pytest.approx(by_delay, abs=1e-8)


def test_steps_at_one_time_move_apart():
    parts = {"a": blocks.Step(2, at=1), "b": blocks.Step(-2, at=1), "sum": blocks.Sum("++")}
    parts |= {"link": blocks.Delay(0.5), "x": blocks.Integrator(), "zero": blocks.Gain(0.0)}
    parts |= {"all": blocks.Sum("++")}
    model = wired(parts, "a sum.u1", "b sum.u2", "sum all.u1", "all link x zero all.u2")
    run = simulate(model, [1.2, 2], sensitivities=["a.at", "b.at"])
    assert run.sensitivity("x.y", "a.at") == pytest.approx([0, -2], abs=1e-9)
    assert run.sensitivity("x.y", "b.at") == pytest.approx([0, 2], abs=1e-9)


T = np.linspace(0.0137, 5.9137, 40)
LOOPS = {
    "saturation": (
        {"g": blocks.Gain(-3.0), "s": blocks.Saturation(-0.7, 0.9)},
        ["g.k", "s.lower", "s.upper"],
    ),
    "dead zone": ({"g": blocks.Gain(-1.0), "d": blocks.DeadZone(-0.3, 0.4)}, ["d.upper"]),
    "relay": ({"r": blocks.Relay(-0.2, 0.3, off=0.2, on=-0.3)}, ["r.lower", "r.upper", "r.on"]),
    "sign": ({"f": blocks.Function(lambda v: -0.1 * np.sign(v))}, []),
    "quantizer": ({"q": blocks.Quantizer(0.45), "g": blocks.Gain(-0.2)}, ["q.step"]),
    "limited lag": ({"g": blocks.Gain(-1.0), "l": blocks.Lag(0.1, lower=-0.6, upper=0.5)}, ["l.upper"]),
    "table": ({"f": blocks.Lookup([-1, 0.1, 1], [0.5, 0.1, -0.8])}, ["f.values[2]"]),
    "ticks": ({"z": blocks.ZeroOrderHold(0.25), "u": blocks.UnitDelay(0.1), "g": blocks.Gain(-0.5)}, ["g.k"]),
    "ticks, then a delay": (
        {"z": blocks.ZeroOrderHold(0.25), "d": blocks.Delay(0.11), "g": blocks.Gain(-0.5)},
        ["d.delay"],
    ),
    "ticks, then a relay": (
        {"z": blocks.ZeroOrderHold(0.25), "r": blocks.Relay(-0.2, 0.3, off=0.2, on=-0.3)},
        ["r.on"],
    ),
    "a relay, then two delays": (
        {"r": blocks.Relay(-0.2, 0.3, off=0.2, on=-0.3), "d": blocks.Delay(0.13), "e": blocks.Delay(0.07)},
        ["r.upper", "d.delay", "e.delay"],
    ),
    "a relay, a delay, a relay": (
        {
            "r": blocks.Relay(-0.2, 0.3),
            "d": blocks.Delay(0.13),
            "s": blocks.Relay(0.4, 0.6, off=0.2, on=-0.3),
        },
        ["r.upper", "d.delay"],
    ),
    "a limit, then a shaper": (
        {
            "s": blocks.Saturation(-0.7, 0.9),
            "d": blocks.Shaper([0, 0.13, 0.31], [-0.2, -0.1, -0.1], history=0.3),
        },
        ["s.upper", "d.delays[2]", "d.gains[1]", "d.history"],
    ),
}


@pytest.mark.parametrize("name", LOOPS)
def test_through_a_feedback_loop(name):
    parts, names = LOOPS[name]
    model = wired({"p": Spring(), **parts}, " ".join(["p.v", *parts, "p.force"]))
    assert_like_differences(model, T, ["p.x", "p.v"], ["p.k", *names])


def test_times_of_sources_behind_a_shaper():
    parts = {"s": blocks.Pulse(2, 0.5, 1.0), "d": blocks.Shaper([0, 1.0], [0.5, 0.5]), "p": Spring()}
    names = ["s.start", "s.width", "s.height", "d.delays[1]"]
    assert_like_differences(wired(parts, "s d p.force"), T, ["p.x"], names)


def test_an_event_that_a_step_sets_off_inherits_its_time():
    parts = {"s": blocks.Step(1, at=0.7), "r": blocks.Relay(0.4, 0.6), "x": blocks.Integrator()}
    run = simulate(wired(parts, "s r x"), [2], sensitivities=["s.at", "r.upper"])
    assert [run.sensitivity("x.y", name)[0] for name in ("s.at", "r.upper")] == pytest.approx([-1, 0])
    assert run.sensitivity("r.switched", "s.at") == pytest.approx([1])


@pytest.mark.parametrize("shape", [lambda u: 0.5 * u, np.tanh, lambda u: np.clip(u, -0.2, 0.3)])
def test_through_an_algebraic_loop(shape):
    parts = {"p": Spring(), "sum": blocks.Sum("--"), "g": blocks.Gain(0.8), "f": blocks.Function(shape)}
    model = wired(parts, "p.v sum.u1", "sum g f sum.u2", "f p.force")
    assert_like_differences(model, T, ["p.x", "f.y"], ["p.k", "g.k"])


def test_through_python_code():
    class Drag(Block):
        c: float = 0.3
        u = Input()
        y = Output()

        def output(self, t, x, u):
            return -self.c * float(special.j1(np.float64(u.u)))

    with pytest.warns(TraceWarning):
        model = wired({"p": Spring(), "d": Drag()}, "p.v d p.force")
    assert_like_differences(model, T[:10], ["p.x"], ["p.k", "d.c"])


def slew():
    craft = Diagram()
    craft.add("hub", blocks.RigidHub(mass=50, inertia=[10, 11, 12]))
    for name, axis in {"east": [1, 0, 0], "west": [-1, 0, 0]}.items():
        craft.add(name, blocks.FlexibleBeam(length=4, EI=300, mass_per_length=0.5, modes=1))
        craft.attach(f"{name}.root", "hub", at=axis, axis=axis)
    craft.add("command", blocks.Step(before=[1, 0, 0, 0], after=[0.9, 0.3, 0.1, 0.3], at=1.0))
    craft.add("law", blocks.QuaternionFeedback(stiffness=6, damping=15))
    craft.connect("command", "law.target")
    craft.connect("hub.attitude", "law.attitude")
    craft.connect("hub.rate", "law.rate")
    craft.connect("law.torque", "hub.torque")
    return flatten(craft)


@pytest.mark.filterwarnings("ignore::flexcraft.core.ValidityWarning")  # few shapes, large loads
def test_physical_parameters_of_a_craft():
    names = [("east.EI", "west.EI"), "east.length", "hub.inertia[1]", "law.damping", "command.at"]
    assert_like_differences(slew(), T, ["hub.rate", "east.tip_deflection"], names)


def test_arrays_initial_states_and_parameters_that_only_start_a_state():
    model = wired({"x": blocks.Integrator([1.0, 2.0]), "g": blocks.Gain([-1.0, -2.0])}, "x g x")
    run = simulate(model, [0, 1], sensitivities=["g.k", "x.initial"], parameters={"g.k[1]": -3})
    decay = np.diag(np.exp([-1, -3]))
    assert run.sensitivity("x.y", "g.k")[1] == pytest.approx(decay * [1, 2], abs=1e-8)
    assert run.sensitivity("x.y", "x.initial")[1] == pytest.approx(decay, abs=1e-8)
    assert run.sensitivity("g.y[1]", "g.k[1]") == pytest.approx([2, -4 * np.exp(-3)], abs=1e-8)
    given = simulate(model, [1], sensitivities=["x.initial", "x.y[0]"], initial={"x.y": [5, 6]})
    assert not given.sensitivity("x.y", "x.initial").any()
    assert given.sensitivity("x.y", "x.y[0]")[0] == pytest.approx([np.exp(-1), 0], abs=1e-8)


def test_a_large_matrix_and_a_zero_of_a_small_one():
    rng = np.random.default_rng(0)
    large = blocks.StateSpace(
        rng.normal(size=(40, 40)) / 8 - np.eye(40), rng.normal(size=(40, 2)), np.eye(2, 40)
    )
    model = wired({"p": large, "s": blocks.Constant([1, 2]), "g": blocks.Gain(np.eye(2))}, "s g p")
    assert_like_differences(model, T[:8], ["p.y"], ["g.k[0,0]", "g.k[0,1]", "p.A[3,4]"])


def test_a_run_goes_on_and_pickles():
    parts, _ = LOOPS["a relay, then two delays"]
    model, names = wired({"p": Spring(), **parts}, "p.v r d e p.force"), ["p.k", "d.delay"]
    whole, half = (simulate(model, [end], sensitivities=names) for end in (4, 2.5))
    later = simulate(model, [4], initial=half, sensitivities=names)
    for run in (later, pickle.loads(pickle.dumps(whole))):
        assert run.sensitivity("p.x", "d.delay") == pytest.approx(
            whole.sensitivity("p.x", "d.delay"), abs=1e-7
        )
    assert simulate(model, [4], initial=half)["p.x"] == pytest.approx(simulate(model, [4])["p.x"], abs=1e-7)
    with pytest.raises(ParameterError, match="from its start"):
        simulate(model, [4], initial=simulate(model, [1]), sensitivities=names)


@pytest.mark.parametrize("miss", [-1e-11, 0, 1e-11])
def test_a_graze_is_reported(miss):
    start = {"b.y": 1 + miss, "b.v": -2}
    model = wired({"b": Ball(g=-2), "other": Spring()})
    run = simulate(model, [0.5, 2], initial=start, sensitivities=["b.y", "other.k"])
    with pytest.warns(FlexcraftWarning, match="b.bounce only grazes"):
        slope = run.sensitivity("b.y", "b.y")
    assert slope[0] == pytest.approx(1)
    assert np.isnan(slope[1])
    assert np.isfinite(run.sensitivity("other.x", "other.k")).all()


@pytest.mark.parametrize(("at", "words"), [(0.5, "switches at a tick"), (0.0, "at the very start")])
def test_a_tie_is_reported(at, words):
    parts = {"s": blocks.Step(1, at=at), "z": blocks.ZeroOrderHold(0.25), "x": blocks.Integrator()}
    run = simulate(wired(parts, "s z x"), [1], sensitivities=["s.at", "s.after"])
    assert run.sensitivity("x.y", "s.after") == pytest.approx([1 - at])
    with pytest.warns(FlexcraftWarning, match=f"s {words}|s switches {words}"):
        run.sensitivity("x.y", "s.at")


def test_resting_on_a_limit_is_reported():
    parts = {"s": blocks.Step(1, at=0.5), "limit": blocks.Saturation(-2, 1), "x": blocks.Integrator()}
    run = simulate(wired(parts, "s limit x"), 2, sensitivities=["s.after", "limit.lower"])
    assert not run.sensitivity("x.y", "limit.lower").any()
    with pytest.warns(FlexcraftWarning, match="rests exactly on a limit"):
        run.sensitivity("x.y", "s.after")


def test_resting_where_a_kink_does_no_harm():
    model = wired({"p": Spring(c=0), "drag": blocks.Function(lambda v: -v * abs(v))}, "p.v drag p.force")
    run = simulate(model, T, initial={"p.x": 0}, sensitivities=["p.x"])
    assert run.sensitivity("p.x", "p.x") == pytest.approx(np.cos(2 * T), abs=1e-7)


def test_a_signal_may_settle_on_a_switch():
    model = wired(
        {"p": Spring(c=1), "f": blocks.Function(lambda v: np.where(v > 0, -v, -v / 2))}, "p.v f p.force"
    )
    run = simulate(model, [3000], sensitivities=["p.k"])
    assert abs(run.sensitivity("p.x", "p.k")[0]) < 1e-8


def test_an_infinite_slope_is_named():
    model = wired({"x": blocks.Integrator(0.0), "f": blocks.Function(lambda x: 1 + np.sqrt(x))}, "x f x")
    with pytest.raises(SimulationError, match=r"a sensitivity of x\.x is infinite"):
        simulate(model, 1, sensitivities=["x.y"])


def test_states_far_below_the_default_tolerance():
    run = simulate(wired({"p": Spring(c=0)}), 5, initial={"p.x": 1e-9}, sensitivities=["p.k"])
    assert run.sensitivity("p.x", "p.k") == pytest.approx(-1e-9 * run.t * np.sin(2 * run.t) / 4, abs=1e-13)


def test_sliding_is_refused():
    model = wired({"p": Spring(), "f": blocks.Function(lambda v: -1.5 * np.sign(v))}, "p.v f p.force")
    with pytest.raises(ParameterError, match="slides along the switch in f"):
        simulate(model, 10, sensitivities=["p.k"])


@pytest.mark.parametrize(
    "rates",
    [
        lambda t, x, u: [x[1], u * t - np.sign(x[1])],  # stuck from the start
        lambda t, x, u: [x[1], 4 * u - np.sign(x[1]) - x[0]],  # leaves rest, and sticks later
        lambda t, x, u: [np.where(t < 1, u * t, -0.5 * np.sign(x[0])), 0],  # leaves gently, and returns
    ],
)
def test_no_way_into_sliding_gives_a_number(rates):
    model = wired({"u": blocks.Constant(0.6), "m": blocks.Ode(rates, [0.0, 0.0])}, "u m")
    with pytest.raises(ParameterError, match="slides"):
        simulate(model, 8, sensitivities=["u.value"])


class Flips(Block):
    k: float = structural(default=1.0)
    x = State(1.0)

    def derivative(self, t, x, u):
        return x.x * (1 if self.k > 1 else -self.k)


@pytest.mark.parametrize(
    ("name", "error", "words"),
    [
        ("z.period", ParameterError, "moves the ticks of z"),
        ("d.delay", ParameterError, "delay of zero"),
        ("f.points[1]", ParameterError, "points of a table"),
        ("flips.k", ParameterError, "smoothly"),
        ("s.upper", ParameterError, "infinite"),
        ("d.history", ParameterError, "not a real number"),
        ("p.kk", UnknownNameError, "Did you mean p.k"),
        (("p.k", "f.values"), ParameterError, "differ in shape"),
        (3, ParameterError, "must be a path"),
    ],
)
def test_what_has_no_sensitivity_is_refused(name, error, words):
    parts = {"z": blocks.ZeroOrderHold(0.1), "d": blocks.Delay(0), "f": blocks.Lookup([0, 1, 2], [0, 1, 0])}
    parts |= {"s": blocks.Saturation(-1, np.inf)}
    model = wired({"p": Spring(), "flips": Flips(), **parts}, "p.v z d f s p.force")
    with pytest.raises(error, match=words):
        simulate(model, 1, sensitivities=[name])


def test_asking_for_another_sensitivity_says_which_there_are():
    model = wired({"p": Spring()})
    with pytest.raises(UnknownNameError, match=r"p\.k"):
        simulate(model, 1, sensitivities=["p.k"]).sensitivity("p.x", "p.c")
    with pytest.raises(ParameterError, match="no sensitivities"):
        simulate(model, 1).sensitivity("p.x", "p.k")
