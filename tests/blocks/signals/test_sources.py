import numpy as np
import pytest
from signal_rigs import TIGHT, chain, close, every_method, linear, response, rig, value

from flexcraft.blocks import (
    Constant,
    Delay,
    Integrator,
    Lookup,
    Noise,
    Pulse,
    Ramp,
    Sine,
    Source,
    Step,
    Table,
)
from flexcraft.solvers import flatten, simulate

T = np.linspace(0, 4, 17)


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        (Constant(3), lambda t: 3),
        (Constant([[1, 2], [3, 4]]), lambda t: [[1, 2], [3, 4]]),
        (Step(), lambda t: 1),
        (Step([1, 2], at=1, before=-1), lambda t: [1, 2] if t >= 1 else [-1, -1]),
        (Step(at=[1, 2]), lambda t: [t >= 1, t >= 2]),
        (Step(at=np.inf), lambda t: 0),
        (Pulse(2, 1, 0.5), lambda t: 2 * (1 <= t < 1.5)),
        (Ramp([1, -2], 1, 3), lambda t: [3 + max(t - 1, 0), 3 - 2 * max(t - 1, 0)]),
        (Sine(2, [1, 3], phase=0.5, bias=1), lambda t: 1 + 2 * np.sin([t + 0.5, 3 * t + 0.5])),
        (Source(lambda t: [t, t**2]), lambda t: [t, t * t]),
        (Table([1, 2, 2, 3], [0, 1, -1, 0]), lambda t: t - 1 if 1 <= t < 2 else (t - 3) * (2 <= t < 3)),
        (Table([1, 1, 3, 3], [5, 0, 2, 7]), lambda t: 5 if t < 1 else t - 1 if t < 3 else 7),
        (Table([0, 2], [[0, 1], [2, 1]]), lambda t: [min(t, 2), 1]),
        (Table([1, 2, 3], [4, 5, 6], hold=True), lambda t: 4 if t < 2 else 5 if t < 3 else 6),
        (Table([1], [4]), lambda t: 4),
    ],
    ids=lambda case: "" if callable(case) else repr(case),
)
def test_values(block, expected):
    close(response(block, T), np.array([expected(t) for t in T], dtype=float), 1e-14)


@every_method
def test_narrow_features_keep_their_area(solver):
    sources = {
        "pulse": Pulse(100, 50, 0.01),
        "own": Source(lambda t: np.where((t > 50.1) & (t < 50.11), 100, 0)),
        "box": Table([50.2, 50.2, 50.21, 50.21], [0, 100, 100, 0]),
        "spike": Table([50.3, 50.31, 50.32], [0, 100, 0]),
        "held": Table([0, 50.4, 50.41], [0, 100, 0], hold=True),
    }
    areas = {f"{name}_area": Integrator() for name in sources}
    run = simulate(
        chain(*(f"{name} {name}_area" for name in sources), **sources, **areas), [0, 100], **solver
    )
    close([run[f"{name}.y"][-1] for name in areas], np.ones(5), 1e-7)


@pytest.mark.parametrize("hold", [False, True])
def test_a_delayed_table_keeps_its_jumps(hold):
    table = Table([0.7, 0.7, 0.71, 0.71], [0, 100, 100, 0], hold=hold)
    close(simulate(chain(a=table, b=Delay(30.1), c=Integrator()), [0, 100])["c.y"][-1], 1.0, 1e-9)


def test_declared_jumps_reveal_a_smooth_spike():
    spike = Source(lambda t: np.exp(-(((t - 50) / 1e-3) ** 2)), jumps=[49.99, 50, 50.01])
    close(simulate(chain(a=spike, b=Integrator()), [0, 100], **TIGHT)["b.y"][-1], 1e-3 * np.sqrt(np.pi))


def test_a_long_table_integrates_to_the_trapezoid_rule():
    rng = np.random.default_rng(0)
    times, values = np.sort(rng.uniform(0, 9, 2000)), rng.normal(size=2000)
    run = simulate(chain(a=Table(times, values), b=Integrator()), times[[0, -1]])
    close(np.diff(run["b.y"])[0], np.trapezoid(values, times))


def test_overrides_move_the_jumps():
    model = flatten(chain(a=Pulse(1, 1, 1), b=Integrator()))
    moved = simulate(model, [0, 60, 100], parameters={"a.start": 70, "a.width": 1e-3, "a.height": 5e3})
    close(moved["b.y"], [0, 0, 5], 1e-9)
    close(simulate(model, [0, 60, 100])["b.y"], [0, 1, 1])
    close(response(Table([0, 1], [0, 1]), [0, 1], parameters={"it.times": [0, 4]}), [0, 0.25])


def test_lookup_values_and_slopes():
    curve = Lookup([-1, 0, 0, 2], [-3, 0, 1, 2])
    close(value(curve, [-5, -0.5, 0, 1, 9]), [-3, -1.5, 1, 1.5, 2])
    close(linear(curve, [-5, -0.5, 1]).D, np.diag([0, 3, 0.5]))
    close(value(Lookup([0, 1], [[0, 1], [2, 5]]), 0.25), [0.5, 2])


@every_method
def test_lookup_of_a_state_is_not_stepped_over(solver):
    diagram = chain(
        "one x box area",
        "x spike peak",
        one=Constant(1),
        x=Integrator(),
        box=Lookup([0, 5, 5.01], [0, 100, 0], hold=True),
        spike=Lookup([7, 7.01, 7.02], [0, 100, 0]),
        area=Integrator(),
        peak=Integrator(),
    )
    run = simulate(diagram, [0, 10], **solver)
    close([run["area.y"][-1], run["peak.y"][-1]], [1, 1], 1e-6)


def test_noise_has_its_statistics_and_is_held():
    y = response(Noise([1, 3], 0.5, mean=2, seed=1), np.arange(20000) * 0.25)
    assert np.array_equal(y[::2], y[1::2])
    z = (y[::2] - 2) / [1, 3]
    close(z.mean(axis=0), [0, 0], 0.04)  # four standard errors
    close(np.cov(np.c_[z[1:], z[:-1]].T), np.eye(4), 0.06)


@every_method
def test_noise_does_not_depend_on_the_solver(solver):
    noise, t = Noise(1, 0.125, seed=3), np.arange(17) * 0.125
    run = simulate(chain(a=noise, b=Integrator()), t[::4], **solver)
    samples = response(noise, t)
    assert np.array_equal(run["a.y"], samples[::4])
    close(run["b.y"][-1], 0.125 * samples[:-1].sum(), 1e-8)


def test_seeds():
    diagram = rig(Noise(1, 0.25))
    diagram.add("twin", Noise(1, 0.25))
    run = simulate(diagram, T)
    assert not np.any(run["it.y"] == run["twin.y"])
    seeded = simulate(diagram, T, parameters={"it.seed": 4, "twin.seed": 4, "twin.deviation": 2})
    close(2 * seeded["it.y"], seeded["twin.y"])
    assert not np.any(seeded["it.y"] == run["it.y"])
