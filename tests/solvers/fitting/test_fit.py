"""Fits to data that come from closed forms."""

import signal
import threading
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest

from flexcraft import blocks
from flexcraft.core import (
    Block,
    DesignError,
    Diagram,
    FlexcraftError,
    FlexcraftWarning,
    Output,
    State,
)
from flexcraft.solvers import fit, flatten

pytestmark = pytest.mark.filterwarnings("error::flexcraft.core.FlexcraftWarning")


class Mode(Block):
    w: float = 1.0
    zeta: float = 0.02
    gain: float = 1.0
    x = State(1.0)
    v = State(0.0)
    y = Output()

    def derivative(self, t, x, u):
        return {"x": x.v, "v": -(self.w**2) * x.x - 2 * self.zeta * self.w * x.v}

    def output(self, t, x, u):
        return self.gain * x.x


def ring(t, w, zeta):
    damped = w * np.sqrt(1 - zeta**2)
    return np.exp(-zeta * w * t) * (np.cos(damped * t) + zeta * w / damped * np.sin(damped * t))


def alone(**parts):
    diagram = Diagram()
    for name, block in parts.items():
        diagram.add(name, block)
    return diagram


@pytest.fixture(scope="module")
def mode():
    return flatten(alone(m=Mode()))


def noise(count, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, count)


@pytest.mark.parametrize("guess", [2.5, 10.0])
def test_a_light_mode_is_found_from_a_factor_of_two_away(mode, guess):
    t = np.sort(np.random.default_rng(1).uniform(0, 100, 1500))
    data = ring(t, 5, 0.002) + noise(len(t), 0.1)
    data[300:500] = np.nan
    ranges = {"m.w": (2, 12), "m.zeta": (1e-4, 0.1)}
    found = fit(flatten(alone(m=Mode(w=guess))), t, {"m.y": data}, ranges, starts=1)
    assert abs(found.parameters["m.w"] - 5) < 3 * found.deviations["m.w"] < 1e-3
    assert abs(found.parameters["m.zeta"] - 0.002) < 3 * found.deviations["m.zeta"] < 2e-4
    assert found.rms["m.y"] == pytest.approx(0.1, rel=0.05)


def test_two_modes_in_one_signal():
    craft = alone(a=Mode(w=1.1), b=Mode(w=15, gain=0.3), sum=blocks.Sum("++"))
    craft.connect("a.y", "sum.u1")
    craft.connect("b.y", "sum.u2")
    t = np.linspace(0, 60, 1201)
    data = ring(t, 2.1, 0.004) + 0.3 * ring(t, 7.7, 0.003) + noise(len(t), 0.05)
    ranges = {"a.w": (1, 4), "b.w": (4, 16), "a.zeta": (1e-3, 0.1), "b.zeta": (1e-3, 0.1)}
    found = fit(craft, t, {"sum.y": data}, ranges)
    for name, true in zip(ranges, [2.1, 7.7, 0.004, 0.003], strict=True):
        assert abs(found.parameters[name] - true) < 3 * found.deviations[name] < 0.2 * true


def line():
    craft = alone(slope=blocks.Constant(1.0), x=blocks.Integrator(0.5))
    craft.connect("slope", "x")
    return flatten(craft)


@pytest.mark.parametrize("stated", [None, {"x.y": 0.1}])
def test_deviations_and_correlations_are_those_of_a_straight_line(stated):
    t = np.linspace(1, 3, 12)
    data = 2 - 3 * t + noise(12, 0.1)
    found = fit(line(), t, {"x.y": data}, {"slope.value": (-9, 9), "x.y": (-9, 9)}, noise=stated)
    best, covariance = np.polyfit(t, data, 1, w=np.full(12, 10.0), cov="unscaled" if stated else True)
    deviations = np.sqrt(np.diag(covariance))
    assert list(found.parameters.values()) == pytest.approx(best, abs=1e-7)
    assert list(found.deviations.values()) == pytest.approx(deviations, rel=1e-6)
    assert found.correlations == pytest.approx(covariance / np.outer(deviations, deviations))


