"""Brief, tiny and fast things in long runs."""

import tracemalloc
import warnings

import numpy as np
import pytest
from diagrams import chain, wired
from numpy.testing import assert_allclose, assert_array_equal

from flexcraft.blocks import (
    Constant,
    Crossing,
    Delay,
    Discrete,
    FlexibleBeam,
    Function,
    Integrator,
    Lag,
    Ode,
    RigidHub,
    Sine,
    Source,
    Step,
    ZeroOrderHold,
)
from flexcraft.core import FlexcraftWarning
from flexcraft.solvers import flatten, simulate, sweep

TRAINS = {
    "remainder": (lambda t: np.where(t % 1 < 0.01, 1.0, 0.0), 0.01),
    "if": (lambda t: 1.0 if 0.4 < (t - 0.25) % 1 < 0.401 else 0.0, 0.001),
    "nested": (lambda t: 1.0 * ((t % 10) % 0.5 < 0.002), 0.004),
    "triangle": (lambda t: np.maximum(0, 1 - 100 * np.abs(t % 1 - 0.5)), 0.01),
    "sine": (lambda t: 1.0 * (np.sin(2 * np.pi * t) > 0.999), np.arccos(0.999) / np.pi),
}


@pytest.mark.parametrize("name", TRAINS)
def test_a_long_train_of_pulses_has_its_area(name):
    pulse, each = TRAINS[name]
    periods = 30_000 if name == "sine" else 120_000
    area = simulate(chain(pulse=Source(pulse), area=Integrator()), [periods])["area"][0]
    assert area == pytest.approx(periods * each, rel=1e-6)


def test_a_longer_train_takes_no_more_memory():
    model, peaks = flatten(chain(pulse=Source(TRAINS["remainder"][0]), area=Integrator())), []
    for periods in (3e5, 2e6):
        tracemalloc.start()
        assert simulate(model, [periods], progress=False)["area"][0] == pytest.approx(periods / 100, rel=1e-6)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0] < 60e6


BUMPS = {
    "repeating": (lambda v: np.exp(-((v % 300 - 137) ** 2)), 3 * np.sqrt(np.pi)),
    "lorentz": (lambda v: 1 / (1 + ((v - 537) / 1e-3) ** 2) ** 2, 1e-3 * np.pi / 2),
    "two edges": (lambda v: np.tanh((v - 537) / 0.01) - np.tanh((v - 538) / 0.01), 2),
    "von mises": (
        lambda v: np.exp(1e4 * (np.cos((v - 537) / 200) - 1)),
        2 * np.sqrt(2 * np.pi) * (1 + 1 / 8e4),
    ),
    "power": (lambda v: np.sin(np.pi * v / 1000) ** 20000, 1000 / np.sqrt(1e4 * np.pi) * (1 - 1 / 8e4)),
    "triangle": (lambda v: np.maximum(0, 1 - np.abs(v - 537)), 1),
}


@pytest.mark.parametrize("name", BUMPS)
@pytest.mark.parametrize("way", ["time", "state", "delayed"])
def test_a_bump_has_its_area(name, way):
    bump, area = BUMPS[name]
    parts = (
        {"f": Source(bump)} if way == "time" else {"c": Constant(1), "x": Integrator(), "f": Function(bump)}
    )
    diagram = chain(**parts, **{"late": Delay(3)} if way == "delayed" else {}, area=Integrator())
    assert simulate(diagram, [1000])["area"][0] == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize(
    ("bump", "half_width"),
    [
        (lambda v: np.exp(-(v**2)), np.log(2) ** 0.5),
        (lambda v: np.maximum(0, 1 - np.abs(v)), 0.5),
        (lambda v: 1 / (1 + 1e4 * v**2), 0.01),
    ],
)
def test_a_crossing_sees_a_brief_peak(bump, half_width):
    diagram = chain(c=Constant(1), x=Integrator(), f=Function(lambda u: bump(u - 537)), at=Crossing(0.5))
    assert_allclose(
        simulate(diagram, [1000]).events["at.crossed"], [537 - half_width, 537 + half_width], atol=1e-6
    )


@pytest.mark.parametrize("period", [0.25, 0.1, 1.0])
def test_a_sampled_block_sees_the_exact_time_of_its_tick(period):
    diagram = chain(
        step=Step(at=2), count=Discrete(lambda t, x, u: x + (t % 1 == 0) + 10 * u * (t == 2), 0.0, period)
    )
    assert simulate(diagram, [6.5])["count"][0] == 10 + sum(
        k * period % 1 == 0 for k in range(int(6.5 / period))
    )


@pytest.mark.parametrize("edge", [0.3, 1.0, 1.5, 2.0, 2.1])
def test_a_run_continued_on_an_edge_equals_the_whole(edge):
    diagram = wired(
        "pulse hold late area",
        "pulse count",
        "pulse at",
        pulse=Source(lambda t: 1.0 * (t % 1 < 0.5) + (t > 0.3)),
        hold=ZeroOrderHold(0.1),
        late=Delay(0.5),
        area=Integrator(),
        count=Discrete(lambda t, x, u: x + u + (t % 1 == 0), 0.0, 0.25),
        at=Crossing(1.5),
    )
    model, times = flatten(diagram), [edge, 2.6, 4.0]
    whole, first = simulate(model, times), simulate(model, [edge])
    second = simulate(model, times, initial=first)
    for name in ("area", "count", "hold", "pulse"):
        assert_allclose(second[name], whole[name], atol=1e-12)
    assert_allclose(
        np.r_[first.events["at.crossed"], second.events["at.crossed"]], whole.events["at.crossed"]
    )


