"""Algebraic loops, and random linear diagrams against their closed forms."""

import math

import numpy as np
import pytest
from diagrams import METHODS, opaque, using, wired
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, expm
from scipy.optimize import brentq

from flexcraft.blocks import Constant, Function, Gain, Integrator, Saturation, Source, StateSpace, Sum
from flexcraft.core import Diagram, DiagramError, SimulationError, TraceWarning
from flexcraft.solvers import flatten, linearize, simulate


def feedback(source, back):
    return wired("r e.u1", "e back e.u2", "e area", r=source, e=Sum("+-"), back=back, area=Integrator())


@pytest.mark.parametrize("seed", range(8))
def test_random_nested_linear_diagrams(seed):
    random = np.random.default_rng(seed)
    count = random.integers(2, 5)
    parts = [[random.normal(size=(2, 2)) * scale for scale in (1, 1, 1, 0.5)] for _ in range(count)]
    links = random.normal(size=(count, count, 2, 2)) * 0.4
    drive = random.normal(size=(count, 2))
    diagram = Diagram()
    for i, part in enumerate(parts):
        inner = wired(
            "sum plant", sum=Sum("+" * (count + 1)), plant=StateSpace(*part), drive=Constant(drive[i])
        )
        inner.connect("drive", f"sum.u{count + 1}")
        inner.expose("y", "plant.y")
        for j in range(count):
            inner.add(f"k{j}", Gain(links[i, j]))
            inner.connect(f"k{j}", f"sum.u{j + 1}")
            inner.expose(f"u{j}", f"k{j}.u")
        diagram.add(f"p{i}", inner)
    for i, j in np.ndindex(count, count):
        diagram.connect(f"p{j}", f"p{i}.u{j}")
    a, b, c, d = (block_diag(*matrices) for matrices in zip(*parts, strict=True))
    k = links.transpose(0, 2, 1, 3).reshape(2 * count, -1)
    closing = np.linalg.inv(np.eye(2 * count) - k @ d)
    closed = a + b @ closing @ k @ c, b @ closing, c + d @ closing @ k @ c, d @ closing
    x = np.linalg.solve(closed[0], (expm(closed[0] / 2) - np.eye(2 * count)) @ closed[1] @ drive.ravel())
    model, outputs = flatten(diagram), [f"p{i}.y" for i in range(count)]
    run = simulate(model, [0.5], rtol=1e-12, atol=1e-13)
    assert_allclose(
        np.ravel([run[name] for name in outputs]), closed[2] @ x + closed[3] @ drive.ravel(), rtol=1e-9
    )
    linear = linearize(model, [f"p{i}.drive.y" for i in range(count)], outputs)
    for ours, exact in zip((linear.A, linear.B, linear.C, linear.D), closed, strict=True):
        assert_allclose(ours, exact, atol=1e-10)


def test_feedthrough_is_judged_for_each_element():
    plant = StateSpace([[0]], [[1]], [[1], [0]], [[0], [1]])  # one integrated output and one direct
    diagram = wired(
        "plant first e.u2",
        "r e.u1",
        "e plant",
        r=Constant(1),
        e=Sum("+-"),
        plant=plant,
        first=Function(lambda y: y[0]),
    )
    model = flatten(diagram)
    assert not model._compiled.equations.loops
    assert_allclose(simulate(model, [1])["plant.y"], [[1 - np.exp(-1), np.exp(-1)]])


def test_a_singular_loop_lists_its_ports():
    with pytest.raises(DiagramError, match="(?=.*e.u2)(?=.*back.y).*singular"):
        flatten(feedback(Constant(1), Gain(-1)))
    model = flatten(feedback(Constant([1, 1]), Gain([[1, 2], [3, 4]])))
    with pytest.raises(DiagramError, match="singular"):
        simulate(model, 1, parameters={"back.k": [[1, 2], [3, 2]]})


def test_a_loop_is_pivoted_for_each_run():
    model = flatten(feedback(Constant([1, 2]), Gain([[1, 2], [3, 4]])))
    assert_allclose(simulate(model, [0], parameters={"back.k": [[-1, 2], [4, -1]]})["e"], [[0.5, 0.5]])


@pytest.mark.parametrize("method", METHODS)
def test_a_nonlinear_loop(method):
    """e + e³ = r, where r is made so that e = sin t."""
    diagram = feedback(Source(lambda t: np.sin(t) + np.sin(t) ** 3), Function(lambda e: e**3))
    run = simulate(diagram, np.linspace(0, 7, 15), **using(method))
    assert_allclose(run["e"], np.sin(run.t), atol=1e-13)
    assert_allclose(run["area"], 1 - np.cos(run.t), atol=1e-8)


def test_a_nonlinear_loop_linearizes_exactly():
    assert_allclose(
        linearize(feedback(Constant(10), Function(lambda e: e**3)), "r.y", "e.y").D, 1 / 13, rtol=1e-13
    )


def test_a_loop_through_a_limit():
    run = simulate(feedback(Source(lambda t: t - 3), Saturation(-1, 1)), [0, 2, 4, 6])
    assert_allclose(run["e"], [-2, -0.5, 0.5, 2])


def test_a_loop_through_python_code():
    with pytest.warns(TraceWarning):
        run = simulate(feedback(Constant(2), Function(lambda e: math.exp(opaque(e)))), [1])
    assert_allclose(run["area"], brentq(lambda e: e + np.exp(e) - 2, 0, 1))


def test_a_loop_stays_on_its_branch():
    """e = r - (e² - e) has the roots ±√r. The one that it starts on is kept, and reported."""
    run = simulate(feedback(Source(lambda t: (1 + t) ** 2), Function(lambda e: e * e - e)), np.arange(5.0))
    assert_allclose(run["e"], 1 + run.t)
    assert_allclose(run["area"], run.t + run.t**2 / 2)


@pytest.mark.parametrize("method", METHODS)
def test_a_loop_that_loses_its_solution_stops_the_run(method):
    with pytest.raises(
        SimulationError, match=r"At t = (1|0\.99\d*),.*loop through .*back.y.* not converge"
    ) as caught:
        simulate(
            feedback(Source(lambda t: 1 - t), Function(lambda e: e * e - e)), [0, 0.75, 2], **using(method)
        )
    assert_allclose(caught.value.run["e"], [1, 0.5])