def test_about_95_in_100_true_values_lie_within_two_deviations(mode):
    t, true = np.linspace(0, 8, 41), {"m.w": 1.0, "m.zeta": 0.1}
    inside = []
    for seed in range(80):
        data = {"m.y": ring(t, 1.0, 0.1) + noise(41, 0.02, seed)}
        found = fit(mode, t, data, {"m.w": (0.5, 2), "m.zeta": (0.01, 0.5)}, starts=1, workers=1)
        inside.append([abs(found.parameters[n] - true[n]) < 2 * found.deviations[n] for n in true])
    # Student's t gives 94.8 %, and a share of 160 has a deviation of 1.75 %.
    assert np.mean(inside) == pytest.approx(0.948, abs=0.045)


def test_each_signal_is_weighed_by_its_own_noise(mode):
    t = np.linspace(0, 10, 201)
    data = {"m.y": ring(t, 1.3, 0) + noise(201, 1e-4), "m.v": -1.3 * np.sin(1.3 * t) + noise(201, 0.3, 1)}
    found = fit(mode, t, data, {"m.w": (0.5, 2)}, parameters={"m.zeta": 0})
    assert found.deviations["m.w"] == pytest.approx(1e-4 / np.linalg.norm(t * np.sin(1.3 * t)), rel=0.1)
    assert abs(found.parameters["m.w"] - 1.3) < 3 * found.deviations["m.w"]


def test_coloured_noise_widens_the_deviations():
    from scipy.signal import lfilter

    t = np.linspace(0, 1, 4000)
    data = 2 + lfilter([1], [1, -0.9], noise(4000, 0.01))
    with pytest.warns(FlexcraftWarning, match="not white"):
        found = fit(alone(c=blocks.Constant(1.0)), t, {"c.y": data}, {"c.value": (1, 3)}, starts=1)
    assert found.deviations["c.value"] == pytest.approx(0.01 / (1 - 0.9) / np.sqrt(4000), rel=0.2)


def test_what_the_data_cannot_tell_apart_is_named(mode):
    t = np.linspace(0, 10, 101)
    craft = flatten(alone(m=Mode(), other=Mode()))
    ranges = {"m.w": (0.5, 2), "m.gain": (0.1, 10), "m.x": (0.1, 10), "other.w": (1, 2)}
    with pytest.warns(FlexcraftWarning, match=r"cannot tell m\.gain from m\.x.*nothing about other\.w"):
        found = fit(craft, t, {"m.y": 3 * ring(t, 1.3, 0.02) + noise(101, 0.01)}, ranges)
    assert found.inseparable == [("m.gain", "m.x"), ("other.w",)]
    assert found.parameters["m.gain"] * found.parameters["m.x"] == pytest.approx(3, abs=0.01)
    assert np.isinf(list(found.deviations.values())).tolist() == [False, True, True, True]
    assert found.correlations[1, 2] == pytest.approx(-1)


def test_several_experiments_from_tables_and_their_plot(mode):
    pandas = pytest.importorskip("pandas")
    times = [np.linspace(0, 5, 30), np.linspace(1, 9, 50)]
    tables = [
        pandas.DataFrame({"m.y": 2 * ring(times[0], 1.5, 0.02)}, index=times[0]),
        pandas.DataFrame({"t": times[1], "m.x": -3 * ring(times[1], 1.5, 0.1)}),
    ]
    ranges = {"m.w": (0.5, 4), "m.gain": (0.1, 10)}
    found = fit(mode, None, tables, ranges, parameters=[None, {"m.zeta": 0.1}], initial=[{}, {"m.x": -3}])
    assert found.parameters == pytest.approx({"m.w": 1.5, "m.gain": 2}, abs=1e-6)
    assert "m.gain" in repr(found)
    axes = found.plot()
    assert axes.shape == (4, 2)
    assert np.abs(axes[3, 1].lines[0].get_ydata()).max() < 1e-6
    assert axes[2, 1].lines[0].get_ydata() == pytest.approx(tables[1]["m.x"].to_numpy())
    plt.close("all")


def test_arrays_and_shared_values():
    craft = alone(x=blocks.Integrator([1.0, 1.0]), g=blocks.Gain([-1.0, -1.0]), a=Mode(), b=Mode())
    craft.connect("x", "g", "x")
    t = np.linspace(0, 3, 20)
    data = {"x.y": np.exp(np.outer(t, [-0.5, -2])), "a.y": ring(t, 2, 0.02)}
    found = fit(craft, t, data, {"g.k": (-3, 0), ("a.w", "b.w"): (1, 4)})
    assert found.parameters["g.k"] == pytest.approx([-0.5, -2], abs=1e-6)
    assert found.parameters["b.w"] == found.parameters["a.w", "b.w"] == pytest.approx(2, abs=1e-6)