def ringing(t, damping=0.005):
    damped = np.sqrt(1 - damping**2)
    return np.exp(-damping * t) * (np.cos(damped * t) + damping / damped * np.sin(damped * t))


@pytest.mark.parametrize("size", [1e-6, 1e-7, 1e-9, 1e-15, 1e-30])
@pytest.mark.parametrize("method", ["auto", "Radau", "LSODA"])
def test_a_tiny_mode_beside_a_large_state(size, method):
    mode = wired(x=Ode(lambda t, x, u: [x[1], -x[0] - 0.01 * x[1], 1.0], [size, 0, 5]))
    run = simulate(mode, np.linspace(0, 100, 301), method=method)
    assert np.abs(run["x[0]"] / size - ringing(run.t)).max() < 1e-3


def test_a_tiny_force_from_rest():
    run = simulate(
        chain(push=Sine(1e-14, 3), speed=Integrator(), place=Integrator()), np.linspace(0, 100, 301)
    )
    assert_allclose(run["speed"] * 3e14, 1 - np.cos(3 * run.t), atol=1e-4)


def craft(torque):
    diagram = wired("push hub.torque", push=Step([0, 0, torque]), hub=RigidHub(50, [20, 20, 30]))
    for name, axis in {"east": [1, 0, 0], "west": [-1, 0, 0]}.items():
        diagram.add(name, FlexibleBeam(length=3, EI=50, mass_per_length=1, modes=1))
        diagram.attach(f"{name}.root", "hub", at=axis, axis=axis)
    return diagram


def test_nanoradian_motion_is_the_larger_motion_scaled_down():
    t = np.linspace(0, 30, 200)
    larger, tiny = simulate(craft(1e-5), t, atol=1e-18), simulate(craft(1e-10), t)
    for name in ("hub.rate[2]", "east.tip_deflection[1]"):
        assert_allclose(1e5 * tiny[name], larger[name], atol=1e-4 * np.abs(larger[name]).max())


def test_rounding_noise_costs_no_steps():
    noisy = Ode(lambda t, x, u: [x[1], -x[0], (x[0] + 0.1) * 3 - 3 * x[0] - 0.3, x[2]], [1, 0, 0, 0])
    for model in (flatten(wired(x=noisy)), flatten(craft(0.1))):
        assert simulate(model, [30]).steps == simulate(model, [30], atol=1e-10).steps


def shaken(hertz):
    return wired(x=Ode(lambda t, x, u: [x[1], -((2 * np.pi * hertz) ** 2) * x[0]], [1, 0]))


@pytest.mark.parametrize(
    "diagram", [shaken(100), shaken(137), chain(x=Sine(1, 200 * np.pi)), chain(s=Sine(1, 700), x=Lag(1e-5))]
)
def test_output_times_that_hide_the_motion_are_told_of_and_mended(diagram):
    with pytest.warns(FlexcraftWarning, match="too few.*resolve=True"):
        assert len(simulate(diagram, 10).t) <= 1003
    values = simulate(diagram, 10, resolve=True)["x"]
    assert np.sqrt(np.mean(values.reshape(len(values), -1)[:, 0] ** 2)) == pytest.approx(0.5**0.5, rel=0.01)


def test_output_times_that_show_the_motion_pass_quietly():
    assert len(simulate(shaken(10), 10).t) == 1001 == len(simulate(shaken(0.3), 10, resolve=True).t)


@pytest.mark.parametrize("method", ["Radau", "BDF", "LSODA", "exponential"])
def test_stiff_sweeps_in_threads_leave_the_warning_filters_alone(method):
    import scipy.integrate  # noqa: F401  (SciPy adds filters of its own when it is first imported)

    model, before = flatten(chain(step=Step(), lag=Lag(1))), list(warnings.filters)
    cases = {"lag.time_constant": np.linspace(0.5, 2, 8)}
    one, two = (sweep(model, [2], parameters=cases, method=method, workers=n) for n in (1, 2))
    assert warnings.filters == before
    assert_array_equal(one["lag.x"], two["lag.x"])
    assert_allclose(two["lag.x"][:, 0], 1 - np.exp(-2 / cases["lag.time_constant"]), atol=1e-6)


def test_a_train_made_from_a_state_is_not_stretched():
    diagram = chain(c=Constant(1), x=Integrator(), f=Function(TRAINS["remainder"][0]), area=Integrator())
    assert simulate(diagram, [20_000])["area"][0] == pytest.approx(200, rel=1e-6)


def test_a_comparison_whose_bounds_never_narrow_does_not_stall():
    one = Source(lambda t: 1.0 * (np.sin(t) ** 2 + np.cos(t) ** 2 < 1 + 1e-9))
    assert simulate(chain(one=one, area=Integrator()), [100])["area"][0] == pytest.approx(100)