def test_a_clock_is_fitted_by_differences():
    craft = alone(r=blocks.Ramp(1.0), z=blocks.ZeroOrderHold(0.9), x=blocks.Integrator())
    craft.connect("r", "z", "x")
    t = np.linspace(1.3, 1.7, 9)
    found = fit(craft, t, {"x.y": 1.0 * (t - 1.0)} | {"z.y": np.ones(9)}, {"z.period": (0.88, 1.2)})
    assert found.parameters["z.period"] == pytest.approx(1, abs=1e-6)
    assert "by differences" in found.notes[0]


class Burst(Block):
    a: float = 1.9
    x = State(1.0)

    def derivative(self, t, x, u):
        return self.a * x.x**2


def test_trials_that_diverge_lose_nothing_else():
    t = np.linspace(0, 1, 40)
    data, craft = {"b.x": 1 / (1 - 0.8 * t)}, alone(b=Burst())
    assert fit(craft, t, data, {"b.a": (0, 2)}).parameters["b.a"] == pytest.approx(0.8, abs=1e-6)
    with pytest.raises(DesignError, match="fails at every start.*diverges"):
        fit(craft, t, data, {"b.a": (1.5, 2)}, starts=2)


def test_a_limit_is_reported_and_the_workers_change_nothing(mode):
    t = np.linspace(0, 5, 50)
    data, results = {"m.y": ring(t, 2.05, 0.02) + noise(50, 0.01)}, []
    for workers in (1, 2):
        with pytest.warns(FlexcraftWarning, match="m.w is at the upper end"):
            results.append(fit(mode, t, data, {"m.w": (1, 2), "m.gain": (0.5, 2)}, starts=3, workers=workers))
    assert results[0].parameters == results[1].parameters


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_returns_the_best_so_far(mode, workers):
    t = np.linspace(0, 20, 200)
    data = {"m.y": ring(t, 1.0, 0.02) + 0.1 * np.sin(9 * t)}  # never white, so the search would go on
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = fit(mode, t, data, {"m.w": (0.5, 2)}, starts=4000, workers=workers)
    assert found.interrupted
    assert "interrupted" in str(caught[0].message)
    assert found.parameters["m.w"] == pytest.approx(1, abs=1e-2)


T = np.linspace(0, 1, 5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"t": T[::-1]}, "sorted"),
        ({"t": 1.0}, "list of times"),
        ({"t": "time"}, "no column time"),
        ({"measured": {"m.y": T[:3]}}, "5 times"),
        ({"measured": {"m.y": np.ones((5, 2))}}, r"m\.y has shape \(\)"),
        ({"measured": {"m.z": T}}, "not a port"),
        ({"measured": {"m.y": T * np.nan}}, "0 samples"),
        ({"measured": {"m.y": T + np.inf}}, "infinity"),
        ({"measured": {"m.y": T + 1j}}, "real numbers"),
        ({"measured": T}, "must be a dict"),
        ({"measured": [{"m.y": T}] * 2, "parameters": [{}]}, "2 experiments"),
        ({"measured": [{"m.y": T}] * 2, "parameters": [{"m.w": 1}, {"m.w": 2}]}, "differently"),
        ({"ranges": {"m.w": (2, 1)}}, "low end below"),
        ({"ranges": {"m.w": 2}}, "must be a pair"),
        ({"ranges": {"m.w": (0, np.inf)}}, "range of m.w"),
        ({"ranges": {"m.ww": (1, 2)}}, "Did you mean m.w"),
        ({"ranges": {"m.w": (1, 2), ("m.w", "m.gain"): (1, 2)}}, "two ranges"),
        ({"ranges": {}}, "must be a dict"),
        ({"noise": {"m.y": 0}}, "positive"),
        ({"noise": {"m.x": 1}}, "not measured"),
        ({"rtoll": 1e-6}, "Did you mean rtol"),
        ({"method": "Euler"}, "no method"),
    ],
)
def test_bad_input_is_refused(mode, changes, words):
    with pytest.raises(FlexcraftError, match=words):
        fit(mode, **{"t": T, "measured": {"m.y": T}, "ranges": {"m.w": (1, 2)}} | changes)
